"""Kernels that stop between sweeps: to swap temperatures, or to evaluate users' observables."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax

from mpjax._running.kernels import Batch, Kernel, Leg, System
from mpjax._updates.random import Key

_SWAP_STREAM = 2**32 - 1


def stepwise(kernel: Kernel, ladder: int, observables: Sequence[Callable[..., Any]]) -> Kernel:
    """Add tempering over `ladder` temperatures, if more than one, and observables."""

    def one_step(system: System, batch: Batch, leg: Leg) -> tuple[Batch, jax.Array]:
        if ladder == 1:
            batch, records = kernel(system, batch, leg, 1)
            return batch, records[:, 0]

        def sweep(offset: jax.Array, state: tuple[Batch, jax.Array]) -> tuple[Batch, jax.Array]:
            number = leg.first + offset
            single = leg._replace(first=number, interval=jnp.minimum(leg.interval, 1))
            batch, records = kernel(system, state[0], single, 1)
            swapped = _swap(batch, records[:, 0, 0], ladder, number, leg.interval > 0, leg.warm)
            return swapped, records[:, 0]

        blocks, _, components, lanes = batch.spins.shape
        blank = jnp.zeros((blocks, 1 + system.weights.shape[1] * components, lanes), jnp.float32)
        return lax.fori_loop(0, jnp.maximum(leg.interval, 1), sweep, (batch, blank))

    def measured_step(system: System, batch: Batch, leg: Leg) -> tuple[Batch, jax.Array]:
        batch, record = one_step(system, batch, leg._replace(steps=jnp.int32(1)))
        if observables:
            record = jnp.concatenate([record, _observe(system, batch, leg, observables)], axis=1)
        if ladder > 1:  # a record belongs to the temperature, wherever its spins lie
            holder = jnp.argsort(_ladders(batch.rung, ladder), axis=1)
            record = _permuted(record, holder)
        return batch, record

    def advance(system: System, batch: Batch, leg: Leg, capacity: int) -> tuple[Batch, jax.Array]:
        def step(index: jax.Array, state: tuple[Batch, jax.Array]) -> tuple[Batch, jax.Array]:
            this = leg._replace(first=leg.first + index * leg.interval)
            batch, record = measured_step(system, state[0], this)
            return batch, state[1].at[:, index].set(record)

        blocks, columns, lanes = jax.eval_shape(measured_step, system, batch, leg)[1].shape
        records = jnp.zeros((blocks, capacity, columns, lanes), jnp.float32)
        return lax.fori_loop(0, leg.steps, step, (batch, records))

    return advance if ladder > 1 or observables else kernel


def _observe(
    system: System, batch: Batch, leg: Leg, observables: Sequence[Callable[..., Any]]
) -> jax.Array:
    def of_path(spins: jax.Array) -> jax.Array:
        values = [jnp.ravel(function(system.model, spins)) for function in observables]
        return jnp.concatenate([value.astype(jnp.float32) for value in values])

    def of_block(block: Any) -> jax.Array:
        return jax.vmap(of_path, -1, -1)(batch.spins[block][system.tables.layout.rank])

    values = jnp.zeros((len(batch.spins), *jax.eval_shape(of_block, 0).shape), jnp.float32)
    return lax.fori_loop(0, leg.blocks, lambda block, v: v.at[block].set(of_block(block)), values)


def _swap(
    batch: Batch, energy: jax.Array, ladder: int, sweep: jax.Array, swept: jax.Array, warm: Any
) -> Batch:
    """Offer neighbouring temperatures a swap: even pairs after even sweeps, odd after odd.

    The spins stay where they are, and the temperatures move with all that belongs to them.
    """
    rung = _ladders(batch.rung, ladder)
    holder = jnp.argsort(rung, axis=1)
    beta, energy = (
        jnp.take_along_axis(_ladders(x, ladder), holder, 1) for x in (batch.beta, energy)
    )
    keys = _ladders(batch.keys, ladder)[:, :-1]
    draw = Key(keys[..., 0], keys[..., 1]).fold_in(sweep).draw(_SWAP_STREAM, 0)
    accept = draw.chance(jnp.exp(jnp.diff(beta) * jnp.diff(energy)))
    accept &= swept & (jnp.arange(ladder - 1) % 2 == sweep % 2)

    up = jnp.pad(accept, ((0, 0), (0, 1))).astype(jnp.int32)
    new_rung = rung + jnp.take_along_axis(up - jnp.roll(up, 1, axis=1), rung, 1)
    source = jnp.take_along_axis(holder, new_rung, 1)
    moving = ("tally", "beta", "widths", "temperature", "rung")
    return batch._replace(
        swaps=_replaced(batch.swaps, _ladders(batch.swaps, ladder) + up * (sweep >= warm)),
        **{name: _permuted(getattr(batch, name), source) for name in moving},
    )


def _ladders(x: jax.Array, ladder: int) -> jax.Array:
    """From (blocks, ..., lanes) to (ladders, ladder, ...), without the slots left over."""
    flat = jnp.moveaxis(x, -1, 1).reshape(-1, *x.shape[1:-1])
    return flat[: len(flat) - len(flat) % ladder].reshape(-1, ladder, *x.shape[1:-1])


def _replaced(x: jax.Array, ladders: jax.Array) -> jax.Array:
    flat = jnp.moveaxis(x, -1, 1).reshape(-1, *x.shape[1:-1])
    flat = lax.dynamic_update_slice_in_dim(flat, ladders.reshape(-1, *x.shape[1:-1]), 0, 0)
    return jnp.moveaxis(flat.reshape(len(x), x.shape[-1], *x.shape[1:-1]), 1, -1)


def _permuted(x: jax.Array, source: jax.Array) -> jax.Array:
    ladders = _ladders(x, source.shape[1])
    return _replaced(x, ladders[jnp.arange(len(source))[:, None], source])

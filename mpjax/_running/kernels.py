"""The pure programs that start and advance one device's paths, on either back end.

Arrays are (blocks, ..., lanes). A block is swept as a unit, in a shape that depends only on the
lattice, so a path's arithmetic is the same wherever it lies and however many others there are.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mpjax._model.model import Model
from mpjax._model.tables import Tables
from mpjax._native import binding
from mpjax._results.result import STARTS
from mpjax._updates.base import Ensemble, Update, sweep_paths, to_components
from mpjax._updates.measure import measure
from mpjax._updates.random import Key
from mpjax._updates.spin import any_angles, any_direction, where


class Batch(NamedTuple):
    spins: Any  # (blocks, sites, components, lanes)
    tally: Any  # (blocks, parts, lanes) moves accepted since the widths were last tuned
    keys: Any  # (blocks, 2, lanes)
    beta: Any
    widths: Any  # (blocks, parts, lanes)
    temperature: Any
    rung: Any  # under tempering, the index of the temperature that these spins now have
    swaps: Any  # under tempering, swaps made between the item's first temperature and the next


class System(NamedTuple):
    """What all paths share."""

    tables: Tables
    weights: Any  # (sites, probes)
    model: Model | None  # only for users' own updates and observables


class Leg(NamedTuple):
    """Measure after each of `steps` runs of `interval` sweeps. Sweeps are numbered from 1."""

    blocks: Any
    first: Any
    steps: Any
    interval: Any
    warm: Any = 0  # swaps count from this sweep on


# Returns the batch and (blocks, capacity, columns, lanes) records, of which `steps` are set.
Kernel = Callable[[System, Batch, Leg, int], tuple[Batch, jax.Array]]


def start(ordered: jax.Array, keys: jax.Array, kinds: jax.Array, blocks: Any) -> jax.Array:
    """Spins that are `ordered`, or drawn from each path's sweep 0, as `kinds` says."""
    sites, components = ordered.shape
    words = Key(keys[:, 0], keys[:, 1]).fold_in(0)

    def fill(block: jax.Array, spins: jax.Array) -> jax.Array:
        draw = Key(words.a[block], words.b[block]).draw(1, jnp.arange(sites))
        angles, given = (kinds[block] == STARTS.index(name) for name in ("angles", "ordered"))
        drawn = where(angles, any_angles(draw, components), any_direction(draw, components))
        chosen = where(given, to_components(ordered[:, :, None]), drawn)
        return spins.at[block].set(jnp.stack(chosen, axis=1))

    empty = jnp.zeros((len(keys), sites, components, keys.shape[-1]), jnp.float32)
    return lax.fori_loop(0, blocks, fill, empty)


def kernel(update: Update, backend: str, threads: int) -> Kernel:
    def native(system: System, batch: Batch, leg: Leg, capacity: int) -> tuple[Batch, jax.Array]:
        control = jnp.stack(leg[:4]).astype(jnp.int32)
        spins, tally, records = binding.advance(
            update, system.tables, system.weights, batch[:5], control, capacity, threads
        )
        return batch._replace(spins=spins, tally=tally), records

    def in_jax(system: System, batch: Batch, leg: Leg, capacity: int) -> tuple[Batch, jax.Array]:
        def advance(index: jax.Array, state: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
            block = jax.tree.map(lambda x: x[index], batch._replace(spins=state[0], tally=state[1]))
            new = _advance_block(update, system, block, leg, state[2][index])
            return tuple(whole.at[index].set(part) for whole, part in zip(state, new, strict=True))

        blocks, _, components, lanes = batch.spins.shape
        columns = 1 + system.weights.shape[1] * components
        records = jnp.zeros((blocks, capacity, columns, lanes), jnp.float32)
        spins, tally, records = lax.fori_loop(0, leg.blocks, advance, (*batch[:2], records))
        return batch._replace(spins=spins, tally=tally), records

    return native if backend == "native" else in_jax


def _advance_block(
    update: Update, system: System, block: Batch, leg: Leg, records: jax.Array
) -> tuple[jax.Array, ...]:
    ensemble = Ensemble(system.tables, block.beta, system.model, block.temperature)

    def sweep(number: jax.Array, state: Any) -> Any:
        key = Key(*block.keys).fold_in(number)
        spins, accepted = sweep_paths(update, key, ensemble, state[0], block.widths)
        return spins, state[1] + accepted.astype(jnp.float32)

    def step(index: jax.Array, state: Any) -> Any:
        first = leg.first + index * leg.interval
        spins, tally = lax.fori_loop(first, first + leg.interval, sweep, state[:2])
        return spins, tally, state[2].at[index].set(measure(system.tables, system.weights, spins))

    state = to_components(block.spins), block.tally, records
    spins, tally, records = lax.fori_loop(0, leg.steps, step, state)
    return jnp.stack(spins, axis=1), tally, records

"""Parallel tempering. A ladder is one path's spins at every temperature, in neighbouring lanes.

The spins stay where they are, and the temperatures move with all that belongs to them.
"""

import jax
import jax.numpy as jnp

from mpjax._backends.batch import Batch, Steps, from_blocks
from mpjax._random import Key

_SWAP_STREAM = 2**32 - 1


def swap(batch: Batch, energy: jax.Array, ladder: int, just_made: Steps) -> Batch:
    """Offer neighbouring temperatures a swap: even pairs after even sweeps, odd after odd."""
    sweep = just_made.first_sweep
    rung = _ladders(batch.rung, ladder)
    holder = jnp.argsort(rung, axis=1)
    beta = jnp.take_along_axis(_ladders(batch.beta, ladder), holder, 1)
    energy = jnp.take_along_axis(_ladders(energy, ladder), holder, 1)

    keys = _ladders(batch.keys, ladder)[:, :-1]
    draw = Key(keys[..., 0], keys[..., 1]).fold_in(sweep).draw(_SWAP_STREAM, 0)
    offered = (just_made.interval > 0) & (jnp.arange(ladder - 1) % 2 == sweep % 2)
    accept = offered & draw.chance(jnp.exp(jnp.diff(beta) * jnp.diff(energy)))

    up = jnp.pad(accept, ((0, 0), (0, 1))).astype(jnp.int32)
    down = jnp.roll(up, 1, axis=1)
    new_rung = rung + jnp.take_along_axis(up - down, rung, 1)
    source = jnp.take_along_axis(holder, new_rung, 1)
    swaps = _ladders(batch.swaps, ladder) + up * (sweep >= just_made.count_swaps_from)
    return _temperatures_moved(batch, source)._replace(swaps=_replaced(batch.swaps, swaps))


def by_temperature(record: jax.Array, rung: jax.Array, ladder: int) -> jax.Array:
    """A record belongs to its temperature, wherever its spins lie."""
    return record if ladder == 1 else _permuted(record, jnp.argsort(_ladders(rung, ladder), axis=1))


def by_holder(record: jax.Array, rung: jax.Array, ladder: int) -> jax.Array:
    """The inverse."""
    return record if ladder == 1 else _permuted(record, _ladders(rung, ladder))


def to_places(batch: Batch, ladder: int) -> tuple[Batch, jax.Array]:
    """Put what belongs to the temperatures in their order, and say where each lane's now lies.

    A place is a number among all the lanes of the batch.
    """
    places = jnp.arange(batch.rung.size, dtype=jnp.int32).reshape(batch.rung.shape)
    if ladder == 1:
        return batch, places
    holder = jnp.argsort(_ladders(batch.rung, ladder), axis=1)
    return _temperatures_moved(batch, holder), _permuted(places, jnp.argsort(holder, axis=1))


def from_places(batch: Batch, places: jax.Array, ladder: int) -> Batch:
    """Give it back to the lanes."""
    if ladder == 1:
        return batch
    return _temperatures_moved(batch, _ladders(places, ladder) % ladder)


def _temperatures_moved(batch: Batch, source: jax.Array) -> Batch:
    theirs = batch.beta, batch.temperature, batch.rung, batch.states
    beta, temperature, rung, states = jax.tree.map(lambda x: _permuted(x, source), theirs)
    return batch._replace(beta=beta, temperature=temperature, rung=rung, states=states)


def _ladders(x: jax.Array, ladder: int) -> jax.Array:
    """From (blocks, ..., lanes) to (ladders, ladder, ...), without the lanes left over."""
    flat = from_blocks(x)
    return flat[: len(flat) - len(flat) % ladder].reshape(-1, ladder, *x.shape[1:-1])


def _replaced(x: jax.Array, ladders: jax.Array) -> jax.Array:
    # Not a dynamic_update_slice: XLA does that in place even if a gather still reads from x.
    new = ladders.reshape(-1, *x.shape[1:-1])
    flat = jnp.concatenate([new, from_blocks(x)[len(new) :]])
    return jnp.moveaxis(flat.reshape(len(x), x.shape[-1], *x.shape[1:-1]), 1, -1)


def _permuted(x: jax.Array, source: jax.Array) -> jax.Array:
    ladders = _ladders(x, source.shape[1])
    return _replaced(x, ladders[jnp.arange(len(source))[:, None], source])

"""Observables of the states that the native kernels store, while those are still in cache.

The states are (blocks * capacity, components, lanes, sites). They go step by step, with the blocks
in use of each. They are by temperature, as the records are, and have the user's order of the
sites. An Ising spin is a byte: 0 if it is up.
"""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mpjax._backends.base import Advanced, Observable
from mpjax._backends.batch import Batch, Steps, System
from mpjax._backends.observe import evaluation
from mpjax._updates.sites import take

# The kernel, given the most measurements. It also returns the states that it measured.
Storing = Callable[[Batch, Steps, int], tuple[Batch, jax.Array, jax.Array]]

_STORED_BYTES = 2**19  # for each thread, so that they are still in its cache when they are read
_TILE_BYTES = 2**17  # of the spins that a thread sweeps meanwhile
_MOST_STORED = 64  # states of one path

# Ising spins are swept so fast that a full bundle and few calls count for more than the cache.
_STORED_ISING_BYTES = 2**22
_BUNDLE = 32  # blocks
_ISING_SPINS_AT_ONCE = 2**15  # that an observable is given


def advance_observing(
    kernel: Storing,
    observables: tuple[Observable, ...],
    system: System,
    batch: Batch,
    steps: Steps,
    *,
    capacity: int,
    ladder: int,
    threads: int,
) -> Advanced:
    """Take a tile of blocks through all the steps, several steps to a call of the kernel."""
    blocks, sites, components, lanes = batch.spins.shape
    in_bytes = system.tables.space.is_sign
    size, stored, together = _tiling(batch.spins.shape, in_bytes, ladder, threads, capacity)
    of_path = evaluation(observables, system)
    of_blocks = jax.vmap(
        jax.vmap(lambda model, state: of_path(model, _as_spins(state)), (0, 1), -1)
    )
    one_path = jax.ShapeDtypeStruct((sites, components), jnp.float32)
    values = len(jax.eval_shape(of_path, jnp.int32(0), one_path))

    def observed(tile: Batch, states: jax.Array, some: Steps) -> jax.Array:
        """(blocks, stored, values, lanes). The states go step by step, with no unused blocks."""
        block_of_state = lax.rem(jnp.arange(len(states), dtype=jnp.int32), some.blocks)
        models = take(tile.model_index, block_of_state)

        def record(group: jax.Array, found: jax.Array) -> jax.Array:
            first = group * together
            rows = of_blocks(_rows(models, first, together), _rows(states, first, together))
            return _put(found, rows, first)

        groups = -(-some.blocks * some.measurements * some.kept // together)
        blank = jnp.zeros((len(states), values, lanes), jnp.float32)
        found = lax.fori_loop(0, groups, record, blank)
        block, step = np.indices((size, stored), np.int32)
        return take(found, step * some.blocks + block)

    def advance_tile(number: jax.Array, wholes: Advanced) -> Advanced:
        batch, records = wholes
        first = number * size

        def some_steps(call: jax.Array, state: Advanced) -> Advanced:
            tile, records = state
            done = call * stored
            some = steps._replace(
                blocks=jnp.minimum(steps.blocks - first, size),
                first_sweep=steps.first_sweep + done * steps.interval,
                measurements=jnp.minimum(steps.measurements - done, stored),
            )
            tile, built_in, states = kernel(tile, some, stored)
            rows = jnp.concatenate([built_in, observed(tile, states, some)], axis=2)
            return tile, _put(records, rows, first, done)

        tile = jax.tree.map(lambda whole: lax.dynamic_slice_in_dim(whole, first, size), batch)
        calls = -(-steps.measurements // stored)
        tile, records = lax.fori_loop(0, calls, some_steps, (tile, records))
        return jax.tree.map(lambda whole, part: _put(whole, part, first), batch, tile), records

    room = math.ceil(capacity / stored) * stored
    blank = jnp.zeros((blocks, room, system.columns + values, lanes), jnp.float32)
    return lax.fori_loop(0, -(-steps.blocks // size), advance_tile, (batch, blank))


def _tiling(
    shape: tuple[int, ...], in_bytes: bool, ladder: int, threads: int, capacity: int
) -> tuple[int, int, int]:
    """The blocks of a tile, the steps in a call, and the stored blocks that are observed together.

    The last depends on the lattice alone, as must the shapes in which a path's values are computed.
    """
    blocks, sites, components, lanes = shape
    whole_ladders = math.lcm(ladder, lanes) // lanes
    if in_bytes:
        block_bytes, room = sites * lanes, _STORED_ISING_BYTES
        size = _tile_size(blocks, whole_ladders, threads * _BUNDLE)
        together = int(np.clip(_ISING_SPINS_AT_ONCE // (sites * lanes), 1, 8))
    else:
        block_bytes, room = 4 * sites * components * lanes, _STORED_BYTES
        size = _tile_size(blocks, whole_ladders, threads * max(_TILE_BYTES // block_bytes, 1))
        together = 1  # unlike bytes, the floats after the last state might be no spins
    stored = int(np.clip(threads * room // (size * block_bytes), 1, _MOST_STORED))
    # A small capacity means wide records, and room for more of them would cost more than they do.
    unit = together if stored <= capacity else together // math.gcd(size, together)
    return size, math.ceil(min(stored, capacity) / unit) * unit, together


def _as_spins(state: jax.Array) -> jax.Array:
    """From one path's (components, sites), as the kernel stores them."""
    if state.dtype == jnp.uint8:
        state = jnp.where(state == 0, jnp.float32(1), jnp.float32(-1))
    return state.T


def _rows(array: jax.Array, first: jax.Array, count: int) -> jax.Array:
    return lax.dynamic_slice_in_dim(array, first, count, allow_negative_indices=False)


def _put(whole: jax.Array, part: jax.Array, *first: jax.Array) -> jax.Array:
    start = [*map(jnp.int32, first), *[jnp.int32(0)] * (whole.ndim - len(first))]
    return lax.dynamic_update_slice(whole, part, start, allow_negative_indices=False)


def _tile_size(blocks: int, whole_ladders: int, wanted: int) -> int:
    """The fewest blocks from `wanted` on that hold whole ladders and divide the batch, or all."""
    sizes = range(whole_ladders, blocks, whole_ladders)
    return next((size for size in sizes if size >= wanted and blocks % size == 0), blocks)

"""The paths on one device, and what they share.

Arrays are (blocks, ..., lanes). A block is swept as a unit, in a shape that depends only on the
lattice, so a path's arithmetic is the same wherever it lies and however many others there are.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from mpjax._model.model import Model
from mpjax._model.spaces.space import Space
from mpjax._model.tables import Tables, Varying
from mpjax._random import Key
from mpjax._tracing import Array, array_module
from mpjax._updates.base import States, Update

NO_SPINS: Any = None  # in a batch whose spins are held apart


class Batch(NamedTuple):
    spins: jax.Array  # (blocks, sites, components, lanes), unless the back end's `pack` differs
    keys: jax.Array  # (blocks, 2, lanes)
    model_index: jax.Array
    temperature: jax.Array
    beta: jax.Array  # in the tables' units
    states: States
    rung: jax.Array  # under tempering, the index of the temperature that these spins now have
    swaps: jax.Array  # under tempering, made between this lane's first temperature and the next
    lowest: "Lowest | None" = None
    # With disorder, the lane of the pair's other path at the same schedule, counted over blocks.
    partner: jax.Array | None = None


class Lowest(NamedTuple):
    """Each path's measured state of lowest energy at this stop."""

    energy: jax.Array
    spins: jax.Array


class System(NamedTuple):
    tables: Tables
    weights: Any  # a table of (sites, probes): each probe is a weighted sum of the spins
    models: Model | None  # stacked; only for users' own updates and observables
    waves: Any = None  # to measure overlaps: (sites, 2 axes), the longest wave's cosine and sine

    @property
    def probes(self) -> int:
        table = self.weights.values if isinstance(self.weights, Varying) else self.weights
        return table.shape[-1]

    @property
    def columns(self) -> int:
        """In a kernel's record: the total energy, then the vector of each probe."""
        return 1 + self.probes * self.tables.space.dimension


class Steps(NamedTuple):
    """Make `interval` sweeps before each of some measurements. Sweeps are numbered from 1."""

    blocks: Any  # how many are in use
    first_sweep: Any
    measurements: Any
    interval: Any
    count_swaps_from: Any = 0
    kept: Any = 1  # 0 if the call only pauses on its way, so that its record will be thrown away


def path_keys(words: Array, schedule: Array, path: Array) -> Array:
    """(paths, 2): the key, or each one's own, folded with its schedule, then with its number."""
    words = words.reshape(-1, 2)
    key = Key(words[..., 0], words[..., 1]).fold_in(schedule).fold_in(path)
    return array_module(key).stack(key, axis=-1)


def new_paths(
    update: Update,
    stiffness: ArrayLike,
    space: Space,
    keys: Array,
    model_index: Array,
    temperature: Array,
    beta: Array,
    rung: Array,
) -> Batch:
    """Paths that have no spins yet. Here, and in the arguments, the paths are the first axis."""
    fields: dict[str, Any] = {
        "keys": keys,
        "model_index": model_index,
        "temperature": temperature.astype(np.float32),
        "beta": beta,
        "rung": rung,
        "swaps": np.zeros(rung.shape, np.int32),
    }
    return Batch(NO_SPINS, states=update._first_states(space, stiffness, beta), **fields)


def to_blocks(values: jax.Array, lanes: int) -> jax.Array:
    """From (paths, ...). Spare lanes are swept too, so they get a valid copy."""
    padding = [(0, -len(values) % lanes), *[(0, 0)] * (values.ndim - 1)]
    padded = jnp.pad(values, padding, "edge")
    return jnp.moveaxis(padded.reshape(-1, lanes, *values.shape[1:]), 1, -1)


def from_blocks(blocks: jax.Array) -> jax.Array:
    """To (blocks * lanes, ...)."""
    return jnp.moveaxis(blocks, -1, 1).reshape(-1, *blocks.shape[1:-1])

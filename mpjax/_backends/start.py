"""The spins from which paths start."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from mpjax._model.spaces.space import Space
from mpjax._model.vectors import Vector, to_components, where
from mpjax._random import Key
from mpjax._updates.sites import take

STARTS = ("random", "ordered", "angles", "given")  # files hold indices into this
WORDS = ("both", "random", "ordered", "angles")


def start_kinds(start: str, paths: np.ndarray) -> np.ndarray:
    """How the paths with these numbers start, as indices into STARTS."""
    kinds = ("ordered", "random") if start == "both" else (start,)
    return np.array([STARTS.index(kind) for kind in kinds], np.int8)[paths % len(kinds)]


class Origin(NamedTuple):
    """What all paths start from, in the kernels' order of the sites."""

    ordered: Any  # (states, sites or 1, components)
    numbers: Any  # (sites,) that count the random draws, unless those go in this very order


def start(
    space: Space,
    sites: int,
    origin: Origin,
    which: jax.Array,
    keys: jax.Array,
    kinds: jax.Array,
    blocks: ArrayLike,
) -> jax.Array:
    """So many blocks of `start_of_block`, and zeros for the rest."""
    words = keys_of_start(keys)

    def fill(block: jax.Array, spins: jax.Array) -> jax.Array:
        key = Key(words.a[block], words.b[block])
        drawn = start_of_block(space, sites, origin, which[block], key, kinds[block])
        return spins.at[block].set(drawn)

    empty = jnp.zeros((len(keys), sites, space.components, keys.shape[-1]), jnp.float32)
    return lax.fori_loop(0, blocks, fill, empty)


def keys_of_start(keys: jax.Array) -> Key:
    """Those of sweep 0, from the paths' (blocks, 2, lanes) keys."""
    return Key(keys[:, 0], keys[:, 1]).fold_in(0)


def start_of_block(
    space: Space, sites: int, origin: Origin, which: jax.Array, key: Key, kinds: jax.Array
) -> jax.Array:
    """(sites, components, lanes): drawn or ordered, as `kinds` says.

    `which` says which of the ordered states each path takes.
    """
    ordered, numbers = origin
    own = ordered if len(ordered) == 1 else take(ordered, which)
    in_order = to_components(jnp.moveaxis(own, 0, -1))
    is_ordered, by_angles = (kinds == STARTS.index(kind) for kind in ("ordered", "angles"))

    def all_ordered() -> Vector:
        return tuple(jnp.broadcast_to(each, (sites, len(kinds))) for each in in_order)

    def some_drawn() -> Vector:
        draw = key.draw(1, jnp.arange(sites) if numbers is None else numbers)
        drawn = where(by_angles, space.any_angles(draw), space.any_spin(draw))
        return where(is_ordered, in_order, drawn)

    # Only in a branch does XLA make each component in a loop of vectors, which is far faster.
    return jnp.stack(lax.cond(is_ordered.all(), all_ordered, some_drawn), axis=1)

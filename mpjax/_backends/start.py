"""The spins from which paths start."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from mpjax._model.spaces.space import Space
from mpjax._model.vectors import to_components, where
from mpjax._random import Key
from mpjax._updates.sites import take

STARTS = ("random", "ordered", "angles", "given")  # files hold indices into this
WORDS = ("both", "random", "ordered", "angles")


def start_kinds(start: str, paths: np.ndarray) -> np.ndarray:
    """How the paths with these numbers start, as indices into STARTS."""
    kinds = ("ordered", "random") if start == "both" else (start,)
    return np.array([STARTS.index(kind) for kind in kinds], np.int8)[paths % len(kinds)]


def start(
    space: Space,
    ordered: jax.Array,
    which: jax.Array,
    keys: jax.Array,
    kinds: jax.Array,
    blocks: ArrayLike,
) -> jax.Array:
    """So many blocks of `start_of_block`, and zeros for the rest."""
    words = keys_of_start(keys)

    def fill(block: jax.Array, spins: jax.Array) -> jax.Array:
        key = Key(words.a[block], words.b[block])
        return spins.at[block].set(start_of_block(space, ordered, which[block], key, kinds[block]))

    empty = jnp.zeros((len(keys), *ordered.shape[1:], keys.shape[-1]), jnp.float32)
    return lax.fori_loop(0, blocks, fill, empty)


def keys_of_start(keys: jax.Array) -> Key:
    """Those of sweep 0, from the paths' (blocks, 2, lanes) keys."""
    return Key(keys[:, 0], keys[:, 1]).fold_in(0)


def start_of_block(
    space: Space, ordered: jax.Array, which: jax.Array, key: Key, kinds: jax.Array
) -> jax.Array:
    """(sites, components, lanes): drawn or ordered, as `kinds` says.

    `ordered` is (states, sites, components), and `which` says which of them each path takes.
    """
    states, sites, _ = ordered.shape
    draw = key.draw(1, jnp.arange(sites))
    by_angles = kinds == STARTS.index("angles")
    drawn = where(by_angles, space.any_angles(draw), space.any_spin(draw))
    own = ordered if states == 1 else take(ordered, which)
    is_ordered = kinds == STARTS.index("ordered")
    return jnp.stack(where(is_ordered, to_components(jnp.moveaxis(own, 0, -1)), drawn), axis=1)

"""A pytree of parameters as one flat array, with a name for each number."""

import math
from typing import Any

import jax
import numpy as np

from mpjax import _checks


class Flattening:
    """Between a pytree of parameters and a flat array, in float64."""

    def __init__(self, tree: Any) -> None:
        leaves, structure = jax.tree.flatten(tree)
        self._structure: Any = structure
        self._shapes = [np.shape(leaf) for leaf in leaves]
        self.names = names_of(tree)

    def flat(self, name: str, tree: Any) -> np.ndarray:
        leaves, structure = jax.tree.flatten(tree)
        arrays = [_checks.finite(name, leaf) for leaf in leaves]
        if self._structure != structure or [each.shape for each in arrays] != self._shapes:
            raise ValueError(f"{name} must have the form of the first guess, but is {tree!r:.80}.")
        return flattened(arrays)

    def tree(self, flat: np.ndarray) -> Any:
        ends = np.cumsum([math.prod(shape) for shape in self._shapes])
        parts = zip(np.split(np.array(flat), ends[:-1]), self._shapes, strict=True)
        return jax.tree.unflatten(self._structure, [x.reshape(shape)[()] for x, shape in parts])


def names_of(tree: Any) -> list[str]:
    """Of each number in a pytree."""
    names = []
    for path, leaf in jax.tree.leaves_with_path(tree):
        name = jax.tree_util.keystr(path, simple=True, separator=".") or "x"
        names += [f"{name}{list(index) if index else ''}" for index in np.ndindex(np.shape(leaf))]
    return names


def flattened(tree: Any) -> np.ndarray:
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)])

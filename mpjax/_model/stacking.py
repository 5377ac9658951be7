"""Like pytrees of many models as one, which holds only once what they have in common."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np
from jax.typing import ArrayLike

Tree = TypeVar("Tree")


class PerModel(NamedTuple):
    """A leaf that differs between the models."""

    values: Any  # (models, ...)


def stack(trees: Sequence[Tree]) -> Tree:
    def of_leaf(first: np.ndarray, *others: np.ndarray) -> np.ndarray | PerModel:
        if all(other is first or np.array_equal(other, first) for other in others):
            return first
        return PerModel(np.stack([first, *others]))

    return jax.tree.map(of_leaf, *trees)


def pick(stacked: Tree, index: ArrayLike) -> Tree:
    """The tree of one model. The index may be traced."""

    def of_leaf(leaf: object) -> object:
        return leaf.values[index] if isinstance(leaf, PerModel) else leaf

    return jax.tree.map(of_leaf, stacked, is_leaf=varies)


def varies(leaf: object) -> bool:
    return isinstance(leaf, PerModel)

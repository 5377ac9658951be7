"""Like pytrees of many models as one, which holds only once what they have in common."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np
from jax.typing import ArrayLike

from mpjax._tracing import is_traced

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


def rows_of(leaf: Any, count: int) -> np.ndarray:
    """(count, numbers): a leaf of a stack of so many trees, whether it varies or not."""
    if varies(leaf):
        return leaf.values.reshape(count, -1)
    return np.broadcast_to(np.ravel(leaf), (count, np.size(leaf)))


def concatenate(stacks: Sequence[Tree], counts: int | Sequence[int]) -> Tree:
    """One stack of several, which hold so many trees each."""

    def of_leaf(first: Any, *others: Any) -> Any:
        leaves = (first, *others)
        if not any(map(varies, leaves)) and all(np.array_equal(each, first) for each in others):
            return first
        parts = [
            each.values if varies(each) else np.broadcast_to(each, (count, *np.shape(each)))
            for each, count in zip(leaves, np.broadcast_to(counts, len(leaves)), strict=True)
        ]
        return PerModel(np.concatenate(parts))

    return jax.tree.map(of_leaf, *stacks, is_leaf=varies)


def map_models(function: Callable[[Any], Tree], stacked: Any) -> Tree:
    """The stack of `function(tree)`, by jax.vmap. What depends on no varying leaf stays one."""
    leaves, structure = jax.tree.flatten(stacked, is_leaf=varies)
    if not any(map(varies, leaves)):
        return function(stacked)
    outcome: list[Any] = []

    def traced_parts(varying: list[jax.Array]) -> list[jax.Array]:
        own = iter(varying)
        tree = jax.tree.unflatten(
            structure, [next(own) if varies(leaf) else leaf for leaf in leaves]
        )
        outcome.append(function(tree))
        return list(filter(is_traced, jax.tree.leaves(outcome)))

    parts = iter(jax.vmap(traced_parts)([leaf.values for leaf in leaves if varies(leaf)]))
    return jax.tree.map(
        lambda leaf: PerModel(np.asarray(next(parts))) if is_traced(leaf) else np.asarray(leaf),
        outcome[0],
    )

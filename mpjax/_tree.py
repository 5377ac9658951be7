"""Nested dicts and lists as JSON and a list of arrays, which is how everything is stored."""

import hashlib
import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np

_ARRAY = "__array__"

Place = tuple[str, ...]


def split(tree: Any) -> tuple[Any, list[np.ndarray]]:
    """Replace each array by a reference to a flat, non-empty one in the list."""
    skeleton, arrays = split_by_place(tree)
    return skeleton, [array.ravel() for array in arrays.values()]


def split_by_place(tree: Any) -> tuple[Any, dict[Place, np.ndarray]]:
    """The same, but the arrays keep their shapes, under the keys that lead to each."""
    arrays: dict[Place, np.ndarray] = {}

    def visit(node: Any, place: Place) -> Any:
        if isinstance(node, np.ndarray):
            index = len(arrays) if node.size else None
            if node.size:
                arrays[place] = node
            return {_ARRAY: index, "dtype": node.dtype.str, "shape": list(node.shape)}
        if isinstance(node, dict):
            return {key: visit(value, (*place, str(key))) for key, value in node.items()}
        if isinstance(node, list | tuple):
            return [visit(value, (*place, str(n))) for n, value in enumerate(node)]
        return node.item() if isinstance(node, np.generic) else node

    return visit(tree, ()), arrays


def join(skeleton: Any, fetch: Callable[[int, np.dtype], np.ndarray]) -> Any:
    """The inverse of `split`, given a way to fetch each array."""
    if isinstance(skeleton, list):
        return [join(value, fetch) for value in skeleton]
    if not isinstance(skeleton, dict):
        return skeleton
    if _ARRAY not in skeleton:
        return {key: join(value, fetch) for key, value in skeleton.items()}
    dtype, shape = np.dtype(skeleton["dtype"]), skeleton["shape"]
    flat = fetch(skeleton[_ARRAY], dtype) if math.prod(shape) else np.zeros(0)
    return np.require(flat, dtype, ["WRITEABLE", "C_CONTIGUOUS"]).reshape(shape)


def digest(tree: Any) -> str:
    """The same for equal trees, in any process."""
    skeleton, arrays = split(tree)
    hashed = hashlib.sha256(json.dumps(skeleton).encode())
    for array in arrays:
        hashed.update(np.ascontiguousarray(array).view(np.uint8).data)
    return hashed.hexdigest()

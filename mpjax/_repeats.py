"""Arrays that repeat one entry for every site or bond, and take no memory for that."""

from collections.abc import Sequence

import numpy as np

from mpjax._tracing import Array


def is_repeated(array: Array, axis: int = 0) -> bool:
    """Whether it is known to be, as what `np.broadcast_to` made is. Its values are not read."""
    return isinstance(array, np.ndarray) and array.strides[axis] == 0


def distinct(array: np.ndarray, axis: int = 0) -> np.ndarray:
    """With one entry along that axis, if it `is_repeated`. It broadcasts as the array would."""
    if not is_repeated(array, axis):
        return array
    return array.swapaxes(0, axis)[:1].swapaxes(0, axis)


def ones(*shape: int) -> np.ndarray:
    return np.broadcast_to(1.0, shape)


def in_few_rows(arrays: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
    """Arrays of one shape, with one row each if all are repeated."""
    return list(map(distinct, arrays)) if all(map(is_repeated, arrays)) else arrays

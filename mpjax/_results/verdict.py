"""Whether paths with different pasts agree. Samples are (..., paths, measurements)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpjax._backends.start import STARTS

FALSE_ALARMS = 1e-3
FEWEST = 4  # paths on each side, below which agreement would mean nothing
_ROUNDING = 1e-12  # of a mean in float64
_TINY = 1e-140  # a variance whose square is still above zero


def verdict(
    starts: np.ndarray,
    quantities: Sequence[np.ndarray],
    reverse: Sequence[np.ndarray] | None = None,
) -> Any:
    """True, False or None at each condition, from Welch's test on each path's mean.

    It compares ordered starts with random ones, and all paths with any `reverse` ones.
    """
    ordered = starts == STARTS.index("ordered")
    random = (starts == STARTS.index("random")) | (starts == STARTS.index("angles"))
    shape = quantities[0].shape[:-2]
    if min(ordered.sum(), random.sum()) < FEWEST:
        return unknown(shape)
    means = [samples.mean(axis=-1) for samples in quantities]
    pairs = [(each[..., ordered], each[..., random]) for each in means]
    if reverse is not None:
        pairs += zip(means, (samples.mean(axis=-1) for samples in reverse), strict=True)
    passed = np.all([_p_value(*pair) > FALSE_ALARMS / len(pairs) for pair in pairs], axis=0)
    return passed if shape else bool(passed)


def unknown(shape: tuple[int, ...]) -> Any:
    return np.full(shape, None)[()]


def failed(verdicts: Any) -> np.ndarray:
    return np.equal(verdicts, False).astype(bool)


def _p_value(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The larger of Welch's and Student's, which for sides of one size is Welch's.

    Where excitations are rare a small side often has none, and Welch's test trusts it too much.
    """
    from scipy.special import stdtr

    gap = np.abs(first.mean(axis=-1) - second.mean(axis=-1))
    # The floor is rounding, so that frozen sides pass if they are equal and fail if not.
    largest = np.maximum(np.abs(first).max(axis=-1), np.abs(second).max(axis=-1))
    floor = (_ROUNDING * largest) ** 2 + _TINY
    m, n = first.shape[-1], second.shape[-1]
    a, b = (side.var(axis=-1, ddof=1) / side.shape[-1] + floor for side in (first, second))
    welch = stdtr((a + b) ** 2 / (a**2 / (m - 1) + b**2 / (n - 1)), -gap / np.sqrt(a + b))
    pooled = (m * (m - 1) * a + n * (n - 1) * b) / (m + n - 2)
    student = stdtr(m + n - 2, -gap / np.sqrt(pooled * (1 / m + 1 / n)))
    return 2 * np.maximum(welch, student)

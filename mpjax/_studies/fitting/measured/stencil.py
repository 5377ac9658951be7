"""The points around a fit's present parameters, between which slopes are taken.

They are the ends of the axes of an ellipsoid: the columns of a matrix, and their opposites. Long
axes make the slopes stand out from the noise, and short ones keep them true.
"""

import numpy as np

from mpjax._studies.fitting.measured.least_squares import Solution

_LONGEST = 2.5  # strides
_BEND = 0.15  # of the slope, which the next order then changes by about 2%
_WITHIN_ERRORS = 3  # a change of so many errors is linear enough, whatever its shape
_SHRINKING, _GROWTH = 0.25, 2.0  # the most in one step


def stretches(solution: Solution) -> np.ndarray:
    """The factor that each axis should have."""
    slopes, bends = np.sqrt(np.diag(solution.signals).clip(0)), np.sqrt(solution.bending)
    with np.errstate(divide="ignore", invalid="ignore"):
        allowed = np.maximum(_BEND * slopes / bends, _WITHIN_ERRORS / np.maximum(slopes, bends))
    return np.clip(np.where(bends > 0, allowed, _GROWTH), _SHRINKING, _GROWTH)


def suits(stencil: np.ndarray, solution: Solution, strides: np.ndarray) -> bool:
    """It is not so wide that slopes are false, nor so narrow that a direction seems free."""
    free = np.linalg.solve(adapted(stencil, solution, strides), stencil @ solution.free)
    would_grow = np.linalg.norm(free, axis=0) < 0.7
    return bool(stretches(solution).min() > 0.5 and not would_grow.any())


def adapted(stencil: np.ndarray, solution: Solution, strides: np.ndarray) -> np.ndarray:
    """Its axes are turned to the directions that the data fix best and worst.

    Otherwise a weak signal would be the small difference of two strong ones.
    """
    stretched = stencil * stretches(solution) / strides[:, None]
    left, lengths, right = np.linalg.svd(stretched)
    bounded = strides[:, None] * (left * np.minimum(lengths, _LONGEST) @ right)
    in_old_axes = np.linalg.solve(stencil, bounded)
    return bounded @ np.linalg.eigh(in_old_axes.T @ solution.signals @ in_old_axes)[1]

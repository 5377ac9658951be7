"""The points around a fit's present parameters, between which slopes are taken.

They are the ends of the axes of an ellipsoid: the columns of a matrix, and their opposites. Long
axes make the slopes stand out from the noise, and short ones keep them true.
"""

import numpy as np

from mpjax._studies.fitting.measured.least_squares import Solution, along

LONGEST = 2.5  # strides

_BEND = 0.2  # of the slope, which the next order then changes by a few per cent
_WITHIN_ERRORS = 3  # a change of so many errors is linear enough, whatever its shape
_FACTOR = 4  # by which an axis shrinks at most in one step, or grows if it shows nothing
_GROWTH = 2  # of any other
_SPANNED = 4  # the signal of an axis that spans two errors


def too_wide(solution: Solution) -> np.ndarray:
    """For each axis, whether it is too long for its slope to be true."""
    return _stretches(solution) < 0.5


def weak_directions(solution: Solution) -> np.ndarray:
    """(axes, directions) in which the stencil does not span the errors, or shows nothing."""
    is_weak = along(solution.known, solution.signals) < _SPANNED
    return np.concatenate([solution.free, solution.known[:, is_weak]], axis=1)


def is_too_narrow(stencil: np.ndarray, solution: Solution, strides: np.ndarray) -> bool:
    """Whether it would grow in a weak direction."""
    wider = adapted(stencil, solution, strides, may_grow=True)
    in_new_axes = np.linalg.solve(wider, stencil @ weak_directions(solution))
    return bool(np.any(np.linalg.norm(in_new_axes, axis=0) < 1 / np.sqrt(_GROWTH)))


def adapted(
    stencil: np.ndarray, solution: Solution, strides: np.ndarray, may_grow: bool
) -> np.ndarray:
    """Its axes are turned to the directions that the data fix worst and best, in that order.

    Otherwise a weak signal would be the small difference of two strong ones.
    """
    factors = np.minimum(_stretches(solution), np.inf if may_grow else 1)
    left, lengths, right = np.linalg.svd(stencil * factors / strides[:, None])
    bounded = strides[:, None] * (left * np.minimum(lengths, LONGEST) @ right)
    in_old_axes = np.linalg.solve(stencil, bounded)
    return bounded @ np.linalg.eigh(in_old_axes.T @ solution.signals @ in_old_axes)[1]


def _stretches(solution: Solution) -> np.ndarray:
    """The factor that each axis should have."""
    slopes, bends = np.sqrt(np.diag(solution.signals).clip(0)), np.sqrt(solution.bending)
    with np.errstate(divide="ignore", invalid="ignore"):
        allowed = np.maximum(_BEND * slopes / bends, _WITHIN_ERRORS / np.maximum(slopes, bends))
    most = np.where(solution.is_known, _GROWTH, _FACTOR)
    return np.clip(np.where(bends > 0, allowed, np.inf), 1 / _FACTOR, most)

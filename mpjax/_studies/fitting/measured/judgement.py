"""What a step's solution says of the search: whether it is over, and if its sampling suffices."""

import numpy as np

from mpjax._studies.fitting.measured.least_squares import SURE, Solution, along
from mpjax._studies.fitting.measured.sums import Sums, Target, noise

_MEAN_SQUARE = 3  # of a change in each direction, in variances, that chance may well give
_SAMPLING_SHARE = 0.2  # of the data's variance, which raises an error by a tenth
_NOISY_SCATTER = 0.3  # the share of sampling noise in residuals that stand for errors
_FOR_CLARITY = 2  # times the paths, where it cannot be told how many are lacking
_SLOPE_CHANGE = 0.2  # over the last step, since the errors come from the slopes before it
_ROUGH = 0.25  # the bend over the slope one error away, with which a curve turns back within two


def is_settled(solution: Solution) -> bool:
    """Whether the step is within the noise or half an error, and too short for bends to matter."""
    of_sampling = solution.of_sampling.sum(axis=0)
    neglected = np.sqrt(solution.bending) @ solution.step**2
    tolerated = 0.5 + np.sqrt(abs(np.trace(solution.signals @ of_sampling)))
    if solution.is_limited or neglected > tolerated:
        return False
    if _bends_within(solution, solution.step, _SLOPE_CHANGE / 2):
        return False
    # Repeats widen the errors, but do not blur the minimum. The last step had its noise too.
    of_data = solution.from_variances([each.variance for each in solution.scatters])
    return is_within(solution, solution.step, of_data / 4 + 2 * of_sampling)


def is_within(solution: Solution, change: np.ndarray, covariance: np.ndarray) -> bool:
    """In the directions that the data fix."""
    known = solution.known
    own = known.T @ change
    squares = own @ np.linalg.lstsq(known.T @ covariance @ known, own)[0]
    return bool(squares <= _MEAN_SQUARE * len(own))


def way_down(solution: Solution) -> np.ndarray | None:
    """A step that lowers the loss where the slopes alone are too noisy, or zero, to give one."""
    step = _along_the_unclear(solution)
    return step if step.any() else _off_a_ridge(solution)


def _along_the_unclear(solution: Solution) -> np.ndarray:
    """Far from the data, a gradient is clear long before its slope's square is."""
    directions = solution.free[:, : solution.unclear[0].shape[1]]
    gradients = [each @ directions for each in solution.weighted("gradient")]
    gradient = sum(each[0] for each in gradients)
    information = np.sum([each[0] for each in solution.unclear], axis=0)
    at_most = information.clip(0) + noise(*solution.unclear) + 1
    is_clear = np.abs(gradient) > SURE * (noise(*gradients) + np.sqrt(at_most) / 2)
    step = -directions @ (is_clear * gradient / at_most)
    return step / max(solution.reach.length(step) / solution.reach.radius, 1)


def _off_a_ridge(solution: Solution) -> np.ndarray | None:
    """As for a coupling that counts by its square, and is zero."""
    rises = [
        weight * (np.diagonal(sums.information, 0, 1, 2) + 2 * sums.pull + sums.bending)
        for weight, sums in zip(solution.weights, solution.sums, strict=True)
    ]
    at_most = sum(each[0] for each in rises) + SURE * (noise(*rises) + 1)
    if at_most.min() >= 0:
        return None
    axis = at_most.argmin()
    return np.eye(len(at_most))[axis] * (-1 if solution.total("gradient")[axis] > 0 else 1)


def is_curved(solution: Solution) -> bool:
    """Whether the predictions are far from linear within the errors."""
    return _bends_within(solution, np.sqrt(np.abs(np.diag(solution.covariance))), _ROUGH)


def _bends_within(solution: Solution, lengths: np.ndarray, share: float) -> bool:
    """Whether on some axis, so far away, the bend is more than that share of the slope."""
    is_bent = solution.bending * lengths**2 > share**2 * np.diag(solution.signals)
    return bool(np.any(solution.is_known & is_bent))


def sampling_share(solution: Solution) -> float:
    """Of the variance, in the direction where it is largest."""
    own = along(solution.known, solution.of_sampling.sum(axis=0))
    whole = along(solution.known, solution.covariance)
    return float(np.max(own[own > 0] / whole[own > 0], initial=0))


def shortfalls(solution: Solution) -> np.ndarray:
    """For each set, how many times as many paths it needs."""
    sets = zip(solution.targets, solution.sums, solution.plain, strict=True)
    for_the_scatter = np.array([_for_the_scatter(*each, solution.step) for each in sets])
    return np.max([_for_the_step(solution), for_the_scatter, _for_clarity(solution)], axis=0)


def _for_the_step(solution: Solution) -> np.ndarray:
    of_data = along(solution.known, solution.of_the_data)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.nan_to_num(along(solution.known, solution.of_sampling) / of_data)
    is_too_noisy = shares.sum(axis=0) > _SAMPLING_SHARE
    return len(shares) * shares[:, is_too_noisy].max(axis=1, initial=0) / _SAMPLING_SHARE


def _for_the_scatter(target: Target, sums: Sums, plain: Sums, step: np.ndarray) -> float:
    if target.errors is not None:
        return 0.0
    true, seen = (each.misfit_after(step)[0] for each in (sums, plain))
    return (1 - true / max(seen, target.least_misfit)) / _NOISY_SCATTER


def _for_clarity(solution: Solution) -> np.ndarray:
    """The noisiest sets need more, where noise may hide a slope."""
    errors = np.array([noise(each) for each in solution.unclear])[:, solution.may_hide_a_signal]
    return _FOR_CLARITY * (errors >= errors.mean(axis=0)).any(axis=1)

"""How far a set's points really scatter about a fit, which is what its errors must rest on.

A model's faults are smooth, so neighbouring residuals then repeat each other, and many points hold
no more than a few independent ones would.
"""

from typing import NamedTuple

import numpy as np

from mpjax._results.verdict import FALSE_ALARMS
from mpjax._studies.fitting.measured.sums import Expansion, Sums, Target, noise, replicas_of_mean

_MOST_CENTRES = 512  # points whose neighbours are looked at
_LIKELY = 0.05  # the p-value below which correlation counts, where the errors are in doubt anyway


class Scatter(NamedTuple):
    variance: float  # of a residual, in the target's units
    repeats: float  # how many points are worth an independent one
    doubt: float  # the factor for a variance that is known from few points
    is_scaled: bool  # whether those replace the errors that were given

    @property
    def inflation(self) -> float:
        """The variance of independent points that would tell as much."""
        return self.variance * self.repeats * self.doubt


_AS_GIVEN = Scatter(1.0, 1.0, 1.0, False)


def scatter(target: Target, expansion: Expansion, step: np.ndarray, dof: float) -> Scatter:
    """After that step. `dof` counts the points that the fit leaves over."""
    from scipy.special import chdtrc, ndtri, stdtrit

    if dof < 1:
        return _AS_GIVEN
    moved = Expansion.flat(expansion.centre + step @ expansion.slopes)
    sums, halves = Sums.unbiased(target, moved), _residuals(target, moved.centre)
    tables = [(halves, target.kept, target.rows)]
    tables.append((halves.swapaxes(1, 2), target.kept.T, target.columns))
    chances, excesses = np.transpose([_correlation(*table) for table in tables])

    if target.errors is None:
        variance = Sums.plain(target, moved).misfit[0] / dof
    else:
        variance = sums.misfit[0] / dof
        surely = max(sums.misfit[0] - 3 * noise(sums.misfit), 0)
        if min(chdtrc(dof, surely), *chances) > FALSE_ALARMS or variance <= 0:
            return _AS_GIVEN
    shares = np.divide(excesses, variance, out=np.zeros(2), where=chances < _LIKELY)
    repeats = min(np.prod(1 + shares), dof)
    # By Student's t, so that 1.96 errors still make an interval of 95%.
    doubt = (stdtrit(dof / repeats, 0.975) / ndtri(0.975)) ** 2
    found = Scatter(float(variance), float(repeats), float(doubt), True)
    return found if target.errors is None or found.inflation > 1 else _AS_GIVEN


def linear_terms(target: Target, model: np.ndarray) -> np.ndarray:
    """(terms, points) what a fitted scale and a fitted background multiply, in its units."""
    terms = [model] * (target.scale is None) + [np.ones_like(model)] * target.fits_background
    return np.reshape(terms, (len(terms), len(model))) / target.units


def scale_and_background(target: Target, groups: np.ndarray) -> np.ndarray:
    """(replicas, 2) the best for these predictions, in the replicas of `Sums`."""
    scale = Sums.unbiased(target, Expansion.flat(groups)).scale
    left = target.values - scale[:, None] * replicas_of_mean(groups)
    background = np.average(left, axis=1, weights=target.units**-2) * target.fits_background
    return np.stack([scale, background], axis=1)


def _residuals(target: Target, groups: np.ndarray) -> np.ndarray:
    """(2, rows, columns) from each half of the paths, whose noise drops out of their product."""
    scale, background = scale_and_background(target, groups)[0]
    halves = groups.reshape(2, -1, groups.shape[1]).mean(axis=1)
    table = np.zeros((2, *target.kept.shape))
    table[:, target.kept] = (scale * halves + background - target.values) / target.units
    return table


def _correlation(halves: np.ndarray, kept: np.ndarray, places: np.ndarray) -> tuple[float, float]:
    """Between rows: the p-value of none, and the summed covariance of a point with all others."""
    from scipy.special import ndtr

    used = kept.any(axis=1)
    first, second = halves[:, used]
    counts, count = kept[used].astype(float), int(used.sum())
    if count < 3:
        return 1.0, 0.0
    centres = np.unique(np.linspace(0, count - 1, _MOST_CENTRES).astype(int))
    neighbours = _by_distance(places[used], centres)[:, : max(count // 2, 2)]

    def with_neighbours(own: np.ndarray, others: np.ndarray) -> np.ndarray:
        return np.take_along_axis(own[centres] @ others.T, neighbours, axis=1).sum(axis=0)

    products = (with_neighbours(first, second) + with_neighbours(second, first)) / 2
    # Each of the nearest pairs may be met from both of its ends.
    pairs = with_neighbours(counts, counts)[:2].sum()
    by_chance = np.sqrt(2 * pairs * np.sum(first**2) * np.sum(second**2)) / counts.sum()
    chance = ndtr(-products[:2].sum() / by_chance) if by_chance else 1.0
    return float(chance), float(np.cumsum(products).max() / counts[centres].sum())


def _by_distance(places: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """(centres, others) the numbers of all other places, from the nearest."""
    from scipy.spatial.distance import cdist

    distances = cdist(places[centres], places)
    distances[np.arange(len(centres)), centres] = -1
    return np.argsort(distances, axis=1, kind="stable")[:, 1:]

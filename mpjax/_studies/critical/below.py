"""A quick look for a second transition, under the first."""

import numpy as np

from mpjax import stats
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.state import Job

_SHARE = 0.03  # of the budget
_POINTS, _PATHS = 16, 8
_COLDEST = 0.1  # of the first transition's temperature
_FEWEST_SWEEPS, _ENOUGH_SWEEPS, _MOST_SWEEPS = 20, 150, 1000
_SURE, _DEEP = 4, 0.1  # errors, and a share of its height, by which a peak must stand out


def look_below(sampler: Sampler, temperature: float) -> None:
    """Put the places of lower peaks of dE / dT into the study, if the budget allows a look."""
    # In narrow lattices whole chains or layers come loose, at a temperature that their size sets.
    if sampler.study.below is not None or sampler.family.is_elongated:
        return
    cost = min(_SHARE * sampler.budget.amount, sampler.limit - sampler.spent)
    sweeps = [
        int(cost / (2.1 * _POINTS * _PATHS * sampler.pace(size)))
        for size in range(len(sampler.family.sizes))
    ]
    size = max((size for size, each in enumerate(sweeps) if each >= _ENOUGH_SWEEPS), default=0)
    if sweeps[size] < _FEWEST_SWEEPS:
        return
    T, length = np.linspace(_COLDEST, 1, _POINTS) * temperature, min(sweeps[size], _MOST_SWEEPS)
    job = Job(size, T.tolist(), _PATHS, length, length, start="ordered")
    energy = stats.mean(sampler.run(job).result.samples.energy)
    sampler.study.below = lower_peaks(T, energy)


def lower_peaks(T: np.ndarray, energy: stats.Estimate) -> list[float]:
    """Those with a dip on both sides, so not the flank of the first transition's own peak.

    A slope of the energy also shows a jump that falls between two temperatures.
    """
    slope, error = np.diff(energy.value), np.hypot(energy.error[1:], energy.error[:-1])

    def stands_over(top: int, dip: int) -> bool:
        margin = max(_SURE * np.hypot(error[top], error[dip]), _DEEP * slope[top])
        return slope[top] - slope[dip] > margin

    found = []
    for top in range(1, len(slope) - 2):
        colder, hotter = int(slope[:top].argmin()), top + 1 + int(slope[top + 1 : -1].argmin())
        is_top = slope[top] >= slope[top - 1 : top + 2].max()
        rises_again = slope[hotter:].max() > slope[hotter]
        if is_top and rises_again and stands_over(top, colder) and stands_over(top, hotter):
            found.append(float(T[top : top + 2].mean()))
    return found

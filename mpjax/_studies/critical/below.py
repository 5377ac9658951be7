"""A quick look for a second transition, under the first."""

import numpy as np

from mpjax import stats
from mpjax._studies.critical import policy
from mpjax._studies.critical.fits.peaks import lower_peaks
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.state import Job


def look_below(sampler: Sampler, temperature: float) -> None:
    """Put the places of lower peaks of dE / dT into the study, if the budget allows a look."""
    family, paths = sampler.family, policy.SURVEY_PATHS
    # In narrow lattices whole chains or layers come loose, at a temperature that their size sets.
    if sampler.study.below is not None or family.proportions.is_elongated or family.disorders:
        return
    cost = min(policy.SLACK * sampler.budget.amount, sampler.limit - sampler.spent)
    sweeps = [
        int(cost / (2.1 * policy.BELOW_POINTS * paths * sampler.pace(size)))
        for size in range(len(family.sizes))
    ]
    fewest, enough, most = policy.BELOW_SWEEPS
    size = max((size for size, each in enumerate(sweeps) if each >= enough), default=0)
    if sweeps[size] < fewest:
        return
    T = np.linspace(policy.COLDEST, 1, policy.BELOW_POINTS) * temperature
    length = min(sweeps[size], most)
    job = Job(size, T.tolist(), paths, length, length, start="ordered")
    sampler.study.below = lower_peaks(T, stats.mean(sampler.run(job).result.samples.energy))

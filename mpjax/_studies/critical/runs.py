"""Equilibrated runs of one size at one temperature, which scaling reweights."""

import math

import numpy as np

from mpjax import stats
from mpjax._results.result import Result
from mpjax._studies.critical import series
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.state import Job, WarmUp

_MOST_SAMPLES = 400_000  # in one run, which bounds the memory
_FORGET = 15  # autocorrelation times before the first measurement
_FIRST_WATCH = 64  # sweeps over which a size's paths are first watched
_MOST_WATCHED = 512  # measurements of such paths
_TRUSTED = 2  # times the watch: a need up to this is still known well enough when time is short
_SHORTEST = 1.5  # warm-ups in a path
_BRIEF = 6  # in a path of fewer warm-ups, half of one leaves a bias far below the noise
_DEAR = 0.03  # of the budget, for a longer watch
_WARM_UPS_IN_A_PATH = 30  # a path is this much longer than its warm-up before more are added
_MOST_BLOCKS = 8  # times the fewest paths


def settle(sampler: Sampler, size: int, temperature: float, deadline: float) -> bool:
    """Find the sweeps that a size needs, from paths that are watched from both starts.

    Returns whether that, and a first run, fit before the deadline.
    """
    study, paths = sampler.study, sampler.fewest_paths(size)
    length = max(_FIRST_WATCH, 2 ** int(math.log2(max(study.warm[:size], default=1))))

    def fits(sweeps: float) -> bool:
        return sampler.spent + sweeps * paths * sampler.pace(size) <= deadline

    if not study.warm[size] and not fits(length + _SHORTEST * max(study.warm[:size], default=0)):
        return False
    while not study.warm[size]:
        job = Job(
            size,
            temperature,
            paths,
            sweeps=0,
            measurements=min(length, _MOST_WATCHED),
            interval=max(length // _MOST_WATCHED, 1),
        )
        needed = _warm_up(sampler, job)
        longer = max(2 * length, min(needed, 4 * length))
        is_late = not fits(longer + _SHORTEST * needed)
        is_dear = longer * paths * sampler.pace(size) > _DEAR * sampler.budget.amount
        if needed <= length * (_TRUSTED if is_late or is_dear else 1):
            study.warm[size] = needed
        elif is_late:
            return False
        length = longer
    return fits(_SHORTEST * study.warm[size])


def shortest(sampler: Sampler, size: int) -> float:
    """The cost of the least run that is worth its warm-up."""
    sweeps = _SHORTEST * sampler.study.warm[size] * sampler.fewest_paths(size)
    return sweeps * sampler.pace(size)


def measure(sampler: Sampler, size: int, temperature: float, cost: float) -> None:
    """Add runs for about `cost`."""
    until = sampler.spent + cost
    while True:
        warm, fewest = sampler.study.warm[size], sampler.fewest_paths(size)
        interval = max(warm // (2 * _FORGET), 1)
        sweeps = min((until - sampler.spent) / sampler.pace(size), _MOST_SAMPLES * interval)
        blocks = sweeps // (_WARM_UPS_IN_A_PATH * warm * fewest)
        paths = fewest * int(np.clip(blocks, 1, _MOST_BLOCKS))
        length = max(sweeps / paths, _SHORTEST * warm)
        skipped = warm if length > _BRIEF * warm else math.ceil(warm / 2)
        measurements = int(length - skipped) // interval
        took = _add(sampler, Job(size, temperature, paths, skipped, measurements, interval))
        if until - sampler.spent < max(took / 2, shortest(sampler, size)):
            return


def finish_pending(sampler: Sampler) -> None:
    if sampler.study.pending and sampler.study.pending_is_kept:
        _add(sampler, sampler.study.pending)


def _warm_up(sampler: Sampler, job: Job) -> int:
    known = sampler.study.warm_ups
    for each in known:
        if each.job == job:
            return each.needed
    known.append(WarmUp(job, _thermalization(sampler.run(job).result)))
    return known[-1].needed


def _add(sampler: Sampler, job: Job) -> float:
    """A run whose starts disagree only lengthens the warm-up. A frozen one says nothing."""
    study = sampler.study
    result, cost, seconds = sampler.run(job, kept=True)
    if not result.equilibrated:
        study.warm[job.size] = math.ceil(1.5 * study.warm[job.size])
    elif np.ptp(result.samples.energy) > 0:
        work = None if sampler.budget.by_clock else cost
        study.runs[job.size].append(series.condense(result, seconds, work))
    sampler.spend(0)
    return cost


def _thermalization(result: Result) -> int:
    """Many autocorrelation times, and well past the sweep at which the starts first meet."""
    needed = 10.0
    for x in (result.samples.energy, result.samples.order_parameter):
        late = x[:, x.shape[1] // 2 :]
        tau = stats.autocorrelation_time(late).value
        gap = np.abs(x[::2].mean(axis=0) - x[1::2].mean(axis=0))
        met = int(np.append(gap <= 0.5 * late.std(), True).argmax())
        needed = max(needed, _FORGET * tau + met, 3 * met)
    return math.ceil(needed * result.parameters["interval"])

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
_SHORTEST = 3  # warm-ups in a path
_WARM_UPS_IN_A_PATH = 30  # a path is this much longer than its warm-up before more are added
_MOST_BLOCKS = 8  # times the fewest paths


def settle(sampler: Sampler, size: int, temperature: float, deadline: float) -> bool:
    """Find the sweeps that a size needs, from paths that are watched from both starts.

    Returns whether that, and a first run, fit before the deadline.
    """
    study, paths = sampler.study, sampler.fewest_paths(size)
    length = max(_FIRST_WATCH, 2 ** int(math.log2(max(study.warm[:size], default=1))))

    def fits(sweeps: int) -> bool:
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
        if needed <= length or (is_late and needed <= _TRUSTED * length):
            study.warm[size] = needed
        elif is_late:
            return False
        length = longer
    return fits(_SHORTEST * study.warm[size])


def shortest(sampler: Sampler, size: int) -> float:
    """The cost of a run that measures for twice as long as it warms up."""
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
        measurements = int(max(sweeps / paths - warm, (_SHORTEST - 1) * warm)) // interval
        took = _add(sampler, Job(size, temperature, paths, warm, measurements, interval))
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

"""The curves of a clean model: equilibrated runs at one temperature each, reweighted."""

import math

import numpy as np

from mpjax import stats
from mpjax._results.result import Result
from mpjax._studies.critical import policy
from mpjax._studies.critical.curves import series, spread
from mpjax._studies.critical.curves.base import Curves
from mpjax._studies.critical.fits.first_order import is_flat
from mpjax._studies.critical.methods import Method
from mpjax._studies.critical.state import Job, WarmUp

# These bound the memory.
_MOST_SAMPLES = 400_000  # in one run
_MOST_WATCHED = 512  # measurements of a path that is watched as it warms up


class Reweighted(Curves):
    def is_begun(self, size: int) -> bool:
        return bool(self.study.runs[size])

    def reaches(self, size: int, beta: float) -> bool:
        return bool(spread.runs_for(self.study.runs[size], beta))

    def point(self, size: int, beta: float) -> series.Point:
        return spread.point_at(self.study.runs[size], beta, self.family.sides[size])

    def window(self, size: int, beta: float) -> float:
        used = spread.runs_for(self.study.runs[size], beta)
        return max(1 / used[-1].width, float(np.ptp([run.beta for run in used])) / 2)

    def has_two_phases(self, size: int) -> bool:
        """In a plane, or on a tiny lattice, continuous transitions are as flat."""
        sites = self.family.models[size].lattice.sites
        if self.family.dimension != 3 or sites < policy.FEWEST_SITES:
            return False
        return any(is_flat(series.pearson_gap(run)) for run in self.study.runs[size])

    def finish_pending(self) -> None:
        if self.study.pending and self.study.pending_is_kept:
            self._add(self.study.pending)

    def locate(self, method: Method, low: float, high: float, deadline: float) -> float:
        return method.locate(self.sampler, low, high, deadline)

    def settle(self, size: int, beta: float, deadline: float) -> bool:
        """From paths that are watched from both starts, for longer than they turn out to need."""
        sampler, warm = self.sampler, self.study.warm
        paths, smaller = sampler.fewest_paths(size), max(warm[:size], default=0)
        length = max(policy.FIRST_WATCH, 2 ** int(math.log2(max(smaller, 1))))

        def fits(sweeps: float) -> bool:
            return sampler.spent + sweeps * paths * sampler.pace(size) <= deadline

        if not warm[size] and not fits(length + policy.SHORTEST_PATH * smaller):
            return False
        while not warm[size]:
            looks, interval = min(length, _MOST_WATCHED), max(length // _MOST_WATCHED, 1)
            needed = self._warm_up(Job(size, sampler.invert(beta), paths, 0, looks, interval))
            longer = max(2 * length, min(needed, 4 * length))
            is_late = not fits(longer + policy.SHORTEST_PATH * needed)
            is_dear = longer * paths * sampler.pace(size) > policy.SLACK * sampler.budget.amount
            # A need of twice the watch is still known well enough when time is short.
            if needed <= length * (2 if is_late or is_dear else 1):
                warm[size] = needed
            elif is_late:
                return False
            length = longer
        return fits(policy.SHORTEST_PATH * warm[size])

    def shortest(self, size: int) -> float:
        sweeps = policy.SHORTEST_PATH * self.study.warm[size] * self.sampler.fewest_paths(size)
        return sweeps * self.sampler.pace(size)

    def measure(self, size: int, beta: float, cost: float) -> None:
        sampler = self.sampler
        until = sampler.spent + cost
        while True:
            warm, fewest = self.study.warm[size], sampler.fewest_paths(size)
            interval = max(warm // (2 * policy.FORGET), 1)
            sweeps = min((until - sampler.spent) / sampler.pace(size), _MOST_SAMPLES * interval)
            blocks = sweeps // (policy.LONG_PATH * warm * fewest)
            paths = fewest * int(np.clip(blocks, 1, policy.MOST_BLOCKS))
            length = max(sweeps / paths, policy.SHORTEST_PATH * warm)
            skipped = warm if length > policy.BRIEF_PATH * warm else math.ceil(warm / 2)
            looks = int(length - skipped) // interval
            took = self._add(Job(size, sampler.invert(beta), paths, skipped, looks, interval))
            if until - sampler.spent < max(took / 2, self.shortest(size)):
                return

    def measure_slopes(self, size: int, beta: float, cost: float) -> None:
        """On both sides of `beta`, if that helps."""
        sampler = self.sampler
        until = sampler.spent + cost
        for parts_left in (3, 2, 1):
            place = spread.next_place(self.study.runs[size], beta, self.family.sides[size])
            is_plain = place == beta and parts_left == 3
            self.measure(size, place, (until - sampler.spent) / (1 if is_plain else parts_left))
            if until - sampler.spent < self.shortest(size):
                return

    def _warm_up(self, job: Job) -> int:
        known = self.study.warm_ups
        for each in known:
            if each.job == job:
                return each.needed
        known.append(WarmUp(job, _thermalization(self.sampler.run(job).result)))
        return known[-1].needed

    def _add(self, job: Job) -> float:
        """A run whose starts disagree only lengthens the warm-up. A frozen one says nothing."""
        result, cost, seconds = self.sampler.run(job, kept=True)
        if not result.equilibrated:
            self.study.warm[job.size] = math.ceil(policy.LONGER_WARM_UP * self.study.warm[job.size])
        elif np.ptp(result.samples.energy) > 0:
            work = None if self.sampler.budget.by_clock else cost
            self.study.runs[job.size].append(series.condense(result, seconds, work))
        self.sampler.spend(0)
        return cost


def _thermalization(result: Result) -> int:
    """Many autocorrelation times, and well past the sweep at which the starts first meet."""
    needed: float = policy.LEAST_WARM_UP
    for x in (result.samples.energy, result.samples.order_parameter):
        late = x[:, x.shape[1] // 2 :]
        tau = stats.autocorrelation_time(late).value
        gap = np.abs(x[::2].mean(axis=0) - x[1::2].mean(axis=0))
        met = int(np.append(gap <= policy.STARTS_MEET * late.std(), True).argmax())
        needed = max(needed, policy.FORGET * tau + met, policy.GROWTH * met)
    return math.ceil(needed * result.parameters["interval"])

"""The curves of a disordered model, whose averages cannot be reweighted: ladders of runs."""

import numpy as np

from mpjax._results.result import Result
from mpjax._results.verdict import failed
from mpjax._running.plan import MOST_SWEEPS
from mpjax._studies.critical import policy
from mpjax._studies.critical.curves import ladders, series
from mpjax._studies.critical.curves.base import Curves
from mpjax._studies.critical.curves.ladders import Ladder
from mpjax._studies.critical.methods import Method
from mpjax._studies.critical.outcomes import Unresolved
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.state import Job
from mpjax.stats._jackknife import from_replicas

_MEASUREMENTS = 16  # over as many sweeps again as came before them
_MOST_REALISATIONS = 8192  # in one ladder, which bounds the memory


class Disordered(Curves):
    """Each ladder has realisations of its own."""

    def __init__(self, sampler: Sampler) -> None:
        super().__init__(sampler)
        self._made: list[Ladder] = []  # before an interruption, and not yet asked for again

    def is_begun(self, size: int) -> bool:
        return bool(self.study.warm[size]) and any(self._of(size, kept=True))

    def reaches(self, size: int, beta: float) -> bool:
        return bool(self.study.warm[size] and self._covering(size, beta))

    def point(self, size: int, beta: float) -> series.Point:
        return ladders.point_at(self._covering(size, beta), beta, self.family.sides[size])

    def window(self, size: int, beta: float) -> float:
        return policy.COVERED * self._covering(size, beta)[-1].half_width

    def realisations(self, size: int, beta: float) -> int:
        return sum(int(ladder.counts.sum()) for ladder in self._covering(size, beta))

    def finish_pending(self) -> None:
        """On the same work the search begins anew and gets its old ladders, to end as it would."""
        study, budget = self.study, self.sampler.budget
        is_same = not study.count or study.planned_for == budget.amount
        study.planned_for = budget.amount if is_same and not budget.by_clock else 0.0
        if study.planned_for:
            self._made, study.ladders = study.ladders, []
            study.beta, study.spent, study.warm = 0.0, 0.0, [0] * len(study.warm)
        elif study.pending and study.pending_is_kept:
            self._add(study.pending, kept=True)

    def locate(self, method: Method, low: float, high: float, deadline: float) -> float:
        """Where two small sizes cross."""
        sides, budget = self.family.sides, self.sampler.budget
        betas = 1 / np.geomspace(high, low, policy.WIDE_RUNGS) / self.family.models[0].boltzmann
        second = min(int(np.searchsorted(sides, policy.CONTRAST * sides[0])), len(sides) - 1)
        for share in policy.WIDE_LADDERS:
            small = self._wide(0, betas, share * budget.amount / 2)
            large = self._wide(second, betas, share * budget.amount)
            if beta := self._crossing(small, large):
                return self.sampler.invert(beta)
        slow = "" if (small.passed & large.passed).all() else " where they equilibrate"
        raise Unresolved(
            f"two small sizes do not clearly cross between T = {low:g} and {high:g}{slow}",
            f"Another bracket, or more {budget.unit}, may resolve it.",
        )

    def settle(self, size: int, beta: float, deadline: float) -> bool:
        """It takes twice the sweeps with which a few realisations pass the verdict."""
        warm, sampler = self.study.warm, self.sampler
        sweeps = max(max(warm[:size], default=0) // 2, self._first_sweeps)
        while not warm[size]:
            job = self._job(size, self._around(size, beta), sweeps)
            with_first_run = 3 * self._cost(job)
            if sampler.spent + with_first_run > deadline or 4 * sweeps > MOST_SWEEPS:
                return False
            sweeps *= 2
            warm[size] = sweeps if self._add(job, kept=False).passed.all() else 0
        return True

    def shortest(self, size: int) -> float:
        return self._cost(self._job(size, np.ones(self._rungs), self.study.warm[size]))

    def measure(self, size: int, beta: float, cost: float) -> None:
        """One that fails its verdict is dropped, and the next has twice the sweeps."""
        job = self._job(size, self._around(size, beta), self.study.warm[size], cost)
        if not self._add(job, kept=True).is_kept:
            self.study.warm[size] *= 2

    @property
    def _rungs(self) -> int:
        return policy.TEMPERED_RUNGS if self.sampler.base.tempering else policy.RUNGS

    @property
    def _hot_rungs(self) -> np.ndarray:
        return np.array(policy.HOT_RUNGS if self.sampler.base.tempering else [])

    @property
    def _first_sweeps(self) -> int:
        return policy.FIRST_TEMPERED_SWEEPS if self.sampler.base.tempering else policy.FIRST_SWEEPS

    def _of(self, size: int, kept: bool = False) -> list[Ladder]:
        return [each for each in self.study.ladders if each.size == size and each.is_kept >= kept]

    def _covering(self, size: int, beta: float) -> list[Ladder]:
        return [ladder for ladder in self._of(size, kept=True) if ladder.covers(beta)]

    def _around(self, size: int, beta: float) -> np.ndarray:
        """A ladder over which <m^2> changes by a set factor, going by the last of this size or
        of a smaller one."""
        known = next(found for other in range(size, -1, -1) if (found := self._of(other)))[-1]
        slopes = np.gradient(self._curves(known)[2], known.betas)
        growth = self.family.sides[size] / self.family.sides[known.size]
        slope = np.interp(beta, known.betas, slopes) * growth
        least_slope = policy.LADDER_CHANGE / policy.WIDEST_LADDER / beta
        half_width = policy.LADDER_CHANGE / max(slope, least_slope)
        return beta + half_width * np.linspace(-1, 1, self._rungs)

    def _wide(self, size: int, betas: np.ndarray, cost: float) -> Ladder:
        """Its coldest temperatures may stay unequilibrated."""
        sweeps = self._first_sweeps
        while not (pilot := self._add(self._job(size, betas, sweeps), kept=False)).passed.all():
            if 4 * pilot.cost > cost:
                break
            sweeps *= 2
        return self._add(self._job(size, betas, 2 * sweeps, cost), kept=False)

    def _crossing(self, small: Ladder, large: Ladder) -> float | None:
        """They must surely differ on the hot side, and by half as much on the cold."""
        (ratio, error, _), (other, other_error, _) = map(self._curves, (small, large))
        with np.errstate(invalid="ignore", divide="ignore"):
            gap = np.nan_to_num((other - ratio) / np.hypot(error, other_error), posinf=0, neginf=0)
        gap = np.where(small.passed & large.passed, gap, 0)
        last_hot = int(np.argmin(np.cumsum(np.clip(gap, -policy.SURE, policy.SURE))))
        hot, cold = gap[: last_hot + 1], gap[last_hot + 1 :]
        if hot.min() > -policy.SURE or cold.max(initial=0) < policy.SURE / 2:
            return None
        pair = slice(last_hot, last_hot + 2)
        beta = float(np.interp(0, (other - ratio)[pair], small.betas[pair]))
        return beta if np.isfinite(beta) else float(small.betas[pair].mean())

    def _curves(self, ladder: Ladder) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """xi / L or else Binder's ratio, its error, and log <m^2>, at each of its betas."""
        side, by_rung = self.family.sides[ladder.size], np.moveaxis(ladder.sums, -1, 0)
        found = np.array([ladders.ratios(ladder.counts, sums, side) for sums in by_rung])
        ratio = from_replicas(found[:, -2, 0], found[:, -2, 1:])
        return ratio.value, ratio.error, found[:, -1, 0]

    def _job(self, size: int, betas: np.ndarray, sweeps: int, cost: float = 0.0) -> Job:
        """With as many realisations as the cost allows, or the fewest."""
        T = 1 / (self.family.models[0].boltzmann * betas)
        T = np.r_[T[0] * self._hot_rungs, T].tolist()

        def job(count: int) -> Job:
            return Job(size, T, 2 * count, sweeps, _MEASUREMENTS, sweeps // _MEASUREMENTS)

        count = cost / self._cost(job(1))
        return job(int(np.clip(count, policy.FEWEST_REALISATIONS, _MOST_REALISATIONS)))

    def _cost(self, job: Job) -> float:
        return 2 * job.sweeps * job.paths * len(job.temperature) * self.sampler.pace(job.size)

    def _add(self, job: Job, kept: bool) -> Ladder:
        if self._made:
            self.sampler.replay(job)
            self.study.ladders.append(self._made.pop(0))
            return self.study.ladders[-1]
        result, cost, seconds = self.sampler.run(job, kept)
        rungs = slice(len(self._hot_rungs), None)
        betas = 1 / (self.family.models[0].boltzmann * np.array(job.temperature)[rungs])
        counts, sums = ladders.in_groups([each[rungs] for each in self._moments(result)])
        passed = ~failed(result.equilibrated)[rungs]
        is_kept = kept and bool(passed.all())
        ladder = Ladder(job.size, betas, counts, sums, passed, cost, seconds, is_kept)
        self.study.ladders.append(ladder)
        return ladder

    def _moments(self, result: Result) -> list[np.ndarray]:
        samples = result._independent
        if not self.family.is_glass:
            return series.moments(samples)
        assert samples.overlap_squared is not None
        has_waves = samples.overlap_wave is not None and not self.family.geometry.scales_in_sites
        waves = [np.mean(samples.overlap_wave, axis=-1)] if has_waves else []  # type: ignore[arg-type]
        return [samples.overlap_squared, samples.overlap_squared**2, *waves]

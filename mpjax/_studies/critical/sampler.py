"""The runs of a finite-size study, on a budget, resumable one by one."""

import dataclasses
import math
import time
from collections.abc import Callable

import numpy as np

from mpjax import stats
from mpjax._backends.batch import Steps
from mpjax._model.conditions import Conditions
from mpjax._results.result import Result
from mpjax._running.active import ActivePaths
from mpjax._running.driver import sample
from mpjax._running.engine import Engine
from mpjax._running.plan import Plan
from mpjax._running.results import make_result
from mpjax._running.session import Session
from mpjax._running.state import Sampling
from mpjax._studies.critical import series
from mpjax._studies.critical.budget import Budget
from mpjax._studies.critical.state import Job, Request, Study, WarmUp
from mpjax._updates.random import side_seed

_MOST_SAMPLES = 400_000  # in one run, which bounds the memory
_FORGET = 15  # autocorrelation times before the first measurement
_FEWEST_PATHS = 32
_FIRST_WATCH = 64  # sweeps over which a size's paths are first watched
_MOST_WATCHED = 512  # measurements of such paths
_WARM_UPS_IN_A_PATH = 30  # a path is this much longer than its warm-up before more are added
_MOST_BLOCKS = 8  # times the fewest paths


class Sampler:
    def __init__(
        self,
        plans: list[Plan],
        engines: list[Engine],
        session: Session[Request, Study],
        budget: Budget,
        began: float,
    ) -> None:
        self.plans, self.engines, self.session = plans, engines, session
        self.budget = budget
        self.study = study = session.progress
        if not study.runs:
            study.runs = [[] for _ in plans]
            study.warm, study.pace = [0] * len(plans), [0.0] * len(plans)
        self.runs = study.runs
        self.report: Callable[[float], None] = lambda cost: None
        self._compiled: set[int] = set()
        self._clock = began

    @property
    def spent(self) -> float:
        return self.study.spent

    def fewest_paths(self, size: int) -> int:
        """They fill the machine, unless the answer is not to depend on it."""
        if not self.budget.by_clock:
            return _FEWEST_PATHS
        backend = self.engines[size].backend
        full = backend.lanes * backend.threads * len(self.session.devices)
        return full * math.ceil(_FEWEST_PATHS / full)

    def settle(self, size: int, temperature: float, deadline: float) -> None:
        """Find the sweeps that a size needs, from paths that are watched from both starts."""
        study, length, paths = self.study, _FIRST_WATCH, self.fewest_paths(size)
        while not study.warm[size]:
            job = Job(
                size,
                temperature,
                paths,
                sweeps=0,
                measurements=min(length, _MOST_WATCHED),
                interval=max(length // _MOST_WATCHED, 1),
            )
            needed = self._warm_up(job)
            longer = max(2 * length, min(needed, 4 * length))
            if needed <= length:
                study.warm[size] = needed
            elif self.spent + longer * paths * study.pace[size] > deadline:
                study.unsettled.append(size)
                study.warm[size] = min(needed, longer)
            length = longer

    def shortest(self, size: int) -> float:
        """The cost of a run that measures for twice as long as it warms up."""
        return 3 * self.study.warm[size] * self.fewest_paths(size) * self.study.pace[size]

    def measure(self, size: int, temperature: float, cost: float) -> None:
        """Add runs for about `cost`."""
        until = self.spent + cost
        while True:
            warm, fewest = self.study.warm[size], self.fewest_paths(size)
            interval = max(warm // (2 * _FORGET), 1)
            sweeps = min((until - self.spent) / self.study.pace[size], _MOST_SAMPLES * interval)
            blocks = sweeps // (_WARM_UPS_IN_A_PATH * warm * fewest)
            paths = fewest * int(np.clip(blocks, 1, _MOST_BLOCKS))
            measurements = int(max(sweeps / paths - warm, 2 * warm)) // interval
            took = self._add(Job(size, temperature, paths, warm, measurements, interval))
            if until - self.spent < max(took / 2, self.shortest(size)):
                return

    def finish_pending(self) -> None:
        if self.study.pending and self.study.pending_is_kept:
            self._add(self.study.pending)

    def run(self, job: Job, kept: bool = False) -> tuple[Result, float, float]:
        """A job's result, its cost, and the seconds that it took."""
        study, base, engine = self.study, self.plans[job.size], self.engines[job.size]
        resumed = (study.pending, study.pending_is_kept) == (job, kept)
        if not resumed:
            study.pending, study.pending_is_kept, study.sampling = job, kept, Sampling()
            study.count += 1
        if job.size not in self._compiled:  # outside the budget, and the pace
            self._tick(0)
            ActivePaths(engine, base, range(1)).advance(Steps(None, 1, 1, interval=0))
            self._clock = time.monotonic()
            self._compiled.add(job.size)
        plan = dataclasses.replace(
            base,
            seed=side_seed(base.seed, study.count),
            conditions=Conditions(base.conditions.model, np.array(job.temperature)),
            paths=job.paths,
            sweeps=job.sweeps,
            measurements=job.measurements,
            interval=job.interval,
            start=job.start,
        )
        began = time.monotonic()
        sample(plan, engine, self.session, study.sampling, "run")
        result = make_result(plan, engine.recorder, study.sampling)
        study.pending, study.sampling = None, Sampling()
        self.session.changed()

        sweeps, seconds = plan.items * (plan.length + 1), self._since(began)
        if not self.budget.by_clock:
            updates = sum(part.repeats for part in plan.update._parts)
            study.pace[job.size] = updates * plan.conditions.model.lattice.sites
        elif resumed and study.pace[job.size]:  # only a part of it was timed
            seconds = study.pace[job.size] * sweeps
        else:
            study.pace[job.size] = seconds / sweeps
        self._tick(study.pace[job.size] * sweeps)
        return result, study.pace[job.size] * sweeps, seconds

    def _warm_up(self, job: Job) -> int:
        for known in self.study.warm_ups:
            if known.job == job:
                return known.needed
        result, *_ = self.run(job)
        self.study.warm_ups.append(WarmUp(job, _thermalization(result)))
        return self.study.warm_ups[-1].needed

    def _add(self, job: Job) -> float:
        """A run whose starts disagree only lengthens the warm-up. A frozen one says nothing."""
        result, cost, seconds = self.run(job, kept=True)
        if not result.equilibrated:
            self.study.warm[job.size] = math.ceil(1.5 * self.study.warm[job.size])
        elif np.ptp(result.samples.energy) > 0:
            work = None if self.budget.by_clock else cost
            self.runs[job.size].append(series.condense(result, seconds, work))
        self._tick(0)
        return cost

    def _tick(self, cost: float) -> None:
        """Spend `cost`, or on the clock all the time since the last tick, if that is more."""
        if self.budget.by_clock:
            cost, self._clock = max(self._since(self._clock), cost), time.monotonic()
        self.study.spent += cost
        self.report(cost)

    def _since(self, moment: float) -> float:
        return float(self.session.devices.greatest(time.monotonic() - moment)[0])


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

"""The runs of a study of disorder, and what its checkpoint holds."""

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mpjax._model.conditions import Conditions
from mpjax._model.disorder import Disorder
from mpjax._random import side_seed
from mpjax._results.result import Result
from mpjax._results.verdict import failed
from mpjax._running.driver import compile_ahead, sample
from mpjax._running.engine import Engine
from mpjax._running.plan import Plan
from mpjax._running.progress import Sampling
from mpjax._running.results import make_result
from mpjax._running.session import Kind, Session
from mpjax._studies.critical import series
from mpjax._studies.critical.budget import Budget
from mpjax._studies.critical.disordered.scans import Scan, in_groups
from mpjax._studies.critical.sampler import with_own_order
from mpjax._studies.critical.state import Job, Request

_MEASUREMENTS = 16  # over as many sweeps again as came before them
_HOT_RUNGS = np.array([1.39, 1.24, 1.11])  # times a ladder's highest temperature, to free its paths


@dataclass
class Progress:
    scans: list[Scan] = field(default_factory=list)  # all, in the order made
    planned_for: float = 0.0  # the budget by which the sizes were first laid out
    beta: float = 0.0  # the best guess, once every size has run
    sweeps: list[int] = field(default_factory=list)  # that each of those sizes then needs
    pending: Job | None = None
    sampling: Sampling = field(default_factory=Sampling)  # of the pending job


DISORDERED = Kind("critical_point with disorder", Request, Progress)


class Runs:
    """Until there is a guess, a resumed study repeats its calls, and gets the old scans."""

    def __init__(
        self,
        base: Plan,
        models: list[Disorder],
        is_glass: bool,
        session: Session[Request, Progress],
        budget: Budget,
    ) -> None:
        self.base, self.models, self.is_glass = base, models, is_glass
        self.session, self.budget, self.progress = session, budget, session.progress
        self.report: Callable[[float], None] = lambda cost: None
        self._made = len(self.progress.scans) if self.progress.beta else 0
        self._engines: dict[tuple[int, int], Engine] = {}

    @property
    def scans(self) -> list[Scan]:
        return self.progress.scans[: self._made]

    @property
    def spent(self) -> float:
        return sum(scan.cost for scan in self.scans)

    def run(self, size: int, betas: np.ndarray, realisations: int, sweeps: int, kept: bool) -> Scan:
        if self._made == len(self.progress.scans):
            self.progress.scans.append(self._new(size, betas, realisations, sweeps, kept))
            self.session.changed()
            self.report(self.progress.scans[-1].cost)
        self._made += 1
        return self.scans[-1]

    def _new(
        self, size: int, betas: np.ndarray, realisations: int, sweeps: int, kept: bool
    ) -> Scan:
        model, progress = self.models[size], self.progress
        T = 1 / (model.boltzmann * betas)
        T = np.r_[T[0] * _HOT_RUNGS, T] if self.base.tempering else T
        job = Job(
            size, T.tolist(), 2 * realisations, sweeps, _MEASUREMENTS, sweeps // _MEASUREMENTS
        )
        plan = dataclasses.replace(
            self.base,
            seed=side_seed(self.base.seed, self._made),
            conditions=Conditions(model, T),
            paths=job.paths,
            sweeps=job.sweeps,
            measurements=job.measurements,
            interval=job.interval,
        )
        if progress.pending != job:
            progress.pending, progress.sampling = job, Sampling()
        engine = self._engine(size, plan)
        left = max(plan.items - progress.sampling.done, 1) / plan.items  # the share that is timed

        began = time.monotonic()
        sample(plan, engine, self.session, progress.sampling, "run")
        result = make_result(plan, engine.recorder, progress.sampling)
        progress.pending, progress.sampling = None, Sampling()
        seconds = float(self.session.devices.greatest(time.monotonic() - began)[0]) / left

        repeats = sum(part.repeats for part in plan.update._parts)
        work = float(plan.items) * plan.length * repeats * model.lattice.sites
        counts, sums = in_groups([each[-len(betas) :] for each in self._moments(result)])
        passed = ~failed(result.equilibrated)[-len(betas) :]
        cost = seconds if self.budget.by_clock else work
        return Scan(size, betas, counts, sums, passed, cost, seconds, kept and bool(passed.all()))

    def _moments(self, result: Result) -> list[np.ndarray]:
        if not self.is_glass:
            return series.moments(with_own_order(result)._independent)
        samples = result._independent
        assert samples.overlap_squared is not None
        waves = [] if samples.overlap_wave is None else [samples.overlap_wave.mean(axis=-1)]
        return [samples.overlap_squared, samples.overlap_squared**2, *waves]

    def _engine(self, size: int, plan: Plan) -> Engine:
        """Compiled outside the budget."""
        if (key := (size, plan.together)) not in self._engines:
            self._engines[key] = Engine(plan, self.session.devices)
        compile_ahead(plan, self._engines[key])
        return self._engines[key]

"""The runs of a finite-size study, on a budget, resumable one by one."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from mpjax._backends.base import Observable
from mpjax._backends.choice import make_backend
from mpjax._model.conditions import Conditions
from mpjax._model.model import Model
from mpjax._random import side_seed
from mpjax._results.result import Result
from mpjax._running.driver import compile_ahead, sample
from mpjax._running.engine import Engine
from mpjax._running.plan import Plan
from mpjax._running.progress import Sampling
from mpjax._running.results import make_result
from mpjax._running.session import Session
from mpjax._studies.critical.budget import BONDS_PER_SECOND, Budget
from mpjax._studies.critical.family import Family
from mpjax._studies.critical.outcomes import OutOfBudget
from mpjax._studies.critical.state import Job, Request, Study

ORDER = "order"  # the name of the user's order parameter, as an observable

_FEWEST_PATHS = 32
_JAX_SLOWER = 6  # than the native kernels on a CPU, until a run has been timed


class Done(NamedTuple):
    result: Result
    cost: float  # in the budget's unit
    seconds: float


class Sampler:
    """`base` is the plan from which all others differ in their model, order and job."""

    def __init__(
        self,
        base: Plan,
        family: Family,
        session: Session[Request, Study],
        budget: Budget,
    ) -> None:
        self.base, self.family, self.session, self.budget = base, family, session, budget
        self.study = study = session.progress
        if not study.runs:
            count = len(family.sizes)
            study.runs, study.warm, study.pace = (
                [[] for _ in range(count)],
                [0] * count,
                [0.0] * count,
            )
        self.limit = budget.limit  # no run may be expected to end past this
        self.report: Callable[[float], None] = lambda cost: None
        self._engines: dict[int, Engine] = {}
        self._clock = budget.began

    @property
    def spent(self) -> float:
        return self.study.spent

    def adopt(self, family: Family) -> None:
        """Go on with other orders."""
        self.family, self._engines = family, {}

    def fewest_paths(self, size: int) -> int:
        """They fill the machine, unless the answer is not to depend on it."""
        if not self.budget.by_clock:
            return _FEWEST_PATHS
        devices, sites = self.session.devices, self.family.models[size].lattice.sites
        backend = make_backend(self.base.backend, sites, devices, self.base.streams)
        full = backend.filling_paths(sites) * len(devices)
        return full * math.ceil(_FEWEST_PATHS / full)

    def pace(self, size: int) -> float:
        """The cost of a sweep of one path. Until a size has run, it is guessed from the others."""
        lattices = [model.lattice for model in self.family.models]
        updates = sum(part.repeats for part in self.base.update._parts) * lattices[size].sites
        if not self.budget.by_clock:
            return updates
        if timed := [each for each, pace in enumerate(self.study.pace) if pace]:
            nearest = min(timed, key=lambda each: abs(each - size))
            return self.study.pace[nearest] * lattices[size].sites / lattices[nearest].sites
        neighbours = 2 * len(lattices[size].bonds) / lattices[size].sites
        is_slow = self.base.backend == "jax" and self.session.devices.platform == "cpu"
        return updates * (neighbours + 10) / BONDS_PER_SECOND * (_JAX_SLOWER if is_slow else 1)

    def run(
        self, job: Job, kept: bool = False, whole_order: bool = False, keep_spins: bool = False
    ) -> Done:
        """`whole_order` takes all components of the order, and not only the easy ones."""
        study = self.study
        resumed = (study.pending, study.pending_is_kept) == (job, kept)
        plan = dataclasses.replace(
            self._plan(
                job.size, Conditions(self.family.models[job.size], np.array(job.temperature))
            ),
            paths=job.paths,
            sweeps=job.sweeps,
            measurements=job.measurements,
            interval=job.interval,
            start=job.start,
            keep_spins=keep_spins,
        )
        sweeps = plan.items * (plan.length + 1)
        if not resumed:
            self._require(job.size, sweeps)
            study.pending, study.pending_is_kept, study.sampling = job, kept, Sampling()
            study.count += 1
        plan = dataclasses.replace(plan, seed=side_seed(self.base.seed, study.count))
        if job.size not in self._engines:
            self._engines[job.size] = Engine(plan, self.session.devices)
        engine = self._engines[job.size]
        self._compile(engine, plan)

        began = time.monotonic()
        sample(plan, engine, self.session, study.sampling, "run")
        recorder = (
            engine.recorder if whole_order else engine.recorder.along(self.family.easy.directions)
        )
        result = with_own_order(make_result(plan, recorder, study.sampling))
        result = _along_axes(result, self.family.long_axes)
        study.pending, study.sampling = None, Sampling()
        self.session.changed()

        seconds = self._since(began)
        if self.budget.by_clock and resumed and study.pace[job.size]:  # only a part was timed
            seconds = study.pace[job.size] * sweeps
        study.pace[job.size] = seconds / sweeps if self.budget.by_clock else self.pace(job.size)
        self.spend(study.pace[job.size] * sweeps)
        return Done(result, study.pace[job.size] * sweeps, seconds)

    def anneal(self, size: int, temperatures: np.ndarray, paths: int, sweeps: int) -> np.ndarray:
        """(temperatures, paths, sites, components) spins. An interruption repeats all of it."""
        conditions = Conditions(self.family.models[size], temperatures, along="temperature")
        plan = dataclasses.replace(
            self._plan(size, conditions),
            seed=side_seed(self.base.seed, 0),
            paths=paths,
            sweeps=sweeps,
            start="random",
            keep_spins=True,
        )
        self._require(size, paths * plan.length)
        engine, sampling = Engine(plan, self.session.devices), Sampling()
        self._compile(engine, plan)
        sample(plan, engine, self.session, sampling, "annealing")
        self.spend(0 if self.budget.by_clock else self.pace(size) * paths * plan.length)
        assert sampling.spins is not None
        return sampling.spins.swapaxes(0, 1)

    def spend(self, cost: float) -> None:
        """`cost`, or on the clock all the time since the last call, if that is more."""
        if self.budget.by_clock:
            cost, self._clock = max(self._since(self._clock), cost), time.monotonic()
        self.study.spent += cost
        self.report(cost)

    @contextlib.contextmanager
    def limited_to(self, limit: float) -> Iterator[None]:
        before, self.limit = self.limit, min(limit, self.limit)
        try:
            yield
        finally:
            self.limit = before

    def _plan(self, size: int, conditions: Conditions) -> Plan:
        return dataclasses.replace(
            self.base, conditions=conditions, orders=[self.family.orders[size]]
        )

    def _require(self, size: int, sweeps: int) -> None:
        self.spend(0)
        if self.spent + sweeps * self.pace(size) > self.limit:
            raise OutOfBudget(
                f"the budget ran out at size {self.family.sizes[size]}",
                f"More {self.budget.unit} would resolve it.",
            )

    def _compile(self, engine: Engine, plan: Plan) -> None:
        """Outside the budget, and the pace."""
        if compile_ahead(plan, engine):
            self._clock = time.monotonic()

    def _since(self, moment: float) -> float:
        return float(self.session.devices.greatest(time.monotonic() - moment)[0])


def _along_axes(result: Result, axes: np.ndarray) -> Result:
    """With the longest waves along only these of the periodic axes."""
    if (waves := result.samples.longest_wave) is None or axes.all():
        return result
    samples = dataclasses.replace(result.samples, longest_wave=waves[..., axes])
    return dataclasses.replace(result, samples=samples)


def with_own_order(result: Result) -> Result:
    """The length of the user's order parameter, if there is one, takes the place of the usual."""
    samples = result.samples
    if ORDER not in samples.observables:
        return result
    values = samples.observables[ORDER].reshape(*samples.energy.shape, -1)
    own = dataclasses.replace(samples, order_parameter=np.linalg.norm(values, axis=-1))
    return dataclasses.replace(result, samples=own)


def order_fingerprint(order_parameter: Observable | None, model: Model) -> str:
    """Its value for fixed spins, so that a checkpoint can tell it from another."""
    if order_parameter is None:
        return ""
    spins = jnp.asarray(model._space.generic(model.lattice.sites), jnp.float32)
    return f"{np.linalg.norm(np.ravel(order_parameter(model, spins))):.4g} for fixed spins"

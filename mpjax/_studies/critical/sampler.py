"""The runs of a finite-size study, on a budget, resumable one by one."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from mpjax._backends.base import Observable
from mpjax._backends.choice import make_backend
from mpjax._measurements.own import own_quantities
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
from mpjax._studies.critical import policy, quadrupoles
from mpjax._studies.critical.budget import Budget, update_seconds
from mpjax._studies.critical.family import Family
from mpjax._studies.critical.outcomes import OutOfBudget
from mpjax._studies.critical.state import Crossing, Job, Request, Study
from mpjax._studies.density.walk import Round, Walker
from mpjax._updates.base import Update
from mpjax._updates.usual import local_cycle

ORDER = "order"  # the name of the user's order parameter, as an observable

_QUADRUPOLES = "quadrupoles"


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
        self._engines: dict[tuple[int, Update, int, bool], Engine] = {}
        # With disorder, the time so far went into compiling the code that draws it.
        self._clock = time.monotonic() if family.disorders else budget.began

    @property
    def spent(self) -> float:
        return self.study.spent

    def adopt(self, family: Family) -> None:
        """Go on with other orders."""
        self.family, self._engines = family, {}

    def invert(self, value: float) -> float:
        """Between a temperature and its beta."""
        return 1 / (self.family.models[0].boltzmann * value)

    def fewest_paths(self, size: int, least: int = policy.FEWEST_PATHS) -> int:
        """They fill the machine, unless the answer is not to depend on it."""
        if not self.budget.by_clock:
            return least
        base, devices, lattice = self.base, self.session.devices, self.family.models[size].lattice
        backend = make_backend(base.backend, lattice, None, devices, base.streams)
        full = backend.filling_paths(lattice.sites) * len(devices)
        return full * math.ceil(least / full)

    def pace(self, size: int) -> float:
        """The cost of a sweep of one path. Until a size has run, it is guessed from the others."""
        lattices = [model.lattice for model in self.family.models]
        updates = self.updates(size, self.base.update)
        if not self.budget.by_clock:
            return updates
        if timed := [each for each, pace in enumerate(self.study.pace) if pace]:
            nearest = min(timed, key=lambda each: abs(each - size))
            return self.study.pace[nearest] * lattices[size].sites / lattices[nearest].sites
        neighbours = 2 * lattices[size]._bond_count / lattices[size].sites
        is_slow = self.base.backend == "jax" and self.session.devices.platform == "cpu"
        return updates * update_seconds(neighbours) * (policy.JAX_SLOWER if is_slow else 1)

    def updates(self, size: int, update: Update) -> int:
        """In a sweep of one path."""
        return sum(part.repeats for part in update._parts) * self.family.models[size].lattice.sites

    def replay(self, job: Job) -> None:
        """Pay again for a job that has already run, or refuse it again."""
        sweeps = job.sweeps + (job.measurements - 1) * job.interval + 1
        cost = job.paths * np.size(job.temperature) * sweeps * self.pace(job.size)
        self._require(job.size, cost)
        self.study.spent += cost

    def run(
        self, job: Job, kept: bool = False, whole_order: bool = False, keep_spins: bool = False
    ) -> Done:
        """`whole_order` takes all components of the order, and not only the easy ones."""
        plan = dataclasses.replace(
            self._plan(job.size, job.temperature),
            paths=job.paths,
            sweeps=job.sweeps,
            measurements=job.measurements,
            interval=job.interval,
            start=job.start,
            keep_spins=keep_spins,
        )
        sweeps, pace = plan.items * (plan.length + 1), self.pace(job.size)
        result, seconds = self._sample(job, kept, plan, sweeps * pace, whole_order)
        self.study.pace[job.size] = pace = seconds / sweeps if self.budget.by_clock else pace
        self.spend(pace * sweeps)
        return Done(
            _along_axes(_with_own_order(result), self.family.long_axes), pace * sweeps, seconds
        )

    def walk(self, size: int, crossing: Crossing, walker: Walker, planned: Round) -> None:
        """One round of multicanonical sampling, by local updates."""
        local = local_cycle(walker.model)
        base = dataclasses.replace(
            self._plan(size, 1.0),
            update=local,
            observables={},
            correlation_length=False,
            biased=True,
        )
        plan, ends = walker.plan(base, planned), [crossing.cold, crossing.hot]
        job = Job(size, ends, plan.paths, plan.sweeps, plan.measurements, plan.interval, "walk")
        result, seconds = self._sample(job, False, plan, planned.length * crossing.pace, True)
        assert result.spins is not None
        walker.take(planned, result.samples, result.spins)
        crossing.seconds, crossing.made = crossing.seconds + seconds, crossing.made + planned.length
        if self.budget.by_clock:
            crossing.pace = crossing.seconds / crossing.made
        self.spend(seconds if self.budget.by_clock else planned.length * crossing.pace)

    def anneal(self, size: int, temperatures: np.ndarray, paths: int, sweeps: int) -> np.ndarray:
        """(temperatures, paths, sites, components) spins. An interruption repeats all of it."""
        plan = dataclasses.replace(
            self._plan(size, temperatures, along="temperature"),
            seed=side_seed(self.base.seed, 0),
            paths=paths,
            sweeps=sweeps,
            start="random",
            keep_spins=True,
        )
        cost = self.pace(size) * paths * plan.length
        self._require(size, cost)
        engine, sampling = Engine(plan, self.session.devices), Sampling()
        self._compile(engine, plan)
        began = time.monotonic()
        sample(plan, engine, self.session, sampling, "annealing")
        if self.budget.by_clock:
            self.study.pace[size] = self._since(began) / (paths * plan.length)
        self.spend(0 if self.budget.by_clock else cost)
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

    def _plan(self, size: int, temperature: Any, along: str | None = None) -> Plan:
        family = self.family
        model = (family.disorders or family.models)[size]
        plan = dataclasses.replace(
            self.base,
            conditions=Conditions(model, np.array(temperature), along=along),
            orders=[family.orders[size]],
        )
        if not family.of_quadrupoles:
            return plan
        code = quadrupoles.observable(family.orders[size], model.lattice, plan.correlation_length)
        order = dataclasses.replace(family.orders[size], mixing=None)
        own = own_quantities({_QUADRUPOLES: code}, plan.conditions)
        return dataclasses.replace(plan, observables=own, orders=[order], correlation_length=False)

    def _sample(
        self, job: Job, kept: bool, plan: Plan, cost: float, whole_order: bool
    ) -> tuple[Result, float]:
        """The result and its seconds. `cost` is the expected one."""
        study = self.study
        resumed = (study.pending, study.pending_is_kept) == (job, kept)
        if not resumed:
            self._require(job.size, cost)
            study.pending, study.pending_is_kept, study.sampling = job, kept, Sampling()
            study.count += 1
        plan = dataclasses.replace(plan, seed=side_seed(self.base.seed, study.count))
        if (key := (job.size, plan.update, plan.together, plan.biased)) not in self._engines:
            self._engines[key] = Engine(plan, self.session.devices)
        engine = self._engines[key]
        self._compile(engine, plan)

        began = time.monotonic()
        sample(plan, engine, self.session, study.sampling, "run")
        easy = self.family.easy.directions
        recorder = engine.recorder if whole_order else engine.recorder.along(easy)
        result = make_result(plan, recorder, study.sampling)
        study.pending, study.sampling = None, Sampling()
        self.session.changed()
        seconds = self._since(began)
        return result, max(seconds, cost) if resumed and self.budget.by_clock else seconds

    def _require(self, size: int, cost: float) -> None:
        self.spend(0)
        if self.spent + cost > self.limit:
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


def _with_own_order(result: Result) -> Result:
    """The user's order parameter, or that of quadrupoles, takes the place of the usual."""
    samples = result.samples
    if ORDER in samples.observables:
        values = samples.observables[ORDER].reshape(*samples.energy.shape, -1)
        samples = dataclasses.replace(samples, order_parameter=np.linalg.norm(values, axis=-1))
    elif _QUADRUPOLES in samples.observables:
        order, waves = np.split(samples.observables[_QUADRUPOLES], [1], axis=-1)
        samples = dataclasses.replace(
            samples, order_parameter=order[..., 0], longest_wave=waves if waves.size else None
        )
    return dataclasses.replace(result, samples=samples)


def order_fingerprint(order_parameter: Observable | None, model: Model) -> str:
    """Its value for fixed spins, so that a checkpoint can tell it from another."""
    if order_parameter is None:
        return ""
    spins = jnp.asarray(model._space.generic(model.lattice.sites), jnp.float32)
    return f"{np.linalg.norm(np.ravel(order_parameter(model, spins))):.4g} for fixed spins"

"""What a model predicts for one set of data, from runs of fresh paths."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mpjax._measurements import BUILT_IN
from mpjax._measurements.recorder import orders_of
from mpjax._measurements.samples import Samples
from mpjax._model.conditions import Conditions, Schedules
from mpjax._model.grid import Grid, in_one_shape
from mpjax._model.model import Model
from mpjax._order.patterns import Order
from mpjax._random import side_seed
from mpjax._results import evidence as watched
from mpjax._results.verdict import failed
from mpjax._running.driver import sample
from mpjax._running.engine import Engine
from mpjax._running.plan import Plan
from mpjax._running.progress import Sampling
from mpjax._running.results import read_evidence, read_samples
from mpjax._running.session import Session
from mpjax._studies.fitting.measured.experiment import Experiment
from mpjax._studies.fitting.measured.reading import GROUPS
from mpjax._studies.fitting.measured.state import Effort, Prediction
from mpjax._updates.base import Update

FEWEST_PATHS = 2 * GROUPS  # so that each group has both starts
FEWEST_SWEEPS = 16

_WINDOW = 4  # paths are measured for this many times the sweeps that equilibrate them
_NUMBERS_AT_ONCE = 2**24  # in the records of one run


class Method(NamedTuple):
    update: Update
    backend: str
    interval: int | None  # None for one that follows the sweeps


class Predictor:
    def __init__(self, experiment: Experiment, method: Method, session: Session[Any, Any]) -> None:
        self.experiment, self._method, self._session = experiment, method, session
        self._engine: Engine | None = None

    def orders(self, model: Model) -> list[Order]:
        return orders_of(tuple(self.experiment.in_fields(model)))

    def cost(self, model: Model, sweeps: np.ndarray) -> float:
        """In spin updates, of one path at each condition."""
        passes = sum(part.repeats for part in self._method.update._parts)
        measured = sum(self._measurements(each) for each in sweeps.tolist())
        total = (1 + _WINDOW) * sweeps.sum() * passes + measured * self.experiment.reading.passes
        return float(total * model.lattice.sites)

    def predict(
        self, seed: int, model: Model, orders: list[Order], effort: Effort, judged: bool
    ) -> Prediction:
        """The same seed gives other models the same random numbers, which cancel in differences.

        A condition with no sweeps is left out. Unless `judged`, none has a verdict.
        """
        reading, count = self.experiment.reading, len(effort.sweeps)
        models = self.experiment.in_fields(model)
        base = self._plan(models, orders)
        engine = self._engine = Engine(base, self._session.devices, like=self._engine)
        base = dataclasses.replace(base, quenched=judged and engine.recorder.quenched)

        values = np.zeros((GROUPS, count, *self.experiment.shape))
        has_failed, memory = np.zeros(count, bool), np.zeros(count)
        for number, (which, plan) in enumerate(self._runs(base, effort, engine.recorder.columns)):
            plan = dataclasses.replace(plan, seed=side_seed(seed, number))
            sampling = self._sample(plan, engine)
            samples = read_samples(plan, engine.recorder, sampling)
            own = [models[index] for index in plan.schedules.model_index]
            share = plan.paths / effort.paths
            values[:, which] += share * reading.by_group(samples, own, plan.schedules.temperature)
            if judged:
                has_failed[which] |= self._fails(plan, engine, sampling, samples)
                memory[which] += share * self._memory(plan, samples)
        return Prediction(values, has_failed, memory)

    def _plan(self, models: list[Model], orders: list[Order]) -> Plan:
        reading, method = self.experiment.reading, self._method
        alike = in_one_shape([reading.as_run(model) for model in models])
        grid = Grid({"field": self.experiment.fields}, alike) if len(alike) > 1 else alike[0]
        return Plan(
            seed=0,
            conditions=Conditions(grid, np.ones(())),
            paths=FEWEST_PATHS,
            sweeps=FEWEST_SWEEPS,
            update=method.update,
            backend=method.backend,
            streams=self._session.streams,
            orders=orders,
            observables=reading.observables,
            correlation_length="correlation_length" in reading.wanted,
            unwanted=tuple(name for name in BUILT_IN if name not in reading.wanted),
        )

    def _interval(self, sweeps: int) -> int:
        usual = max(sweeps // (_WINDOW if self.experiment.reading.is_costly else FEWEST_SWEEPS), 1)
        return self._method.interval or usual

    def _measurements(self, sweeps: int) -> int:
        return max(_WINDOW * sweeps // self._interval(sweeps), 2)

    def _runs(self, base: Plan, effort: Effort, columns: int) -> Iterator[tuple[np.ndarray, Plan]]:
        """Each has conditions that need the same sweeps, and few enough paths for memory."""
        experiment = self.experiment
        for sweeps in np.unique(effort.sweeps[effort.sweeps > 0]).tolist():
            measurements = self._measurements(sweeps)
            room = max(_NUMBERS_AT_ONCE // (FEWEST_PATHS * measurements * columns), 1)
            alike = np.flatnonzero(effort.sweeps == sweeps)
            for which in np.array_split(alike, math.ceil(len(alike) / room)):
                at_once = FEWEST_PATHS * (room // len(which))
                numbers = experiment.field_index[which].astype(np.int32)
                for done in range(0, effort.paths, at_once):
                    plan = dataclasses.replace(
                        base,
                        other_schedules=Schedules(numbers, experiment.temperatures[which], None),
                        paths=min(at_once, effort.paths - done),
                        sweeps=sweeps,
                        measurements=measurements,
                        interval=self._interval(sweeps),
                    )
                    yield which, plan

    def _sample(self, plan: Plan, engine: Engine) -> Sampling:
        sampling = Sampling()
        sample(plan, engine, self._session, sampling, "sampling")
        return sampling

    def _fails(self, plan: Plan, engine: Engine, sampling: Sampling, samples: Samples) -> Any:
        control = plan.control()
        of_control = self._sample(control, engine) if control else None
        evidence = read_evidence(plan, engine.recorder, sampling, of_control)
        starts = plan.starts(np.arange(plan.paths))
        verdicts = [evidence.verdict(starts, samples, watched.energy_and_order)]
        if self.experiment.reading.follows_direction:
            verdicts.append(evidence.verdict(starts, samples, watched.direction))
            if samples.moment is not None:
                verdicts.append(evidence.of_the_moment().verdict(starts, samples, watched.moment))
        return failed(verdicts).any(axis=0)

    def _memory(self, plan: Plan, samples: Samples) -> np.ndarray:
        """The largest correlation between samples that are a quarter of the sweeps apart."""
        series = [*watched.energy_and_order(samples), *samples.observables.values()]
        if self.experiment.reading.follows_direction:
            series.append(samples.magnetization if samples.moment is None else samples.moment)
        lag = max(plan.sweeps // _WINDOW // plan.interval, 1)
        return np.max([_correlation(each, lag) for each in series], axis=0)


def _correlation(samples: np.ndarray, lag: int) -> np.ndarray:
    """Of (conditions, paths, measurements, ...) samples. It is 0 for constant ones."""
    shifted = samples.reshape(*samples.shape[:3], -1)
    shifted = shifted - shifted[:, :1, :1]
    centred = shifted - shifted.mean(axis=(1, 2), keepdims=True)
    before, after = centred[:, :, :-lag], centred[:, :, lag:]
    products, squares = (np.einsum("cpmv,cpmv->c", before, each) for each in (after, before))
    return np.divide(products, squares, out=np.zeros_like(squares), where=squares > 0)

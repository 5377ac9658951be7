"""From the samples of a run to the numbers that a set of data holds.

Paths are pooled in groups. Each group gives one independent value of every point, so that the noise
of anything made of the points can be told, however they are correlated.
"""

import abc
import dataclasses
from typing import Any

import numpy as np

from mpjax._measurements import BUILT_IN
from mpjax._measurements.moment import MolarSusceptibility, OfTheMoment
from mpjax._measurements.own import LinearMeasurement, OwnQuantity, own_quantities
from mpjax._measurements.recorder import Recorder
from mpjax._measurements.samples import Samples
from mpjax._measurements.scattering.scattering import Scattering
from mpjax._model.conditions import Conditions
from mpjax._model.model import Model
from mpjax._model.moments import as_tensors
from mpjax._results.arrays import Coordinate, coordinates_of, indices
from mpjax._studies.fitting.measured.data import Data
from mpjax._studies.fitting.measured.sums import replicas_of_mean

GROUPS = 16

_KEY = "measurement"


class Reading(abc.ABC):
    label: str
    unit: str
    observables: dict[str, OwnQuantity]
    wanted: list[str]  # the built-in quantities to record
    follows_direction = False  # whether it depends on where M points
    sees_moments = True
    passes = 1  # over the spins, as which the budget counts one measurement
    is_costly = False

    @staticmethod
    def of(data: Data, model: Model) -> "Reading":
        kind = OfAQuantity if isinstance(data.measurement, str) else OfAnObservable
        return kind(data, model)

    @abc.abstractmethod
    def by_group(self, samples: Samples, models: list[Model], T: np.ndarray) -> np.ndarray:
        """(groups, conditions, ...) from samples with one axis of conditions."""

    def as_run(self, model: Model) -> Model:
        return model

    def coordinates(self, model: Model, shape: tuple[int, ...]) -> list[Coordinate]:
        """Of the entries of one measurement."""
        return indices(shape)

    def shape(self, model: Model) -> tuple[int, ...]:
        """Of one measurement, from records of nothing."""
        recorder = Recorder((self.as_run(model),), self.wanted, self.observables)
        records = np.zeros((1, 2 * GROUPS, 1, recorder.columns), np.float32)
        with np.errstate(all="ignore"):
            samples = recorder.samples(records, np.zeros(1, int))
            return self.by_group(samples, [model], np.ones(1)).shape[2:]


class OfAQuantity(Reading):
    def __init__(self, data: Data, model: Model) -> None:
        self._quantity = quantity = BUILT_IN[data.measurement]
        quantity.check(model.lattice)
        self.label, self.unit = quantity.label, quantity.unit_for(Conditions(model, np.ones(())))
        self.observables = {}
        self.wanted = ["order_parameter", quantity.name]
        self.wanted += ["moment"] * isinstance(quantity, OfTheMoment)
        self.follows_direction = quantity.follows_direction
        self.sees_moments = isinstance(quantity, OfTheMoment)
        self._vectors = "moment" if self.sees_moments else "magnetization"
        # Data with a last axis have all components.
        self._is_one_number = self.follows_direction and data.values.ndim == data.temperature.ndim
        self._direction = data.direction if self._is_one_number else None
        if self._is_one_number and self._direction is None and "vector" in quantity.name:
            raise ValueError(
                f"{quantity.name} has components. Give a field or a direction along which to read "
                "it, or values with a last axis of components."
            )

    def by_group(self, samples: Samples, models: list[Model], T: np.ndarray) -> np.ndarray:
        conditions = Conditions(models[0], T)
        if self._direction is not None:
            samples = self._along_the_direction(samples, models[0])
        group_of_path = np.arange(GROUPS).repeat(samples.energy.shape[1] // GROUPS)

        def without(group: int) -> np.ndarray:
            others = samples._map(lambda values: values[:, group_of_path != group])
            return self._value(others, conditions)

        whole = self._value(samples, conditions)
        return _pseudovalues(whole, np.stack([without(group) for group in range(GROUPS)]))

    def _value(self, samples: Samples, conditions: Conditions) -> np.ndarray:
        found = self._quantity.estimate(samples, conditions)
        if found is None:
            remedy = "Give the material `g` or `moments`." if self.sees_moments else "Fit another."
            raise ValueError(f"This model has no {self._quantity.name}. {remedy}")
        if not self._is_one_number:
            return found.value
        # A powder's moments lie along three axes, however few components its spins have.
        is_powder = self._direction is None and isinstance(self._quantity, MolarSusceptibility)
        return found.value.sum(axis=-1) / (3 if is_powder else found.value.shape[-1])

    def _along_the_direction(self, samples: Samples, model: Model) -> Samples:
        assert self._direction is not None
        vectors = getattr(samples, self._vectors)
        if vectors is None:
            return samples
        own = {1: self._direction[2:], 2: self._direction[:2]}.get(vectors.shape[-1])
        own = self._direction if own is None else own
        if not model._space.span or not own.any():
            raise ValueError(
                f"These {model._space} spins have no component along {self._direction.tolist()}. "
                "Give another direction, or values with a last axis of components."
            )
        projected: dict[str, Any] = {self._vectors: vectors @ own[:, None]}
        return dataclasses.replace(samples, **projected)


class OfAnObservable(Reading):
    def __init__(self, data: Data, model: Model) -> None:
        self.observables = own_quantities({_KEY: data.measurement}, Conditions(model, np.ones(())))
        self._own = own = self.observables[_KEY]
        self.label, self.unit = own.description.label or data.name, own.unit
        self.wanted = ["order_parameter"]
        self.is_costly = isinstance(own.code, LinearMeasurement)
        self.passes = 200 if self.is_costly else 5

    def as_run(self, model: Model) -> Model:
        """Scattering can take the moments as values, so that another g compiles nothing."""
        if not isinstance(self._own.code, Scattering):
            return model
        return dataclasses.replace(model, moments=None, _traced_moments=as_tensors(model.moments))

    def coordinates(self, model: Model, shape: tuple[int, ...]) -> list[Coordinate]:
        return coordinates_of(self._own, model, shape)

    def by_group(self, samples: Samples, models: list[Model], T: np.ndarray) -> np.ndarray:
        records = samples.observables[_KEY]
        means = records.reshape(len(T), GROUPS, -1, *records.shape[3:]).mean(axis=2)
        if self._own.description.has_estimator:
            means = np.stack(list(map(self._estimates, means, models, T.tolist())))
        return means.swapaxes(0, 1)

    def _estimates(self, means: np.ndarray, model: Model, T: float) -> np.ndarray:
        """Both have the groups first."""
        code = self._own.code
        if isinstance(code, LinearMeasurement):
            return np.moveaxis(code.estimate(np.moveaxis(means, 0, -1), model, T), -1, 0)
        replicas = replicas_of_mean(means)
        found = self._own.estimator(model, T)(*replicas.reshape(GROUPS + 1, -1).T)
        return _pseudovalues(found[0], found[1:])


def _pseudovalues(whole: np.ndarray, without_each: np.ndarray) -> np.ndarray:
    """The jackknife's. For a plain mean they are the groups' own means."""
    return GROUPS * whole - (GROUPS - 1) * without_each

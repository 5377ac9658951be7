"""A model with all that drives it: what is needed to set up its trajectories."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpjax._backends.base import Backend
from mpjax._backends.batch import path_keys
from mpjax._dynamics.course import Course, Legs
from mpjax._dynamics.mobility import hbar, magneton
from mpjax._dynamics.schedules import Field, Temperature
from mpjax._dynamics.setting import Leg, Method, Setting, setting_of
from mpjax._dynamics.step import Rates
from mpjax._model.model import Model
from mpjax._model.tables import energy_scale
from mpjax._tracing import Array, array_module, may_count

_SCHEDULE = 2**32 - 101  # no run of sweeps has this one, so one key can serve both
_CORRECTIONS_IF_UNKNOWN = 4, 4


@dataclass(frozen=True, eq=False)
class Journey:
    model: Model
    damping: Array  # (sites or 1,)
    field: Field
    temperature: Temperature
    course: Course
    rates: Rates | None  # unless JAX hides the values
    is_traced: bool = False  # in any of its parts

    @property
    def is_noisy(self) -> bool:
        return may_count(self.damping) and self.temperature.may_act

    def method(self, backend: Backend) -> Method:
        return Method(backend, may_count(self.damping), self.is_noisy, self.field.may_act)

    def corrections(self, course: Course) -> tuple[int, int]:
        return (
            self.rates.corrections(course.longest_step) if self.rates else _CORRECTIONS_IF_UNKNOWN
        )

    def setting(self, backend: Backend) -> Setting:
        return setting_of(self.model, self.damping, self.scale, backend)

    @cached_property
    def scale(self) -> Array:
        """The tables' unit of energy."""
        return energy_scale(self.model)

    def for_kernels(self, legs: Legs, count: int, corrections: tuple[int, int]) -> Leg:
        """Only the first `count` will be made."""
        if self.field.is_constant and self.temperature.is_constant:
            times, rows = np.zeros(1), np.zeros((len(legs.steps), 1), int)
        else:
            times, rows = legs.middles(count)
        field, temperature = self.field.at(times), self.temperature.at(times)
        require_damping(self.damping, temperature)
        energies = [field * magneton(self.model), temperature[:, None] * self.model.boltzmann]
        conditions = array_module(energies).concatenate(energies, axis=1) / self.scale
        return Leg(
            legs.number.astype(np.int32),
            legs.steps.astype(np.int32),
            (legs.step * self.scale / hbar(self.model)).astype(np.float32),
            legs.records,
            conditions.astype(np.float32)[rows],
            *(np.full(len(rows), each, np.int32) for each in corrections),
        )


def keys_of(words: Array, paths: np.ndarray) -> Array:
    """(paths, 2), for the paths with those numbers."""
    return path_keys(words, np.full(len(paths), _SCHEDULE, np.uint32), paths.astype(np.uint32))


def require_damping(damping: Array, temperature: Array) -> None:
    if not may_count(damping) and isinstance(temperature, np.ndarray) and temperature.any():
        raise ValueError(
            "temperature is that of a heat bath, which acts through the damping, and damping is 0. "
            "Give a damping such as 0.1. For undamped motion, start from spins that "
            "mpjax.simulate or mpjax.sweep gives, and leave temperature out."
        )

"""A field or a temperature that may change with time."""

import abc
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mpjax._model.terms.shapes import numbers
from mpjax._tracing import Array, array_module, is_traced, may_count

_AT_ONCE = 1024  # times, so that a function in JAX is compiled once
_EVEN_LOOKS = 1000


def looks(times: np.ndarray) -> np.ndarray:
    """The times at which a schedule is tried before the run: at and between these, and evenly."""
    middles = times - np.diff(times, prepend=0) / 2
    return np.concatenate([times, middles, np.linspace(0, times[-1], _EVEN_LOOKS)])


class Schedule(abc.ABC):
    """A constant, or a user's function of time. One in JAX is given many times at once."""

    def __init__(self, name: str, given: Any) -> None:
        self.name, self._given = name, given
        self.is_constant = not callable(given)
        with jax.ensure_compile_time_eval():
            self._first = self._checked(given if self.is_constant else given(0.0), "")

    @property
    def may_act(self) -> bool:
        return not self.is_constant or may_count(self._first)

    def at(self, times: np.ndarray) -> Array:
        """With a first axis of those times."""
        if self.is_constant:
            shape = len(times), *self._first.shape
            return array_module(self._first).broadcast_to(self._first, shape)
        if not self._is_in_jax:
            with jax.ensure_compile_time_eval():
                each = [self._checked(self._given(t), f" at t = {t:g}") for t in times.tolist()]
            return array_module(each).stack(each)
        if is_traced(self._first):
            return jax.vmap(lambda t: self._checked(self._given(t), ""))(jnp.asarray(times))
        padded = np.pad(times, (0, -len(times) % _AT_ONCE), "edge").reshape(-1, _AT_ONCE)
        with jax.ensure_compile_time_eval():
            values = np.concatenate(list(map(self._compiled, padded)))[: len(times)]
        for number in np.flatnonzero(~self._are_sound(values))[:1]:
            self._checked(values[number], f" at t = {times[number]:g}")
        return values

    @functools.cached_property
    def _is_in_jax(self) -> bool:
        try:
            jax.eval_shape(lambda t: self._given(t), jnp.float32(0))
        except Exception:  # it has worked for a plain number, and a library may raise anything
            return False
        return True

    @functools.cached_property
    def _compiled(self) -> Callable[[np.ndarray], Any]:
        return jax.jit(jax.vmap(lambda t: self._shaped(numbers(self.name, self._given(t)), "")))

    def _checked(self, value: Any, when: str) -> Array:
        return self._shaped(numbers(self.name + when, value), when)

    def _are_sound(self, values: np.ndarray) -> np.ndarray:
        return np.isfinite(values).reshape(len(values), -1).all(axis=1)

    @abc.abstractmethod
    def _shaped(self, value: Array, when: str) -> Array:
        """One value in its standard shape."""


class Field(Schedule):
    def _shaped(self, value: Array, when: str) -> Array:
        if value.shape not in ((), (3,)):
            raise ValueError(
                f"field{when} must be a number (along z) or a vector of 3, but has shape "
                f"{value.shape}. Put a field that differs between sites in the model."
            )
        return value if value.shape else value * np.array([0.0, 0.0, 1.0])


class Temperature(Schedule):
    def _shaped(self, value: Array, when: str) -> Array:
        if value.shape:
            raise ValueError(
                f"temperature{when} must be one number, but has shape {value.shape}. For one that "
                "changes, give a function of time."
            )
        return value

    def _checked(self, value: Any, when: str) -> Array:
        value = super()._checked(value, when)
        if is_traced(value):
            return jnp.where(value < 0, jnp.nan, value)
        if value < 0:
            raise ValueError(f"temperature{when} must be 0 or more, but is {value:g}.")
        return value

    def _are_sound(self, values: np.ndarray) -> np.ndarray:
        return np.isfinite(values) & (values >= 0)

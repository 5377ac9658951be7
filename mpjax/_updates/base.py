"""What every update has in common."""

import abc
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mpjax import _checks
from mpjax._model.model import Model, require_model
from mpjax._model.spaces.space import Space
from mpjax._model.tables import Tables
from mpjax._model.vectors import Vector
from mpjax._promotion import usual_promotion
from mpjax._random import Key
from mpjax._tracing import is_traced
from mpjax._updates.local import Swept
from mpjax._updates.sites import once

_sweep: Callable[..., jax.Array]


def sweep_with(function: Callable[..., jax.Array]) -> None:
    """Give `Update.sweep` its way to the back ends, which are themselves built on updates."""
    global _sweep
    _sweep = function


class Ensemble(NamedTuple):
    """The distributions that some paths sample. Arrays are (paths,)."""

    tables: Tables
    beta: jax.Array
    # Only users' own updates need the rest.
    models: Model | None  # stacked
    model_index: jax.Array
    temperature: jax.Array


class Part(NamedTuple):
    update: "SimpleUpdate"
    repeats: int  # in a row


class Update(abc.ABC):
    """An algorithm that leaves the Boltzmann distribution as it is."""

    @usual_promotion()
    def sweep(self, key: jax.Array, model: Model, spins: Any, temperature: Any) -> jax.Array:
        """One sweep of one path, on the JAX back end. It works under jit, vmap and scan.

        `mpjax.sweep` is faster, and takes many paths and sweeps.

        Args:
            key: A JAX key. Give each sweep a new one.
            model: One model.
            spins: (sites, components).
            temperature: One number.

        Returns:
            The new spins.

        Example:
            >>> model, spins = mpjax.ising(mpjax.lattice.chain(4)), jnp.ones((4, 1))
            >>> mpjax.Metropolis().sweep(jax.random.key(0), model, spins, 2.0).shape
            (4, 1)
        """
        require_model(model)
        spins = model._one_path(spins)
        if not is_traced(temperature):
            _checks.positive("temperature", temperature)
        if jnp.ndim(temperature):
            raise ValueError("sweep takes one temperature. Use jax.vmap for several.")
        self._check(model)
        return _sweep(self, key, model, spins, temperature)

    @abc.abstractmethod
    def _check(self, model: Model) -> None:
        """Raise ValueError if this update would be wrong for the model."""

    @property
    @abc.abstractmethod
    def _parts(self) -> tuple[Part, ...]:
        """What one sweep is made of."""

    @property
    def _built_in(self) -> bool:
        return all(part.update._kind is not None for part in self._parts)

    def _tunes(self, space: Space) -> bool:
        return space.is_continuous and any(part.update._has_width for part in self._parts)


class SimpleUpdate(Update):
    """An update that is not made of others."""

    @abc.abstractmethod
    def _step(self, key: Key, ensemble: Ensemble, spins: Vector, width: jax.Array) -> Swept:
        """One sweep of many paths. An update that has a width counts its accepted moves."""

    def _check(self, model: Model) -> None:
        pass

    @property
    def _parts(self) -> tuple[Part, ...]:
        return (Part(self, 1),)

    @property
    def _kind(self) -> str | None:
        """The name of the native kernel that does the same, if there is one."""
        return None

    @property
    def _has_width(self) -> bool:
        return False


def sweep_paths(
    update: Update, key: Key, ensemble: Ensemble, spins: Vector, widths: jax.Array
) -> Swept:
    """Run each part of an update. `widths` and the accepted moves are (parts, paths)."""
    first, *rest = update._parts
    if first.repeats == 1 and not rest:
        stored_key = once(ensemble.tables, lambda: key)
        spins, accepted = first.update._step(stored_key, ensemble, spins, widths[0])
        return spins, accepted[None]
    counts, done = [], 0
    for part, width in zip(update._parts, widths, strict=True):
        step = functools.partial(_repeat, part.update, key, ensemble, width)
        spins, accepted = lax.scan(step, spins, done + jnp.arange(part.repeats))
        counts.append(accepted.sum(axis=0, dtype=jnp.int32))
        done += part.repeats
    return spins, jnp.stack(counts)


def _repeat(
    update: SimpleUpdate,
    key: Key,
    ensemble: Ensemble,
    width: jax.Array,
    spins: Vector,
    number: jax.Array,
) -> Swept:
    return update._step(once(ensemble.tables, lambda: key.fold_in(number)), ensemble, spins, width)

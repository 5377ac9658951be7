"""What every update has in common, and the way from one path's spins to the kernels."""

import abc
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import jax
import jax.numpy as jnp
from jax import lax

from mpjax import _checks
from mpjax._model.model import Model, is_traced
from mpjax._model.tables import Tables, inverse_temperature, tabulate
from mpjax._promotion import usual_promotion
from mpjax._updates.local import once
from mpjax._updates.random import Key, key_words
from mpjax._updates.spin import Vector


class Ensemble(NamedTuple):
    """The distribution that some paths sample. `beta` and `temperature` are (paths,)."""

    tables: Tables
    beta: jax.Array
    model: Model | None  # only users' own updates need these two
    temperature: jax.Array


class Update(abc.ABC):
    """An algorithm that leaves the Boltzmann distribution as it is."""

    @usual_promotion()
    def sweep(self, key: jax.Array, model: Model, spins: Any, temperature: Any) -> jax.Array:
        """One sweep of one path's (sites, components) spins. Works under jit, vmap and scan."""
        spins = model._one_path(spins)
        if not is_traced(temperature):
            _checks.positive("temperature", temperature)
        if jnp.ndim(temperature):
            raise ValueError("sweep takes one temperature. Use jax.vmap for several.")
        self._check(model)
        model, spins, temperature = jax.tree.map(
            lambda leaf: _no_derivative(leaf) if is_traced(leaf) else leaf,
            (model, spins, temperature),
        )
        ensemble = Ensemble(
            tabulate(model, jax.default_backend()),
            inverse_temperature(model, temperature),
            None if self._built_in else model,
            jnp.asarray(temperature, jnp.float32),
        )
        swept = _one_path(self)(key_words(key), ensemble, spins.astype(jnp.float32))
        return swept.astype(spins.dtype)

    @abc.abstractmethod
    def _step(
        self, key: Key, ensemble: Ensemble, spins: Vector, width: jax.Array
    ) -> tuple[Vector, jax.Array]:
        """One sweep of many paths. An update that is `_tuned` uses `width` and counts its moves."""

    def _check(self, model: Model) -> None:  # noqa: B027
        """Raise ValueError if this update would be wrong for the model."""

    @property
    def _parts(self) -> tuple[tuple["Update", int], ...]:
        """The simple updates in one sweep, each with how many times in a row it runs."""
        return ((self, 1),)

    @property
    def _built_in(self) -> bool:
        return all(part._kind is not None for part, _ in self._parts)

    @property
    def _kind(self) -> str | None:
        """The name of the native kernel that does the same, if there is one."""
        return None

    @property
    def _tuned(self) -> bool:
        return False


def sweep_paths(
    update: Update, key: Key, ensemble: Ensemble, spins: Vector, widths: jax.Array
) -> tuple[Vector, jax.Array]:
    """Run each part of an update. `widths` and the accepted moves are (parts, paths)."""
    (first, repeats), *rest = update._parts
    if repeats == 1 and not rest:
        spins, accepted = first._step(
            once(ensemble.tables, lambda: key), ensemble, spins, widths[0]
        )
        return spins, accepted[None]
    counts, done = [], 0
    for (part, repeats), width in zip(update._parts, widths, strict=True):
        step = functools.partial(_repeat, part, key, ensemble, width)
        spins, accepted = lax.scan(step, spins, done + jnp.arange(repeats))
        counts.append(accepted.sum(axis=0, dtype=jnp.int32))
        done += repeats
    return spins, jnp.stack(counts)


def first_widths(update: Update, tables: Tables, beta: Any) -> Any:
    """(parts, paths) cone widths of about the thermal spread, from which tuning starts."""
    xp = beta.__array_namespace__()
    spread = 1 / xp.maximum(beta * tables.stiffness, 1e-3)
    width = 2 * spread if tables.field.shape[1] == 3 else xp.sqrt(spread)
    return xp.stack([xp.minimum(width, 1)] * len(update._parts))


def retuned(widths: Any, acceptance: Any) -> Any:
    """Widths that bring the acceptance nearer to 45%."""
    return (widths * (acceptance + 0.05) / 0.5).clip(1e-12, 1)


def to_components(spins: jax.Array) -> Vector:
    """From (sites, components, paths)."""
    return tuple(spins[:, c] for c in range(spins.shape[1]))


def _repeat(
    part: Update, key: Key, ensemble: Ensemble, width: jax.Array, spins: Vector, number: jax.Array
) -> tuple[Vector, jax.Array]:
    return part._step(once(ensemble.tables, lambda: key.fold_in(number)), ensemble, spins, width)


@functools.lru_cache(maxsize=64)
def _one_path(update: Update) -> Callable[..., jax.Array]:
    """The compiled sweep of one path, which under jax.vmap moves the paths to the last axis."""

    @usual_promotion()
    def many(words: jax.Array, ensemble: Ensemble, spins: jax.Array) -> jax.Array:
        layout = ensemble.tables.layout
        vector = to_components(jnp.moveaxis(spins, 0, -1)[layout.order])
        widths = first_widths(update, ensemble.tables, ensemble.beta)
        vector, _ = sweep_paths(update, Key(*words.T), ensemble, vector, widths)
        return jnp.moveaxis(jnp.stack(vector, axis=1)[layout.rank], -1, 0)

    def plain(words: jax.Array, ensemble: Ensemble, spins: jax.Array) -> jax.Array:
        ensemble = ensemble._replace(
            beta=ensemble.beta[None], temperature=ensemble.temperature[None]
        )
        return many(words[None], ensemble, spins[None])[0]

    one = jax.custom_batching.custom_vmap(plain)

    @one.def_vmap
    def batched(paths: int, mapped: Any, *arguments: Any) -> tuple[jax.Array, bool]:
        if any(jax.tree.leaves((mapped[1].tables, mapped[1].model))):
            axes = jax.tree.map(lambda flag: 0 if flag else None, tuple(mapped))
            return jax.vmap(plain, axes)(*arguments), True
        words, ensemble, spins = arguments
        beta, temperature = (
            jnp.broadcast_to(x, paths) for x in (ensemble.beta, ensemble.temperature)
        )
        return many(
            jnp.broadcast_to(words, (paths, 2)),
            ensemble._replace(beta=beta, temperature=temperature),
            jnp.broadcast_to(spins, (paths, *spins.shape[-2:])),
        ), True

    return jax.jit(one)


@jax.custom_jvp
def _no_derivative(value: jax.Array) -> jax.Array:
    return value


@_no_derivative.defjvp
def _refuse(primals: Any, tangents: Any) -> NoReturn:
    raise TypeError(
        "A sweep cannot be differentiated: its accept/reject steps would give a wrong gradient, "
        "often zero. Use mpjax.expectation for the derivatives of thermal averages."
    )

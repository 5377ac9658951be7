"""Paths as values inside JAX programs, and averages over them that can be differentiated.

For spins drawn at fixed parameters, <O> at nearby ones is their mean with weights exp(-d(H/T)).
Differentiating that gives d<O> = <dO> - Cov(O, d(H/T)), and is right at every higher order too.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mpjax._model.model import Model
from mpjax._model.tables import inverse_temperature, tabulate
from mpjax._running import kernels
from mpjax._running.engine import block_lanes
from mpjax._running.team import Team
from mpjax._updates.base import Update, first_widths
from mpjax._updates.random import Key, key_words

_VALUES_AT_ONCE = 2**17  # spins and bonds that are evaluated together on a CPU


class Sweeper(NamedTuple):
    """Pure functions of (temperatures, paths, sites, components) spins, on the default device."""

    update: Update
    backend: str
    lanes: int
    threads: int

    @staticmethod
    def of(update: Update, backend: str, sites: int) -> "Sweeper":
        team = local_team()
        if team.backend(backend, update) == "native":
            return Sweeper(update, "native", team.lanes(), team.threads())
        return Sweeper(update, "jax", block_lanes(sites, team.platform), 1)

    def start(self, key: Any, model: Model, count: int, kinds: np.ndarray) -> jax.Array:
        """Spins for `count` temperatures. `kinds` has an index into STARTS for each path."""
        keys = self._to_blocks(_keys(key_words(key), count, len(kinds)))
        blocks = self._to_blocks(jnp.broadcast_to(kinds, (count, len(kinds))))
        spins = _start(_ordered(lax.stop_gradient(model)), keys, blocks, len(keys))
        return self._from_blocks(spins, count, len(kinds))

    def advance(
        self, key: Any, model: Model, temperature: Any, spins: Any, done: Any, sweeps: Any
    ) -> jax.Array:
        """Make `sweeps` more after the first `done`. No derivative passes through."""
        arguments = lax.stop_gradient((model, jnp.asarray(temperature), spins))
        cached = _advance if self.update._built_in else _advance.__wrapped__
        return cached(self)(key_words(key), *arguments, done, sweeps)

    def _to_blocks(self, values: jax.Array) -> jax.Array:
        flat = values.reshape(-1, *values.shape[2:])
        flat = jnp.pad(flat, [(0, -len(flat) % self.lanes), *[(0, 0)] * (flat.ndim - 1)], "edge")
        return jnp.moveaxis(flat.reshape(-1, self.lanes, *flat.shape[1:]), 1, -1)

    def _from_blocks(self, blocks: jax.Array, count: int, paths: int) -> jax.Array:
        flat = jnp.moveaxis(blocks, -1, 1).reshape(-1, *blocks.shape[1:-1])
        return flat[: count * paths].reshape(count, paths, *flat.shape[1:])


def local_team() -> Team:
    return Team(jax.local_devices()[:1])


def over_paths(function: Callable[[jax.Array], Any], model: Model, spins: jax.Array) -> Any:
    """`function` of each path's spins, some at a time, keeping nothing large for the gradient."""
    cost = (model.lattice.sites + len(model.lattice.bonds)) * model.components
    at_once = _VALUES_AT_ONCE * (1 if jax.default_backend() == "cpu" else 128)
    flat = spins.reshape(-1, *spins.shape[-2:])
    size = min(max(at_once // cost, 1), len(flat))
    pieces = jnp.resize(flat, (math.ceil(len(flat) / size), size, *flat.shape[1:]))
    values = lax.map(jax.checkpoint(jax.vmap(function), prevent_cse=False), pieces)
    return jax.tree.map(
        lambda v: v.reshape(-1, *v.shape[2:])[: len(flat)].reshape(*spins.shape[:-2], *v.shape[2:]),
        values,
    )


def reduced_energy(model: Model, temperature: Any, spins: jax.Array) -> jax.Array:
    """(temperatures, paths) H / kT."""
    return over_paths(model.energy, model, spins) / (
        model.boltzmann * jnp.reshape(temperature, (-1, 1))
    )


def weights_of(change: jax.Array, keep: Any = True) -> jax.Array:
    """Weights along the last axis, for paths whose H / kT has changed since they were drawn."""
    centred = change.mean(axis=-1, keepdims=True) - change
    return jax.nn.softmax(centred, where=jnp.broadcast_to(keep, change.shape))


def weighted_mean(weights: jax.Array, values: Any) -> Any:
    """Of a pytree of (temperatures, paths, ...) values."""

    def of_leaf(leaf: jax.Array) -> jax.Array:
        leaf = leaf * 1.0
        # Centred, or float32 would lose a covariance in the rounding of the mean.
        centre = lax.stop_gradient(leaf.mean(axis=1, keepdims=True))
        shaped = weights.reshape(*weights.shape, *[1] * (leaf.ndim - 2))
        return centre[:, 0] + jnp.sum(shaped * (leaf - centre), axis=1)

    return jax.tree.map(of_leaf, values)


_start = jax.jit(kernels.start)


@functools.partial(jax.jit, static_argnums=(1, 2))
def _keys(words: jax.Array, count: int, paths: int) -> jax.Array:
    key = Key(*words).fold_in(jnp.arange(count)[:, None]).fold_in(jnp.arange(paths))
    return jnp.stack(key, axis=-1)


@jax.jit
def _ordered(model: Model) -> jax.Array:
    """The best of a few collinear states, since traced couplings cannot be analysed."""
    axes = np.eye(model.components, dtype=np.float32)[::-1]
    patterns = np.stack([np.ones(model.lattice.sites), (-1.0) ** model.lattice.colours])
    states = patterns[:, None, :, None] * np.r_[axes, -axes][None, :, None, :]
    states = jnp.asarray(states.reshape(-1, *states.shape[2:]), jnp.float32)
    return states[jnp.argmin(jax.vmap(model.energy)(states))]


@functools.lru_cache(maxsize=32)
def _advance(sweeper: Sweeper) -> Callable[..., jax.Array]:
    update = sweeper.update
    kernel = kernels.kernel(update, sweeper.backend, sweeper.threads)

    # Under jax.vmap, a loop keeps the layout that the kernels are fast in.
    @jax.custom_batching.sequential_vmap
    def advance(
        words: Any, model: Model, temperature: Any, spins: Any, done: Any, sweeps: Any
    ) -> jax.Array:
        count, paths = spins.shape[:2]
        tables = tabulate(model, jax.default_backend())
        T = sweeper._to_blocks(jnp.broadcast_to(temperature.reshape(-1, 1), (count, paths)))
        beta = inverse_temperature(model, jnp.where(T > 0, T, 1))
        widths = first_widths(update, tables, beta).swapaxes(0, 1).astype(jnp.float32)
        blocks = sweeper._to_blocks(spins)[:, tables.layout.order]
        keys = sweeper._to_blocks(_keys(words, count, paths))
        batch = kernels.Batch(blocks, jnp.zeros_like(widths), keys, beta, widths, T, None, None)
        system = kernels.System(tables, jnp.ones((model.lattice.sites, 1), jnp.float32), model)
        leg = kernels.Leg(*(jnp.int32(n) for n in (len(blocks), done + 1, 1, sweeps)))
        batch, _ = kernel(jax.tree.map(jnp.asarray, system), batch, leg, 1)
        return sweeper._from_blocks(batch.spins[:, tables.layout.rank], count, paths)

    return jax.jit(advance)

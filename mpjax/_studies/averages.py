"""Averages over paths that can be differentiated.

For spins drawn at fixed parameters, <O> at nearby ones is their mean with weights exp(-d(H/T)).
Differentiating that gives d<O> = <dO> - Cov(O, d(H/T)), and is right at every higher order too.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.ad_checkpoint import checkpoint_name

from mpjax._model.model import Model

_VALUES_AT_ONCE = 2**16  # spins and bonds that are evaluated together on a CPU
_ACCELERATOR_FACTOR = 128  # and so many times more elsewhere
_VALUES_KEPT = 2**26  # for a gradient: 256 MB


def over_paths(function: Callable[[jax.Array], Any], model: Model, spins: jax.Array) -> Any:
    """`function` of each path's spins, some at a time, keeping nothing large for the gradient."""
    cost = (model.lattice.sites + model.lattice._bond_count) * model.components
    at_once = _VALUES_AT_ONCE * (1 if jax.default_backend() == "cpu" else _ACCELERATOR_FACTOR)
    flat = spins.reshape(-1, *spins.shape[-2:])
    size = min(max(at_once // cost, 1), len(flat))
    pieces = jnp.resize(flat, (math.ceil(len(flat) / size), size, *flat.shape[1:]))
    values = lax.map(jax.checkpoint(jax.vmap(function), prevent_cse=False), pieces)
    return jax.tree.map(
        lambda v: v.reshape(-1, *v.shape[2:])[: len(flat)].reshape(*spins.shape[:-2], *v.shape[2:]),
        values,
    )


def weighted_mean_in_turns(
    function: Callable[[jax.Array], Any], spins: jax.Array, weights: jax.Array
) -> jax.Array:
    """(temperatures, ...) of large values. If they are too many, a gradient finds them anew."""

    def at_a_temperature(paths: tuple[jax.Array, jax.Array]) -> jax.Array:
        centre = lax.stop_gradient(function(paths[0][0]))  # against the rounding of a long sum
        kept = ["values"] if centre.size * weights.size <= _VALUES_KEPT else []
        policy = jax.checkpoint_policies.save_only_these_names(*kept)

        @functools.partial(jax.checkpoint, prevent_cse=False, policy=policy)
        def add(so_far: jax.Array, own: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
            path, weight = own
            return so_far + weight * checkpoint_name(function(path) - centre, "values"), None

        zero = jnp.zeros_like(centre, jnp.result_type(centre, weights))
        return centre + lax.scan(add, zero, paths)[0]

    return lax.map(at_a_temperature, (spins, weights))


@jax.custom_jvp
def change_in(values: jax.Array) -> jax.Array:
    """Zero, with their derivatives. Unlike a difference, it spares XLA finding the values."""
    return jnp.zeros_like(values)


change_in.defjvp(lambda values, tangents: (change_in(values[0]), tangents[0]))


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

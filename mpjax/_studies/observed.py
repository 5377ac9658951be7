"""The thermal means of observables and measurements, inside JAX programs."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mpjax._measurements.own import LinearMeasurement, Measurement, refuse_a_class
from mpjax._model.conditions import Conditions
from mpjax._model.model import Model
from mpjax._studies.averages import over_paths, weighted_mean, weighted_mean_in_turns


def check_observable(observable: Any, model: Model) -> None:
    """It is a function or a `Measurement`, or a pytree of them."""
    parts = jax.tree.leaves(observable, is_leaf=_is_one)
    for part in parts:
        refuse_a_class(part)
        if isinstance(part, Measurement):
            part._check(Conditions(lax.stop_gradient(model), np.ones(())))
    if not parts or not all(map(_is_one, parts)):
        raise TypeError(
            "observable must be a function of (model, spins), a measurement such as "
            f"mpjax.StructureFactor(q), or a dict of those, but is {observable!r:.80}."
        )


def thermal_mean(
    observable: Any, model: Model, temperature: jax.Array, spins: jax.Array, weights: jax.Array
) -> Any:
    """Of (temperatures, paths, ...) spins and weights, with the temperatures' shape in front."""

    def of_part(part: Any) -> Any:
        record = part.record if isinstance(part, Measurement) else part
        of_path = functools.partial(record, model)
        if isinstance(part, LinearMeasurement):
            means = weighted_mean_in_turns(of_path, spins, weights)
        else:
            means = weighted_mean(weights, over_paths(of_path, model, spins))
        if isinstance(part, Measurement):
            means = _estimate(part, means, model, temperature.ravel())
        return jax.tree.map(lambda mean: mean.reshape(temperature.shape + mean.shape[1:]), means)

    return jax.tree.map(of_part, observable, is_leaf=_is_one)


def _estimate(
    measurement: Measurement, means: Any, model: Model, temperatures: jax.Array
) -> jax.Array:
    try:
        estimates = [
            measurement.estimate(mean[..., None], model, T)[..., 0]
            for mean, T in zip(means, temperatures, strict=True)
        ]
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise TypeError(
            f"{type(measurement).__name__}.estimate cannot be traced. For jit, vmap and grad, "
            "write it with plain arithmetic or jax.numpy."
        ) from error
    return jnp.stack(estimates) * jnp.where(measurement._applies_to(model), 1, jnp.nan)


def _is_one(part: object) -> bool:
    return isinstance(part, Measurement) or callable(part)

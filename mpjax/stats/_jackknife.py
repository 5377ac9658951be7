"""Errors from the spread between paths."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from numpy.typing import ArrayLike

from mpjax._promotion import usual_promotion
from mpjax._tracing import Array, array_module, is_traced, require_plain
from mpjax.stats._estimate import Estimate, stack
from mpjax.stats._samples import Axes, as_floats, as_samples
from mpjax.stats._series import FEWEST_MEASUREMENTS, block_means

_BLOCKS_FOLLOW_THE_DATA = "the length of its blocks depends on the data"
_ROUNDINGS = 8  # that a function of means may gather


@usual_promotion()
def jackknife(function: Callable[..., Any], *samples: ArrayLike, axes: Axes = None) -> Estimate:
    """Estimate `function(<a>, <b>, ...)` from samples of a, b, ..., in time linear in paths.

    The error comes from leaving out one path at a time, or for a single path one block at a time.

    Args:
        function: It is given the means, and must work elementwise on arrays of them. For traced
            samples, write it with plain arithmetic or jax.numpy.
        samples: Of each of its arguments, from the same paths.
        axes: Which axes hold the paths and the measurements, as for `mean`.

    Returns:
        An `Estimate`.

    Example:
        >>> x = np.array([1.0, 2.0, 3.0, 6.0])
        >>> float(mpjax.stats.jackknife(lambda x1, x2: x2 - x1**2, x, x**2).value)
        3.5
    """
    arrays = [as_samples(each, axes) for each in samples]
    shapes = {each.shape for each in arrays}
    if len(shapes) != 1:
        raise ValueError(f"jackknife needs samples of one shape, but got {sorted(shapes)}.")
    *leading, paths, measurements = arrays[0].shape
    if paths > 1 or measurements < FEWEST_MEASUREMENTS:
        return _leave_one_out(function, [each.mean(axis=-1) for each in arrays])
    require_plain("An estimate from a single path", arrays, _BLOCKS_FOLLOW_THE_DATA)
    rows = [
        _leave_one_out(function, block_means(*(np.asarray(x[index][0]) for x in arrays)))
        for index in np.ndindex(*leading)
    ]
    return stack(rows, tuple(leading))


def blocking(series: ArrayLike, *, axis: int = -1) -> Estimate:
    """The mean of correlated measurements, with an error from the spread between blocks.

    Args:
        series: Shaped (..., measurements). It cannot be traced.
        axis: That of the measurements, if it is not the last.

    Returns:
        An `Estimate`. Its error is NaN for a series of fewer than 100 autocorrelation times, or
        a constant one.

    Example:
        >>> noise = np.random.default_rng(0).normal(size=10_000)
        >>> round(float(mpjax.stats.blocking(noise).error), 2)
        0.01
    """
    require_plain("blocking", series, _BLOCKS_FOLLOW_THE_DATA)
    last = np.moveaxis(np.atleast_1d(as_floats("series", series)), axis, -1)
    return jackknife(lambda mean: mean, last[..., None, :])


def with_replicas(means: np.ndarray) -> np.ndarray:
    """(..., 1 + paths): the mean of all the paths' means, and then that without each."""
    whole, paths = means.mean(axis=-1, keepdims=True), means.shape[-1]
    return np.concatenate([whole, (paths * whole - means) / (paths - 1)], axis=-1)


def from_replicas(value: Any, replicas: Array) -> Estimate:
    """The estimate whose leave-one-out values, less any constant, lie along the last axis."""
    xp, count = array_module((value, replicas)), replicas.shape[-1]
    # Measured from the first, so that equal replicas give an error of exactly zero.
    spread = replicas - replicas[..., :1]
    unit = power_of_two(spread, axis=-1)
    error = unit[..., 0] * xp.sqrt((count - 1) * xp.var(spread / unit, axis=-1))
    return Estimate(xp.asarray(value)[()], error[()], _dof(count, error))


def power_of_two(values: Array, axis: int | tuple[int, ...]) -> Array:
    """Near the largest of them. In this unit their powers stay within the range of float32."""
    xp = array_module(values)
    largest = xp.abs(lax.stop_gradient(values) if xp is jnp else values).max(axis, keepdims=True)
    return xp.ldexp(xp.ones_like(largest), xp.frexp(largest)[1] - 1)


def _dof(count: int, error: Array) -> float:
    """JAX differentiates no pytree that holds a whole number."""
    return float(count - 1) if is_traced(error) else count - 1


def _leave_one_out(function: Callable[..., Any], independent: Sequence[Array]) -> Estimate:
    count = independent[0].shape[-1]
    means = [each.mean(axis=-1, keepdims=True) for each in independent]
    with np.errstate(divide="ignore", invalid="ignore"):
        value = _evaluated(function, means)
        if count == 1:
            unknown = array_module(value).full(value.shape[:-1], np.nan)
            return Estimate(value[..., 0][()], unknown[()], _dof(count, value))
        steps = [(m - each) / (count - 1) for m, each in zip(means, independent, strict=True)]
        others = _evaluated(function, [m + step for m, step in zip(means, steps, strict=True)])
    if is_traced(others):
        others = _changes(function, means, steps, value, others)
    return from_replicas(value[..., 0], others)


def _evaluated(function: Callable[..., Any], means: list[Array]) -> Array:
    try:
        value = function(*means)
    except jax.errors.JAXTypeError as error:
        raise TypeError(
            "jackknife's function cannot be traced. For jit, vmap and grad, write it with plain "
            "arithmetic or jax.numpy."
        ) from error
    if isinstance(value, jax.Array) and not is_traced(value):
        with jax.enable_x64():  # or a function in jax.numpy would round to float32
            value = np.asarray(function(*means))
    value = value * 1.0 if is_traced(value) else np.asarray(value, np.float64)
    if value.shape != means[0].shape:
        raise ValueError(
            "jackknife's function must work elementwise on the means that it is given, "
            f"but turned shape {means[0].shape} into {value.shape}."
        )
    return value


def _changes(
    function: Callable[..., Any],
    means: list[Array],
    steps: list[Array],
    value: Array,
    others: Array,
) -> jax.Array:
    """`others - value`, which in float32 is mostly rounding when there are many paths.

    The slope halfway along a step gives it without that rounding. That is taken wherever the two
    agree within the rounding, and so not where the function bends or jumps.
    """
    halfway = [jnp.asarray(m + step / 2) for m, step in zip(means, steps, strict=True)]
    _, along = jax.linearize(lambda *at: function(*at) * 1.0, *halfway)
    by_slope = along(*(jnp.asarray(s, at.dtype) for s, at in zip(steps, halfway, strict=True)))
    size = jnp.abs(value)
    for moved in range(len(halfway)):
        size += jnp.abs(along(*(at * (n == moved) for n, at in enumerate(halfway))))
    rounding = _ROUNDINGS * jnp.finfo(by_slope.dtype).eps * size
    by_difference = others - value
    return jnp.where(jnp.abs(by_slope - by_difference) <= rounding, by_slope, by_difference)

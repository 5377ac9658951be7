"""Users' data in the type and shape that the estimators take."""

import operator
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from mpjax._checks import require_unmasked
from mpjax._tracing import Array, array_module, is_traced

Axes = int | Sequence[int] | None


def as_floats(name: str, values: ArrayLike) -> Array:
    """In float64, or if they are traced in the widest type that JAX is set to."""
    require_unmasked(name, values)
    return jnp.asarray(values, float) if is_traced(values) else np.asarray(values, np.float64)


def as_samples(samples: ArrayLike, axes: Axes = None) -> Array:
    """Shaped (..., paths, measurements)."""
    x = as_floats("samples", samples)
    if x.ndim == 0 or x.size == 0:
        raise ValueError(
            f"samples must be shaped (paths,) or (..., paths, measurements), but are {x.shape}."
        )
    if not is_traced(x) and not np.isfinite(x).all():
        raise ValueError("samples hold NaN or infinity. Remove those paths first.")
    if axes is None:
        return x[:, None] if x.ndim == 1 else x
    named = _checked(axes, x.shape)
    moved = array_module(x).moveaxis(x, named, range(-len(named), 0))
    return moved[..., None] if len(named) == 1 else moved


def _checked(axes: int | Sequence[int], shape: tuple[int, ...]) -> list[int]:
    if is_traced(axes):
        raise TypeError("axes cannot be traced. Under jax.jit, make it a static argument.")
    try:
        named = [range(len(shape))[operator.index(axis)] for axis in np.ravel(axes)]
    except (IndexError, TypeError):
        named = []
    if len(named) not in (1, 2) or len(set(named)) < len(named):
        raise ValueError(
            "axes must be the number of the paths' axis, or a pair for the paths and the "
            f"measurements, but is {axes!r} for samples of shape {shape}."
        )
    return named

"""Sines and cosines for sweeps. XLA's own are far slower."""

from typing import Any

import jax

Angle = tuple[jax.Array, jax.Array]  # cosine and sine

# sin(pi x) / x and cos(pi x) in powers of x^2, to 6e-8 for |x| <= 1/2.
_SINE = (3.14159264, -5.16771009, 2.55007766, -0.598292159, 0.0776594083)
_COSINE = (1.0, -4.93479552, 4.05845134, -1.33209386, 0.220080652)


def half_turn(x: jax.Array) -> Angle:
    """The angle pi x, for |x| <= 1/2."""
    return _polynomial(x * x, _COSINE), x * _polynomial(x * x, _SINE)


def full_turn(x: jax.Array) -> Angle:
    """The angle 2 pi x, for |x| <= 1/2."""
    cos, sin = half_turn(x)
    return 1 - 2 * sin * sin, 2 * sin * cos


def _polynomial(x: jax.Array, coefficients: tuple[float, ...]) -> Any:
    first, *rest = coefficients
    return first + x * _polynomial(x, tuple(rest)) if rest else first

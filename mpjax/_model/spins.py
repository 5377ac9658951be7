"""Checks of the spins that users give."""

from typing import NoReturn

import jax
import jax.numpy as jnp
import numpy as np

from mpjax import _checks
from mpjax._model.vectors import total

_LENGTH_TOLERANCE = 1e-4


def unit_spins(name: str, value: object) -> np.ndarray:
    """In float32. Lengths a little off are mended, and those within rounding are left alone."""
    spins = _checks.finite(name, value)
    lengths = np.linalg.norm(spins, axis=-1, keepdims=True)
    if (np.abs(lengths - 1) > _LENGTH_TOLERANCE).any():
        refuse_length(name, spins)
    rounding = 0 if spins.shape[-1] == 1 else 1e-6  # Ising spins must be exact
    return np.where(np.abs(lengths - 1) > rounding, spins / lengths, spins).astype(np.float32)


@jax.jit
def has_unit_length(spins: jax.Array) -> jax.Array:
    """For each path of (..., sites, components) spins."""
    squares = total(spins[..., c].astype(jnp.float32) ** 2 for c in range(spins.shape[-1]))
    tolerance = max(_LENGTH_TOLERANCE, float(jnp.finfo(spins.dtype).eps))
    return (jnp.abs(squares - 1) <= 2 * tolerance).all(axis=-1)


def refuse_length(name: str, spins: np.ndarray) -> NoReturn:
    lengths = np.linalg.norm(_checks.finite(name, spins), axis=-1)
    worst = lengths.flat[np.abs(lengths - 1).argmax()]
    raise ValueError(
        f"{name} must hold spins of unit length, but one has length {worst:.6g}. "
        "Divide each spin by its length."
    )

"""Telling the levels of a discrete spectrum from the rounding of float32."""

import numpy as np

_ROUNDING = 4e-6  # of the largest energy: what a sum over a lattice gathers in float32


def levels_of(energy: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The distinct energies, and which of them each sample is. None if they are not distinct."""
    values, which = np.unique(energy, return_inverse=True)
    rounding = _ROUNDING * np.abs(values).max()
    is_first = np.r_[True, np.diff(values) > rounding]
    first, last = values[is_first], values[np.roll(is_first, -1)]
    if (last - first > rounding).any():
        return None
    return (first + last) / 2, (np.cumsum(is_first) - 1)[which].reshape(energy.shape)

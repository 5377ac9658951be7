"""Exact averages in float64, which share no code with the samplers."""

from typing import NamedTuple

import numpy as np

_POINTS = 12  # of the quadrature in each angle


class Averages(NamedTuple):
    """Per site."""

    energy: float
    along_field: float  # that component of M


def ring(components: int, sites: int, field: float, anisotropy: float, T: float) -> Averages:
    """With J = 1, and a field and an easy axis along the last component. By transfer matrix."""
    spins, weights = _directions(components)
    along = spins[:, -1]
    on_site = -field * along - anisotropy * along**2
    return any_ring(sites, on_site, -spins @ spins.T, along, T, weights)


def any_ring(
    sites: int,
    on_site: np.ndarray,
    on_bond: np.ndarray,
    along: np.ndarray,
    T: float,
    weights: np.ndarray | None = None,
) -> Averages:
    """From the energy of each state and of each pair, and each state's part along the field."""
    energy = on_bond + (on_site[:, None] + on_site) / 2
    transfer = np.exp(-energy / T) * (1 if weights is None else np.sqrt(np.outer(weights, weights)))
    pairs = transfer * np.linalg.matrix_power(transfer, sites - 1)
    pairs /= pairs.sum()
    return Averages(float(np.sum(pairs * energy)), float(pairs.sum(axis=1) @ along))


def all_coupled(sites: int, J: float, field: float, T: float) -> Averages:
    """Ising spins with a bond between every two, from the number of states of each total."""
    from scipy.special import comb

    up = np.arange(sites + 1)
    total = 2 * up - sites
    energy = -J * (total**2 - sites) / 2 - field * total
    weights = comb(sites, up) * np.exp(-(energy - energy.min()) / T)
    weights /= weights.sum()
    return Averages(float(weights @ energy / sites), float(weights @ total / sites))


def _directions(components: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights of a quadrature on the unit sphere in so many dimensions."""
    if components == 1:
        return np.array([[1.0], [-1.0]]), np.ones(2)
    angles = np.pi * np.arange(2 * _POINTS) / _POINTS
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    if components == 2:
        return circle, np.ones(len(circle))
    heights, weights = np.polynomial.legendre.leggauss(_POINTS)
    z = heights.repeat(len(circle))
    across = np.sqrt(1 - z**2)[:, None] * np.tile(circle, (_POINTS, 1))
    return np.column_stack([across, z]), weights.repeat(len(circle))

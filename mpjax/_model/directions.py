"""Fixed sets of unit vectors, for trying a model's energy."""

import itertools

import numpy as np


def generic_spins(count: int, components: int) -> np.ndarray:
    """(count, components) spins that have no symmetry, and are the same in every release."""
    values = np.cos(np.arange(1.0, count * components + 1) ** 2).reshape(count, components)
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def spread_directions(components: int) -> np.ndarray:
    """Some that come within 15 degrees of any direction. A cube's axes and diagonals are first."""
    points = np.array(list(itertools.product(range(3, -4, -1), repeat=components)), float)
    points = points[np.abs(points).max(axis=1) == 3]
    special = (points % 3 == 0).all(axis=1)
    points = np.r_[points[special], points[~special]]
    return points / np.linalg.norm(points, axis=1, keepdims=True)

"""Lattice vectors that follow a crystal's strong and weak directions."""

import itertools

import numpy as np

_SOFTEST = 1e-6  # of the largest stiffness, which stands in for that of a decoupled direction
_SHORTER = 0.7  # a vector is replaced only by one this much shorter, so that usual cells stay


def reduced_basis(stiffness: np.ndarray) -> np.ndarray:
    """Rows of whole numbers, of determinant 1, that combine the lattice vectors.

    They are short in units of the correlations, so a layer's two vectors lie within it.
    """
    values, axes = np.linalg.eigh(stiffness)
    metric = axes / np.maximum(values, _SOFTEST * values.max()) @ axes.T
    basis = np.eye(len(stiffness), dtype=int)

    def length(vector: np.ndarray) -> float:
        return float(np.sqrt(vector @ metric @ vector))

    improved = True
    while improved:
        improved = False
        for row in range(len(basis)):
            others = np.delete(basis, row, axis=0)
            nearest = np.linalg.solve(others @ metric @ others.T, others @ metric @ basis[row])
            # Rounding each coordinate may miss the nearest point of a skewed plane by one.
            shifts = itertools.product((0, -1, 1), repeat=len(others))
            trials = [basis[row] - (nearest.round().astype(int) + each) @ others for each in shifts]
            if length(best := min(trials, key=length)) < _SHORTER * length(basis[row]):
                basis[row], improved = best, True
    return basis

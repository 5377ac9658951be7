"""How a pair of atoms in a periodic box is shared among its images.

A box cannot tell a pair at r from one at r less a side. Each image gets a share, and the shares add
up to 1, so the pattern is exact wherever a wavevector fits the box. The nearest image has all
until the pair spans a quarter of a side, so short correlations are those of an endless crystal.
From there its share falls smoothly, since a sharp cut would make ripples.
"""

import itertools

import numpy as np

_FURTHEST = 3  # sides, at which a face of the box's Wigner-Seitz cell is sought
_TIED = 1e-4  # of a squared length
_REACH = 0.75  # of the way to an image of the origin, where a share ends


class Images:
    """`cell` has a row for each periodic axis. Separations are in units of the box's sides.

    All sides count as equally long, since a box is shaped like its correlations.
    """

    def __init__(self, cell: np.ndarray) -> None:
        directions = cell / np.linalg.norm(cell, axis=1, keepdims=True)
        self._faces = _faces(directions @ directions.T)

    def reach(self, axis: int) -> float:
        """The longest separation along that axis that has a share."""
        from scipy.optimize import linprog

        along = np.eye(self._faces.shape[1])[axis]
        limits = np.full(len(self._faces), _REACH)
        return -linprog(-along, self._faces, limits, bounds=(None, None)).fun

    def weights(self, separations: np.ndarray) -> np.ndarray:
        """Of (..., axes) separations. A share is a weight over the sum of those of all images."""
        weights = np.ones(separations.shape[:-1])
        for face in self._faces:
            fading = np.clip(2 * (separations @ face) - 0.5, 0, 1)
            weights *= (1 + np.cos(np.pi * fading)) / 2
        return weights


def _faces(metric: np.ndarray) -> np.ndarray:
    """Rows that give the part of the way to each image of the origin that has a face.

    By Voronoi's theorem those are the shortest with their parities, if only their reverses tie.
    """
    steps = np.array(list(itertools.product(range(-_FURTHEST, _FURTHEST + 1), repeat=len(metric))))
    squares = np.einsum("ni,ij,nj->n", steps, metric, steps)
    faces = []
    for parities in list(itertools.product((0, 1), repeat=len(metric)))[1:]:
        is_alike = (steps % 2 == parities).all(axis=1)
        shortest = is_alike & (squares < (1 + _TIED) * squares[is_alike].min())
        if shortest.sum() == 2:
            faces += list(steps[shortest] @ metric / squares[shortest, None])
    return np.reshape(faces, (len(faces), len(metric)))

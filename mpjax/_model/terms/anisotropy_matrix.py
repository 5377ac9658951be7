"""Any quadratic single-ion anisotropy: -S.A S on each site."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import jax
import numpy as np

from mpjax._model.terms.term import Term
from mpjax._model.vectors import Vector, dot
from mpjax.lattice import Lattice


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AnisotropyMatrix(Term):
    anisotropy_matrix: Any

    ranks: ClassVar = {"anisotropy_matrix": 2}
    degree = 2
    steepness = 2
    even = True
    native = True

    def in_rows(self, components: int) -> Self:
        """Only the symmetric part has an energy, and the native kernel relies on that."""
        matrix = super().in_rows(components).anisotropy_matrix
        return self.replace(anisotropy_matrix=(matrix + matrix.swapaxes(-1, -2)) / 2)

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        return -dot(spin, (dot(row, spin) for row in self.anisotropy_matrix))

    def easy_matrix(self, lattice: Lattice, signs: np.ndarray) -> np.ndarray:
        rows = self.in_rows(self.anisotropy_matrix.shape[-1])
        return lattice.sites * rows.anisotropy_matrix.mean(axis=0)

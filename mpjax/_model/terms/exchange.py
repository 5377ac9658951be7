"""Exchange: -S_i.J S_j on each bond, with J a number or a tensor."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import jax
import numpy as np

from mpjax._model.terms.shapes import Shapes
from mpjax._model.terms.supports import BONDS
from mpjax._model.terms.term import LinearTerm, Parameters, Term
from mpjax._model.vectors import Vector, dot, scaled
from mpjax._tracing import Array
from mpjax.lattice import Lattice

_ROUNDING = 1e-6  # of the largest coupling


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Exchange(LinearTerm):
    J: Any

    ranks: ClassVar = {"J": 0}
    support = BONDS
    native = True
    isotropic = True

    @classmethod
    def checked(cls, given: Mapping[str, Any], shapes: Shapes) -> Parameters:
        J = shapes.per_bond("J", given["J"], tensors=True)
        return {"J": J[..., 0, 0] if J.shape[-2:] == (1, 1) else J}

    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> Term:
        J = parameters["J"]
        return TensorExchange(J) if np.ndim(J) >= 2 else Exchange(J)

    @classmethod
    def in_one_shape(cls, name: str, values: list[Any], components: int) -> list[Array]:
        if any(J.ndim >= 2 for J in values):
            unit = np.eye(components)
            values = [J if J.ndim >= 2 else J[..., None, None] * unit for J in values]
        return super().in_one_shape(name, values, components)

    def local_field(self, *other: Vector) -> Vector:
        return scaled(self.J, *other)

    def couplings(self) -> Array:
        return self.J

    def mirror_cost(
        self, normal: Vector, overlap: jax.Array, along: jax.Array, other_along: jax.Array
    ) -> jax.Array:
        return 2 * self.J * along * other_along


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TensorExchange(LinearTerm):
    J: Any

    ranks: ClassVar = {"J": 2}
    support = BONDS
    native = True

    def local_field(self, *other: Vector) -> Vector:
        return tuple(dot(row, *other) for row in self.J)

    def mirror_cost(
        self, normal: Vector, overlap: jax.Array, along: jax.Array, other_along: jax.Array
    ) -> jax.Array:
        return 2 * dot(normal, self.local_field(normal)) * along * other_along

    def couplings(self) -> Array:
        return self.J

    def keeps_mirrors(self, normals: np.ndarray) -> bool:
        J = np.asarray(self.J)
        along = (J @ normals[0] @ normals[0])[..., None, None] * normals
        misses = [normals @ J - along, normals @ J.swapaxes(-1, -2) - along]
        return bool(np.abs(misses).max() <= _ROUNDING * np.abs(J).max())

    def may_twist(self) -> bool:
        return not np.allclose(self.J, self.J.swapaxes(-1, -2))

    def easy_matrix(self, lattice: Lattice, signs: np.ndarray) -> np.ndarray:
        alignment = signs[lattice.bonds].prod(axis=1)
        summed = (alignment[:, None, None] * self.J).sum(axis=0)
        return (summed + summed.T) / 2

    def describe(self) -> str:
        return "J as a tensor"

    def stiffness(self) -> Array:
        return super().stiffness() / self.J.shape[-1]

    def seen_from(self, place: int) -> Self:
        return self.replace(J=self.J.swapaxes(-1, -2)) if place else self

"""An easy or hard axis: -anisotropy (axis.S)^2 on each site."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import jax
import numpy as np

from mpjax._model.terms.shapes import Shapes
from mpjax._model.terms.term import Parameters, Term
from mpjax._model.vectors import Vector, dot
from mpjax._tracing import array_module, is_traced
from mpjax.lattice import Lattice


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class AxialAnisotropy(Term):
    anisotropy: Any
    axis: Any

    ranks: ClassVar = {"anisotropy": 0, "axis": 1}
    degree = 2
    steepness = 2
    even = True
    native = True

    @classmethod
    def checked(cls, given: Mapping[str, Any], shapes: Shapes) -> Parameters:
        if given["axis"] is None:
            given = {**given, "axis": np.eye(shapes.components)[-1]}
        parameters = super().checked(given, shapes)
        axis = parameters["axis"]
        if not is_traced(axis) and not axis.any(axis=-1).all():
            raise ValueError(
                "axis has length zero. Give a direction, and set anisotropy to 0 instead."
            )
        return parameters

    def in_rows(self, components: int) -> Self:
        """The formulas take the axis to be of unit length."""
        rows = super().in_rows(components)
        length = array_module(rows.axis).linalg.norm(rows.axis, axis=-1, keepdims=True)
        return rows.replace(axis=rows.axis / length)

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        return -(self.anisotropy * dot(spin, self.axis) ** 2)

    def gain(self, spin: Vector, trial: Vector, *other: Vector) -> jax.Array:
        before, after = dot(spin, self.axis), dot(trial, self.axis)
        return self.anisotropy * (after - before) * (after + before)

    def easy_matrix(self, lattice: Lattice, signs: np.ndarray) -> np.ndarray:
        components = self.axis.shape[-1]
        if not np.any(self.anisotropy):
            return np.zeros((components, components))
        rows = self.in_rows(components)
        axis = np.broadcast_to(rows.axis, (lattice.sites, components)).copy()
        return (rows.anisotropy[:, None] * axis).T @ axis

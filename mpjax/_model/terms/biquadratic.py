"""Biquadratic exchange: -B (S_i.S_j)^2 on each bond. Positive B favours collinear spins."""

from dataclasses import dataclass
from typing import Any, ClassVar

import jax

from mpjax._model.terms.supports import BONDS
from mpjax._model.terms.term import Term
from mpjax._model.vectors import Vector, dot


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Biquadratic(Term):
    biquadratic: Any

    ranks: ClassVar = {"biquadratic": 0}
    support = BONDS
    steepness = 2
    even = True
    native = True
    isotropic = True

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        return -self.biquadratic * dot(spin, *other) ** 2

    def mirror_cost(
        self, normal: Vector, overlap: jax.Array, along: jax.Array, other_along: jax.Array
    ) -> jax.Array:
        mirrored = overlap - 2 * (along * other_along)
        return self.biquadratic * (overlap**2 - mirrored**2)

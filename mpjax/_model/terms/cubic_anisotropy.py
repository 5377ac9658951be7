"""Cubic anisotropy: -K (Sx^4 + Sy^4 + Sz^4) on each site. Positive K makes the axes easy."""

from dataclasses import dataclass
from typing import Any, ClassVar

import jax

from mpjax._model.terms.term import Term
from mpjax._model.vectors import Vector, total


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class CubicAnisotropy(Term):
    cubic_anisotropy: Any

    ranks: ClassVar = {"cubic_anisotropy": 0}
    steepness = 4
    even = True
    native = True

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        return -self.cubic_anisotropy * total(part**4 for part in spin)

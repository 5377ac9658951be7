"""What Ising, XY and Heisenberg spins have in common."""

import abc
import itertools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mpjax._model.spaces.moves import Draws, Ends, Move, Reflection, Store, Surroundings
from mpjax._model.spaces.space import Space
from mpjax._model.terms import BUILT_IN
from mpjax._model.terms.term import Term
from mpjax._model.vectors import Vector, add, dot, scaled, total, where
from mpjax._random import Draw
from mpjax._tracing import Array, array_module

NO_FIELD = 1e-30  # a squared field below this has no usable direction
WEAKEST = 1e-10  # field over temperature, that a heat bath divides by

_SAME = 1e-6  # a squared distance below which two directions are one in float32


class UnitVectors(Space):
    """Every direction in so many dimensions."""

    terms = BUILT_IN
    native = True

    @property
    def volume(self) -> float:
        return {1: 2, 2: 2 * math.pi, 3: 4 * math.pi}[self.components]

    @property
    def generators(self) -> np.ndarray:
        count = self.components
        planes = [np.outer(a, b) for a, b in itertools.combinations(np.eye(count), 2)]
        return np.array([plane - plane.T for plane in planes]).reshape(-1, count, count)

    @property
    def described(self) -> str:
        return "spins of unit length"

    def misses(self, spins: Array) -> Array:
        xp = array_module(spins)
        return xp.abs(xp.sqrt(total(spins[..., c] ** 2 for c in range(self.components))) - 1)

    def nearest(self, spins: Array) -> Array:
        return spins / array_module(spins).linalg.norm(spins, axis=-1, keepdims=True)

    def fault_of(self, spin: np.ndarray) -> str:
        return f"one has length {np.linalg.norm(spin):.6g}. Divide each spin by its length."

    def scattered(self, numbers: np.ndarray) -> np.ndarray:
        return np.asarray(self.nearest(numbers))

    def along(self, directions: np.ndarray) -> np.ndarray:
        return directions

    def variants(self, spins: jax.Array) -> tuple[jax.Array, Callable[[jax.Array], jax.Array]]:
        """All spins mirrored so that the first lies along each of many directions."""

        def mirrored(direction: jax.Array) -> jax.Array:
            normal = spins[0] - direction
            squared = jnp.sum(normal**2)
            along = jnp.sum(spins * normal, axis=1, keepdims=True)
            return jnp.where(squared > _SAME, spins - 2 * along * normal / squared, spins)

        return jnp.concatenate([spins[:1], _spread_directions(self.components)]), mirrored

    def any_mirror(self, draw: Draw) -> Vector:
        """Its normal."""
        return self.any_spin(draw)

    def reflection(self, mirror: Vector, spins: Vector, ends: Ends, store: Store) -> Reflection:
        along = store(lambda: dot(spins, mirror))

        def cost(term: Term) -> jax.Array:
            overlap = total(own * other for own, other in map(ends, spins))
            return term.mirror_cost(mirror, overlap, *ends(along))

        return Reflection(renormalised(add(spins, -2 * along, mirror)), cost)


class TurningVectors(UnitVectors):
    """Those of two or three components, which can move by as little as is wanted."""

    is_continuous = True

    @abc.abstractmethod
    def in_cone(self, draw: Draw, spin: Vector, width: jax.Array) -> Vector:
        """`width` is the share of all directions that lie in the cone."""

    @abc.abstractmethod
    def thermal_width(self, softness: Array) -> Array:
        """About the share of all directions that a spin visits, given T over its field."""

    @abc.abstractmethod
    def about(self, draws: Draws, pole: Vector, strength: jax.Array) -> tuple[Vector, Any]:
        """A spin with the density exp(strength pole.S), and where one was drawn."""

    def propose(self, draw: Draw, spin: Vector, proposal: str, width: jax.Array | None) -> Vector:
        if width is not None:
            return self.in_cone(draw, spin, width)
        return self.any_angles(draw) if proposal == "angles" else self.any_spin(draw)

    def accepts(self, draw: Draw, log_ratio: jax.Array) -> jax.Array:
        return draw.third < jnp.exp(log_ratio)

    def heat_bath(self, draws: Draws, spin: Vector, near: Surroundings, beta: jax.Array) -> Move:
        """Exact in the field. The other terms then accept the trial as Metropolis would."""
        squared = dot(near.field, near.field)
        length = jnp.sqrt(jnp.maximum(squared, NO_FIELD))
        any_pole = tuple(jnp.float32(c == 0) for c in range(self.components))
        pole = where(squared > NO_FIELD, scaled(1 / length, near.field), any_pole)
        trial, is_drawn = self.about(draws, pole, jnp.maximum(beta * length, WEAKEST))
        passes = draws.first.second < jnp.exp(beta * near.nonlinear_gain(spin, trial))
        return trial, is_drawn & passes


def renormalised(a: Vector) -> Vector:
    """One Newton step towards unit length, so that rounding cannot build up over a long run."""
    return scaled(1.5 - 0.5 * dot(a, a), a)


def _spread_directions(components: int) -> np.ndarray:
    """Some that come within 15 degrees of any direction. A cube's axes and diagonals are first."""
    points = np.array(list(itertools.product(range(3, -4, -1), repeat=components)), float)
    points = points[np.abs(points).max(axis=1) == 3]
    special = (points % 3 == 0).all(axis=1)
    points = np.r_[points[special], points[~special]]
    return points / np.linalg.norm(points, axis=1, keepdims=True)

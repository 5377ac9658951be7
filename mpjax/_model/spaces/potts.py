"""Potts spins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from mpjax import _checks
from mpjax._model.building import built
from mpjax._model.model import Model
from mpjax._model.spaces.discrete import MOST_STATES, Discrete, rounded
from mpjax._model.terms.field import Field
from mpjax._model.terms.own import OwnTerm
from mpjax._model.terms.shapes import Shapes
from mpjax._model.terms.supports import BONDS
from mpjax._model.terms.term import Parameters, Term
from mpjax._model.vectors import Vector
from mpjax._tracing import Array, array_module
from mpjax.lattice import Lattice


def potts(
    lattice: Lattice, q: int, J: Any = 1.0, field: Any = 0.0, *, terms: Sequence[OwnTerm] = ()
) -> Model:
    """Spins that are one of the numbers 0 to q - 1, in one component.

    H = -sum_bonds J delta(s_i, s_j) - sum_sites field delta(s_i, 0). Measurements take each state
    as a corner of a regular simplex, so a ferromagnet's order parameter is the root of
    (q sum_k n_k^2 - 1) / (q - 1), where n_k is the share of the spins in state k.

    Args:
        lattice: From `mpjax.lattice`.
        q: The number of states, from 2 to 1024.
        J: Positive favours equal neighbours. A number, or one for each shell or for each bond.
        field: Positive favours state 0. A number, or one for each site.
        terms: Your own, as for `heisenberg`.

    Returns:
        A `Model`.

    Example:
        >>> float(mpjax.potts(mpjax.lattice.chain(4), q=3).energy([[0], [0], [2], [2]]))
        -2.0
    """
    space = Potts(_checks.whole_number("q", q, 2, MOST_STATES))
    return built(space, lattice, J=J, field=field, terms=terms)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Agreement(Term):
    """-J on each bond whose spins are equal."""

    J: Any

    ranks: ClassVar = {"J": 0}
    support = BONDS
    isotropic = True
    native = True

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        return -self.J * (spin[0] == other[0][0]).astype(spin[0].dtype)

    def couplings(self) -> Array:
        """But for a factor and a constant, it is the exchange of the simplex's corners."""
        return self.J


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FirstStateField(Term):
    """-field on each site whose spin is 0."""

    field: Any

    ranks: ClassVar = {"field": 1}
    native = True

    @classmethod
    def checked(cls, given: Mapping[str, Any], shapes: Shapes) -> Parameters:
        return Field.checked(given, shapes)

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        return -self.field[0] * (spin[0] == 0).astype(spin[0].dtype)


@dataclass(frozen=True)
class Potts(Discrete):
    q: int

    name = "Potts"
    components = 1
    span = 0
    terms = (Agreement, FirstStateField)
    native = True

    def __str__(self) -> str:
        return f"{self.q}-state Potts"

    @property
    def described(self) -> str:
        return f"whole numbers from 0 to {self.q - 1}"

    @property
    def count(self) -> int:
        return self.q

    def state(self, number: Array) -> Vector:
        return (number.astype(np.float32),)  # type: ignore[return-value]

    def number(self, spin: Vector) -> Array:
        return rounded(spin[0], self.q)

    @property
    def coupling_over_mean_field(self) -> float:
        """That of two states. More states order at a lower temperature."""
        return 2

    @property
    def dimension(self) -> int:
        return self.q - 1

    @property
    def axes(self) -> list[str]:
        return [str(axis) for axis in range(self.q - 1)]

    @property
    def field_coupling(self) -> float:
        """delta(s, 0) is 1 / q, and so much of the first component."""
        return 1 - 1 / self.q

    def embedded(self, spins: Array, axis: int = -1) -> Array:
        """The corners of a simplex. Axis a tells state a from all higher ones."""
        xp, q = array_module(spins), self.q
        shape = [1] * spins.ndim
        shape[axis] = q - 1
        a = np.arange(q - 1.0).reshape(shape)
        own = np.sqrt(q * (q - 1 - a) / ((q - 1) * (q - a)))
        a, own, higher = (each.astype(spins.dtype) for each in (a, own, -own / (q - 1 - a)))
        return xp.where(spins == a, own, xp.where(spins > a, higher, 0))

    def in_space(self, spins: jax.Array, local_axes: Array | None) -> jax.Array:
        """Evenly round a circle, which only gives each state a colour."""
        angles = 2 * np.pi / self.q * spins
        return jnp.concatenate([jnp.cos(angles), jnp.sin(angles), 0 * angles], axis=1)

    def with_vacancies(self, spins: jax.Array, occupied: jax.Array) -> jax.Array:
        return jnp.where(occupied > 0, spins, -1)

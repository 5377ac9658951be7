"""What every term of the Hamiltonian has in common."""

import abc
import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np

from mpjax._model.terms.shapes import Shapes
from mpjax._model.terms.supports import BONDS, SITES, Support
from mpjax._model.vectors import Vector, dot, to_components
from mpjax._tracing import Array, array_module
from mpjax.lattice import Lattice

Parameters = dict[str, Any]  # arrays, under the names that they have in `Model` and in files


class Term(abc.ABC):
    """An energy for each site, bond or group of sites. A term is a pytree of its parameters.

    Its formulas are elementwise. They take each spin as one array for each component, and find a
    parameter's own axes first, as in `self.field[c]`. So one formula serves a whole lattice in
    `Model.energy`, and any sites of any paths in a sweep. `other` are the spins after the first.
    """

    # How many component axes each parameter has. The first parameter is the one that is an energy.
    ranks: ClassVar[dict[str, int]]
    support: Support = SITES
    # The power of each spin, if it is 1 or 2. A term of degree 1 acts as a field.
    degree: ClassVar[int | None] = None
    # The largest field that it can exert on a spin, for a parameter of 1.
    steepness: ClassVar[float] = 1
    # Whether it is the same for a spin and its opposite, and so a constant for Ising spins.
    even: ClassVar[bool] = False
    # Whether it is unchanged when one symmetry of their space acts on all spins.
    isotropic: ClassVar[bool] = False
    # Whether it has a twin in _native/src/terms.
    native: ClassVar[bool] = False

    @classmethod
    def checked(cls, given: Mapping[str, Any], shapes: Shapes) -> Parameters:
        """This term's entries of `given`, checked and in their standard shapes."""
        if cls.support == BONDS:
            return {name: shapes.per_bond(name, given[name]) for name in cls.ranks}
        return {name: shapes.per_site(name, given[name], n) for name, n in cls.ranks.items()}

    @classmethod
    def of(cls, parameters: Mapping[str, Any]) -> "Term":
        return cls(*(parameters[name] for name in cls.ranks))

    @classmethod
    def of_model(cls, model: Any) -> "Term":
        return cls.of(model._parameters)

    @classmethod
    def main_parameter(cls) -> str:
        return next(iter(cls.ranks))

    @classmethod
    def in_one_shape(cls, name: str, values: list[Array | None], components: int) -> list[Array]:
        """A parameter of several models, in a shape that holds each. Absent means zero."""
        zero = np.zeros((components,) * cls.ranks[name])
        return list(
            array_module(values).broadcast_arrays(
                *(zero if each is None else each for each in values)
            )
        )

    @abc.abstractmethod
    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        """Of one member of its support."""

    def total_energy(self, lattice: Lattice, spins: jax.Array) -> jax.Array:
        """Of one path's (sites, components) spins."""
        ends = self.support.ends(lattice, spins)
        return jnp.sum(energies(self, spins.shape[1], *map(to_components, ends)))

    def examples(self, lattice: Lattice) -> "Term":
        """A term with elementwise formulas, on which to try this one's symmetries."""
        return self

    def gain(self, spin: Vector, trial: Vector, *other: Vector) -> jax.Array:
        """The energy released when `spin` becomes `trial`."""
        return self.energy(spin, *other) - self.energy(trial, *other)

    def field_on(self, spin: Vector, *other: Vector) -> Vector:
        """-dE/dS, for a spin whose components have the shape of the energies."""
        return jax.grad(lambda moved: -jnp.sum(self.energy(moved, *other)))(spin)

    def mirror_cost(
        self, normal: Vector, overlap: jax.Array, along: jax.Array, other_along: jax.Array
    ) -> jax.Array:
        """For clusters: the cost of mirroring one end of a bond that the mirror leaves alone.

        `overlap` is S_i.S_j, and the others are each spin's part along the mirror's `normal`.
        """
        raise NotImplementedError

    def couplings(self) -> Array | None:
        """Its part of J(q): a number or a tensor, for all bonds or for each."""
        return None

    def range(self, lattice: Lattice, components: int) -> float:
        """The greatest distance over which it couples spins."""
        acts = self.sizes(lattice, components) > 0
        return float(self.support.lengths(lattice)[acts].max(initial=0))

    def sizes(self, lattice: Lattice, components: int) -> np.ndarray:
        """(members,) its `strength`, shared out as its main parameter is."""
        rows = np.abs(np.asarray(getattr(self.in_rows(components), self.main_parameter())))
        largest = rows.max(axis=tuple(range(1, rows.ndim)), initial=0)
        shares = largest / (largest.max(initial=0) or 1)
        return np.broadcast_to(float(self.strength()) * shares, len(self.support.members(lattice)))

    def joined_sites(self, lattice: Lattice, components: int) -> np.ndarray:
        """(pairs, 2): enough of them to join all the sites that it joins."""
        members = self.support.members(lattice)[self.sizes(lattice, components) > 0]
        return np.concatenate([members[:, [0, other]] for other in range(1, members.shape[1])])

    def keeps_mirrors(self, normals: np.ndarray) -> bool:
        """Whether a mirror leaves it as it is, if the normal lies in the span of these rows."""
        return self.isotropic

    def may_twist(self) -> bool:
        """Whether it may favour one sense in which spins turn along a bond."""
        return False

    def easy_matrix(self, lattice: Lattice, signs: np.ndarray) -> np.ndarray | float:
        """G such that spins `signs` n have the energy -n.G n, if that depends on n in this way."""
        return 0.0

    def describe(self) -> str:
        """A name for messages."""
        return self.main_parameter()

    def strength(self) -> Array:
        """The size of its largest energy."""
        value = getattr(self, self.main_parameter())
        xp = array_module(value)
        return xp.max(xp.abs(value), initial=0)

    def stiffness(self) -> Array:
        """From tables with an entry for each site, a bound on the field that it exerts there."""
        table = getattr(self, self.main_parameter())
        return self.steepness * abs(table).reshape(len(table), -1).sum(axis=1)

    def in_rows(self, components: int) -> Self:
        """With a first axis on each parameter: one row, or one for each member."""
        rows = {}
        for name, rank in self.ranks.items():
            xp = array_module(getattr(self, name))
            value = xp.asarray(getattr(self, name))
            if value.ndim <= rank:
                value = xp.broadcast_to(value, (1, *[components] * rank))
            rows[name] = value
        return self.replace(**rows)

    def in_units_of(self, energy: Array) -> Self:
        name = self.main_parameter()
        return self.replace(**{name: getattr(self, name) / energy})

    def seen_from(self, place: int) -> Self:
        """In rows, for formulas whose `spin` has that place in a member, counted from 0."""
        return self

    def replace(self, **parameters: Array) -> Self:
        return dataclasses.replace(self, **parameters)  # type: ignore[type-var]


class LinearTerm(Term):
    """A term that acts on each spin as a field. Heat bath and over-relaxation follow that field."""

    degree = 1

    @abc.abstractmethod
    def local_field(self, *other: Vector) -> Vector:
        """The field on a site's spin, or on a bond's first spin."""

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        return -dot(spin, self.local_field(*other))


def energies(term: Term, components: int, *spins: Vector) -> jax.Array:
    """(..., members) energies, from spins whose components have that shape."""
    rows = term.in_rows(components)
    extra = (1,) * (spins[0][0].ndim - 1)

    def own_axes_first(table: Array) -> Array:
        moved = array_module(table).moveaxis(table, 0, -1)
        return moved.reshape(*table.shape[1:], *extra, len(table))

    return jax.tree.map(own_axes_first, rows).energy(*spins)

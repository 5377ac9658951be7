"""What a spin feels: the field of the linear terms, and the change in energy of all others."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from mpjax._model.spaces.moves import Surroundings
from mpjax._model.tables import Tables
from mpjax._model.terms.term import LinearTerm, Term
from mpjax._model.vectors import Vector, add, dot, total
from mpjax._updates.sites import Sites, once, over_neighbours, spins_at


class Neighbourhood(NamedTuple):
    """Some sites among the spins of many paths. `own` are the spins at those sites."""

    tables: Tables
    spins: Vector
    sites: Sites
    own: Vector

    def surroundings(self) -> Surroundings:
        field = once(self.tables, lambda: add(self._bond_field(), 1, self._site_field()))
        nonlinear = self._nonlinear_terms()
        if not self.tables.space.is_sign:
            return Surroundings(field, lambda spin, trial: self._gain(nonlinear, spin, trial))
        if uneven := [term for term in nonlinear if not term.even]:
            up = jnp.ones_like(self.own[0])
            field = (field[0] + self._gain(uneven, (-up,), (up,)) / 2,)
        return Surroundings(field, lambda spin, trial: jnp.zeros_like(spin[0]))

    def site_gain(self, trial: Vector) -> jax.Array:
        """What the terms on sites alone release when each spin becomes its trial."""
        terms = [term for term in self._nonlinear_terms() if not term.on_bonds]
        linear = dot(add(trial, -1, self.own), self._site_field())
        return linear + self._gain(terms, self.own, trial)

    def energy(self) -> jax.Array:
        """Each site's energy, with half that of each of its bonds."""
        linear = -dot(self.own, add(self._site_field(), 0.5, self._bond_field()))

        def share(term: Term, *other: Vector) -> jax.Array:
            return term.energy(self.own, *other) / 2 if other else term.energy(self.own)

        return linear + self._sum(self._nonlinear_terms(), share)

    def _nonlinear_terms(self) -> list[Term]:
        return [term for term in self.tables.terms if not isinstance(term, LinearTerm)]

    def _linear_terms(self, on_bonds: bool) -> list[LinearTerm]:
        terms = self.tables.terms
        return [
            term for term in terms if isinstance(term, LinearTerm) and term.on_bonds == on_bonds
        ]

    def _site_field(self) -> Vector:
        fields = [self.sites.read(term).local_field() for term in self._linear_terms(False)]
        return tuple(map(total, zip(*fields, strict=True))) or tuple(map(jnp.zeros_like, self.own))

    def _bond_field(self) -> Vector:
        def include(field: Vector, term: Term, other: Vector) -> Vector:
            assert isinstance(term, LinearTerm)
            return add(field, 1, term.local_field(other))

        zero = tuple(map(jnp.zeros_like, self.own))
        return self._over_bonds(self._linear_terms(True), include, zero)

    def _gain(self, terms: Sequence[Term], spin: Vector, trial: Vector) -> jax.Array:
        return self._sum(terms, lambda term, *other: term.gain(spin, trial, *other))

    def _sum(self, terms: Sequence[Term], value: Callable[..., jax.Array]) -> jax.Array:
        """Of `value(term)` for terms on sites, and of `value(term, other)` over bonds."""

        def include(sums: Vector, term: Term, other: Vector) -> Vector:
            return (sums[0] + value(term, other),)

        parts = [value(self.sites.read(term)) for term in terms if not term.on_bonds]
        if on_bonds := [term for term in terms if term.on_bonds]:
            parts += self._over_bonds(on_bonds, include, (jnp.zeros_like(self.own[0]),))
        return total(parts) if parts else jnp.zeros_like(self.own[0])

    def _over_bonds(
        self,
        terms: Sequence[Term],
        include: Callable[[Vector, Term, Vector], Vector],
        sums: Vector,
    ) -> Vector:
        sites = self.sites
        entries = sites.entries((self.tables.layout.neighbours, terms))

        def step(k: ArrayLike, sums: Vector) -> Vector:
            neighbour, on_this_bond = sites.column(entries, k)
            other = spins_at(self.spins, neighbour)
            for term in sites.values(on_this_bond):
                sums = include(sums, term, other)
            return sums

        return over_neighbours(step, sums, self.tables.layout)

"""What a spin feels: the field of the linear terms, and the change in energy of all others."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from mpjax._model.dipoles.summation import DirectSums
from mpjax._model.spaces.moves import Surroundings
from mpjax._model.tables import Tables
from mpjax._model.terms.supports import BONDS, SITES, Support
from mpjax._model.terms.term import LinearTerm, Term
from mpjax._model.vectors import Vector, add, dot, total
from mpjax._updates.dipoles import direct_field
from mpjax._updates.sites import Sites, once, over_neighbours, spins_at

_GAUSS_POINTS = np.array([0.5 - 12**-0.5, 0.5 + 12**-0.5], np.float32)  # between 0 and 1


class Neighbourhood(NamedTuple):
    """Some sites among the spins of many paths. `own` are the spins at those sites."""

    tables: Tables
    spins: Vector
    sites: Sites
    own: Vector

    def surroundings(self) -> Surroundings:
        field = once(self.tables, self._field)
        nonlinear = self._nonlinear_terms()
        if not self.tables.space.is_sign:
            return Surroundings(field, lambda spin, trial: self._gain(nonlinear, spin, trial))
        if uneven := [term for term in nonlinear if not term.even]:
            up = jnp.ones_like(self.own[0])
            field = (field[0] + self._gain(uneven, (-up,), (up,)) / 2,)
        return Surroundings(field, lambda spin, trial: jnp.zeros_like(spin[0]))

    def site_gain(self, trial: Vector) -> jax.Array:
        """What the terms on sites alone release when each spin becomes its trial."""
        terms = [term for term in self._nonlinear_terms() if term.support == SITES]
        linear = dot(add(trial, -1, self.own), self._site_field())
        return linear + self._gain(terms, self.own, trial)

    def energy(self) -> jax.Array:
        """Each site's energy, with its share of that of each of its bonds and groups.

        The dipoles' part between sites is not in it.
        """
        linear = -dot(self.own, add(self._site_field(), 0.5, self._bond_field()))

        def share(term: Term, *other: Vector) -> jax.Array:
            whole = term.energy(self.own, *other)
            return whole / term.support.size if other else whole

        return linear + self._sum(self._nonlinear_terms(), share)

    def mean_nonlinear_field(self, trial: Vector) -> Vector:
        """That of the terms that are not linear, averaged along the line to each trial.

        So its product with that step is the energy that they release. Gauss's rule with two points
        makes this exact up to the fourth power of a spin.
        """
        step, terms = add(trial, -1, self.own), self._nonlinear_terms()
        quadratic = [term for term in terms if term.degree == 2]
        others = [term for term in terms if term.degree != 2]

        def with_point(field: Vector, place: ArrayLike) -> tuple[Vector, None]:
            return add(field, 0.5, self._field_at(others, add(self.own, place, step))), None

        field = self._field_at(quadratic, add(self.own, 0.5, step))
        return jax.lax.scan(with_point, field, _GAUSS_POINTS)[0] if others else field

    def _field_at(self, terms: Sequence[Term], spin: Vector) -> Vector:
        def include(field: Vector, term: Term, *other: Vector) -> Vector:
            return add(field, 1, term.field_on(spin, *other))

        field = zero = tuple(map(jnp.zeros_like, self.own))
        for support in dict.fromkeys(term.support for term in terms):
            on_it = [term for term in terms if term.support == support]
            if support == SITES:
                field = functools.reduce(include, self.sites.read(on_it), field)
            else:
                field = add(field, 1, self._over(support, on_it, include, zero))
        return field

    def _field(self) -> Vector:
        field = add(self._bond_field(), 1, self._site_field())
        if isinstance(self.tables.pairs, DirectSums):
            return add(field, 1, direct_field(self.tables, self.spins, self.sites))
        return field

    def _nonlinear_terms(self) -> list[Term]:
        return [term for term in self.tables.terms if not isinstance(term, LinearTerm)]

    def _linear_terms(self, support: Support) -> list[LinearTerm]:
        terms = self.tables.terms
        return [term for term in terms if isinstance(term, LinearTerm) and term.support == support]

    def _site_field(self) -> Vector:
        fields = [self.sites.read(term).local_field() for term in self._linear_terms(SITES)]
        return tuple(map(total, zip(*fields, strict=True))) or tuple(map(jnp.zeros_like, self.own))

    def _bond_field(self) -> Vector:
        def include(field: Vector, term: Term, other: Vector) -> Vector:
            assert isinstance(term, LinearTerm)
            return add(field, 1, term.local_field(other))

        zero = tuple(map(jnp.zeros_like, self.own))
        return self._over(BONDS, self._linear_terms(BONDS), include, zero)

    def _gain(self, terms: Sequence[Term], spin: Vector, trial: Vector) -> jax.Array:
        return self._sum(terms, lambda term, *other: term.gain(spin, trial, *other))

    def _sum(self, terms: Sequence[Term], value: Callable[..., jax.Array]) -> jax.Array:
        """Of `value(term, *other)`, over all members of the terms' supports that hold each site."""

        def include(sums: Vector, term: Term, *other: Vector) -> Vector:
            return (sums[0] + value(term, *other),)

        parts = [value(self.sites.read(term)) for term in terms if term.support == SITES]
        for support in dict.fromkeys(term.support for term in terms if term.support != SITES):
            on_it = [term for term in terms if term.support == support]
            parts += self._over(support, on_it, include, (jnp.zeros_like(self.own[0]),))
        return total(parts) if parts else jnp.zeros_like(self.own[0])

    def _over(
        self, support: Support, terms: Sequence[Term], include: Callable[..., Vector], sums: Vector
    ) -> Vector:
        sites, layout = self.sites, self.tables.layout
        others = layout.others(support)
        entries = sites.entries((others, terms))

        def step(k: ArrayLike, sums: Vector) -> Vector:
            numbers, in_this_slot = sites.column(entries, k)
            other = [spins_at(self.spins, each) for each in numbers]
            for term in sites.values(in_this_slot):
                sums = include(sums, term, *other)
            return sums

        return over_neighbours(step, sums, others[0].shape[1], layout.target)

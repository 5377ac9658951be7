"""One leg of a block's trajectories, in JAX.

Spins of one colour do not feel each other, so each can be moved in a field that stands still. A
step goes through the colours and back again, which makes it reversible and of second order.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike

from mpjax._dynamics import turns
from mpjax._dynamics.mobility import Mobility, root
from mpjax._dynamics.setting import Leg, Method, Setting
from mpjax._model.dipoles.summation import Carriers
from mpjax._model.spaces.unit_vectors import renormalised
from mpjax._model.tables import Tables
from mpjax._model.terms.term import LinearTerm
from mpjax._model.vectors import Vector, add, dot
from mpjax._random import QuickKey
from mpjax._updates.dipoles import field_between_sites, with_field
from mpjax._updates.sites import Sites, once
from mpjax._updates.surroundings import Neighbourhood


def moved(method: Method, setting: Setting, keys: jax.Array, spins: Vector, leg: Leg) -> Vector:
    """`keys` are the (2, lanes) words of the paths."""
    tables = setting.system.tables
    terms = tuple(term for term in tables.terms if not isinstance(term, Carriers))
    local = tables._replace(terms=terms, pairs=None)
    mover = _Mover(method, setting, QuickKey(*keys).fold_in(leg.number), leg)
    if tables.pairs is None:
        rounds = jnp.where(leg.steps > 0, leg.steps + 1, 0)
        return _repeated(method, rounds, functools.partial(mover.round, local, 0, leg.steps), spins)

    def step(number: jax.Array, start: Vector) -> Vector:
        """In the mean of the dipoles' fields at its two ends, which conserves the energy."""

        def attempt(made: jax.Array, state: tuple[jax.Array, Vector]) -> tuple[jax.Array, Vector]:
            before, end = state
            after = once(tables, lambda: field_between_sites(tables, end))
            before = jnp.where(made == 0, after, before)
            a_round = functools.partial(
                mover.round, with_field(local, (before + after) / 2), number, 1
            )
            return before, lax.fori_loop(0, 2, a_round, start)

        unknown = jnp.zeros_like(jnp.stack(start))
        return lax.fori_loop(0, leg.dipolar_corrections + 1, attempt, (unknown, start))[1]

    return _repeated(method, leg.steps, step, spins)


def _repeated(
    method: Method, count: jax.Array, body: Callable[[jax.Array, Vector], Vector], spins: Vector
) -> Vector:
    """A derivative needs a loop of known length. It keeps only the spins at the start of a turn."""
    if method.longest_leg is None:
        return lax.fori_loop(0, count, body, spins)

    @jax.checkpoint
    def if_due(spins: Vector, number: jax.Array) -> tuple[Vector, None]:
        return lax.cond(number < count, body, lambda _, spins: spins, number, spins), None

    return lax.scan(if_due, spins, jnp.arange(method.longest_leg + 1, dtype=jnp.int32))[0]


class _Stint(NamedTuple):
    """One visit to some sites of one colour."""

    start: jax.Array
    stop: jax.Array
    halves: jax.Array  # of a step
    conditions: jax.Array
    stream: jax.Array


class _Mover(NamedTuple):
    method: Method
    setting: Setting
    key: QuickKey
    leg: Leg

    def round(
        self, tables: Tables, first: ArrayLike, steps: ArrayLike, number: jax.Array, spins: Vector
    ) -> Vector:
        """The visits of one of `steps` steps from `first` on.

        The first colour makes half of this step and of the one before it together. So one more
        round ends them, in which only that colour moves.
        """
        rows, visits = jnp.asarray(self.leg.conditions), self.setting.visits
        before, now = (
            rows.at[first + jnp.clip(each, 0, steps - 1)].get(mode="clip")
            for each in (number - 1, number)
        )
        has_begun, goes_on = jnp.int32(number > 0), jnp.int32(number < steps)
        is_first = visits[:, 2] == 0
        stints = _Stint(
            start=visits[:, 0],
            stop=visits[:, 1],
            halves=jnp.where(is_first, has_begun + goes_on, visits[:, 2] * goes_on),
            conditions=jnp.where(is_first[:, None], (before + now) / 2, now),
            stream=1 + (2 * first + number) * len(visits) + jnp.arange(len(visits)),
        )
        return lax.scan(lambda old, each: (self._visit(tables, old, each), None), spins, stints)[0]

    def _visit(self, tables: Tables, spins: Vector, stint: _Stint) -> Vector:
        window, store = tables.layout.window, functools.partial(once, tables)
        start = jnp.minimum(stint.start, len(spins[0]) - len(window))

        def rows(table: jax.Array) -> jax.Array:
            return lax.dynamic_slice_in_dim(table, start, len(window), allow_negative_indices=False)

        sites = Sites((start + window)[:, None], lambda table: rows(table)[:, None])
        own, spin = sites.read(self.setting.mobility), tuple(map(rows, spins))
        near = Neighbourhood(tables, spins, sites, spin)
        field, rates = near.surroundings().field, self._rates(own, sites, stint, store)
        if self.method.has_field:
            columns = own.coupling.swapaxes(0, 1)
            field = add(field, 1, tuple(dot(stint.conditions[:3], each) for each in columns))

        def mean_field(begin: Vector, end: Vector) -> Vector:
            return add(field, 1, near._replace(own=begin).mean_nonlinear_field(end))

        if all(isinstance(term, LinearTerm) for term in tables.terms):
            new = turns.in_a_field(spin, field, rates, store)
        else:
            new = turns.among_terms(spin, mean_field, rates, self.leg.corrections, store)
        return tuple(
            lax.dynamic_update_slice_in_dim(whole, part, start, 0, allow_negative_indices=False)
            for whole, part in zip(spins, renormalised(new), strict=True)
        )

    def _rates(self, own: Mobility, sites: Sites, stint: _Stint, store: turns.Store) -> turns.Rates:
        is_inside = (sites.number >= stint.start) & (sites.number < stint.stop)
        half_time = jnp.where(is_inside, self.leg.step / 4 * stint.halves, 0)
        kick = None
        if self.method.is_noisy:
            word = store(lambda: self.key.draw(stint.stream, sites.number[:, 0]).a)
            kick = turns.kick(word, root(stint.conditions[3] * half_time) * own.agitation)
        damping = own.damping if self.method.is_damped else None
        bend = (stint.halves == 1).astype(jnp.float32)
        return turns.Rates(half_time * own.precession, bend, damping, kick)

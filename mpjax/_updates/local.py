"""Visiting sites one colour at a time, or one at a time at random, to apply a rule."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mpjax._model.tables import Tables
from mpjax._updates.random import Draw, Key
from mpjax._updates.spin import Vector, add, dot, total, where

_UNROLLED = 6  # neighbours in one fused loop; more go round again, so compile time stays put


class Surroundings(NamedTuple):
    """All that a spin feels."""

    field: Vector  # exchange and applied
    axis: Vector
    anisotropy: jax.Array

    def anisotropy_gain(self, spin: Vector, trial: Vector) -> jax.Array:
        before, after = dot(spin, self.axis), dot(trial, self.axis)
        return self.anisotropy * (after - before) * (after + before)

    def gain(self, spin: Vector, trial: Vector) -> jax.Array:
        """The energy released when `spin` becomes `trial`."""
        return dot(add(trial, -1, spin), self.field) + self.anisotropy_gain(spin, trial)


class Sites(NamedTuple):
    """Some sites, as the means to read their entries from a table, with an axis for paths."""

    number: jax.Array  # (sites, 1), or (paths,) where each path has its own site
    read: Callable[[jax.Array], jax.Array]

    def vector(self, table: jax.Array) -> Vector:
        values = self.read(table)
        return tuple(values[..., c] for c in range(table.shape[-1]))


# A rule is given a draw, spins, their surroundings and their numbers. It returns a trial for
# each spin, and whether to accept it.
Rule = Callable[[Draw, Vector, Surroundings, jax.Array], tuple[Vector, jax.Array]]


def take(table: Any, index: Any) -> jax.Array:
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def once(tables: Tables, compute: Callable[[], Any]) -> Any:
    """Compute arrays once and store them.

    XLA's CPU compiler repeats a calculation in every fusion that reads it, and ignores
    `optimization_barrier`. It cannot fuse through a branch, here one that is always taken.
    """

    def in_branch() -> Any:
        shapes = jax.eval_shape(compute)
        return lax.cond(
            ~(tables.stiffness < 0), compute, lambda: jax.tree.map(jnp.zeros_like, shapes)
        )

    return lax.platform_dependent(cpu=in_branch, default=compute)


def spins_at(spins: Vector, index: jax.Array) -> Vector:
    """Whole rows for an index shaped (sites, 1), or one spin of each path for (paths,)."""
    where_ = index[:, 0] if index.ndim == 2 else (index, jnp.arange(index.size))
    return tuple(take(component, where_) for component in spins)


def every_site(tables: Tables) -> Sites:
    return Sites(jnp.arange(len(tables.field))[:, None], lambda table: jnp.asarray(table)[:, None])


def on_site(tables: Tables, sites: Sites) -> Surroundings:
    """The surroundings without the neighbours."""
    return Surroundings(
        sites.vector(tables.field), sites.vector(tables.axis), sites.read(tables.anisotropy)
    )


def over_neighbours(step: Callable[[Any, Any], Any], start: Any, degree: int) -> Any:
    """Fold `step(k, value)` over the columns of the neighbour table."""
    rounds = degree // _UNROLLED if degree >= 2 * _UNROLLED else 0

    def several(first: Any, count: int, value: Any) -> Any:
        for k in range(count):
            value = step(first + k, value)
        return value

    if rounds:
        start = lax.fori_loop(0, rounds, lambda i, v: several(i * _UNROLLED, _UNROLLED, v), start)
    return several(rounds * _UNROLLED, degree - rounds * _UNROLLED, start)


def exchange_field(tables: Tables, spins: Vector, sites: Sites, like: Vector) -> Vector:
    neighbours, couplings = sites.read(tables.layout.neighbours), sites.read(tables.couplings)
    column = sites.number.ndim

    def include(k: Any, field: Vector) -> Vector:
        other = spins_at(spins, lax.dynamic_index_in_dim(neighbours, k, column, keepdims=False))
        J = lax.dynamic_index_in_dim(couplings, k, column, keepdims=False)
        if tables.couplings.ndim == 2:
            return add(field, J, other)
        return tuple(
            h + total(J[..., c, d] * s for d, s in enumerate(other)) for c, h in enumerate(field)
        )

    zero = tuple(jnp.zeros_like(component) for component in like)
    return over_neighbours(include, zero, neighbours.shape[-1])


def _apply(
    rule: Rule, draw: Draw, tables: Tables, spins: Vector, sites: Sites, spin: Vector
) -> tuple[Vector, jax.Array]:
    near = on_site(tables, sites)
    field = once(tables, lambda: add(exchange_field(tables, spins, sites, spin), 1, near.field))
    return rule(draw, spin, near._replace(field=field), sites.number)


def sweep_in_order(
    rule: Rule, key: Key, tables: Tables, spins: Vector, count: bool = False
) -> tuple[Vector, jax.Array]:
    """Update every site once. Also returns the moves accepted in each path, if asked to count."""
    layout = tables.layout
    width, size = len(layout.window), len(spins[0])
    # Drawn outside the loop, or XLA would draw again in every fusion that reads the bits.
    draws = key.draw(1, jnp.arange(size))

    def stage(state: tuple[Vector, jax.Array], bounds: jax.Array) -> tuple[Any, None]:
        spins, accepted = state
        start = jnp.minimum(bounds[0], size - width)

        def rows(table: jax.Array) -> jax.Array:
            return lax.dynamic_slice_in_dim(table, start, width, allow_negative_indices=False)

        sites = Sites((start + layout.window)[:, None], lambda table: rows(table)[:, None])
        draw, spin = jax.tree.map(rows, (draws, spins))
        trial, accept = _apply(rule, draw, tables, spins, sites, spin)
        accept &= (sites.number >= bounds[0]) & (sites.number < bounds[1])
        spins = tuple(
            lax.dynamic_update_slice_in_dim(whole, part, start, 0, allow_negative_indices=False)
            for whole, part in zip(spins, where(accept, trial, spin), strict=True)
        )
        return (spins, accepted + accept.sum(axis=0, dtype=jnp.int32) if count else accepted), None

    return lax.scan(stage, (spins, none_accepted(spins)), layout.stages)[0]


def sweep_at_random(
    rule: Rule, key: Key, tables: Tables, spins: Vector
) -> tuple[Vector, jax.Array]:
    """Update as many randomly chosen sites as there are sites, with its own for each path."""
    size, paths = spins[0].shape
    steps = jnp.arange(size)

    def step(state: tuple[Vector, jax.Array], choice: tuple[jax.Array, Draw]) -> tuple[Any, None]:
        (spins, accepted), (site, draw) = state, choice
        spin = spins_at(spins, site)
        sites = Sites(site, lambda table: take(table, site))
        trial, accept = _apply(rule, draw, tables, spins, sites, spin)
        spins = tuple(
            whole.at[site, jnp.arange(paths)].set(
                part, mode="promise_in_bounds", unique_indices=True
            )
            for whole, part in zip(spins, where(accept, trial, spin), strict=True)
        )
        return (spins, accepted + accept.astype(jnp.int32)), None

    choices = key.draw(2, steps).site(size), key.draw(1, steps)
    return lax.scan(step, (spins, none_accepted(spins)), choices)[0]


def none_accepted(spins: Vector) -> jax.Array:
    return jnp.zeros_like(spins[0][0], jnp.int32)

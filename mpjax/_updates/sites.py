"""Reading spins and tables at some sites, for many paths at once."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike

from mpjax._model.layout import Target
from mpjax._model.tables import Tables, Varying
from mpjax._model.vectors import Vector, scaled

Tree = TypeVar("Tree")

_RUN = 32  # sites in a partial sum
_UNROLLED = 6  # neighbours in one fused loop; more go round again, so compile time stays put
_UNROLLED_ON_ACCELERATORS = 10  # or more, for very many neighbours


class ByPath(NamedTuple):
    """In the place of a table that differs between paths: entry e is values[..., rows[e], path]."""

    values: Any  # (..., rows, paths)
    rows: Any


class Sites(NamedTuple):
    """Some sites, as the means to pick their entries from any table."""

    number: jax.Array  # (sites, 1), or (paths,) where each path has its own site
    pick: Callable[[jax.Array], jax.Array]  # puts the axes of `number` in the place of the first

    def entries(self, tables: Tree) -> Tree:
        return _map_entries(self.pick, tables)

    def column(self, entries: Tree, k: ArrayLike) -> Tree:
        """From the entries for all neighbours, those for neighbour k."""
        axis = self.number.ndim
        return _map_entries(lambda x: lax.dynamic_index_in_dim(x, k, axis, False), entries)

    def values(self, entries: Tree) -> Tree:
        return values_of(entries, self.number.ndim)

    def read(self, tables: Tree) -> Tree:
        """Tables with an entry for each site, in the form that a term's formulas take."""
        return self.values(self.entries(tables))


def every_site(tables: Tables) -> Sites:
    sites = len(tables.layout.lower)
    return Sites(jnp.arange(sites)[:, None], lambda table: jnp.asarray(table)[:, None])


def every_neighbour(tables: Tree) -> Tree:
    """Tables with an entry for each neighbour, as (..., sites, degree, 1 or paths) values."""
    return values_of(_map_entries(lambda table: jnp.asarray(table)[:, :, None], tables), 3)


def for_paths(tables: Tree, model_index: jax.Array) -> Tree:
    """Where tables differ between models, give each path those of its own."""

    def of_table(table: object) -> object:
        if not isinstance(table, Varying):
            return table
        by_path = take(table.values, model_index)
        return ByPath(jnp.moveaxis(by_path, (1, 0), (-2, -1)), table.rows)

    return jax.tree.map(of_table, tables, is_leaf=lambda table: isinstance(table, Varying))


def values_of(entries: Tree, rank: int) -> Tree:
    """Entries whose first `rank` axes end with that of the paths, with their own axes first."""

    def of_entries(picked: Any) -> jax.Array:
        if not isinstance(picked, ByPath):
            return jnp.moveaxis(picked, range(rank), range(-rank, 0))
        *own, rows, paths = picked.values.shape
        if rows == 1:
            return picked.values.reshape(*own, *[1] * (rank - 1), paths)
        if rank == 1:
            return take(picked.values, (..., picked.rows, jnp.arange(paths)))
        return take(picked.values, (..., picked.rows[..., 0], slice(None)))

    return jax.tree.map(of_entries, entries, is_leaf=_by_path)


def spins_at(spins: Vector, index: jax.Array) -> Vector:
    """Whole rows for an index shaped (sites, 1), or one spin of each path for (paths,)."""
    places = index[:, 0] if index.ndim == 2 else (index, jnp.arange(index.size))
    return tuple(take(component, places) for component in spins)


def take(table: ArrayLike, index: object) -> jax.Array:
    return jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def over_neighbours(
    step: Callable[[Any, Tree], Tree],
    start: Tree,
    degree: int,
    target: Target,
    combine: Callable[[jax.Array, jax.Array], jax.Array] = jnp.add,
) -> Tree:
    """Fold `step(k, value)` over the `degree` columns of a table of neighbours.

    `combine` joins the folds of two sets of columns, and `start` must leave a fold as it is.
    """
    length = round_length(degree) if target.accelerated else _UNROLLED
    rounds = degree // length if degree >= 2 * length else 0

    def several(first: int | jax.Array, count: int, value: Tree) -> Tree:
        for k in range(count):
            value = step(first + k, value)
        return value

    def one_round(number: jax.Array, value: Tree) -> Tree:
        return several(number * length, length, value)

    if rounds and target.accelerated:
        # All rounds at once. A reduction would add in an order that depends on the batch's shape.
        folds = lax.optimization_barrier(jax.vmap(one_round, (0, None))(jnp.arange(rounds), start))
        start = jax.tree.map(lambda each: functools.reduce(combine, each), folds)
    elif rounds:
        start = lax.fori_loop(0, rounds, one_round, start)
    return several(rounds * length, degree - rounds * length, start)


def round_length(degree: int) -> int:
    """The neighbours in a round on an accelerator, which make both of its steps equally long."""
    return max(math.isqrt(degree), _UNROLLED_ON_ACCELERATORS)


def sum_over_sites(terms: jax.Array, target: Target) -> jax.Array:
    """Add along the first axis in short runs of a fixed order, which jnp.sum does not promise."""
    add_rows = _add_at_once if target.accelerated else _add_in_turn
    while len(terms) > 1:
        run = min(_RUN, len(terms))
        padding = [(0, -len(terms) % run), *[(0, 0)] * (terms.ndim - 1)]
        terms = add_rows(jnp.pad(terms, padding).reshape(run, -1, *terms.shape[1:]))
    return terms[0]


def _add_in_turn(rows: jax.Array) -> jax.Array:
    return lax.scan(lambda sums, row: (sums + row, None), jnp.zeros_like(rows[0]), rows)[0]


def _add_at_once(rows: jax.Array) -> jax.Array:
    """After a barrier, or XLA would repeat for each row the code that makes them."""
    return functools.reduce(jnp.add, lax.optimization_barrier(rows))


def once(tables: Tables, compute: Callable[[], Tree]) -> Tree:
    """Compute arrays once and store them.

    XLA's CPU compiler repeats a calculation in every fusion that reads it, and ignores
    `optimization_barrier`. It cannot fuse through a branch, here one that is always taken.
    """

    if tables.layout.target.accelerated:
        return compute()

    def in_branch() -> Tree:
        shapes = jax.eval_shape(compute)
        return lax.cond(_always(tables), compute, lambda: jax.tree.map(jnp.zeros_like, shapes))

    return lax.platform_dependent(cpu=in_branch, default=compute)


def as_new(tables: Tables, spin: Vector) -> Vector:
    """The same numbers, which the compiler cannot tell from new ones.

    Where a rejected spin is written back as it was read, XLA's CPU compiler stores the accepted
    ones under a mask. On Zen 3 that would be a third of an Ising sweep.
    """
    if tables.layout.target.accelerated:
        return spin
    return scaled(_always(tables).astype(spin[0].dtype), spin)


def _always(tables: Tables) -> jax.Array:
    """True, but not known to be so when it is compiled."""
    return ~(jnp.asarray(tables.stiffness)[0] < 0)


def _map_entries(function: Callable[[jax.Array], jax.Array], tables: Tree) -> Tree:
    def of_table(table: Any) -> object:
        return table._replace(rows=function(table.rows)) if _by_path(table) else function(table)

    return jax.tree.map(of_table, tables, is_leaf=_by_path)


def _by_path(table: object) -> bool:
    return isinstance(table, ByPath)

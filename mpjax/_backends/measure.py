"""Measuring paths in JAX."""

import functools

import jax
import jax.numpy as jnp
from jax import lax

from mpjax._model.layout import Target
from mpjax._model.tables import Tables
from mpjax._model.vectors import Vector
from mpjax._updates.sites import ByPath, every_site
from mpjax._updates.surroundings import Neighbourhood

_RUN = 32


def measure(tables: Tables, weights: jax.Array | ByPath, spins: Vector) -> jax.Array:
    """(1 + probes * dimension, paths): the total energy, then each weighted sum of the spins."""
    sites = every_site(tables)
    energy = Neighbourhood(tables, spins, sites, spins).energy()
    by_site = jnp.swapaxes(sites.read(weights), 0, 1)  # type: ignore[arg-type]
    vectors = tables.space.embedded(jnp.stack(spins, axis=1), axis=1)
    weighted = by_site[:, :, None] * vectors[:, None]
    columns = weighted.reshape(len(energy), -1, energy.shape[1])
    target = tables.layout.target
    if target.accelerated:
        return sum_over_sites(jnp.concatenate([energy[:, None], columns], axis=1), target)
    return jnp.concatenate([sum_over_sites(energy, target)[None], sum_over_sites(columns, target)])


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

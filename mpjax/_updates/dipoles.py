"""What dipoles add to a sweep and to a measurement. `dipoles/summation.py` has the methods."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mpjax._model.dipoles.arrangement import halved_multiplicities
from mpjax._model.dipoles.summation import AuxiliaryField, Carriers, DirectSums
from mpjax._model.spaces.angles import full_turn
from mpjax._model.tables import Tables
from mpjax._model.terms.field import Field
from mpjax._model.vectors import Vector, dot
from mpjax._random import Key
from mpjax._updates.sites import ByPath, Sites, every_site, once, sum_over_sites, take

_NOISE_STREAM = 2**31 + 1  # and one more for each part of a cycle

_product = functools.partial(jnp.einsum, precision="highest")


def direct_field(tables: Tables, spins: Vector, sites: Sites) -> Vector:
    """That of all other dipoles at some sites: one product of matrices for all paths."""
    assert isinstance(tables.pairs, DirectSums)
    rows, moments = sites.pick(tables.pairs.matrix), _flat(_moments(tables, spins))
    if sites.number.ndim == 1:
        pull = _product("pdk,kp->dp", rows, moments)
    else:
        pull = _product("sdk,kp->dsp", rows[:, 0], moments)
    return _on_spins(tables, sites, -pull)


def with_auxiliary_field(
    key: Key, part: int, tables: Tables, spins: Vector, beta: jax.Array
) -> Tables:
    """With a new draw of that field among the terms, if the dipoles are sampled by one."""
    grid = tables.pairs
    if not isinstance(grid, AuxiliaryField):
        return tables

    def drawn() -> jax.Array:
        sides = grid.padded.sides
        shape = (*sides, grid.factor.shape[-2])
        noise = _normal(key, _NOISE_STREAM + part, math.prod(shape)).reshape(*shape, -1)
        kicks = jnp.fft.rfftn(noise * lax.rsqrt(beta * math.prod(sides)), axes=(0, 1, 2))
        return _field_of(tables, grid, _modes(tables, grid, spins) + kicks)

    return with_field(tables, once(tables, drawn))


def field_between_sites(tables: Tables, spins: Vector) -> jax.Array:
    """(components, sites, paths) that of the part of the energy that is not among the terms."""
    if isinstance(tables.pairs, AuxiliaryField):
        return _field_of(tables, tables.pairs, _modes(tables, tables.pairs, spins))
    return jnp.stack(direct_field(tables, spins, every_site(tables)))


def with_field(tables: Tables, field: jax.Array) -> Tables:
    """With one more term, for a field of (components, sites, paths)."""
    return tables._replace(terms=(*tables.terms, Field(ByPath(field, jnp.arange(field.shape[1])))))


def energy_between_sites(tables: Tables, spins: Vector) -> jax.Array:
    """(paths,) the part of the dipoles' energy that is not among the terms."""
    if isinstance(tables.pairs, DirectSums):
        moments = _flat(_moments(tables, spins))
        return _half_product(tables, moments, moments)
    assert tables.pairs is not None
    modes = _modes(tables, tables.pairs, spins)
    shares = halved_multiplicities(tables.pairs.padded.sides[2]).astype(np.float32)
    squares = (modes.real**2 + modes.imag**2) * shares[:, None, None]
    return -sum_over_sites(_flat(squares), tables.layout.target)


def change_between_sites(tables: Tables, before: Vector, after: Vector) -> jax.Array:
    """Of that part under direct sums, without the rounding of a difference of large numbers."""
    old, new = (_flat(_moments(tables, spins)) for spins in (before, after))
    return _half_product(tables, new - old, new + old)


def _half_product(tables: Tables, first: jax.Array, second: jax.Array) -> jax.Array:
    assert isinstance(tables.pairs, DirectSums)
    pulls = _product("ik,kp->ip", _flat(tables.pairs.matrix), second)
    return sum_over_sites(first * pulls, tables.layout.target) / 2


def _carriers(tables: Tables, sites: Sites) -> jax.Array:
    """(directions, components, ...) as a term's formulas take them."""
    return sites.read(next(term for term in tables.terms if isinstance(term, Carriers))).dipolar


def _moments(tables: Tables, spins: Vector) -> jax.Array:
    """(sites, directions, paths)."""
    return jnp.stack([dot(row, spins) for row in _carriers(tables, every_site(tables))], axis=1)


def _on_spins(tables: Tables, sites: Sites, field: jax.Array) -> Vector:
    """From a (directions, ...) field on the moments."""
    return tuple(dot(column, field) for column in _carriers(tables, sites).swapaxes(0, 1))


def _modes(tables: Tables, grid: AuxiliaryField, spins: Vector) -> jax.Array:
    """(*waves, rows, paths): the moments' transform, times the factor's adjoint."""
    moments = jnp.pad(_moments(tables, spins), [(0, 1), (0, 0), (0, 0)])
    by_cell = take(moments, grid.sites).reshape(*grid.sites.shape[:3], -1, moments.shape[-1])
    waves = jnp.fft.rfftn(by_cell, grid.padded.sides, axes=(0, 1, 2))
    return _times(_factor(grid).conj().swapaxes(-1, -2), waves)


def _field_of(tables: Tables, grid: AuxiliaryField, modes: jax.Array) -> jax.Array:
    """(components, sites, paths)."""
    sides = grid.padded.sides
    field = jnp.fft.irfftn(_times(_factor(grid), modes), sides, axes=(0, 1, 2)) * math.prod(sides)
    inside = field[tuple(map(slice, grid.sites.shape[:3]))]
    at_sites = take(inside.reshape(grid.sites.size, -1, modes.shape[-1]), grid.places)
    return jnp.stack(_on_spins(tables, every_site(tables), at_sites.swapaxes(0, 1)))


def _factor(grid: AuxiliaryField) -> jax.Array:
    return jnp.moveaxis(lax.complex(grid.factor[..., 0], grid.factor[..., 1]), 0, 2)


def _times(matrices: jax.Array, waves: jax.Array) -> jax.Array:
    """Column by column, so that each path's sum has one order however many paths there are."""

    def add(sums: jax.Array, own: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
        column, wave = own
        return sums + column[..., None] * wave[..., None, :], None

    columns = jnp.moveaxis(matrices, -1, 0), jnp.moveaxis(waves, -2, 0)
    return lax.scan(add, jnp.zeros_like(waves), columns, unroll=3)[0]


def _normal(key: Key, stream: int, count: int) -> jax.Array:
    """(count, paths), by the method of Box and Muller."""
    draw = key.draw(stream, jnp.arange(math.ceil(count / 2)))
    radius = jnp.sqrt(-2 * jnp.log(draw.fine))
    return jnp.concatenate([radius * each for each in full_turn(draw.second - 0.5)])[:count]


def _flat(values: jax.Array) -> jax.Array:
    return values.reshape(-1, values.shape[-1])

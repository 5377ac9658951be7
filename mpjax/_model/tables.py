"""A model as the tables that both back ends read."""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from mpjax._machine import require_memory
from mpjax._model.model import Model, is_traced
from mpjax.lattice import Lattice

_STAGE_OVERHEAD = 16  # what starting a stage costs, in sites
_CPU_STAGE = 1024  # sites whose temporaries still fit in cache


class Layout(NamedTuple):
    """A lattice with its sites renumbered colour by colour."""

    order: Any  # (sites,) the user's number for each site
    rank: Any  # (sites,) the inverse of `order`
    neighbours: Any  # (sites, degree), lower numbers first, padded with the site itself
    lower: Any  # (sites,) how many neighbours have a lower number
    bonds: Any  # (sites, degree) the bond to each neighbour; one past the last for padding
    stages: Any  # (stages, 2) the start and stop of runs of sites of one colour
    window: Any  # 0, 1, ... up to the length of the longest stage


class Tables(NamedTuple):
    """A model in its layout's numbering, in float32, with energies in units of `scale`."""

    layout: Layout
    couplings: Any  # (sites, degree), then (components, components) for tensors
    field: Any  # (sites, components)
    axis: Any  # (sites, components), of unit length
    anisotropy: Any  # (sites,)
    stiffness: Any  # a bound on the field that a spin can feel


def energy_scale(model: Model) -> Any:
    """A power of two near the largest parameter, so that any units fit in float32."""
    xp: Any = jnp if is_traced(model) else np
    parts = (model.J, model.field, model.anisotropy)
    largest = xp.max(xp.stack([xp.max(xp.abs(part), initial=0) for part in parts]))
    return xp.ldexp(xp.ones_like(largest), xp.frexp(largest)[1])


def inverse_temperature(model: Model, temperature: Any) -> Any:
    """1 / (k T) in the tables' units. Past the cap, float32 cannot tell T from zero."""
    xp: Any = jnp if is_traced((model, temperature)) else np
    beta = energy_scale(model) / (model.boltzmann * xp.asarray(temperature))
    return xp.minimum(beta, 1e12).astype(np.float32)


def tabulate(model: Model, platform: str = "cpu") -> Tables:
    xp: Any = jnp if is_traced(model) else np
    lattice, scale = model.lattice, energy_scale(model)
    layout, backwards = _layout(lattice, _CPU_STAGE if platform == "cpu" else lattice.sites)

    def reduced(value: Any) -> Any:
        return (xp.asarray(value) / scale).astype(np.float32)

    def per_site(value: Any, *shape: int) -> Any:
        return xp.broadcast_to(value, (lattice.sites, *shape))[layout.order]

    each = np.shape(model.J)[-2:] if np.ndim(model.J) >= 2 else ()
    J = xp.broadcast_to(reduced(model.J), (len(lattice.bonds), *each))
    couplings = xp.concatenate([J, xp.zeros((1, *each), np.float32)])[layout.bonds]
    if each:
        couplings = xp.where(backwards[..., None, None], couplings.swapaxes(-1, -2), couplings)
    field = per_site(reduced(model.field), model.components)
    anisotropy = per_site(reduced(model.anisotropy))
    axis = xp.asarray(model.axis)
    axis = (axis / xp.linalg.norm(axis, axis=-1, keepdims=True)).astype(np.float32)
    exchange = xp.abs(couplings).reshape(lattice.sites, -1).sum(axis=1) / (each[0] if each else 1)
    stiffness = xp.max(exchange + xp.abs(field).sum(axis=1) + 2 * xp.abs(anisotropy))
    return Tables(layout, couplings, field, per_site(axis, model.components), anisotropy, stiffness)


@functools.lru_cache(maxsize=8)
def _layout(lattice: Lattice, longest_stage: int) -> tuple[Layout, np.ndarray]:
    """The layout, and which of its entries run against their bond's direction."""
    sites, count = lattice.sites, len(lattice.bonds)
    order = np.argsort(lattice.colours, kind="stable").astype(np.int32)
    rank = np.argsort(order).astype(np.int32)
    first, second = rank[lattice.bonds].T
    own, other = np.r_[first, second], np.r_[second, first]
    degrees = np.bincount(own, minlength=sites)
    degree = max(int(degrees.max()), 1)
    require_memory(
        32 * sites * degree,
        f"Tables for {sites:,} sites with up to {degree:,} neighbours",
        "Use a smaller lattice or fewer bonds.",
    )
    entries = np.argsort(own.astype(np.int64) * sites + other, kind="stable")
    filled = np.arange(degree) < degrees[:, None]

    neighbours = np.repeat(np.arange(sites, dtype=np.int32)[:, None], degree, axis=1)
    bonds, backwards = np.full(filled.shape, count, np.int32), np.zeros(filled.shape, bool)
    neighbours[filled], backwards[filled] = other[entries], entries >= count
    bonds[filled] = entries % max(count, 1)
    lower = np.bincount(own[other < own], minlength=sites).astype(np.int32)
    stages, width = _stages(np.bincount(lattice.colours), longest_stage)
    window = np.arange(width, dtype=np.int32)
    return Layout(order, rank, neighbours, lower, bonds, stages, window), backwards


def _stages(sizes: np.ndarray, longest: int) -> tuple[np.ndarray, int]:
    """Cut colours into runs of one length, so that a single compiled loop serves them all."""
    pieces = -(-sizes[:, None] // longest) + np.arange(8)
    widths = np.unique(np.clip(-(-sizes[:, None] // np.maximum(pieces, 1)), 1, longest))
    cost = (-(-sizes[:, None] // widths)).sum(axis=0) * (widths + _STAGE_OVERHEAD)
    width = int(widths[cost.argmin()])
    stages = [
        (start, min(start + width, stop))
        for size, stop in zip(sizes, np.cumsum(sizes), strict=True)
        for start in range(stop - size, stop, width)
    ]
    return np.array(stages, np.int32), width

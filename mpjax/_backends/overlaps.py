"""The overlap of the two paths that share a realisation, at each temperature.

With q_ab(k) the mean over sites of S_a S'_b exp(i k.r), a record has the trace of q(0), and then
the sum over a and b of |q_ab(k)|^2: at k = 0, and at the smallest k along each periodic axis.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mpjax._backends import tempering
from mpjax._backends.batch import Batch, System
from mpjax._model.layout import Target
from mpjax._model.spaces.space import Space
from mpjax._model.tables import Varying
from mpjax._model.vectors import total
from mpjax._updates.sites import sum_over_sites

_SUM_BITS = 30  # that a sum of whole numbers may fill
_MOST_WRITTEN_OUT = 3  # dimensions; more would be slow to compile


def overlaps(system: System, batch: Batch, used: jax.Array, ladder: int) -> jax.Array:
    """(blocks, 2 + axes, lanes), by temperature."""
    blocks, sites, _, lanes = batch.spins.shape
    space, target = system.tables.space, system.tables.layout.target
    axes = system.waves.shape[1] // 2
    factors = jnp.concatenate([jnp.ones((sites, 1), jnp.float32), system.waves], axis=1)

    numbers = jnp.arange(blocks * lanes, dtype=jnp.int32).reshape(blocks, lanes)
    holders = tempering.by_temperature(numbers, batch.rung, ladder)
    partners = tempering.by_holder(holders.ravel()[batch.partner], batch.rung, ladder)

    def record(block: jax.Array, records: jax.Array) -> jax.Array:
        occupied = _occupied(system, sites, batch.model_index[block])[:, None]
        own = space.embedded(batch.spins[block], axis=1) * occupied
        other_block, other_lane = jnp.divmod(partners[block], lanes)
        other = jnp.moveaxis(space.embedded(batch.spins[other_block, :, :, other_lane]), 0, -1)
        q = _means(factors, own[:, :, None] * other[:, None], space, target)
        trace, squares = _invariants(q, target)
        rows = [trace, squares[:1], squares[1::2] + squares[2::2]]
        return records.at[block].set(jnp.concatenate(rows))

    records = lax.fori_loop(0, used, record, jnp.zeros((blocks, 2 + axes, lanes), jnp.float32))
    return tempering.by_temperature(records, batch.rung, ladder)


def _means(factors: jax.Array, products: jax.Array, space: Space, target: Target) -> jax.Array:
    """Over sites, of each column of factors times (sites, components, components, lanes)."""
    sites = len(products)
    if not space.is_sign:
        return sum_over_sites(factors[:, :, None, None, None] * products[:, None], target) / sites
    # Whole numbers have one sum in any order, so Ising spins may use the much faster dot product.
    scale = 2.0 ** (_SUM_BITS - sites.bit_length())
    whole = jnp.round(scale * factors).astype(jnp.int32)
    return jnp.tensordot(whole.T, products.astype(jnp.int32), 1).astype(jnp.float32) / scale / sites


def _invariants(q: jax.Array, target: Target) -> tuple[jax.Array, jax.Array]:
    """The first one's trace and each one's summed squares, of (waves, a, b, lanes) overlaps."""
    waves, dimension, _, lanes = q.shape
    axes = range(dimension)
    if dimension <= _MOST_WRITTEN_OUT:
        return total(q[:1, a, a] for a in axes), total(q[:, a, b] ** 2 for a in axes for b in axes)
    trace = sum_over_sites(q[0, np.array(axes), np.array(axes)], target)
    entries = q.reshape(waves, -1, lanes).swapaxes(0, 1)
    return trace[None], sum_over_sites(entries**2, target)


def _occupied(system: System, sites: int, model_index: jax.Array) -> jax.Array:
    """(sites or 1, lanes or 1): the weights of the first probe, which is the plain sum."""
    weights = system.weights
    if isinstance(weights, Varying):
        found = weights.values[model_index, :, 0].T[weights.rows]
    else:
        found = weights[:, :1]
    return found if len(found) == sites else found[:1]  # which is the table of one cell

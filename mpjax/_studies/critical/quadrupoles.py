"""The order of nematics, whose spins share an axis but no direction."""

import jax
import jax.numpy as jnp
import numpy as np

from mpjax._backends.base import Observable
from mpjax._measurements.correlation_length import longest_waves
from mpjax._model.model import Model
from mpjax._order.patterns import Order
from mpjax._promotion import usual_promotion
from mpjax._tracing import Array
from mpjax.lattice import Lattice


def quadrupoles(spins: Array) -> Array:
    """From (..., components) unit vectors, the unit vectors of their traceless tensors."""
    count = spins.shape[-1]
    products = (spins[..., :, None] * spins[..., None, :]).reshape(*spins.shape[:-1], -1)
    return products @ _traceless(count).astype(np.float32) / np.float32(np.sqrt(1 - 1 / count))


def observable(order: Order, lattice: Lattice, with_waves: bool) -> Observable:
    """It gives the order parameter, and then the same in the longest wave along each axis."""
    factors = np.stack([np.ones(lattice.sites), np.zeros(lattice.sites)])[None]
    if with_waves:
        factors = np.r_[factors, longest_waves(lattice)]
    weights = (factors[:, :, None] * order.patterns / lattice.sites).astype(np.float32)

    @usual_promotion()
    def lengths(model: Model, spins: jax.Array) -> jax.Array:
        parts = jnp.matmul(weights, quadrupoles(spins), precision="highest")
        if order.mixing is not None:
            parts = jnp.tensordot(parts, order.mixing.astype(np.float32), ([2, 3], [1, 2]))
        return jnp.linalg.norm(parts.reshape(len(parts), -1), axis=1)

    return lengths


def _traceless(count: int) -> np.ndarray:
    """(count^2, parts): an orthonormal basis of the symmetric tensors without a trace."""
    unit = np.eye(count)
    off_diagonal = [
        np.outer(unit[a], unit[b]) + np.outer(unit[b], unit[a])
        for a in range(count)
        for b in range(a)
    ]
    diagonal = [np.diag(unit[:a].sum(axis=0) - a * unit[a]) for a in range(1, count)]
    basis = np.reshape([*off_diagonal, *diagonal], (-1, count**2))
    return (basis / np.linalg.norm(basis, axis=1, keepdims=True)).T

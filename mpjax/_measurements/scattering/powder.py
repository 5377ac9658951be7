"""`PowderScattering`."""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from numpy.polynomial import chebyshev

from mpjax import _checks
from mpjax._measurements.scattering.pairs import COLUMNS, ROWS, Pairs
from mpjax._measurements.scattering.scattering import Scattering, strengths

_DECIMALS = 6  # of Å, to which two distances are the same
_REACH_OF_IONS = 30  # Å, a generous bound, by which form factors add detail to a pattern
_SPARE_NODES = 20


class PowderScattering(Scattering):
    """`NeutronScattering` averaged over all directions of q, exactly, in barn / sr for each atom.

    Args:
        lengths: Of q, in 1 / Å. The estimate has their shape.

    Example:
        >>> iron = mpjax.Material.from_shells(
        ...     1.0, lattice="cubic", a=3.0, ions="Fe3+", moments=5,
        ...     units="K", sign="+", pairs="once", spin_length=1,
        ... )
        >>> wanted = {"I": mpjax.PowderScattering(np.linspace(0.2, 4, 50))}
        >>> result = mpjax.simulate(0, iron.model(6), 3.0, sweeps=100, observables=wanted)
        >>> result.observables["I"].value.shape
        (50,)
    """

    def __init__(self, lengths: ArrayLike) -> None:
        self._lengths = _checks.finite("lengths", lengths)
        if not self._lengths.size or self._lengths.min() < 0:
            raise ValueError(
                "lengths must be one or more |q| in 1 / Angstrom, and none of them negative."
            )

    def _settings(self) -> dict[str, Any]:
        return {"lengths": self._lengths}

    def _intensities(self, pairs: Pairs, spectra: jax.Array) -> jax.Array:
        """The mean of (1 - u u) exp(i q.r) over directions u is 2/3 j0 + (n n - 1/3) j2.

        There n is the direction of r, and the spherical Bessel functions are of q r.
        """
        from scipy.special import spherical_jn

        vectors = (pairs.spans.reshape(-1, 3) + pairs.offsets[:, None]) @ pairs.cell
        distances = np.linalg.norm(vectors, axis=-1)
        n = vectors / np.where(distances > 0, distances, 1)[..., None]
        quadrupoles = n[..., ROWS] * n[..., COLUMNS] - (ROWS == COLUMNS) / 3

        # A shell is one distance between one pair of ions.
        ions = np.unique([kind.ions for kind in pairs.kinds], axis=0, return_inverse=True)[1]
        keys = distances.round(_DECIMALS) + 1j * ions.reshape(-1, 1)
        _, firsts, shells = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        sums = _by_shell(pairs, len(firsts), spectra, quadrupoles.astype(np.float32), shells)

        nodes, to_lengths = _nodes(self._lengths.ravel(), distances.max() + _REACH_OF_IONS)
        angles = np.outer(nodes, distances.flat[firsts])
        bessel = np.stack([2 / 3 * spherical_jn(0, angles), spherical_jn(2, angles)], axis=-1)
        kernel = bessel * strengths(pairs, nodes)[:, firsts // distances.shape[1], None]
        at_nodes = jnp.tensordot(kernel.astype(np.float32), sums, 2, precision="highest")
        found = jnp.dot(to_lengths.astype(np.float32), at_nodes, precision="highest")
        return found.reshape(*self._lengths.shape, -1)


@functools.partial(jax.jit, static_argnums=(0, 1))
def _by_shell(
    pairs: Pairs, count: int, spectra: jax.Array, quadrupoles: jax.Array, shells: jax.Array
) -> jax.Array:
    """(shells, 2, replicas) the correlations' traces, and their products with the quadrupoles."""

    def of_replica(correlations: jax.Array) -> jax.Array:
        tensors = correlations.reshape(*correlations.shape[:2], -1).swapaxes(1, 2)
        traces = tensors[..., np.flatnonzero(ROWS == COLUMNS)].sum(axis=-1)
        both = jnp.stack([traces, jnp.sum(tensors * quadrupoles, axis=-1)], axis=-1)
        return jax.ops.segment_sum(both.reshape(-1, 2), shells, count)

    return pairs.of_correlations(of_replica, spectra)


def _nodes(lengths: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Enough lengths to fix a pattern of pairs within that reach, and the matrix to the others."""
    middle, half = (lengths.max() + lengths.min()) / 2, np.ptp(lengths) / 2
    count = math.ceil(reach * half) + _SPARE_NODES
    if len(lengths) <= count or not half:
        nodes, places = np.unique(lengths, return_inverse=True)
        return nodes, np.eye(len(nodes))[places]
    points = chebyshev.chebpts1(count)
    at_nodes, at_lengths = (
        chebyshev.chebvander(each, count - 1) for each in (points, (lengths - middle) / half)
    )
    return middle + half * points, np.linalg.solve(at_nodes.T, at_lengths.T).T

"""`NeutronScattering`."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import ArrayLike

from mpjax import _checks
from mpjax._measurements.scattering.pairs import COLUMNS, ROWS, Pairs
from mpjax._measurements.scattering.scattering import Scattering, strengths

_AT_ONCE = 128  # wavevectors
_DECIMALS = 9  # to which two indices are the same


class NeutronScattering(Scattering):
    """The magnetic scattering of a single crystal, over all energies, in barn / sr for each atom.

    It is 0.07265 barn times <|F|^2> / sites, where F is the part across q of
    sum_i f_i(q) mu_i exp(i q.r_i), with the moments in Bohr magnetons. Between the wavevectors
    that fit the supercell it is interpolated. The model must be that of a `Material` with `ions`.

    Args:
        wavevectors: (..., 3) Cartesian q in 1 / Å, in the axes of the material's cell. The
            estimate has their shape, without the last axis.
        hkl: Or the same in units of the reciprocal vectors of the material's cell.

    Example:
        >>> iron = mpjax.Material.from_shells(
        ...     1.0, lattice="cubic", a=3.0, ions="Fe3+", moments=5,
        ...     units="K", sign="+", pairs="once", spin_length=1,
        ... )
        >>> wanted = {"I": mpjax.NeutronScattering(hkl=[[0.5, 0.5, 0.5], [0.1, 0, 0]])}
        >>> result = mpjax.simulate(0, iron.model(6), 3.0, sweeps=100, observables=wanted)
        >>> result.observables["I"].value.round().tolist()
        [2.0, 1.0]
    """

    def __init__(
        self, wavevectors: ArrayLike | None = None, *, hkl: ArrayLike | None = None
    ) -> None:
        if (wavevectors is None) == (hkl is None):
            raise ValueError("Give either wavevectors, in 1 / Angstrom, or hkl.")
        self._name = "wavevectors" if hkl is None else "hkl"
        self._points = _checks.finite(self._name, wavevectors if hkl is None else hkl)
        if self._points.shape[-1:] != (3,) or not self._points.size:
            raise ValueError(
                f"{self._name} must have a last axis of 3, also for a layer or a chain, but has "
                f"shape {self._points.shape}."
            )

    def _settings(self) -> dict[str, Any]:
        return {self._name: self._points}

    def _intensities(self, pairs: Pairs, spectra: jax.Array) -> jax.Array:
        points = self._points.reshape(-1, 3)
        hkl = points if self._name == "hkl" else points @ pairs.cell.T / (2 * np.pi)
        plans = [_in_bundles(hkl[:, axis] * (len(pairs.cells[axis]) > 1)) for axis in range(3)]
        work = [len(plan) + plan.size / len(n) for plan, n in zip(plans, pairs.cells, strict=True)]
        axis = int(np.argmin(work))
        bundles = plans[axis]

        found = _summed(pairs, axis, spectra, Waves.of(pairs, hkl[bundles], axis))
        places = np.unique(bundles, return_index=True)[1]
        return found.reshape(bundles.size, -1)[places].reshape(*self._points.shape[:-1], -1)


class Waves(NamedTuple):
    """Wavevectors in bundles that share one index, as those of a plane or a grid do.

    The sum over cells along that axis is made once for a bundle. Each array begins with bundles.
    """

    shared: Any  # (cells,) exp(i q.R) along that axis
    first: Any  # (wavevectors, cells) and along the other two
    second: Any
    of_kinds: Any  # (wavevectors, kinds) the strength, with the phase of the offset
    across: Any  # (wavevectors, 6) the projection across q

    @staticmethod
    def of(pairs: Pairs, hkl: np.ndarray, axis: int) -> "Waves":
        def phases(turns: np.ndarray) -> np.ndarray:
            return np.exp(2j * np.pi * turns).astype(np.complex64)

        along = [phases(hkl[..., n, None] * cells) for n, cells in enumerate(pairs.cells)]
        shared = along.pop(axis)[:, 0]
        q = 2 * np.pi * hkl @ np.linalg.inv(pairs.cell).T
        lengths = np.linalg.norm(q, axis=-1)
        of_kinds = strengths(pairs, lengths).astype(np.float32) * phases(hkl @ pairs.offsets.T)
        return Waves(shared, along[0], along[1], of_kinds, _across(q).astype(np.float32))


@functools.partial(jax.jit, static_argnums=(0, 1))
def _summed(pairs: Pairs, axis: int, spectra: jax.Array, waves: Waves) -> jax.Array:
    """(bundles, wavevectors, replicas)."""
    at_once = max(_AT_ONCE // waves.first.shape[1], 1)

    def of_replica(correlations: jax.Array) -> jax.Array:
        of_bundle = functools.partial(_of_bundle, jnp.moveaxis(correlations, 2 + axis, 0))
        return lax.map(of_bundle, waves, batch_size=at_once)

    return pairs.of_correlations(of_replica, spectra)


def _of_bundle(correlations: jax.Array, waves: Waves) -> jax.Array:
    """The correlations have the shared axis first."""
    shared = jnp.stack([waves.shared.real, waves.shared.imag])
    in_a_plane = lax.complex(*jnp.tensordot(shared, correlations, 1, precision="highest"))
    in_a_row = jnp.einsum("wb,keab->wkea", waves.second, in_a_plane, precision="highest")
    sums = jnp.sum(in_a_row * waves.first[:, None, None], axis=-1)
    return jnp.sum(sums * waves.of_kinds[:, :, None] * waves.across[:, None], axis=(1, 2)).real


def _in_bundles(indices: np.ndarray) -> np.ndarray:
    """(bundles, size) numbers of wavevectors with one index. Short bundles repeat theirs."""
    ranked = np.argsort(indices, kind="stable")
    alike = np.split(ranked, 1 + np.flatnonzero(np.diff(indices[ranked].round(_DECIMALS))))
    size = min(-(-len(indices) // len(alike)), _AT_ONCE)
    parts = (each[start : start + size] for each in alike for start in range(0, len(each), size))
    return np.array([np.resize(part, size) for part in parts])


def _across(q: np.ndarray) -> np.ndarray:
    """At q = 0 it is the mean over all directions."""
    squares = np.sum(q**2, axis=-1, keepdims=True)
    along = q[..., ROWS] * q[..., COLUMNS] / np.where(squares > 0, squares, 1)
    return np.where(squares > 0, (ROWS == COLUMNS) - along, 2 / 3 * (ROWS == COLUMNS))

"""Sets of equally good waves, and the order that they make on a lattice."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from mpjax._model.model import Model
from mpjax._model.spaces.space import generic_numbers
from mpjax._order.easy import easy_directions
from mpjax._order.fourier import on_sites
from mpjax._order.patterns import Order
from mpjax._order.starts import MIXTURES, most_ordered
from mpjax.lattice import Lattice

MOST_WAVES = 24

_ADMIXTURE = 0.3  # of the first pattern, below which another is a detail of its shape
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Star:
    """Waves that are equally good, the best first."""

    wavevectors: np.ndarray  # (waves, axes)
    # Of each wave on each atom, as (real and imaginary, waves, atoms, 1 or components).
    amplitudes: np.ndarray
    is_local: bool = False  # whether the order has only these components, or may point any way
    of_quadrupoles: bool = False  # whether they are waves of those, and not of the spins

    @staticmethod
    def of(wavevectors: np.ndarray, amplitudes: np.ndarray, atoms: int, **kind: bool) -> "Star":
        parts = np.stack([amplitudes.real, amplitudes.imag])
        return Star(wavevectors, parts.reshape(2, len(wavevectors), atoms, -1), **kind)

    def order(self, model: Model, kind: str) -> Order:
        """With the nearest waves that fit the model's sides."""
        lattice, amplitudes = model.lattice, self.amplitudes[0] + 1j * self.amplitudes[1]
        fitting = nearest_fit(self.wavevectors, lattice)
        if self.is_local:
            order = _on_local_axes(kind, fitting, amplitudes, lattice)
        else:
            by_component = np.moveaxis(amplitudes, -1, 1).reshape(-1, amplitudes.shape[1])
            repeated = fitting.repeat(amplitudes.shape[-1], axis=0)
            order = Order(kind, on_sites(repeated, by_component, lattice, _ADMIXTURE))
        if self.of_quadrupoles:
            parallel = np.tile(np.eye(model.components)[-1], (lattice.sites, 1))
            return dataclasses.replace(order, start=model._space.along(parallel))
        phases = np.exp(2j * np.pi * lattice._cells @ fitting[0])
        shapes = amplitudes[(fitting == fitting[0]).all(axis=1)]
        waves = (shape[lattice.atoms] * phases[:, None] for shape in _with_mixtures(shapes))
        start = most_ordered(order, (_directions(model, order, wave) for wave in waves))
        return dataclasses.replace(order, start=model._space.along(start))


def wavevectors_of(lattice: Lattice) -> np.ndarray:
    """All that close round its sides, in the order of a fast Fourier transform."""
    q = np.indices(lattice.shape).reshape(len(lattice.shape), -1).T / lattice.shape
    return q - (q > 0.5)


def nearest_fit(wavevectors: np.ndarray, lattice: Lattice) -> np.ndarray:
    closing = np.round(wavevectors * lattice.shape) / lattice.shape
    return np.where(lattice.periodic, closing, wavevectors)


def _on_local_axes(
    kind: str, wavevectors: np.ndarray, amplitudes: np.ndarray, lattice: Lattice
) -> Order:
    """The projection on the waves, from as few weighted sums over the sites as will give it."""
    phases = np.exp(2j * np.pi * wavevectors @ lattice._cells.T)
    modes = (amplitudes[:, lattice.atoms] * phases[..., None]).reshape(len(phases), -1)
    parts = _span(np.r_[modes.real, modes.imag], _ADMIXTURE)
    parts = parts.reshape(len(parts), lattice.sites, -1)
    patterns = _span(parts.swapaxes(1, 2).reshape(-1, lattice.sites), _ROUNDING)
    mixing = np.einsum("psc,ks->pkc", parts, patterns)
    return Order(kind, patterns * np.sqrt(lattice.sites), mixing=mixing)


def _span(rows: np.ndarray, least: float) -> np.ndarray:
    _, weights, orthonormal = np.linalg.svd(rows, full_matrices=False)
    return orthonormal[weights > least * weights[0]]


def _with_mixtures(shapes: np.ndarray) -> np.ndarray:
    """Equally good shapes of one wave come in any basis, and unit spins can follow only some."""
    if len(shapes) == 1:
        return shapes
    weights = generic_numbers(MIXTURES, len(shapes))
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    mixtures = np.tensordot(weights, shapes, axes=1)
    return np.concatenate([shapes, mixtures])


def _directions(model: Model, order: Order, wave: np.ndarray) -> np.ndarray:
    """Unit vectors that follow one (sites, 1 or components) complex wave."""
    # With this phase the real part is the larger, and a collinear wave has no other.
    wave = wave * np.exp(-0.5j * np.angle(np.sum(wave**2)) + 0.01j)
    if wave.shape[1] == model._space.dimension:
        spins = wave.real
    else:
        first, *others = easy_directions(model, order).directions
        spins = wave.real * first + (wave.imag * others[0] if others else 0)
    spins = spins + 1e-9  # for a site at a node
    return spins / np.linalg.norm(spins, axis=1, keepdims=True)

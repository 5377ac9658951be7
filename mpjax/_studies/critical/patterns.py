"""The ordering pattern of each size, where it is a spiral or was found by annealing."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from mpjax._model.model import Model
from mpjax._model.spaces.space import generic_numbers
from mpjax._order.dispersion import Dispersion
from mpjax._order.easy import easy_directions
from mpjax._order.fourier import on_sites
from mpjax._order.patterns import Order, find_order
from mpjax._order.starts import MIXTURES, most_ordered
from mpjax.lattice import Lattice

LONGEST_PERIOD = 6  # in cells. Sizes must hold a shorter one; a longer one counts as a spiral.
MOST_WAVES = 24

_SAME_Q = 0.002
_ALIKE = 0.02  # of the step in J(q) to a neighbouring wave that fits
_NEAR = 0.03  # of J(q)
_ADMIXTURE = 0.3  # of the first pattern, below which another is a detail of its shape


@dataclass(frozen=True)
class Star:
    """Waves that are equally good, the best first."""

    wavevectors: np.ndarray  # (waves, axes)
    # Of each wave on each atom, as (real and imaginary, waves, atoms, 1 or components).
    amplitudes: np.ndarray

    @staticmethod
    def of(wavevectors: np.ndarray, amplitudes: np.ndarray, atoms: int) -> "Star":
        parts = np.stack([amplitudes.real, amplitudes.imag])
        return Star(wavevectors, parts.reshape(2, len(wavevectors), atoms, -1))

    def order(self, model: Model, kind: str) -> Order:
        """With the nearest waves that fit the model's sides."""
        lattice, amplitudes = model.lattice, self.amplitudes[0] + 1j * self.amplitudes[1]
        fitting = _nearest_fit(self.wavevectors, lattice)
        by_component = np.moveaxis(amplitudes, -1, 1).reshape(-1, amplitudes.shape[1])
        repeated = fitting.repeat(amplitudes.shape[-1], axis=0)
        order = Order(kind, on_sites(repeated, by_component, lattice, _ADMIXTURE))
        phases = np.exp(2j * np.pi * lattice._cells @ fitting[0])
        shapes = amplitudes[(fitting == fitting[0]).all(axis=1)]
        waves = (shape[lattice.atoms] * phases[:, None] for shape in _with_mixtures(shapes))
        start = most_ordered(order, (_spins(model, order, wave) for wave in waves))
        return dataclasses.replace(order, start=start)


def order_from_couplings(
    model: Model, crystal: Dispersion | None, size: int, is_strained: bool
) -> Order:
    """Its kind is "frustrated" if they do not decide.

    `is_strained` says that some size misfits the favoured wave.
    """
    order = find_order(model, waves=crystal.waves if crystal else None)
    if crystal is None or order.kind == "frustrated":
        return order
    lattice = model.lattice
    fitting, plain = (_nearest_fit(q, lattice) for q in (crystal.peak, crystal.plain_peak))
    is_twisted = not np.allclose(np.cos(2 * np.pi * fitting), np.cos(2 * np.pi * plain))
    if is_twisted or not _has_short_period(crystal.plain_peak):
        return _best_that_fit(crystal, lattice, is_strained).order(model, "spiral")
    if not order.fits:
        raise ValueError(
            f"The ordering pattern does not fit size {size}. Use multiples of its period."
        )
    return order


def _has_short_period(wavevector: np.ndarray) -> bool:
    periods = np.arange(1, LONGEST_PERIOD + 1)[:, None]
    turns = periods * wavevector
    return bool((np.abs(turns - turns.round()) < _SAME_Q * periods).any(axis=0).all())


def _nearest_fit(wavevectors: np.ndarray, lattice: Lattice) -> np.ndarray:
    closing = np.round(wavevectors * lattice.shape) / lattice.shape
    return np.where(lattice.periodic, closing, wavevectors)


def _best_that_fit(crystal: Dispersion, lattice: Lattice, any_near: bool) -> Star:
    """The highest of all the waves that the sides allow.

    Where none fits well, heat may pick `any_near` the highest, and all those count.
    """
    allowed = [
        np.arange(side) / side if wraps else np.unique([q, -q])
        for side, wraps, q in zip(lattice.shape, lattice.periodic, crystal.peak, strict=True)
    ]
    grid = np.stack(np.meshgrid(*allowed, indexing="ij"), axis=-1).reshape(-1, len(allowed))
    heights = crystal.bands.top(grid)
    step = np.min(np.abs(np.diag(crystal.stiffness)) * (2 * np.pi / np.array(lattice.shape)) ** 2)
    floor = heights.max() - _ALIKE * step - 1e-9 * np.abs(heights).max()
    if any_near:
        floor = min(floor, heights.max() * (1 - _NEAR))
    ranked = np.argsort(-heights, kind="stable")[:MOST_WAVES]
    best = grid[ranked[heights[ranked] > floor]]
    values, vectors = np.linalg.eigh(crystal.bands.matrices(best))
    wave, band = (each[:MOST_WAVES] for each in np.nonzero(values[:, ::-1] > floor))
    return Star.of(best[wave], vectors[:, :, ::-1][wave, :, band], len(lattice._basis))


def _with_mixtures(shapes: np.ndarray) -> np.ndarray:
    """Equally good shapes of one wave come in any basis, and unit spins can follow only some."""
    if len(shapes) == 1:
        return shapes
    weights = generic_numbers(MIXTURES, len(shapes))
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    mixtures = np.tensordot(weights, shapes, axes=1)
    return np.concatenate([shapes, mixtures])


def _spins(model: Model, order: Order, wave: np.ndarray) -> np.ndarray:
    """Unit spins that follow one (sites, 1 or components) complex wave."""
    # With this phase the real part is the larger, and a collinear wave has no other.
    wave = wave * np.exp(-0.5j * np.angle(np.sum(wave**2)) + 0.01j)
    if wave.shape[1] == model.components:
        spins = wave.real
    else:
        first, *others = easy_directions(model, order).directions
        spins = wave.real * first + (wave.imag * others[0] if others else 0)
    spins = spins + 1e-9  # for a site at a node
    return spins / np.linalg.norm(spins, axis=1, keepdims=True)

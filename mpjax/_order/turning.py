"""Twisted sides, which fit a spiral into a lattice of any size.

If all spins may turn about one axis, each can be described in a frame that turns with the spiral.
That changes no energy within the lattice. Periodic sides in that frame are twisted sides in the
old one, and sides do not change the temperature of a transition.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from mpjax._model.model import Model
from mpjax._order.couplings import bond_tensors, other_interactions, pair_couplings
from mpjax._order.dispersion import Dispersion
from mpjax._order.fourier import has_twist
from mpjax._order.symmetry import continuous_symmetries

_ROUNDING = 1e-6  # of the largest coupling, which is about that of float32
_CIRCULAR = 0.9  # of a wave's weight, that must turn in one sense about the axis
_NEWTON_STEPS, _SMALL_STEP = 3, 1e-4


class Frame(NamedTuple):
    wavevector: np.ndarray  # turns from one cell to the next, along each axis
    phases: np.ndarray  # (atoms,) angles within a cell
    generator: np.ndarray  # (components, components) whose cube is its own opposite

    def turned(self, model: Model) -> Model:
        """The same couplings, between spins that are seen from this frame."""
        lattice, G = model.lattice, self.generator
        links = lattice._links[lattice._bond_links]
        angles = 2 * np.pi * links[:, 2:] @ self.wavevector
        angles = (angles + self.phases[links[:, 1]] - self.phases[links[:, 0]])[:, None, None]
        rotations = np.eye(len(G)) + np.sin(angles) * G + (1 - np.cos(angles)) * G @ G
        return dataclasses.replace(model, J=_plainest(bond_tensors(model) @ rotations))

    def suits(self, model: Model) -> bool:
        """Whether the model has this symmetry, and no couplings that the frame cannot turn."""
        overlaps = np.tensordot(_unit(continuous_symmetries(model)), self.generator) / 2
        return bool(np.isclose(np.sum(overlaps**2), 1)) and not other_interactions(model)


def turning_frame(model: Model, crystal: Dispersion) -> Frame | None:
    """That of the favoured wave, if it is a spiral about the one axis of the model's symmetry.

    Without a twist in the couplings both senses are as good, and one frame cannot fit both.
    """
    if not has_twist(pair_couplings(model)):
        return None
    waves, generators = crystal.tensor_waves, continuous_symmetries(model)
    if len(generators) != 1 or waves is None or waves.degenerate or len(waves.wavevectors) > 2:
        return None
    (G,), peak = _unit(generators), _exact_peak(crystal)
    mode = np.linalg.eigh(crystal.bands.matrices(peak[None])[0])[1][:, -1].reshape(-1, len(G))
    senses, vectors = np.linalg.eigh(-1j * G)  # G takes each of those to i times its sense
    for sense, circular in zip(senses[[0, -1]], vectors.T[[0, -1]], strict=True):
        amplitudes = mode @ circular.conj()
        if np.sum(np.abs(amplitudes) ** 2) > _CIRCULAR:
            return Frame(sense * peak, sense * np.angle(amplitudes), G)
    return None


def _unit(generators: np.ndarray) -> np.ndarray:
    return generators * np.sqrt(2) / np.linalg.norm(generators, axis=(1, 2), keepdims=True)


def _exact_peak(crystal: Dispersion) -> np.ndarray:
    """By Newton's method, so that no twist is left that would stop clusters."""
    bands, peak = crystal.bands, crystal.peak
    steps = _SMALL_STEP * np.eye(len(peak))
    for _ in range(_NEWTON_STEPS):
        slope = (bands.top(peak + steps) - bands.top(peak - steps)) / (2 * _SMALL_STEP)
        curvature = 2 * (2 * np.pi) ** 2 * bands.stiffness(peak[None])
        better = peak + np.linalg.lstsq(curvature, slope, rcond=_ROUNDING)[0]
        peak = better if bands.top(better[None]) >= bands.top(peak[None]) else peak
    return peak


def _plainest(tensors: np.ndarray) -> np.ndarray:
    """Numbers or symmetric tensors, if that is what they are but for rounding."""
    count, rounding = tensors.shape[-1], _ROUNDING * np.abs(tensors).max()
    numbers = np.trace(tensors, axis1=1, axis2=2) / count
    if np.abs(tensors - numbers[:, None, None] * np.eye(count)).max() < rounding:
        return numbers
    symmetric = (tensors + tensors.swapaxes(1, 2)) / 2
    return symmetric if np.abs(tensors - symmetric).max() < rounding else tensors

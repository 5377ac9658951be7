"""From the amplitudes of moving paths to the mean of their spectra.

Each path keeps one sum for each wavevector and energy, so memory does not grow with the time.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpjax._dynamics.journey import keys_of
from mpjax._dynamics.program import Sight
from mpjax._dynamics.progress import Arrays
from mpjax._dynamics.spectra.probe import Probe
from mpjax._dynamics.spectra.waves import BySums, ByTransform, OwnWaves
from mpjax._dynamics.spectra.window import Window
from mpjax._dynamics.trust import OF_THE_CHANGE
from mpjax._model.layout import Layout
from mpjax._random import Key
from mpjax.stats import Estimate

_AT_ONCE = 64  # times that join the sums together, so that no pause changes their rounding
_DIRECTIONS = 8  # of each length, for each path of a powder
_DIRECTION_STREAM = 1
# Past either, a transform of the whole lattice is faster than sums, or needs far less memory.
_MOST_SUMS, _MOST_PHASES = 128, 2**24


@dataclass(frozen=True, eq=False)
class Analyser:
    """A `Watcher`."""

    probe: Probe
    window: Window
    wavevectors: np.ndarray  # (count, 3) that the supercell holds, or for a powder (count,) lengths
    words: np.ndarray
    runs: int

    @property
    def columns(self) -> int:
        return 6 * len(self.wavevectors) * self._directions

    @property
    def bytes_of_a_path(self) -> int:
        spectra = self.runs * len(self.wavevectors) * len(self.window.frequencies)
        return 4 * (self.columns * (_AT_ONCE + len(self.window.frequencies)) + spectra)

    def sight(self, layout: Layout) -> Sight:
        if self._transforms:
            return ByTransform.of(self.probe, layout)
        return BySums.of(self.probe, self.wavevectors, layout)

    def own(self, paths: np.ndarray) -> OwnWaves | None:
        return OwnWaves.of(self.probe, self._of_paths(paths)) if self._transforms else None

    def notes(self, count: int) -> Arrays:
        """Complex numbers are pairs of reals."""
        frequencies = len(self.window.frequencies)
        shapes = {
            "latest": (_AT_ONCE, self.columns),
            "sums": (self.columns // 2, 2 * frequencies),
            "spectra": (self.runs, len(self.wavevectors), frequencies),
        }
        return {name: np.zeros((count, *shape), np.float32) for name, shape in shapes.items()}

    def note(self, notes: Arrays, paths: np.ndarray, run: int, first: int, records: Any) -> None:
        last = len(self.window.times) - 1
        for number, record in enumerate(records.swapaxes(0, 1), first):
            place = number % _AT_ONCE
            notes["latest"][:, place] = record
            if place == _AT_ONCE - 1 or number == last:
                self._add_latest(notes, self.window.factors(number - place, number + 1))
            if number == last:
                self._conclude(notes, paths, run)

    def keep(self, kept: Arrays, notes: Arrays, paths: np.ndarray) -> None:
        """Welford's mean and squares, of the spectrum and of what the coarser steps change."""
        for name in ("means", "squares"):
            kept.setdefault(name, np.zeros(notes["spectra"].shape[1:]))
        for number, spectra in zip(paths, notes["spectra"], strict=True):
            values = spectra.astype(float)
            values[1:] -= values[0]
            change = values - kept["means"]
            kept["means"] += change / (number + 1)
            kept["squares"] += change * (values - kept["means"])

    @staticmethod
    def estimates(kept: Arrays, paths: int) -> list[Estimate]:
        """The spectrum for each unit of frequency, and any error of the step."""
        errors = np.sqrt(kept["squares"] / (paths * (paths - 1) or np.nan))
        found = [Estimate(*each, paths - 1) for each in zip(kept["means"], errors, strict=True)]
        return [found[0], *(change * OF_THE_CHANGE for change in found[1:])]

    def _add_latest(self, notes: Arrays, factors: np.ndarray) -> None:
        sums, latest = (notes[name].view(np.complex64) for name in ("sums", "latest"))
        for own, amplitudes in zip(sums, latest[:, : len(factors)], strict=True):
            own += amplitudes.T @ factors

    def _conclude(self, notes: Arrays, paths: np.ndarray, run: int) -> None:
        sums, count = notes["sums"].view(np.complex64), len(self.wavevectors)
        for spectra, own, q in zip(notes["spectra"], sums, self._of_paths(paths), strict=True):
            power = self.probe.power(q, own.reshape(len(q), 3, -1))
            spectra[run] = power.reshape(count, self._directions, -1).mean(axis=1)
        sums[:] = 0

    def _of_paths(self, paths: np.ndarray) -> np.ndarray:
        """(paths, wavevectors, 3).

        Each path of a powder draws its own directions, so the error bar includes that of the mean
        over them. It has one in each of some belts of equal area.
        """
        if self._directions == 1:
            return np.broadcast_to(self.wavevectors, (len(paths), *self.wavevectors.shape))
        lengths = np.repeat(self.wavevectors, _DIRECTIONS)
        key, numbers = Key(*keys_of(self.words, paths).T[..., None]), np.arange(len(lengths))
        height, turn = ((each + 0.5) / 2**32 for each in key.words(_DIRECTION_STREAM, numbers))
        z = 2 * (numbers % _DIRECTIONS + height) / _DIRECTIONS - 1
        across = np.sqrt(1 - z**2) * np.exp(2j * np.pi * turn)
        q = lengths[:, None] * np.stack([across.real, across.imag, z], axis=-1)
        return self.probe.held(q, on_the_grid=True)

    @property
    def _directions(self) -> int:
        return _DIRECTIONS if self.wavevectors.ndim == 1 else 1

    @cached_property
    def _transforms(self) -> bool:
        lattice, count = self.probe.model.lattice, len(self.wavevectors)
        are_many = count > _MOST_SUMS or count * lattice.sites > _MOST_PHASES
        return self._directions > 1 or (are_many and all(lattice.periodic))

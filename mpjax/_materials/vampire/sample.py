"""The part of the crystal that VAMPIRE's `input` cuts out."""

import numpy as np

from mpjax._materials.contents import Notes
from mpjax._materials.extent import Extent
from mpjax._materials.pairs import Link, Pair, measured_bonds
from mpjax._materials.vampire.settings import Input

_SIZE, _PERIODIC = "dimensions:system-size", "create:periodic-boundaries"
_ROUNDING = 1e-6  # meV


class Sample:
    """An input without a size is taken as that of the whole crystal."""

    def __init__(self, given: Input, lengths: np.ndarray, positions: np.ndarray) -> None:
        sizes = given.lengths(_SIZE, np.inf)
        of_all = given.take(_PERIODIC)
        listed = (of_all.value.lower() or "xyz") if of_all and not of_all.is_off else ""
        listed = "xyz" if listed == "true" else listed
        is_periodic = np.array([given.is_on(f"{_PERIODIC}-{x}") or x in listed for x in "xyz"])
        line = given.line_of(_SIZE)
        self._extent = line and Extent("VAMPIRE", line, sizes <= lengths, is_periodic)
        self._is_made = (is_periodic | (positions * lengths < sizes)).all(axis=1)

    def bonds(self, pairs: list[Pair], notes: Notes) -> tuple[np.ndarray, np.ndarray]:
        """The links that lie within it, and their tensors."""
        links, tensors = self._within(pairs)
        if self._extent:
            if not len(links):
                self._extent.line.fail("no bond fits into a system of this size", "Enlarge it.")
            self._extent.note(links, notes)
        return links, tensors

    def numbers(self, pairs: list[Pair]) -> dict[Link, float]:
        """The same for biquadratic couplings."""
        for pair in pairs:
            if not np.array_equal(pair.parts[0], pair.parts[0, 0, 0] * np.eye(3)):
                pair.fail("a biquadratic coupling must be isotropic")
        if not pairs:
            return {}
        links, tensors = self._within(pairs)
        return dict(zip(map(tuple, links.tolist()), tensors[:, 0, 0].tolist(), strict=True))

    def _within(self, pairs: list[Pair]) -> tuple[np.ndarray, np.ndarray]:
        links, parts = measured_bonds(pairs, _ROUNDING)
        is_kept = self._is_made[links[:, :2]].all(axis=1)
        if self._extent:
            is_kept &= self._extent.keeps(links)
        return links[is_kept], parts[is_kept, 0]

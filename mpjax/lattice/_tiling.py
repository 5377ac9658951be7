"""A unit cell repeated over a lattice: its bonds, and how many there will be."""

import math
from typing import NamedTuple

import numpy as np

from mpjax import _machine
from mpjax.lattice._colouring import colouring

_BYTES_PER_BOND = 40  # at the peak, while they are listed


class Tiling(NamedTuple):
    """A place is a site's number in the lattice without vacancies."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    atoms: int
    links: np.ndarray  # the bonds of one cell: rows of (atom, other atom, *other's cell)

    @property
    def places(self) -> int:
        return math.prod(self.shape) * self.atoms

    def copies(self) -> np.ndarray:
        """(links,) the bonds that each gives. One from a site to itself gives none."""
        sides, wraps = np.array(self.shape, np.int64), np.array(self.periodic, bool)
        offsets = self.links[:, 2:]
        along = np.where(wraps, sides, np.maximum(sides - np.abs(offsets), 0))
        comes_back = (np.where(wraps, offsets % sides, offsets) == 0).all(axis=1)
        return along.prod(axis=1) * ~(comes_back & (self.links[:, 0] == self.links[:, 1]))

    def bonds(self) -> np.ndarray:
        """(bonds, 2) places: link by link, and for each link cell by cell."""
        copies = self.copies()
        self._require_room_for_bonds(copies)
        links = self.links[copies > 0]
        first = np.zeros((len(links), 1), np.int32)
        second, inside = first, np.ones(first.shape, bool)
        for axis, (side, wraps) in enumerate(zip(self.shape, self.periodic, strict=True)):
            here = np.arange(side, dtype=np.int32)
            there = here + links[:, 2 + axis, None]
            stays = wraps | ((there >= 0) & (there < side))
            cells = (len(links), first.shape[1] * side)
            first = (first[..., None] * side + here).reshape(cells)
            second = (second[..., None] * side + there[:, None] % side).reshape(cells)
            inside = (inside[..., None] & stays[:, None]).reshape(cells)
        ends = first * self.atoms + links[:, :1], second * self.atoms + links[:, 1:2]
        return np.stack([each[inside] for each in ends], axis=1)

    def bond_links(self) -> np.ndarray:
        """(bonds,) the link of which each is a copy."""
        copies = self.copies()
        self._require_room_for_bonds(copies)
        return np.repeat(np.arange(len(copies), dtype=np.int32), copies)

    def colours(self, bonds: np.ndarray) -> np.ndarray:
        """(places,) those of a checkerboard of cells, where that will do."""
        parity = sum(np.indices(self.shape, np.int32, sparse=True), np.int32(0)) % 2
        return colouring(self.places, bonds, [np.repeat(parity, self.atoms)])

    def require_room(self, size: float, what: str) -> None:
        """For so many bytes, which grow with the number of sites."""
        _machine.require_memory(size, what, lambda free: self.smaller(free / size))

    def smaller(self, share: float) -> str:
        """A remedy, where that share of the sites would fit."""
        if not self.shape:
            return f"Use at most {int(share * self.places):,} sites."
        sides = np.array(self.shape, float)
        longest_first = np.argsort(-sides, kind="stable")
        for count in range(len(sides), 0, -1):  # a side too short to shrink stays as it is
            factor = share ** (1 / count)
            if count == 1 or sides[longest_first[count - 1]] * factor >= 1:
                sides[longest_first[:count]] *= factor
                break
        cells = "x".join(str(int(side + 1e-6)) for side in sides)
        return f"Use a smaller size: about {cells} cells would fit."

    def _require_room_for_bonds(self, copies: np.ndarray) -> None:
        count = int(copies.sum())
        self.require_room(_BYTES_PER_BOND * count, f"A list of {count:,} bonds")

"""A lattice without its vacancies, and the slots in which each atom finds its neighbours."""

import functools
from typing import NamedTuple

import numpy as np

from mpjax.lattice import Lattice


class Crystal(NamedTuple):
    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    atoms: int
    links: tuple[tuple[int, ...], ...]  # those that give bonds: (atom, other atom, *other's cell)

    @staticmethod
    def of(lattice: Lattice) -> "Crystal":
        links = lattice._links[used_links(lattice)].tolist()
        return Crystal(lattice.shape, lattice.periodic, len(lattice._basis), (*map(tuple, links),))

    @property
    def reach(self) -> np.ndarray:
        """(axes,) the most cells that a link spans."""
        return np.abs(slots_of(self).offset).max(axis=(0, 1))


class Slots(NamedTuple):
    """(atoms, degree) tables. An atom's own links come first, then those that lead to it."""

    link: np.ndarray  # among the crystal's, or -1 for padding
    backwards: np.ndarray
    other: np.ndarray  # atom
    offset: np.ndarray  # (atoms, degree, axes) to the other's cell

    @property
    def degree(self) -> int:
        return self.link.shape[1]


def used_links(lattice: Lattice) -> np.ndarray:
    """The numbers of the lattice's links that a `Crystal` has."""
    return np.flatnonzero(lattice._tiling.copies())


@functools.lru_cache(maxsize=16)
def slots_of(crystal: Crystal) -> Slots:
    links = np.array(crystal.links, np.int64).reshape(-1, 2 + len(crystal.shape))
    first, second, offsets = links[:, 0], links[:, 1], links[:, 2:]
    own = np.r_[first, second]
    degrees = np.bincount(own, minlength=crystal.atoms)
    filled = np.arange(max(degrees.max(), 1)) < degrees[:, None]
    by_atom = np.argsort(own, kind="stable")

    def table(values: np.ndarray, padding: int) -> np.ndarray:
        found = np.full((*filled.shape, *values.shape[1:]), padding)
        found[filled] = values[by_atom]
        return found

    backwards, link = np.divmod(np.arange(len(own)), max(len(links), 1))
    return Slots(
        table(link, -1),
        table(backwards, 0),
        table(np.r_[second, first], 0),
        table(np.r_[offsets, -offsets], 0),
    )

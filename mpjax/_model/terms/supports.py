"""Where a term lies: on each site, on each bond, or on each of some groups of sites."""

import abc
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import numpy as np

from mpjax.lattice import Lattice


class Support(abc.ABC):
    word: ClassVar[str]  # for one of its members, in messages and files

    @property
    @abc.abstractmethod
    def size(self) -> int:
        """The spins in one member."""

    @abc.abstractmethod
    def members(self, lattice: Lattice) -> np.ndarray:
        """(members, size) sites."""

    @abc.abstractmethod
    def lengths(self, lattice: Lattice) -> np.ndarray:
        """(members,) the greatest distance within each. Infinite if sites have no positions."""

    def ends(self, lattice: Lattice, values: Any) -> list[Any]:
        """From a value for each site, those at each member's first site, its second, and so on."""
        return [values[sites] for sites in self.members(lattice).T]

    def arguments(self, spins: list[jax.Array]) -> list[jax.Array]:
        """One member's spins, as a user's function takes them."""
        return spins


@dataclass(frozen=True)
class _Sites(Support):
    word = "site"
    size = 1

    def members(self, lattice: Lattice) -> np.ndarray:
        return np.arange(lattice.sites)[:, None]

    def lengths(self, lattice: Lattice) -> np.ndarray:
        return np.zeros(lattice.sites)

    def ends(self, lattice: Lattice, values: Any) -> list[Any]:
        return [values]


@dataclass(frozen=True)
class _Bonds(Support):
    word = "bond"
    size = 2

    def members(self, lattice: Lattice) -> np.ndarray:
        return lattice.bonds

    def lengths(self, lattice: Lattice) -> np.ndarray:
        if not lattice.shape:
            return np.full(len(lattice.bonds), np.inf)
        return np.linalg.norm(lattice.bond_vectors, axis=1)


SITES: Support = _Sites()
BONDS: Support = _Bonds()

"""Where to cut a crystal. That follows from the crystal alone, since the samples depend on it.

All domains have one shape, but the last along an axis may be short. Each is a stack of slabs along
the longest axis, and has a rim with copies of the spins just outside it.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mpjax._backends.domains.crystal import Crystal, slots_of

# Domains for spins that are numbers, and for those that are bits, on any processor.
OF_NUMBERS, OF_BITS = 16, 512

# Costs, in updates of one site of all domains. These numbers are part of the streams.
_SLAB_COST = 12  # of taking up a slab
_END_COST = 0.5  # of each site in the layers at the stack's two ends
_MOST_WASTE = 5  # times the cost of a cut into `OF_NUMBERS` without any of those

_THICKNESSES = 2 ** np.arange(10)  # times the least


@dataclass(frozen=True)
class Side:
    """One axis. Lengths are in cells."""

    length: int
    periodic: bool
    reach: int
    width: int  # of a domain

    @property
    def count(self) -> int:
        return math.ceil(self.length / self.width)

    @property
    def last(self) -> int:
        """The width of the last domain."""
        return self.length - (self.count - 1) * self.width


class CutPlan(NamedTuple):
    sides: tuple[Side, ...]
    axis: int  # along which the slabs are stacked
    thickness: int
    domains: int  # of which some may be unused

    @property
    def slabs(self) -> int:
        return self.sides[self.axis].width // self.thickness

    @property
    def box(self) -> list[int]:
        """The cells of a slab."""
        return [self.thickness if i == self.axis else s.width for i, s in enumerate(self.sides)]

    @property
    def corners(self) -> np.ndarray:
        """(domains in use, axes) the first cell of each."""
        numbers = np.indices([side.count for side in self.sides]).reshape(len(self.sides), -1).T
        return numbers * [side.width for side in self.sides]

    @property
    def sizes(self) -> np.ndarray:
        """(domains in use, axes) in cells."""
        lengths, widths = np.array([(side.length, side.width) for side in self.sides]).T
        return np.minimum(widths, lengths - self.corners)

    @property
    def margins(self) -> list[int]:
        """The width of a slab's rim on each axis. One that is not cut wraps round in the tables."""
        sides = enumerate(self.sides)
        return [side.reach * (i != self.axis and side.count > 1) for i, side in sides]


@functools.lru_cache(maxsize=64)
def plan_cut(crystal: Crystal, domains: int) -> CutPlan | None:
    """The cheapest cut into at most so many domains, or None if all waste too much."""
    axis, reach = int(np.argmax(crystal.shape)), crystal.reach
    across = [each for each in range(len(crystal.shape)) if each != axis]
    stacks = _stacks(crystal.shape[axis], reach[axis], domains)
    choices = [_widths(crystal.shape[each], reach[each], domains) for each in across]
    row, *widths = np.meshgrid(np.arange(len(stacks)), *choices, indexing="ij", sparse=True)
    height, thickness = stacks[row, 0], stacks[row, 1]

    used = _ceiling(crystal.shape[axis], height)
    inner = outer = float(crystal.atoms)
    for each, width in zip(across, widths, strict=True):
        count = _ceiling(crystal.shape[each], width)
        used = used * count
        inner, outer = inner * width, outer * (width + 2 * reach[each] * (count > 1))

    slabs = height // thickness
    layer = inner + (outer - inner) * 2 / (slots_of(crystal).degree + 2)  # a copy against a site
    cost = height * layer + slabs * _SLAB_COST + 2 * reach[axis] * outer * _END_COST
    cost = np.where(used <= domains, cost * (1 + 1 / slabs), np.inf)  # many slabs suit threads
    sites = math.prod(crystal.shape) * crystal.atoms
    if cost.min(initial=np.inf) > _MOST_WASTE * sites / OF_NUMBERS:
        return None

    stack, *best = np.unravel_index(cost.argmin(), cost.shape)
    chosen = [int(choice[number]) for choice, number in zip(choices, best, strict=True)]
    chosen.insert(axis, int(stacks[stack, 0]))
    sides = map(Side, crystal.shape, crystal.periodic, reach.tolist(), chosen)
    return CutPlan(tuple(sides), axis, int(stacks[stack, 1]), domains)


def _widths(length: int, reach: int, domains: int) -> np.ndarray:
    """The whole side, and widths at which no link passes over a domain.

    Those of an even side are even, so that one checkerboard runs through all domains.
    """
    widths = _dividing(length, 2 - length % 2, domains)
    return np.union1d(widths[(widths < length) & (_last(length, widths) > reach)], [length])


def _stacks(length: int, reach: int, domains: int) -> np.ndarray:
    """Rows of a width and a thickness, with which a domain's first slab is never at its far end."""
    rows = []
    for thickness in ((reach // 2 + 1) * 2 * _THICKNESSES).tolist():
        widths = _dividing(length, thickness, domains)
        fitting = widths[_last(length, widths) >= thickness + max(reach, 1)]
        rows += [(width, thickness) for width in fitting]
    return np.array(rows, np.int64).reshape(-1, 2)


def _dividing(length: int, unit: int, domains: int) -> np.ndarray:
    """For each number of domains, the least multiple of `unit` with which they cover the side."""
    return np.unique(unit * _ceiling(length, unit * np.arange(1, domains + 1)))


def _last(length: int, widths: np.ndarray) -> np.ndarray:
    return (length - 1) % widths + 1


def _ceiling(length: int, widths: np.ndarray) -> np.ndarray:
    return -(-length // widths)

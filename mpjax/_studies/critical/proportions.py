"""The shape of a study's lattices, in units of the correlations."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpjax._model.model import Model
from mpjax._order.couplings import coupling_range
from mpjax._order.easy import Easy
from mpjax._studies.critical import policy
from mpjax._studies.critical.geometry import Geometry

_FLAT = 1e-7  # a share of the stiffness that is rounding


@dataclass(frozen=True)
class Proportions:
    smallest: Model
    geometry: Geometry
    stiffness: np.ndarray | None  # (axes, axes) of one cell against a twist, if it is known
    easy: Easy

    @cached_property
    def metric(self) -> np.ndarray | None:
        """The stiffness of the smallest lattice against a twist along each axis that grows."""
        sides, grows = self.geometry.growing_sides, self.geometry.grown > 0
        if self.stiffness is None or sides.size < 2:
            return None
        metric = self.stiffness[np.ix_(grows, grows)] / np.outer(sides, sides)
        softest, *_, stiffest = np.linalg.eigvalsh(metric)
        return metric if softest > _FLAT * abs(stiffest) else None

    @cached_property
    def elongation(self) -> float:
        """The longest extent over the shortest."""
        if self.metric is None:
            return 1.0
        softest, *_, stiffest = np.linalg.eigvalsh(self.metric)
        return math.sqrt(stiffest / softest)

    @property
    def is_elongated(self) -> bool:
        return self.elongation > policy.ELONGATED

    @property
    def reshaping(self) -> str:
        """What to say of lattices that are elongated."""
        return (
            f"In units of the correlations these lattices are {self.elongation:.2g} times longer "
            "one way than another. Make each side go as the root of the coupling along it."
        )

    def is_narrower_than(self, width: float, size: int) -> bool:
        """Whether that size is a strip or a slab."""
        return self.is_elongated and self.geometry.sides[size] / self.elongation < width

    @property
    def thinness(self) -> float:
        """L over the shortest side that grows."""
        side = self.geometry.sides[0]
        return side / min(self.geometry.growing_sides, default=side)

    @property
    def is_slab(self) -> bool:
        return max(self.thinness, self.elongation / policy.SLAB) > policy.SLAB

    @cached_property
    def anisotropy_length(self) -> float:
        """The L below which the order hardly feels its easy directions. 0 if it has none."""
        if not self.easy.gap or self.metric is None:
            return 0.0
        return self.geometry.sides[0] * self.easy.length(self.metric)

    @property
    def length_in_a_plane(self) -> float:
        """The same where there is no order without the anisotropy, and 0 elsewhere."""
        return self.anisotropy_length if self.geometry.dimension == 2 else 0.0

    @property
    def feels_anisotropy(self) -> bool:
        return self.geometry.sides[0] >= policy.ANISOTROPY_LENGTHS * self.anisotropy_length

    @property
    def first_telling(self) -> int:
        """The smallest size that crosses the next near T_c, by feeling any easy axis in a plane."""
        sides, felt = self.geometry.sides, policy.ANISOTROPY_FELT * self.length_in_a_plane
        return min(int(np.searchsorted(sides, felt)), len(sides) - 2)

    @property
    def needed_side(self) -> float:
        """The L below which peaks drift as its logarithm, and above which as a power of it."""
        narrow = policy.NARROW * self.elongation if self.is_elongated else 0
        return max(narrow, policy.ANISOTROPY_LENGTHS * self.length_in_a_plane)

    @cached_property
    def reach(self) -> float:
        """The L at which corrections to scaling are of natural size, over 2."""
        if self.geometry.scales_in_sites:
            return 1.0
        distortion = self.thinness * max(2 * self.elongation / policy.ELONGATED, 1)
        return max(coupling_range(self.smallest) * distortion, self.length_in_a_plane)

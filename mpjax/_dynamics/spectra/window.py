"""The stretch of time that gives a resolution in energy.

Amplitudes are weighed with exp(-(w t)^2) about its middle. The mean square of their transform is
then the true spectrum, convolved with a Gaussian of standard deviation w. Frequencies are angular.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpjax._dynamics.step import Rates

WIDTH_AT_HALF_HEIGHT = math.sqrt(8 * math.log(2))  # in standard deviations

_REACH = 3  # over w, to either side. Cutting the weights there leaks 1e-8 of a peak.
_TAILS = 3  # standard deviations
# Motion at one frequency also shows 2 pi / gap further on. Little is faster than two magnons from
# the top of the band, and that top is at most twice the fastest precession.
_FASTEST = 4
_SHIFT = 0.03  # of a standard deviation, by which the step may move a line
_ANGLE_SQUARED_OVER_SHIFT = 8  # an antiferromagnet's magnons are off by an eighth of that square


@dataclass(frozen=True, eq=False)
class Window:
    frequencies: np.ndarray
    width: float  # w
    rates: Rates

    @property
    def highest(self) -> float:
        """The frequency that still counts."""
        return float(np.abs(self.frequencies).max()) + _TAILS * self.width

    @property
    def gaps(self) -> float:
        """Between the times at which amplitudes are taken."""
        longest = 2 * math.pi / (self.highest + _TAILS * self.width + _FASTEST * self.rates.highest)
        return np.ceil(2 * _REACH / self.width / longest)

    @cached_property
    def times(self) -> np.ndarray:
        return np.linspace(0, 2 * _REACH / self.width, int(self.gaps) + 1)

    @property
    def usual_step(self) -> float:
        precession = self.rates.highest
        if not precession:
            return math.inf
        shift = _SHIFT * self.width / min(self.highest, 2 * precession)
        return min(self.rates.usual_step, math.sqrt(_ANGLE_SQUARED_OVER_SHIFT * shift) / precession)

    def factors(self, first: int, stop: int) -> np.ndarray:
        """(times, frequencies), such that the square of the sum is per unit of frequency."""
        times = self.times[first:stop, None] - self.times[-1] / 2
        squares = math.sqrt(math.pi / 2) / self.width  # the integral of those of the weights
        norm = self.times[1] / math.sqrt(2 * math.pi * squares)
        exponent = 1j * self.frequencies * times - (self.width * times) ** 2
        return (norm * np.exp(exponent)).astype(np.complex64)

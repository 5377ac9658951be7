"""Multicanonical weights, and how samples improve them. Energies are those of the whole lattice."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from mpjax._model.tables import MOST_PIECES, Bias

_FIRST_PIECES = MOST_PIECES // 2  # at most, which leaves room for energies that are found later
_END = 0.02  # of the range: how near to one of its ends a path must come to have been there


@dataclass(frozen=True)
class Weights:
    """Paths sample exp(-S(E)). If S is the entropy ln g, they visit all energies equally often.

    S is straight between evenly spaced knots. Beyond them it goes on with the slopes `cold` and
    `hot`, so that paths there sample those inverse temperatures.
    """

    knots: np.ndarray
    entropy: np.ndarray
    cold: float
    hot: float

    @staticmethod
    def canonical(beta: float) -> "Weights":
        return Weights(np.array([0.0, 1.0]), np.array([0.0, beta]), beta, beta)

    @staticmethod
    def from_ladder(betas: np.ndarray, means: np.ndarray, step: float) -> "Weights":
        """By thermodynamic integration, from the mean energy at falling inverse temperatures."""
        means = np.maximum.accumulate(means)
        entropy = np.r_[0, np.cumsum(np.diff(means) * (betas[1:] + betas[:-1]) / 2)]
        step *= np.ceil(max(np.ptp(means) / step / _FIRST_PIECES, 1))
        knots = means[0] + step * np.arange(max(round(np.ptp(means) / step), 1) + 1)
        beyond = betas[-1] * np.maximum(knots - means[-1], 0)
        return Weights(knots, np.interp(knots, means, entropy) + beyond, betas[0], betas[-1])

    @property
    def step(self) -> float:
        return float(self.knots[1] - self.knots[0])

    def at(self, energy: np.ndarray) -> np.ndarray:
        below = self.cold * np.minimum(energy - self.knots[0], 0)
        above = self.hot * np.maximum(energy - self.knots[-1], 0)
        return np.interp(energy, self.knots, self.entropy) + below + above

    def bias(self, beta: float, scale: float) -> Bias:
        """For an update at that inverse temperature, whose tables are in units of `scale`."""
        knots = np.r_[self.knots[0] - self.step, self.knots, self.knots[-1] + self.step]
        return Bias.through(knots, self.at(knots) - beta * knots, scale)

    def walled(self, low: float, high: float) -> "Weights":
        """With knots from `low` to `high` alone, and slopes that drive paths back between them."""
        pieces = int(np.clip(np.ceil((high - low) / self.step), 1, _FIRST_PIECES))
        knots = np.linspace(low, high, pieces + 1)
        return Weights(knots, self.at(knots), 0, 0).with_walls()

    def with_walls(self) -> "Weights":
        rises = np.diff(self.entropy)
        cold, hot = (rises[0] - 1) / self.step, (rises[-1] + 1) / self.step
        return dataclasses.replace(self, cold=cold, hot=hot)

    def ends(self, energy: np.ndarray) -> np.ndarray:
        """-1 at the low end of the range, 1 at the high end, and 0 between."""
        margin = max(self.step / 2, _END * np.ptp(self.knots))
        is_high, is_low = energy > self.knots[-1] - margin, energy < self.knots[0] + margin
        return is_high.astype(int) - is_low

    def corrections(self, energy: np.ndarray) -> np.ndarray:
        """ln g - S at each knot, but for a constant, from (paths, measurements) samples.

        In equilibrium that is the logarithm of their histogram.
        """
        nearest, count = self._nearest_knots(energy), len(self.knots)
        is_inside = (nearest >= 0) & (nearest < count)
        counts = np.bincount(nearest[is_inside], minlength=count)
        visited = np.flatnonzero(counts)
        if not visited.size:
            return np.zeros(count)
        places = np.bincount(nearest[is_inside], energy[is_inside])[visited] / counts[visited]
        return np.interp(self.knots, places, np.log(counts[visited]))

    def corrected(self, corrections: np.ndarray) -> "Weights":
        return dataclasses.replace(self, entropy=self.entropy + corrections)

    def widened(self, energy: np.ndarray) -> "Weights":
        """Out to any energies that the paths prefer to the nearest end of the range."""
        bins, counts = np.unique(self._nearest_knots(energy), return_counts=True)
        last, rises = len(self.knots) - 1, np.diff(self.entropy)
        below = -bins[counts > counts[bins == 0].sum()].min(initial=0)
        above = bins[counts > counts[bins == last].sum()].max(initial=last) - last
        room = (MOST_PIECES - 2 - last) // 2
        lower, higher = np.arange(-min(below, room), 0), np.arange(1, min(above, room) + 1)

        def continued(values: np.ndarray, first_rise: float, last_rise: float) -> np.ndarray:
            return np.r_[values[0] + first_rise * lower, values, values[-1] + last_rise * higher]

        knots = continued(self.knots, self.step, self.step)
        entropy = continued(self.entropy, rises[0], rises[-1])
        return dataclasses.replace(self, knots=knots, entropy=entropy)

    def _nearest_knots(self, energy: np.ndarray) -> np.ndarray:
        return np.rint((energy - self.knots[0]) / self.step).astype(int)

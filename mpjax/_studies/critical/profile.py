"""One size across its peaks, and where they lie."""

from dataclasses import dataclass

import numpy as np

from mpjax import stats
from mpjax._results.result import Result
from mpjax.stats import Estimate

_FLANK = 0.5  # of a peak's height, under which a point is no longer on it
_FALLEN = 0.75  # of the order at lower temperatures
_NEAR, _FAR = 1.25, 1.9  # factors in the order from its value at the peak, to the ends of a scan
_DRAWS = 400
_DISAGREE = 3  # errors between the two starts


@dataclass(frozen=True)
class Profile:
    """Estimates are (value and error, temperatures). All but one are of the ordered starts, since
    random ones may be stuck among domains."""

    temperature: np.ndarray
    susceptibility: np.ndarray
    heat_capacity: np.ndarray
    order: np.ndarray
    order_from_random: np.ndarray
    seconds: float

    @staticmethod
    def of(result: Result, seconds: float) -> "Profile":
        """Even paths started ordered, and odd ones at random."""
        T, kT, sites = result.temperature, result._conditions.kT, result.model.lattice.sites
        energy, order = result.samples.energy[:, ::2], result.samples.order_parameter
        centred = energy - energy.mean(axis=(1, 2), keepdims=True)
        variance = stats.jackknife(lambda e, e2: e2 - e**2, centred, centred**2)
        heat_capacity = np.array([variance.value, variance.error]) * sites / kT**2
        estimates = (
            stats.susceptibility(order[:, ::2], sites, kT),
            stats.mean(order[:, ::2]),
            stats.mean(order[:, 1::2]),
        )
        susceptibility, ordered, random = (np.array([each.value, each.error]) for each in estimates)
        return Profile(T, susceptibility, heat_capacity, ordered, random, seconds)

    @property
    def middles(self) -> np.ndarray:
        return (self.temperature[1:] + self.temperature[:-1]) / 2

    @property
    def melting(self) -> np.ndarray:
        """How fast the logarithm of the order falls with T, at the `middles`.

        It peaks near the susceptibility, but is less noisy, and shows a jump between two points.
        The logarithm favours the hottest fall over the slow loosening of layers or domains below.
        """
        order, steps = self.order[0], np.diff(self.temperature)
        error = self.order[1] / order
        return np.array([-np.diff(np.log(order)), np.hypot(error[1:], error[:-1])]) / steps

    @property
    def fallen(self) -> np.ndarray:
        """The intervals at whose hot end the order is well down. Before, a slope is only noise."""
        return self.order[0, 1:] < _FALLEN * np.maximum.accumulate(self.order[0, :-1])

    @property
    def top(self) -> int:
        """The interval in which the order falls fastest."""
        value, error = self.melting
        return int(np.where(self.fallen, value - error / 2, -np.inf).argmax())

    @property
    def holds_peak(self) -> bool:
        return bool(self.fallen.any()) and 0 < self.top < len(self.middles) - 1

    @property
    def peak(self) -> Estimate:
        """Of `melting`: the centre of what rises above its flanks."""
        noise = np.random.default_rng(0).normal(size=(_DRAWS, len(self.temperature)))
        logs = np.log(self.order[0]) + np.r_[0 * noise[:1], noise] * self.order[1] / self.order[0]
        slopes = -np.diff(logs) / np.diff(self.temperature)
        slopes[:, : max(self.fallen.argmax() - 1, 0)] = 0
        heights = (slopes - _FLANK * slopes.max(axis=1, keepdims=True)).clip(0)
        heights = heights[heights.any(axis=1)]
        centres = heights @ self.middles / heights.sum(axis=1)
        spacing = np.diff(self.temperature)[self.top] / np.count_nonzero(heights[0])
        return Estimate(centres[0], np.hypot(centres.std(), spacing / np.sqrt(12)))

    def other_peaks(self) -> list[float]:
        """Those of the susceptibility and the heat capacity that stand clear inside the scan."""
        found = []
        for value, error in (self.susceptibility, self.heat_capacity):
            top = (value - error).argmax()
            if (value[top] - error[top] > (value + error)[[0, -1]]).all():
                found.append(float(self.temperature[top]))
        return found

    def at_peak(self, values: np.ndarray) -> float:
        return float(np.interp(self.peak.value, self.temperature, values))

    @property
    def lag(self) -> float:
        """How much colder random starts must be, to order as far as ordered ones keep at the peak.

        NaN if they do so nowhere in the scan.
        """
        T, ordered, random = self.temperature, self.order[0], self.order_from_random[0]
        noise = np.hypot(self.order[1], self.order_from_random[1])
        if not (ordered - random > _DISAGREE * noise)[self.top : self.top + 2].any():
            return 0.0
        level, peak = self.at_peak(ordered), self.peak.value
        reached = np.flatnonzero((random >= level) & (peak >= T))
        if not reached.size:
            return np.nan
        pair = [reached[-1] + 1, reached[-1]]
        return max(float(peak - np.interp(level, random[pair], T[pair])), 0.0)

    def next_range(self, sites: int) -> tuple[float, float]:
        """Closer round the peak, or further on where its flank is still to be seen."""
        T, order, top = self.temperature, self.order[0], self.top
        step = (T[-1] / T[0]) ** 0.3
        if not self.fallen.any():  # only its level says where to go
            is_ordered = order.mean() > sites**-0.25
            return (T[0], T[-1] * step**4) if is_ordered else (T[0] / step**4, T[-1])
        (value, error), level = self.melting, np.sqrt(order[top] * order[top + 1])
        is_flat = value + error < _FLANK * value[top]
        index = np.arange(len(T))
        cold = (order > _FAR * level) | ((order > _NEAR * level) & np.r_[is_flat, False])
        hot = (order < level / _FAR) | ((order < level / _NEAR) & np.r_[False, is_flat])
        colder, hotter = T[cold & (index < top)], T[hot & (index > top + 1)]
        low = colder.max() if colder.size else T[0] / step
        high = hotter.min() if hotter.size else T[-1] * step
        lagging = T[0] if np.isnan(self.lag) else T[top] - 1.5 * self.lag
        return float(min(low, max(lagging, T[0] / step))), float(high)


def best(profiles: list[Profile]) -> Profile | None:
    """Of one size's scans, the last that holds the peak."""
    return next((each for each in reversed(profiles) if each.holds_peak), None)

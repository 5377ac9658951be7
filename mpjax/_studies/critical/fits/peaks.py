"""Peaks on small lattices, and where they are likely to end up."""

import math
from collections.abc import Sequence

import numpy as np

from mpjax._studies.critical import policy
from mpjax.stats import Estimate


def limit(
    peaks: Sequence[Estimate], sides: Sequence[float], power: float, needed_side: float
) -> Estimate:
    """Peaks drift as log L until the side that the model needs, and then as that power.

    The smallest size gives the drift a longer lever, unless it is too small to follow the rest.
    """
    starts = range(len(peaks) - 1)
    limits = [_extrapolated(peaks[n:], sides[n:], power, needed_side) for n in starts]
    return min(limits, key=lambda each: each.error)


def lower_peaks(T: np.ndarray, energy: Estimate) -> list[float]:
    """Those of dE / dT with a dip on both sides, so not the flank of the peak at the last T.

    A slope of the energy also shows a jump that falls between two temperatures.
    """
    slope, error = np.diff(energy.value), np.hypot(energy.error[1:], energy.error[:-1])

    def stands_over(top: int, dip: int) -> bool:
        margin = max(policy.SUREST * np.hypot(error[top], error[dip]), policy.DEEP * slope[top])
        return slope[top] - slope[dip] > margin

    found = []
    for top in range(1, len(slope) - 2):
        colder, hotter = int(slope[:top].argmin()), top + 1 + int(slope[top + 1 : -1].argmin())
        is_top = slope[top] >= slope[top - 1 : top + 2].max()
        rises_again = slope[hotter:].max() > slope[hotter]
        if is_top and rises_again and stands_over(top, colder) and stands_over(top, hotter):
            found.append(float(T[top : top + 2].mean()))
    return found


def _extrapolated(
    peaks: Sequence[Estimate], sides: Sequence[float], power: float, needed_side: float
) -> Estimate:
    """Falling peaks are followed in 1 / T and rising ones in T, so that neither runs away."""
    sign = 1 if peaks[-1].value > peaks[0].value else -1
    places = np.array([peak.value**sign for peak in peaks])
    noise = places * [peak.error / peak.value for peak in peaks]
    steps = np.log(np.divide(sides, sides[0]))
    ahead = math.log(max(needed_side / sides[-1], 1))
    lever = (ahead + 1 / power) / steps[-1] if ahead else 1 / math.expm1(power * steps[-1])
    drift = lever * (places[-1] - places[0])
    uneven = np.abs(places - np.interp(steps, steps[[0, -1]], places[[0, -1]])).max()
    unsure = policy.DRIFT_IN_ERROR * drift
    error = math.hypot((1 + lever) * noise[-1], lever * noise[0], unsure, uneven)
    end = places[-1] + drift
    return Estimate(end**sign, end**sign * error / end)

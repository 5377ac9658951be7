"""The fit for a Kosterlitz-Thouless transition, from xi / L.

Over a side L the order is a free wave of some stiffness K(L), which xi / L gives on any torus. At
the transition x = pi K - 2 falls as

    x = 1 / u + b log(u) / u^2 + c (L / 2 range)^-1.75,    u = log L + C,

below it x tends to a positive limit, and above it x turns negative. As in the fit for a continuous
transition, b and c have priors of a natural size. See Hasenbusch, cond-mat/0502556.
"""

from collections.abc import Sequence

import numpy as np

from mpjax._studies.critical import policy
from mpjax._studies.critical.curves.series import Point
from mpjax._studies.critical.fits.continuous import Form, Scaling, least_squares

_GRID = 256
_EXCESSES = np.linspace(-1.6, 3, 47)
_ROUNDS = 6
_LENGTH = 1  # the entry of a `Point` that is xi / L


class Torus:
    """xi / L of a free wave, averaged over the two axes. `metric` is that of `Proportions`."""

    def __init__(self, metric: np.ndarray) -> None:
        from scipy.interpolate import CubicSpline

        ratios = _free_wave(metric / np.sqrt(np.linalg.det(metric)))
        self.length_ratio = CubicSpline(_EXCESSES, ratios)
        self._excess, self._ends = CubicSpline(ratios, _EXCESSES), ratios[[0, -1]]

    def excesses(self, points: Sequence[Point]) -> np.ndarray:
        """(3, points): x, its error, and its derivative in beta."""
        ratio, variance, slope = np.array(
            [(p.values[_LENGTH], p.covariance[_LENGTH, _LENGTH], p.slopes[_LENGTH]) for p in points]
        ).T
        inside = np.clip(ratio, *self._ends)  # beyond the table it goes on in a straight line
        factor = self._excess(inside, 1)
        x = self._excess(inside) + factor * (ratio - inside)
        return np.array([x, factor * np.sqrt(variance), factor * slope])


def _free_wave(metric: np.ndarray) -> np.ndarray:
    """xi / L at each of `_EXCESSES`, from the correlation exp(-<(angle - angle')^2> / 2)."""
    k = 2 * np.pi * np.fft.fftfreq(_GRID)
    first, second = np.meshgrid(k, k, indexing="ij")
    (a, b), (_, c) = metric
    energy = 4 * a * np.sin(first / 2) ** 2 + 4 * c * np.sin(second / 2) ** 2
    energy += 2 * b * np.sin(first) * np.sin(second)
    energy[0, 0] = np.inf
    green = np.fft.ifft2(1 / energy).real
    longest = (np.cos(first) + np.cos(second)) / 2  # here k stands for 2 pi r / L

    def ratio(excess: float) -> float:
        correlation = np.exp((green - green[0, 0]) * np.pi / (excess + 2))
        return np.sqrt(correlation.sum() / np.sum(longest * correlation) - 1) / (2 * np.pi)

    return np.array([ratio(excess) for excess in _EXCESSES])


def fit(sides: Sequence[float], points: Sequence[Point], form: Form, torus: Torus) -> Scaling:
    """The parameters are the shift in beta, x at the smallest size, b and c."""
    x, error, slope = torus.excesses(points)
    known = np.isfinite(x)
    steps = np.log(np.divide(sides, sides[0]))
    powers = np.divide(sides, policy.SMALLEST_SIDE * form.reach) ** -policy.OMEGA_IN_A_PLANE
    widths = np.array([policy.EXCESS_WIDTH, policy.NEXT_LOGARITHM, policy.NEXT_POWER])
    first = policy.USUAL_EXCESS
    for _ in range(_ROUNDS):  # each is linear around the last x of the smallest size
        u = 1 / first + steps
        change = 1 / (first * u) ** 2
        design = np.column_stack([-slope, change, np.log(u) / u**2, powers])
        target = x - 1 / u + change * first
        fitted = least_squares(
            np.r_[(design / error[:, None])[known], np.eye(4)[1:] / widths[:, None]],
            np.r_[(target / error)[known], policy.USUAL_EXCESS / policy.EXCESS_WIDTH, 0, 0],
        )
        first = float(np.clip(fitted.values[1], first / 2, 2 * first))
    return fitted

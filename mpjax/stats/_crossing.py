"""Where the Binder cumulants of two sizes cross."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from mpjax._tracing import require_plain
from mpjax.stats._estimate import Estimate

_NEAREST = 6  # temperatures in the fit
_REACH = 3  # how far to extrapolate, in widths of the fitted range


class NoCrossingError(ValueError):
    """The data show no crossing, or no transition.

    Example:
        >>> def ring(size):
        ...     return mpjax.ising(mpjax.lattice.chain(size))
        >>> mpjax.critical_point(0, ring, [8, 16, 32], (0.5, 2.0))
        Traceback (most recent call last):
        NoCrossingError: No transition found...
    """


@dataclass(frozen=True)
class Crossing:
    """What `binder_crossing` returns.

    Attributes:
        temperature: An `Estimate`.
        extrapolated: Whether it lies outside those simulated.

    Example:
        >>> small = mpjax.stats.Estimate(np.array([0.62, 0.60]), np.full(2, 0.001))
        >>> large = mpjax.stats.Estimate(np.array([0.63, 0.59]), np.full(2, 0.001))
        >>> mpjax.stats.binder_crossing([2.2, 2.4], small, large).extrapolated
        False
    """

    temperature: Estimate
    extrapolated: bool

    def __str__(self) -> str:
        return f"T = {self.temperature}{' (extrapolated)' if self.extrapolated else ''}"


def ratio(small: Estimate, large: Estimate) -> Estimate:
    """large / small, for independent estimates."""
    value = large.value / small.value
    return Estimate(value, np.hypot(large.error, value * small.error) / np.abs(small.value))


def binder_crossing(temperature: ArrayLike, small: Estimate, large: Estimate) -> Crossing:
    """The temperature at which the ratio of two sizes' Binder cumulants is 1.

    A line is fitted to two or three temperatures, or a parabola to the nearest four to six. All
    estimates must be independent. The error is statistical: the crossing of finite sizes lies
    off the critical point, which `mpjax.critical_point` corrects for.

    Args:
        temperature: Two or more.
        small, large: The `Estimate` of each size's Binder cumulant at those.

    Returns:
        A `Crossing`. If there is none, it raises `NoCrossingError`.

    Example:
        >>> small = mpjax.stats.Estimate(np.array([0.62, 0.60]), np.full(2, 0.001))
        >>> large = mpjax.stats.Estimate(np.array([0.63, 0.59]), np.full(2, 0.001))
        >>> round(float(mpjax.stats.binder_crossing([2.2, 2.4], small, large).temperature.value), 2)
        2.3
    """
    reason = "it chooses its fit by the data, and may find no crossing"
    require_plain("binder_crossing", (temperature, small, large), reason)
    if not all(hasattr(each, "error") for each in (small, large)):
        raise TypeError("binder_crossing needs an Estimate of each size, such as result.binder.")
    T = np.asarray(temperature, np.float64)
    if (
        T.ndim != 1
        or np.unique(T).size < max(T.size, 2)
        or {np.shape(small.value), np.shape(large.value)} != {T.shape}
    ):
        raise ValueError("Give two or more different temperatures, and both cumulants at each.")
    curve = ratio(small, large)[np.argsort(T)]
    T, y, error = np.sort(T), curve.value - 1, curve.error
    if not (np.isfinite(T + y + error).all() and (error > 0).all()):
        raise ValueError(
            "The cumulants must be finite, with errors above zero at every temperature."
        )

    # Noise makes curves touch far from the transition; the real crossing is the clearest.
    clarity = np.abs(np.diff(y)) / np.hypot(error[1:], error[:-1]) * (y[1:] * y[:-1] <= 0)
    pair = clarity.argmax()
    centre = T[pair : pair + 2].mean() if clarity.any() else T[np.abs(y).argmin()]
    near = np.argsort(np.abs(T - centre), kind="stable")[:_NEAREST]
    width = np.ptp(T[near])
    x = (T[near] - centre) / width
    degree = 2 if near.size > 3 and clarity.any() else 1
    fitted, covariance = np.polyfit(x, y[near], degree, w=1 / error[near], cov="unscaled")
    line = Polynomial(fitted[::-1])
    if (spare := near.size - degree - 1) > 0:  # a poor fit widens the error
        covariance *= max(np.sum(((line(x) - y[near]) / error[near]) ** 2) / spare, 1)

    span = f"between T = {T[0]:g} and {T[-1]:g}"
    candidates = np.asarray(line.roots(), complex).tolist()
    roots = [root.real for root in candidates if root.imag == 0 and abs(root) <= _REACH + 1]
    root = min(roots, key=abs, default=0.0)
    powers = np.arange(degree, -1, -1)
    values, slopes = root**powers, powers * root ** np.maximum(powers - 1, 0)
    slope = line.deriv()(root)
    if slope**2 < 4 * slopes @ covariance @ slopes:
        raise NoCrossingError(
            f"The Binder curves do not cross {span} by more than their errors. "
            "Use more paths, or a wider range."
        )
    if not roots:
        raise NoCrossingError(
            f"The Binder curves do not cross {span}, nor near there. Try a wider range."
        )
    value = centre + width * root
    spread = width * np.sqrt(values @ covariance @ values) / abs(slope)
    return Crossing(Estimate(value, spread), not T[0] <= value <= T[-1])

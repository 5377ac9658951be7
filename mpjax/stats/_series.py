"""Correlated measurements along a path."""

import numpy as np
from numpy.typing import ArrayLike

from mpjax._promotion import usual_promotion
from mpjax._tracing import Array, array_module, is_traced
from mpjax.stats._estimate import Estimate
from mpjax.stats._samples import as_floats

_WINDOW = 8  # correlations are summed out to this many autocorrelation times
_SHORTEST = 100  # a series of fewer autocorrelation times cannot tell its own error
FEWEST_MEASUREMENTS = _SHORTEST // 2  # since that time is at least 1/2
_BLOCK = 50  # autocorrelation times in a block, which leaves errors about 1% too small
_FEWEST_BLOCKS = 8


@usual_promotion()
def autocorrelation_time(series: ArrayLike) -> Estimate:
    """The integrated autocorrelation time, 1/2 + rho(1) + rho(2) + ..., in measurements.

    n measurements are worth n / (2 tau) independent ones. The sum stops at eight times its value.

    Args:
        series: Shaped (measurements,) or (paths, measurements).

    Returns:
        An `Estimate`. If the series is too short, its value is a lower bound and its error NaN.

    Example:
        >>> noise = np.random.default_rng(0).normal(size=10_000)
        >>> round(float(mpjax.stats.autocorrelation_time(noise).value), 1)
        0.5
    """
    x = as_floats("series", series)
    xp = array_module(x)
    x = xp.atleast_2d(x)
    if x.ndim != 2 or x.shape[1] < 2 or not (is_traced(x) or np.isfinite(x).all()):
        raise ValueError(
            "series must hold two or more finite measurements, shaped (measurements,) or "
            f"(paths, measurements), but has shape {x.shape} or holds NaN."
        )
    with np.errstate(invalid="ignore"):  # of a constant series
        rho = _autocorrelation(x)
    lags = np.arange(rho.size)
    # Choosing the window from |rho| keeps an alternating series from ending the sum at once.
    settled = lags >= _WINDOW * (xp.cumsum(xp.abs(rho)) - 0.5)
    window, sums = xp.argmax(settled), xp.cumsum(rho) - 0.5
    tau = xp.where(settled.any(), sums[window], xp.where(xp.ptp(x) == 0, 0.5, sums.max()))
    error = xp.where(settled.any(), abs(tau) * xp.sqrt((4 * window + 2) / x.size), np.nan)
    return Estimate(tau, error) if is_traced(x) else Estimate(float(tau), float(error))


def _autocorrelation(x: Array) -> Array:
    """Of (paths, measurements), out to half their length."""
    xp, length = array_module(x), x.shape[1]
    x = x - x[0, 0]
    x = (x - x.mean()) / xp.abs(x).max()
    waves = xp.fft.rfft(x, 2 * length)
    power = xp.mean(waves.real**2 + waves.imag**2, axis=0)
    covariance = xp.fft.irfft(power)[: length // 2 + 1] / (length - np.arange(length // 2 + 1))
    return covariance / covariance[0]


def block_means(*series: np.ndarray) -> list[np.ndarray]:
    """Average series of one length over blocks long enough to be independent.

    Series that are too short for that come back as one block each.
    """
    length = series[0].size
    blocks = 1
    if length >= FEWEST_MEASUREMENTS and all(np.isfinite(each).all() for each in series):
        times = [autocorrelation_time(each) for each in series if np.ptp(each) > 0]
        tau = max([0.5, *(time.value for time in times)])
        if times and length >= _SHORTEST * tau and all(np.isfinite(time.error) for time in times):
            blocks = max(int(length / (_BLOCK * tau)), _FEWEST_BLOCKS)
    edges = np.linspace(0, length, blocks + 1).astype(int)
    # Blocks differ in length by at most one; shifting keeps their mean that of the whole series.
    means = [np.add.reduceat(each, edges[:-1]) / np.diff(edges) for each in series]
    return [block + (each.mean() - block.mean()) for block, each in zip(means, series, strict=True)]

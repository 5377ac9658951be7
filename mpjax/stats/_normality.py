"""How nearly normal a distribution is."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpjax._promotion import usual_promotion
from mpjax._tracing import Array, array_module, is_traced
from mpjax.stats._estimate import Estimate
from mpjax.stats._jackknife import from_replicas, power_of_two
from mpjax.stats._samples import as_samples

_GROUPS = 20


def qq_points(samples: ArrayLike) -> tuple[Any, Any]:
    """The points of a normal Q-Q plot.

    Args:
        samples: Shaped (paths,) or (paths, measurements).

    Returns:
        Standard normal quantiles at (i - 1/2) / n, and the n sorted samples.

    Example:
        >>> mpjax.stats.qq_points([3.0, 1.0, 2.0, 4.0])[1].tolist()
        [1.0, 2.0, 3.0, 4.0]
    """
    from scipy.special import ndtri

    x = _one_set(samples)
    ranked = array_module(x).sort(x, axis=None)
    return ndtri((np.arange(ranked.size) + 0.5) / ranked.size), ranked


@usual_promotion()
def distribution_coefficient(samples: ArrayLike) -> Estimate:
    """r = 1 - |residuals|^2 / ((n - 1) sigma^2) of a line through the Q-Q points: 1 if normal.

    The error comes from leaving out each of 20 groups of paths in turn.

    Args:
        samples: Shaped (paths,) or (paths, measurements).

    Returns:
        An `Estimate`.

    Example:
        >>> noise = np.random.default_rng(0).normal(size=10_000)
        >>> round(float(mpjax.stats.distribution_coefficient(noise).value), 2)
        1.0
    """
    x = _one_set(samples)
    if len(x) < 4 or (not is_traced(x) and np.ptp(x) == 0):
        raise ValueError(
            "The distribution coefficient needs 4 or more paths that are not all equal."
        )
    groups = np.array_split(np.arange(len(x)), min(_GROUPS, len(x)))
    others = [_shortfall(x[np.delete(np.arange(len(x)), group)]) for group in groups]
    return 1 - from_replicas(_shortfall(x), array_module(x).stack(others))


def _shortfall(samples: Array) -> Array:
    """1 - r, from the residuals themselves, so that it keeps its digits when r is near 1."""
    quantiles, ranked = qq_points(samples)
    ranked = ranked - ranked[len(ranked) // 2]
    ranked = (ranked - ranked.mean()) / power_of_two(ranked, axis=0)
    slope = (ranked * quantiles).sum() / (quantiles**2).sum()
    return ((ranked - slope * quantiles) ** 2).sum() / (ranked**2).sum()


def _one_set(samples: ArrayLike) -> Array:
    x = as_samples(samples)
    if x.ndim > 2:
        raise ValueError(
            f"samples must be shaped (paths,) or (paths, measurements), but are {x.shape}. "
            "Pick one temperature and one component."
        )
    return x

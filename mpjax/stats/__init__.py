"""Estimators with error bars: pure functions of arrays, for anybody's data.

Samples are shaped (paths,) or (..., paths, measurements). Paths must be independent; the
measurements of one path need not be. Moments are pooled over all paths, and errors come from a
jackknife over paths. A single path, shaped (1, measurements), gets blocking. For other shapes, say
which axes are which with `axes`.

Plain arrays are taken in float64. Under jit, vmap and grad the same formulas run in JAX's own
precision, and input that would be refused gives NaN. Blocking and `binder_crossing` cannot be
traced.
"""

from mpjax.stats._crossing import Crossing, NoCrossingError, binder_crossing
from mpjax.stats._estimate import Estimate
from mpjax.stats._jackknife import blocking, jackknife
from mpjax.stats._moments import (
    binder,
    coefficient_of_variation,
    cumulant,
    heat_capacity,
    mean,
    moment,
    susceptibility,
)
from mpjax.stats._normality import distribution_coefficient, qq_points
from mpjax.stats._series import autocorrelation_time

__all__ = [
    "Crossing",
    "Estimate",
    "NoCrossingError",
    "autocorrelation_time",
    "binder",
    "binder_crossing",
    "blocking",
    "coefficient_of_variation",
    "cumulant",
    "distribution_coefficient",
    "heat_capacity",
    "jackknife",
    "mean",
    "moment",
    "qq_points",
    "susceptibility",
]

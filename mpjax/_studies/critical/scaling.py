"""The finite-size scaling fit.

At the critical point each entry of a `Point` follows

    level + exponent * log L + a x^-omega + b x^-2 + c x^-3,   x = L / (twice the couplings' range),

where ratios have no exponent, their slopes have 1 / nu, and <m^2> has -2 beta / nu. The entries are
taken at a nearby beta, so the shift to the critical point is one more linear parameter.

Few sizes cannot fix a, b and c. Dropping them would give a small error around a shifted value,
so they stay, with Gaussian priors of a natural size: what the data leave open shows in the errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpjax._studies.critical.series import Point

SHIFT, INVERSE_NU, TWO_BETA_OVER_NU, BINDER = range(4)
_LEADING, _LEADING_OF_LOGS = 10.0, 3.0  # wide enough to leave the leading amplitudes free
# Corrections are of natural size where bonds first wrap round. With 1 here, the priors are too
# tight for the cubic Heisenberg model, and shift its T_c by two errors.
_SMALLEST = 2
_LEAST_BINDER_CORRECTION = 0.02
_WEIGHT_OF_NU = 0.3  # beside that of T_c, in choosing where to spend
_RIDGE = 1e-9  # of a variance, so that entries that move together still factorise
_SINGULAR = 1e-12  # of the largest singular value


class Form(NamedTuple):
    omega: float
    reach: float  # the range of the couplings in cells, times the lattice's distortion


class Scaling(NamedTuple):
    values: np.ndarray  # indexed by SHIFT, ...
    covariance: np.ndarray
    chi_squared: float
    dof: float
    corrections: np.ndarray | None = None  # (sizes, entries) as fitted

    def error(self, index: int) -> float:
        """Widened if the fit is poor."""
        return float(
            np.sqrt(self.covariance[index, index] * max(self.chi_squared / max(self.dof, 1), 1))
        )

    @property
    def probability(self) -> float:
        from scipy.special import chdtrc

        return float(chdtrc(max(self.dof, 1), self.chi_squared))


def fit(sides: Sequence[float], points: Sequence[Point], form: Form | None) -> Scaling:
    """Without a `form`, there are no corrections: the fit is to the plain crossing."""
    entries = len(points[0].values)
    ratios = entries // 2
    natural = np.r_[_natural_sizes(points), np.ones(ratios + 1)]
    leading = np.r_[_LEADING * natural[:ratios], np.full(ratios + 1, _LEADING_OF_LOGS)]
    corrections = [(form.omega, leading), (2.0, natural), (3.0, natural)] if form else []

    rows, targets, of_sizes = [], [], []
    for side, point in zip(sides, points, strict=True):
        exponents = np.zeros((entries, 2))
        exponents[ratios:-1, 0], exponents[-1, 1] = np.log(side), -np.log(side)
        x = side / (_SMALLEST * form.reach) if form else side
        terms = [np.diag(width * x**-power) for power, width in corrections]
        design = np.column_stack([-point.slopes, exponents, np.eye(entries), *terms])
        of_sizes.append(design[:, 3 + entries :])
        known = np.isfinite(point.values)
        covariance = point.covariance[np.ix_(known, known)]
        root = np.linalg.cholesky(covariance + _RIDGE * np.diag(np.diag(covariance)))
        rows.append(np.linalg.solve(root, design[known]))
        targets.append(np.linalg.solve(root, point.values[known]))
    priors = np.eye(rows[0].shape[1])[3 + entries :]
    fitted = _least_squares(
        np.concatenate([*rows, priors]), np.concatenate([*targets, np.zeros(len(priors))])
    )
    return fitted._replace(corrections=np.array(of_sizes) @ fitted.values[3 + entries :])


def crossing(sides: Sequence[float], points: Sequence[Point], form: Form | None) -> Scaling:
    """A fit to the ratios alone. Unlike the whole fit, it points the right way from far off."""
    is_ratio = np.arange(len(points[0].values)) < len(points[0].values) // 2
    ratios = [point._replace(values=np.where(is_ratio, point.values, np.nan)) for point in points]
    return fit(sides, ratios, form)


def most_useful(sides: Sequence[float], points: Sequence[Point], form: Form, cost: float) -> int:
    """The size at which `cost` more would most reduce the variances of T_c and of nu.

    While either is undetermined, it is the least sampled of the sizes that have unknown entries.
    """
    before = np.diag(fit(sides, points, form).covariance)[[SHIFT, INVERSE_NU]]
    if not np.isfinite(before).all():
        unclear = [n for n, point in enumerate(points) if np.isnan(point.values).any()]
        return min(unclear or range(len(points)), key=lambda n: points[n].cost)

    def remaining(index: int) -> float:
        point = points[index]
        better = point._replace(covariance=point.covariance * point.cost / (point.cost + cost))
        after = fit(sides, [*points[:index], better, *points[index + 1 :]], form).covariance
        of_temperature, of_nu = np.diag(after)[[SHIFT, INVERSE_NU]] / before
        return of_temperature + _WEIGHT_OF_NU * of_nu

    return min(range(len(points)), key=remaining)


def _natural_sizes(points: Sequence[Point]) -> np.ndarray:
    """Of each ratio's corrections: its distance from the ordered value for Binder's, and its own
    size for xi / L, on the largest lattice that gives it. A ratio that none gives is not fitted."""
    sizes = np.zeros(len(points[0].values) // 2)
    for point in points:
        own = point.values[: len(sizes)].copy()
        own[0] = np.maximum(2 / 3 - own[0], _LEAST_BINDER_CORRECTION)
        sizes = np.where(np.isfinite(own), own, sizes)
    return sizes


def _least_squares(matrix: np.ndarray, target: np.ndarray) -> Scaling:
    """A parameter that the rows do not determine is NaN, with an infinite variance."""
    norms = np.linalg.norm(matrix, axis=0)
    norms[norms == 0] = 1
    left, singular, right = np.linalg.svd(matrix / norms, full_matrices=False)
    kept = singular > _SINGULAR * singular.max(initial=0)
    inverse = (right[kept].T / singular[kept]) @ left[:, kept].T / norms[:, None]
    values, covariance = inverse @ target, inverse @ inverse.T
    misfit = matrix @ values - target

    free = np.flatnonzero(np.sum(right[kept] ** 2, axis=0) < 1 - _RIDGE)
    values[free], covariance[free, free] = np.nan, np.inf
    return Scaling(values, covariance, float(misfit @ misfit), len(matrix) - kept.sum())

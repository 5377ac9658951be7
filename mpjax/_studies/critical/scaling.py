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


class Form(NamedTuple):
    omega: float
    reach: float  # the range of the couplings, in cells


class Scaling(NamedTuple):
    values: np.ndarray  # indexed by SHIFT, ...
    covariance: np.ndarray
    chi_squared: float
    dof: float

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
    last = points[-1].values
    # The natural size of a correction: for Binder's ratio, its distance from the ordered value.
    natural = np.r_[max(2 / 3 - last[0], 0.02), last[1:ratios], np.ones(ratios + 1)]
    leading = np.r_[_LEADING * natural[:ratios], np.full(ratios + 1, _LEADING_OF_LOGS)]
    corrections = [(form.omega, leading), (2.0, natural), (3.0, natural)] if form else []

    rows, targets = [], []
    for side, point in zip(sides, points, strict=True):
        exponents = np.zeros((entries, 2))
        exponents[ratios:-1, 0], exponents[-1, 1] = np.log(side), -np.log(side)
        x = side / (_SMALLEST * form.reach) if form else side
        terms = [np.diag(width * x**-power) for power, width in corrections]
        design = np.column_stack([-point.slopes, exponents, np.eye(entries), *terms])
        floor = np.diag(1e-9 * np.diag(point.covariance) + 1e-24)
        root = np.linalg.cholesky(point.covariance + floor)
        rows.append(np.linalg.solve(root, design))
        targets.append(np.linalg.solve(root, point.values))
    priors = np.eye(rows[0].shape[1])[3 + entries :]
    matrix, target = (
        np.concatenate([*rows, priors]),
        np.concatenate([*targets, np.zeros(len(priors))]),
    )
    norms = np.linalg.norm(matrix, axis=0) + 1e-300
    inverse = np.linalg.pinv(matrix / norms, rcond=1e-14) / norms[:, None]
    values = inverse @ target
    misfit = matrix @ values - target
    return Scaling(values, inverse @ inverse.T, float(misfit @ misfit), len(matrix) - len(values))


def crossing(sides: Sequence[float], points: Sequence[Point], form: Form | None) -> Scaling:
    """A fit to the ratios alone. Unlike the whole fit, it points the right way from far off."""
    ratio = np.arange(len(points[0].values)) < len(points[0].values) // 2
    ignored = np.diag(1e8 * ~ratio)
    blind = [p._replace(covariance=p.covariance * np.outer(ratio, ratio) + ignored) for p in points]
    return fit(sides, blind, form)


def most_useful(sides: Sequence[float], points: Sequence[Point], form: Form, seconds: float) -> int:
    """The size at which `seconds` more would most reduce the variances of T_c and of nu."""
    before = np.diag(fit(sides, points, form).covariance)

    def remaining(index: int) -> float:
        point = points[index]
        better = point._replace(
            covariance=point.covariance * point.seconds / (point.seconds + seconds)
        )
        after = np.diag(
            fit(sides, [*points[:index], better, *points[index + 1 :]], form).covariance
        )
        return after[SHIFT] / before[SHIFT] + 0.3 * after[INVERSE_NU] / before[INVERSE_NU]

    return min(range(len(points)), key=remaining)

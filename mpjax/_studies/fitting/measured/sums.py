"""The sums of squares of one set of data, free of the bias that sampling noise would give them.

A product of two noisy means is too large by their covariance, and a fit to it would be pulled
towards models that fluctuate little. So each product here is between different groups of paths.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_DATA, _CONSTANT, _MODEL, _FIRST_SLOPE = range(4)  # the rows whose products are taken


class Target(NamedTuple):
    """The points that a fit is to meet."""

    values: np.ndarray  # (points,) less any known background
    errors: np.ndarray | None
    scale: float | None  # None if it is to be fitted
    is_intensity: bool  # whose scale cannot be below zero
    fits_background: bool
    weight: float
    kept: np.ndarray  # (rows, columns) True for the entries of the data's table that are points
    rows: np.ndarray  # (rows, coordinates) the place of each, by which its neighbours are known
    columns: np.ndarray

    @property
    def units(self) -> np.ndarray:
        """In which residuals are counted."""
        return np.ones(len(self.values)) if self.errors is None else self.errors

    @property
    def least_misfit(self) -> float:
        """What rounding leaves of a perfect fit to values without errors."""
        return float(np.finfo(float).eps * np.sum(self.values**2) + np.finfo(float).tiny)

    @property
    def spare_points(self) -> int:
        """Those that the scale and the background leave."""
        return len(self.values) - (self.scale is None) - self.fits_background


@dataclass(frozen=True)
class Expansion:
    """At x steps along an axis of the stencil, the prediction is centre + slope x + bend x^2."""

    centre: np.ndarray  # (groups, points)
    slopes: np.ndarray  # (groups, axes, points)
    bends: np.ndarray

    @staticmethod
    def of(centre: np.ndarray, ahead: np.ndarray, behind: np.ndarray) -> "Expansion":
        return Expansion(centre, (ahead - behind) / 2, (ahead + behind) / 2 - centre[:, None])

    @staticmethod
    def flat(centre: np.ndarray) -> "Expansion":
        none = np.zeros((len(centre), 0, centre.shape[1]))
        return Expansion(centre, none, none)


class Sums(NamedTuple):
    """With the best scale and background. Each has a first axis of replicas."""

    scale: np.ndarray
    misfit: np.ndarray  # residuals . residuals
    gradient: np.ndarray  # (axes,) slopes . residuals
    information: np.ndarray  # (axes, axes) slopes . slopes
    pull: np.ndarray  # (axes,) bends . residuals
    bending: np.ndarray  # (axes,) bends . bends

    @staticmethod
    def unbiased(target: Target, expansion: Expansion) -> "Sums":
        """The first replica is of all groups, and each of the others leaves one out."""
        rows = _rows(target, expansion)
        count, total = len(rows), rows.sum(axis=0)
        own, others = _products(rows), _products(total - rows)
        whole = (_products(total) - own.sum(axis=0)) / (count * (count - 1))
        without_each = (others - own.sum(axis=0) + own) / ((count - 1) * (count - 2))
        return _reduced(target, np.array([whole, *without_each]))

    @staticmethod
    def plain(target: Target, expansion: Expansion) -> "Sums":
        """With the noise in them, so that no square is below zero."""
        return _reduced(target, _products(replicas_of_mean(_rows(target, expansion))))

    def misfit_after(self, step: np.ndarray) -> np.ndarray:
        return self.misfit + 2 * self.gradient @ step + self.information @ step @ step


def replicas_of_mean(groups: np.ndarray) -> np.ndarray:
    """The mean of all groups, and then that without each."""
    without_each = (groups.sum(axis=0) - groups) / (len(groups) - 1)
    return np.array([groups.mean(axis=0), *without_each])


def deviations(replicas: np.ndarray) -> np.ndarray:
    """Of the jackknife's replicas, scaled so that their squares add up to the variance."""
    others = replicas[1:]
    return (others - others.mean(axis=0)) * np.sqrt(1 - 1 / len(others))


def noise(*replicas: np.ndarray) -> np.ndarray:
    """The standard error of the sum of independent estimates."""
    return np.sqrt(sum(np.sum(deviations(each) ** 2, axis=0) for each in replicas))


def _rows(target: Target, expansion: Expansion) -> np.ndarray:
    """(groups, rows, points)."""
    first = np.broadcast_arrays(target.values, 1.0, expansion.centre)
    rows = np.concatenate([np.stack(first, axis=1), expansion.slopes, expansion.bends], axis=1)
    return rows / target.units


def _products(rows: np.ndarray) -> np.ndarray:
    return rows @ rows.swapaxes(-1, -2)


def _reduced(target: Target, products: np.ndarray) -> Sums:
    if target.fits_background:
        products = _without(products, _CONSTANT)
    scale, inverted = np.full(len(products), target.scale or 0.0), np.zeros(len(products))
    if target.scale is None:
        scale = _ratio(products[:, _DATA, _MODEL], products[:, _MODEL, _MODEL])
        # What an inverted pattern explains counts against it, so that steps lead away from it.
        inverted = target.is_intensity * scale.clip(max=0) * products[:, _DATA, _MODEL]
        products = _without(products, _MODEL)
    on_the_model = np.abs(scale) if target.is_intensity and target.scale is None else scale
    factors = np.where(np.arange(products.shape[-1]) == _DATA, -1, on_the_model[:, None])
    products = products * factors[:, :, None] * factors[:, None]
    with_residuals = products[:, _DATA] + products[:, _MODEL]
    slopes, bends = np.split(np.arange(_FIRST_SLOPE, products.shape[-1]), 2)
    return Sums(
        scale=scale,
        misfit=with_residuals[:, _DATA] + with_residuals[:, _MODEL] + 2 * inverted,
        gradient=with_residuals[:, slopes],
        information=products[:, slopes[:, None], slopes],
        pull=with_residuals[:, bends],
        bending=products[:, bends, bends],
    )


def _without(products: np.ndarray, row: int) -> np.ndarray:
    """Those of what is left of each row when the best multiple of that one is taken from it."""
    shares = _ratio(products[:, row], products[:, row, row, None])
    return products - shares[:, :, None] * products[:, None, row]


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """A row of zeros explains nothing."""
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator != 0)

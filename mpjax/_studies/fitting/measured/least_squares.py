"""The Gauss-Newton step for several sets of data, and its errors.

All is in the axes of the stencil, whose points are one step from its centre. A "signal" is the
square of a change of the predictions, in units of the variance that the points really have.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mpjax._studies.fitting.measured.scatter import Scatter, scatter
from mpjax._studies.fitting.measured.sums import Expansion, Sums, Target, deviations, noise

SURE = 4  # standard errors of sampling, beyond which an effect is real

_REWEIGHTINGS = 12
_ROUNDING = 1e-9  # of the largest information, from the float32 of the samples
_FAINT = 0.1  # a signal that puts the error at three steps, where no model is linear


def loss(targets: Sequence[Target], centres: Sequence[np.ndarray]) -> tuple[float, float]:
    """Minus twice the log-likelihood but for a constant, and its standard error of sampling.

    That is chi-squared for a set with errors. One without has the errors that suit it best.
    """
    parts = []
    for target, centre in zip(targets, centres, strict=True):
        if target.errors is None:
            misfit = Sums.plain(target, Expansion.flat(centre)).misfit
            part = target.spare_points * np.log(np.maximum(misfit, target.least_misfit))
        else:
            part = Sums.unbiased(target, Expansion.flat(centre)).misfit
        parts.append(target.weight * part)
    return float(sum(part[0] for part in parts)), float(noise(*parts))


class Reach(NamedTuple):
    """The steps that may be taken: those whose `length` is at most the radius."""

    metric: np.ndarray  # (coordinates, axes)
    radius: float

    def length(self, step: np.ndarray) -> float:
        return float(np.linalg.norm(self.metric @ step))


class Solution:
    """The least squares of the linear model that a survey gives.

    Attributes:
        sums, plain: Of each set: without the bias of noise, and with it.
        weights: Of each set's squares in the loss.
        step: The best one within reach.
        is_limited: Whether the best of all is longer.
        scatters: Of each set, after the step.
        known, free: (axes, directions) orthonormal: those that the data fix, and the others.
        unclear: Each set's information along the directions whose slopes are lost in the noise.
    """

    def __init__(
        self, targets: Sequence[Target], expansions: Sequence[Expansion], reach: Reach
    ) -> None:
        self.targets, self.reach = targets, reach
        self.sums = list(map(Sums.unbiased, targets, expansions))
        self.plain = list(map(Sums.plain, targets, expansions))
        self.step = np.zeros(expansions[0].slopes.shape[1])
        for _ in range(_REWEIGHTINGS):
            self.weights = list(map(self._weight, targets, self.plain))
            self._split()
            self._take_step()
        dofs = map(self._dof, targets, self.weights, self.sums)
        self.scatters: list[Scatter] = [
            scatter(target, expansion, self.step, dof)
            for target, expansion, dof in zip(targets, expansions, dofs, strict=True)
        ]
        self._free_the_faint()

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of the step, from the data and from sampling."""
        return self.of_the_data + self.of_sampling.sum(axis=0)

    @property
    def is_known(self) -> np.ndarray:
        """For each axis, whether it lies mostly in the known directions."""
        return np.sum(self.known**2, axis=1) > 0.5

    @property
    def signals(self) -> np.ndarray:
        """(axes, axes) of the slopes."""
        return self._as_a_signal("information")[0]

    @property
    def bending(self) -> np.ndarray:
        """(axes,) the signal of the bends, or 0 where noise may have feigned it."""
        value, error = self._as_a_signal("bending")
        return np.where(value > 2 * error, value, 0)

    @property
    def may_hide_a_signal(self) -> np.ndarray:
        """For each direction without a clear slope, whether sampling fails, and not the data."""
        return sum(each[0] for each in self.unclear) + 2 * noise(*self.unclear) > 1

    def response(self, expansions: Sequence[Expansion]) -> tuple[np.ndarray, list[np.ndarray]]:
        """The step if the predictions were these, and its replicas for each set."""
        gradients = map(lambda *given: Sums.unbiased(*given).gradient, self.targets, expansions)
        steps = [-w * each @ self._inverse for w, each in zip(self.weights, gradients, strict=True)]
        return np.sum([each[0] for each in steps], axis=0), steps

    def _weight(self, target: Target, plain: Sums) -> float:
        if target.errors is not None:
            return target.weight
        misfit = max(plain.misfit_after(self.step)[0], target.least_misfit)
        return target.weight * target.spare_points / misfit

    def weighted(self, name: str) -> list[np.ndarray]:
        return [w * getattr(sums, name) for w, sums in zip(self.weights, self.sums, strict=True)]

    def total(self, name: str) -> np.ndarray:
        return np.sum([each[0] for each in self.weighted(name)], axis=0)

    def _as_a_signal(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """That sum over all sets, and its error of sampling."""
        parts = [
            getattr(sums, name) / max(each.variance, target.least_misfit * each.is_scaled)
            for target, sums, each in zip(self.targets, self.sums, self.scatters, strict=True)
        ]
        return np.sum([each[0] for each in parts], axis=0), noise(*parts)

    def _split(self) -> None:
        """Into the directions whose slopes stand out from the noise, and the others."""
        sizes, directions = np.linalg.eigh(self.total("information"))
        errors = noise(*(along(directions, each) for each in self.weighted("information")))
        stands_out = sizes > np.maximum(SURE * errors, _ROUNDING * abs(sizes[-1]))
        self.known, self.free = directions[:, stands_out], directions[:, ~stands_out]
        self.unclear = [along(self.free, each) for each in self.weighted("information")]

    def _free_the_faint(self) -> None:
        """Unless a step along them would clearly lower the loss."""
        sizes = along(self.known, self.total("information"))
        gains = (self.total("gradient") @ self.known) ** 2 / sizes
        is_faint = (along(self.known, self.signals) < _FAINT) & (gains < SURE)
        self.free = np.concatenate([self.free, self.known[:, is_faint]], axis=1)
        self.known = self.known[:, ~is_faint]
        self._take_step()

    def _take_step(self) -> None:
        """Levenberg and Marquardt's, damped just enough."""
        from scipy.optimize import brentq

        # In these directions both the information and the metric are diagonal.
        whitened = self.known / np.sqrt(along(self.known, self.total("information")))
        _, lengths, turn = np.linalg.svd(self.reach.metric @ whitened, full_matrices=False)
        directions = whitened @ turn.T
        gradient = self.total("gradient") @ directions

        def step(damping: float) -> np.ndarray:
            return -directions @ (gradient / (1 + damping * lengths**2))

        def excess(damping: float) -> float:
            return self.reach.length(step(damping)) - self.reach.radius

        self.is_limited, damping = excess(0) > 0, 0.0
        if self.is_limited:
            ample = 2 * np.linalg.norm(gradient / lengths) / self.reach.radius
            damping = brentq(excess, 0, ample, xtol=1e-6 / lengths.max() ** 2)
        self.step = step(damping)

    @property
    def _inverse(self) -> np.ndarray:
        """Of the information, in the known directions."""
        return self.known / along(self.known, self.total("information")) @ self.known.T

    def _dof(self, target: Target, weight: float, sums: Sums) -> float:
        """Each set loses its share of the parameters."""
        used = np.trace(self._inverse @ sums.information[0]) * weight
        return target.spare_points - float(np.clip(used, 0, self.known.shape[1]))

    @cached_property
    def of_the_data(self) -> np.ndarray:
        """Their part of the covariance."""
        return self.from_variances([each.inflation for each in self.scatters])

    def from_variances(self, variances: Sequence[float]) -> np.ndarray:
        """The step's covariance. It holds whatever the weights are."""
        spread = sum(
            weight**2 * variance * _positive_part(sums.information[0])
            for weight, variance, sums in zip(self.weights, variances, self.sums, strict=True)
        )
        return self._inverse @ spread @ self._inverse

    @cached_property
    def of_sampling(self) -> np.ndarray:
        """(sets, axes, axes) the other parts."""
        pairs = zip(self.weighted("gradient"), self.weighted("information"), strict=True)
        steps = [deviations(first + second @ self.step) @ self._inverse for first, second in pairs]
        return np.array([each.T @ each for each in steps])


def along(directions: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """(..., directions) the diagonal of each matrix in these directions."""
    return np.sum(directions * (matrices @ directions), axis=-2)


def _positive_part(matrix: np.ndarray) -> np.ndarray:
    sizes, directions = np.linalg.eigh(matrix)
    return directions * sizes.clip(0) @ directions.T

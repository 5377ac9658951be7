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
_SAMPLING_SHARE = 0.2  # of the data's variance, which raises an error by a tenth
_NOISY_SCATTER = 0.3  # the share of sampling noise in residuals that stand for errors


def loss(targets: Sequence[Target], centres: Sequence[np.ndarray]) -> tuple[float, float]:
    """Minus twice the log-likelihood but for a constant, and its standard error of sampling.

    That is chi-squared for a set with errors. One without has the errors that suit it best.
    """
    parts = []
    for target, centre in zip(targets, centres, strict=True):
        if target.errors is None:
            misfit = Sums.plain(target, Expansion.flat(centre)).misfit
            part = target.spare_points * np.log(np.maximum(misfit, _least_misfit(target)))
        else:
            part = Sums.unbiased(target, Expansion.flat(centre)).misfit
        parts.append(target.weight * part)
    return float(sum(part[0] for part in parts)), float(noise(*parts))


def _least_misfit(target: Target) -> float:
    """What rounding leaves of a perfect fit."""
    return float(np.finfo(float).eps * np.sum(target.values**2) + np.finfo(float).tiny)


class Reach(NamedTuple):
    """The steps that may be taken: those whose `length` is at most the radius."""

    metric: np.ndarray  # (coordinates, axes)
    radius: float

    def length(self, step: np.ndarray) -> float:
        return float(np.linalg.norm(self.metric @ step))


class Solution:
    """The least squares of the linear model that a survey gives.

    Attributes:
        step: The best one within reach.
        is_limited: Whether the best of all is longer.
        scatters: Of each set, after the step.
        known, free: (axes, directions) orthonormal: those that the data fix, and the others.
    """

    def __init__(
        self, targets: Sequence[Target], expansions: Sequence[Expansion], reach: Reach
    ) -> None:
        self._targets, self._reach = targets, reach
        self._sums = list(map(Sums.unbiased, targets, expansions))
        self._plain = list(map(Sums.plain, targets, expansions))
        self.step = np.zeros(expansions[0].slopes.shape[1])
        for _ in range(_REWEIGHTINGS):
            self.weights = list(map(self._weight, targets, self._plain))
            self._split()
            self._take_step()
        dofs = map(self._dof, targets, self.weights, self._sums)
        self.scatters: list[Scatter] = [
            scatter(target, expansion, self.step, dof)
            for target, expansion, dof in zip(targets, expansions, dofs, strict=True)
        ]
        self._free_the_faint()

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of the step, from the data and from sampling."""
        return self._of_the_data + self._of_sampling.sum(axis=0)

    @property
    def signals(self) -> np.ndarray:
        """(axes, axes) of the slopes."""
        return self._as_a_signal("information")[0]

    @property
    def bending(self) -> np.ndarray:
        """(axes,) the signal of the bends, as far as noise cannot have feigned it."""
        value, error = self._as_a_signal("bending")
        return np.maximum(value - 2 * error, 0)

    @property
    def is_settled(self) -> bool:
        """Whether the step is within the errors, and too short for the bends to matter."""
        if self.is_limited or np.sqrt(self.bending) @ self.step**2 > 0.5 + self._step_noise:
            return False
        own = self.known.T @ self.step
        # Repeats widen the errors, but do not blur the minimum.
        of_data = self._from_variances([each.variance for each in self.scatters])
        allowed = self.known.T @ (of_data / 4 + 2 * self._of_sampling.sum(axis=0)) @ self.known
        return bool(own @ np.linalg.lstsq(allowed, own)[0] <= 3 * len(own))

    @property
    def way_down(self) -> np.ndarray | None:
        """A step off a ridge, where slopes vanish, as for a coupling that counts by its square."""
        rises = [
            weight * (np.diagonal(sums.information, 0, 1, 2) + 2 * sums.pull + sums.bending)
            for weight, sums in zip(self.weights, self._sums, strict=True)
        ]
        surely = sum(each[0] for each in rises) + SURE * (noise(*rises) + 1)
        if surely.min() >= 0:
            return None
        axis = surely.argmin()
        return np.eye(len(surely))[axis] * (-1 if self._total("gradient")[axis] > 0 else 1)

    @property
    def shortfalls(self) -> np.ndarray:
        """For each set, how many times as many paths it needs."""
        count, of_data = len(self._sums), _along(self.known, self._of_the_data)
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.nan_to_num(_along(self.known, self._of_sampling) / of_data)
        is_too_noisy = shares.sum(axis=0) > _SAMPLING_SHARE
        for_the_step = count * shares[:, is_too_noisy].max(axis=1, initial=0) / _SAMPLING_SHARE
        for_the_scatter = np.array(
            [*map(self._noise_share, self._targets, self._sums, self._plain)]
        )
        return np.max([for_the_step, for_the_scatter, self._to_resolve()], axis=0)

    @property
    def sampling_share(self) -> float:
        """Of the variance, in the direction where it is largest."""
        own = _along(self.known, self._of_sampling.sum(axis=0))
        return float(np.max(own / _along(self.known, self.covariance), initial=0, where=own > 0))

    @property
    def may_hide_a_signal(self) -> np.ndarray:
        """For each direction without a clear slope, whether sampling fails, and not the data."""
        return sum(each[0] for each in self._unclear) + 2 * noise(*self._unclear) > 1

    def response(self, expansions: Sequence[Expansion]) -> tuple[np.ndarray, list[np.ndarray]]:
        """The step if the predictions were these, and its replicas for each set."""
        gradients = map(lambda *given: Sums.unbiased(*given).gradient, self._targets, expansions)
        steps = [-w * each @ self._inverse for w, each in zip(self.weights, gradients, strict=True)]
        return np.sum([each[0] for each in steps], axis=0), steps

    def _weight(self, target: Target, plain: Sums) -> float:
        if target.errors is not None:
            return target.weight
        misfit = max(plain.misfit_after(self.step)[0], _least_misfit(target))
        return target.weight * target.spare_points / misfit

    def _weighted(self, name: str) -> list[np.ndarray]:
        return [w * getattr(sums, name) for w, sums in zip(self.weights, self._sums, strict=True)]

    def _total(self, name: str) -> np.ndarray:
        return np.sum([each[0] for each in self._weighted(name)], axis=0)

    def _as_a_signal(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """That sum over all sets, and its error of sampling."""
        parts = [
            getattr(sums, name) / max(each.variance, _least_misfit(target) * each.is_scaled)
            for target, sums, each in zip(self._targets, self._sums, self.scatters, strict=True)
        ]
        return np.sum([each[0] for each in parts], axis=0), noise(*parts)

    def _split(self) -> None:
        """Into the directions whose slopes stand out from the noise, and the others."""
        sizes, directions = np.linalg.eigh(self._total("information"))
        errors = noise(*(_along(directions, each) for each in self._weighted("information")))
        stands_out = sizes > np.maximum(SURE * errors, _ROUNDING * abs(sizes[-1]))
        self.known, self.free = directions[:, stands_out], directions[:, ~stands_out]
        self._unclear = [_along(self.free, each) for each in self._weighted("information")]

    def _free_the_faint(self) -> None:
        """Unless a step along them would clearly lower the loss."""
        sizes = _along(self.known, self._total("information"))
        gains = (self._total("gradient") @ self.known) ** 2 / sizes
        is_faint = (_along(self.known, self.signals) < _FAINT) & (gains < SURE)
        self.free = np.concatenate([self.free, self.known[:, is_faint]], axis=1)
        self.known = self.known[:, ~is_faint]
        self._take_step()

    def _take_step(self) -> None:
        """Levenberg and Marquardt's, damped just enough."""
        from scipy.optimize import brentq

        # In these directions both the information and the metric are diagonal.
        whitened = self.known / np.sqrt(_along(self.known, self._total("information")))
        _, lengths, turn = np.linalg.svd(self._reach.metric @ whitened, full_matrices=False)
        directions = whitened @ turn.T
        gradient = self._total("gradient") @ directions

        def step(damping: float) -> np.ndarray:
            return -directions @ (gradient / (1 + damping * lengths**2))

        def excess(damping: float) -> float:
            return self._reach.length(step(damping)) - self._reach.radius

        self.is_limited, damping = excess(0) > 0, 0.0
        if self.is_limited:
            ample = 2 * np.linalg.norm(gradient / lengths) / self._reach.radius
            damping = brentq(excess, 0, ample, xtol=1e-6 / lengths.max() ** 2)
        self.step = step(damping)

    @property
    def _inverse(self) -> np.ndarray:
        """Of the information, in the known directions."""
        return self.known / _along(self.known, self._total("information")) @ self.known.T

    def _dof(self, target: Target, weight: float, sums: Sums) -> float:
        """Each set loses its share of the parameters."""
        used = np.trace(self._inverse @ sums.information[0]) * weight
        return target.spare_points - float(np.clip(used, 0, self.known.shape[1]))

    @cached_property
    def _of_the_data(self) -> np.ndarray:
        return self._from_variances([each.inflation for each in self.scatters])

    def _from_variances(self, variances: Sequence[float]) -> np.ndarray:
        """The step's covariance. It holds whatever the weights are."""
        spread = sum(
            weight**2 * variance * _positive_part(sums.information[0])
            for weight, variance, sums in zip(self.weights, variances, self._sums, strict=True)
        )
        return self._inverse @ spread @ self._inverse

    @cached_property
    def _of_sampling(self) -> np.ndarray:
        """(sets, axes, axes)."""
        pairs = zip(self._weighted("gradient"), self._weighted("information"), strict=True)
        steps = [deviations(first + second @ self.step) @ self._inverse for first, second in pairs]
        return np.array([each.T @ each for each in steps])

    @property
    def _step_noise(self) -> float:
        """In true errors."""
        return float(np.sqrt(abs(np.trace(self.signals @ self._of_sampling.sum(axis=0)))))

    def _noise_share(self, target: Target, sums: Sums, plain: Sums) -> float:
        if target.errors is not None:
            return 0.0
        true, seen = (each.misfit_after(self.step)[0] for each in (sums, plain))
        return (1 - true / max(seen, _least_misfit(target))) / _NOISY_SCATTER

    def _to_resolve(self) -> np.ndarray:
        """More paths for the sets whose noise may hide the signal of a free direction."""
        errors = np.array([noise(each) for each in self._unclear])
        doubtful = errors[:, self.may_hide_a_signal]
        return SURE * (doubtful >= doubtful.mean(axis=0)).any(axis=1)


def _along(directions: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """(..., directions) the diagonal of each matrix in these directions."""
    return np.sum(directions * (matrices @ directions), axis=-2)


def _positive_part(matrix: np.ndarray) -> np.ndarray:
    sizes, directions = np.linalg.eigh(matrix)
    return directions * sizes.clip(0) @ directions.T

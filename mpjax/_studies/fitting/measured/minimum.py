"""Where a search ended: its parameters and their errors, and how its model meets each set."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpjax._model.model import Model
from mpjax._studies.fitting.measured.comparison import Comparison
from mpjax._studies.fitting.measured.experiment import Experiment
from mpjax._studies.fitting.measured.least_squares import SURE, Solution, loss
from mpjax._studies.fitting.measured.scatter import linear_terms, scale_and_background
from mpjax._studies.fitting.measured.state import End, Search, Survey
from mpjax._studies.fitting.measured.stencil import LONGEST
from mpjax._studies.fitting.measured.sums import Expansion, Sums, noise
from mpjax._studies.fitting.measured.surveyor import Centre
from mpjax._studies.fitting.parameters import Flattening
from mpjax.stats import Estimate

_TAKES_PART = 0.1  # the share of a number's change over the stencil that is along free directions


@dataclass(frozen=True, eq=False)
class Minimum:
    guess: int  # its number
    flattening: Flattening
    experiments: list[Experiment]
    search: Search
    solution: Solution
    model: Model
    final: Centre  # fresh paths at the fitted parameters

    @property
    def has_converged(self) -> bool:
        return self.search.end is End.CONVERGED

    @property
    def survey(self) -> Survey:
        assert self.search.survey
        return self.search.survey

    @property
    def rank(self) -> float:
        """Its loss. One without errors is the best only if it is clearly so."""
        value, error = loss([each.target for each in self.experiments], self.final.values)
        return value if self.has_converged else value + SURE * (error + 1)

    @property
    def covariance(self) -> np.ndarray:
        """With the free combinations held fixed."""
        found = self.survey.stencil @ self.solution.covariance @ self.survey.stencil.T
        return found if self.has_converged else np.nan * found

    @cached_property
    def errors(self) -> np.ndarray:
        return self._errors_of(self.survey.stencil)

    @property
    def free_combinations(self) -> np.ndarray:
        """(combinations, parameters) changes of the parameters. The largest of each is 1."""
        steps = (self.survey.stencil @ self.solution.free).T * np.isinf(self.errors)
        steps = steps[steps.any(axis=1)]
        leading = np.abs(steps / self.search.strides).argmax(axis=1)
        return steps / steps[np.arange(len(steps)), leading, None] + 0.0

    def shifts(self, other: Centre) -> Estimate:
        """How far the parameters would move if the predictions were those."""
        steps, replicas = [], []
        for centre in (other, self.final):
            pairs = zip(centre.values, self.survey.expansions, strict=True)
            step, own = self.solution.response([Expansion(m, e.slopes, e.bends) for m, e in pairs])
            steps.append(self.survey.stencil @ step)
            replicas.append([each @ self.survey.stencil.T for each in own])
        errors = noise(*(first - second for first, second in zip(*replicas, strict=True)))
        unknown = np.where(np.isfinite(self.errors), 0, np.nan)
        return Estimate(steps[0] - steps[1] + unknown, errors + unknown)

    def excess_of(self, rival: "Minimum") -> Estimate:
        """Its chi-squared less this one's, in the errors that the points have here."""
        parts = []
        for number, each in enumerate(self.solution.scatters):
            unit = each.inflation / self.experiments[number].target.weight
            parts.append((rival._misfit(number) - self._misfit(number)) / unit)
        return Estimate(sum(each[0] for each in parts), noise(*parts))

    def comparison(self, number: int) -> Comparison:
        experiment, groups = self.experiments[number], self.final.values[number]
        data, target = experiment.data, experiment.target
        linear = scale_and_background(target, groups)
        scale, background = linear[0]
        errors = self._errors_of_linear_terms(number, linear)
        fitted = scale * groups + background + (data.values[~data.mask] - target.values)
        spread = fitted.std(axis=0, ddof=1) / np.sqrt(len(fitted))
        scatter = self.solution.scatters[number]
        return Comparison(
            data=data,
            model=Estimate(*map(experiment.among_the_values, (fitted.mean(axis=0), spread))),
            scale=Estimate(scale, errors[0]),
            background=Estimate(background, errors[1]) if target.fits_background else None,
            chi_squared=np.nan if target.errors is None else float(self._misfit(number)[0]),
            independent_points=len(target.values) / scatter.repeats,
            equilibrated=not self.final.predictions[number].failed.any(),
            _label=experiment.reading.label,
            _unit=experiment.reading.unit if target.scale == 1 else "",
            _conditions=experiment.conditions,
            _entries=experiment.entries,
        )

    def _misfit(self, number: int) -> np.ndarray:
        target = self.experiments[number].target
        return Sums.unbiased(target, Expansion.flat(self.final.values[number])).misfit

    def _errors_of(self, slopes: np.ndarray, variances: np.ndarray | float = 0.0) -> np.ndarray:
        """Of numbers with these slopes along the stencil's axes, and these variances beside."""
        if not self.has_converged:
            return np.full(len(slopes), np.nan)
        errors = np.sqrt(np.abs(np.diag(slopes @ self.solution.covariance @ slopes.T)) + variances)
        free = self.solution.free
        changes, whole = slopes @ free, np.sum(slopes**2, axis=1) + variances
        # However short the stencil was, the parameters may lie far along those.
        lengths = np.linalg.norm(self.solution.reach.metric @ free, axis=0)
        far_along = np.linalg.norm(changes * LONGEST / lengths, axis=1)
        is_free = (far_along > errors) | (np.sum(changes**2, axis=1) > _TAKES_PART * whole)
        return np.where(is_free, np.inf, errors)

    def _errors_of_linear_terms(self, number: int, replicas: np.ndarray) -> np.ndarray:
        """Of the scale and the background, which make up for some of a change of the parameters."""
        target = self.experiments[number].target
        are_fitted, errors = [target.scale is None, target.fits_background], np.zeros(2)
        terms = linear_terms(target, self.final.values[number].mean(axis=0))
        lengths = np.linalg.norm(terms, axis=1, keepdims=True)
        inverse = np.linalg.pinv((terms / lengths).T) / lengths
        slopes = replicas[0, 0] * self.survey.expansions[number].slopes.mean(axis=0) / target.units
        own = self.solution.scatters[number].inflation * np.sum(inverse**2, axis=1)
        sampling = noise(replicas)[are_fitted] ** 2
        errors[are_fitted] = self._errors_of(inverse @ slopes.T, own + sampling)
        return errors

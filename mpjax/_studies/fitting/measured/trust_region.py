"""One step of the search for the best parameters.

Steps grow while they lower the loss, and sampling stays cheap until they are lost in its noise.
Only then do paths and sweeps grow, until the data, and not the sampling, set the errors.
"""

import dataclasses
import math

import numpy as np

from mpjax._model.model import Model
from mpjax._studies.fitting.measured import judgement
from mpjax._studies.fitting.measured import stencil as stencils
from mpjax._studies.fitting.measured.budget import AT_THE_CENTRE
from mpjax._studies.fitting.measured.family import ModelFamily, Strides
from mpjax._studies.fitting.measured.least_squares import SURE, Reach, Solution, loss
from mpjax._studies.fitting.measured.state import Effort, End, Search, Survey
from mpjax._studies.fitting.measured.surveyor import Centre, Surveyor
from mpjax._studies.fitting.outcome import DivergenceError

# Lengths are in strides. Were they in errors, a parameter that matters little would run far away
# to make up for the others.
_FIRST_RADIUS, _LARGEST_RADIUS = 2.0, 4.0
_SHORTEST_RETREAT = 0.02  # below which the loss before a step may just have been a lucky one
_CLEAR = 2  # errors of sampling, by which a loss has risen or fallen
_HALVINGS = 8  # of a step or an axis that `model_of` refuses, after which that is the edge
_WORTH_A_STEP = 1.4  # times the paths


class TrustRegion:
    def __init__(self, family: ModelFamily, strides: Strides, surveyor: Surveyor) -> None:
        self._family, self._strides, self._surveyor = family, strides, surveyor

    def begun(self, guess: np.ndarray) -> Search:
        strides = self._strides.at_a_guess(guess)
        efforts = self._surveyor.allowance.first()
        search = Search(guess, np.diag(strides), strides, _FIRST_RADIUS, efforts)
        if self._around(search) is None:
            raise ValueError(
                "The guess lies at the edge of the parameters that give a model, so no slope can "
                "be taken there. Start further inside."
            )
        return search

    def solution(self, search: Search) -> Solution:
        assert search.survey
        reach = Reach(search.survey.stencil / search.strides[:, None], search.radius)
        return Solution(self._surveyor.targets, search.survey.expansions, reach)

    def has_reached(self, search: Search, other: Search) -> bool:
        """Whether it is in that minimum's stencil, or has ended within its errors."""
        if search.survey is None or other.survey is None or other.end is not End.CONVERGED:
            return False
        gaps = np.array([search.at, search.survey.at]) - other.at
        now, before = np.linalg.solve(other.survey.stencil, gaps.T).T
        if max(np.linalg.norm(now), np.linalg.norm(before)) < 1:
            return True
        if not search.end:
            return False
        # What is free there may be a plateau, beside which this one has found a valley.
        (own, error), (theirs, their_error) = map(self._loss, (search.survey, other.survey))
        is_better = own < theirs - SURE * (math.hypot(error, their_error) + 1)
        solution = self.solution(other)
        return not is_better and judgement.is_within(solution, now, solution.covariance)

    def _loss(self, survey: Survey) -> tuple[float, float]:
        return loss(self._surveyor.targets, [each.centre for each in survey.expansions])

    def step(self, seed: int, search: Search, title: str) -> Search:
        model, surveyor = self._family.required(search.at), self._surveyor
        if (around := self._around(search)) is None:
            return dataclasses.replace(search, end=End.EDGE)
        stencil, pairs = around
        with surveyor.shown(title, model, search.efforts, AT_THE_CENTRE + 2 * len(pairs)):
            centre = surveyor.centre(seed, model, search.efforts, retries=1)
            self._require_finite(search, centre.values)
            value, error = loss(surveyor.targets, centre.values)
            search = dataclasses.replace(search, losses=[*search.losses, value])
            gain = self._gain(search, value, error)
            if gain < -_CLEAR and _length_of_step(search) > _SHORTEST_RETREAT:
                shorter = dataclasses.replace(search, radius=_length_of_step(search) / 3)
                return self._moved(shorter, self.solution(shorter).step)
            survey = Survey(search.at, stencil, surveyor.expansions(seed, centre, pairs))
        self._require_finite(search, [each.slopes for each in survey.expansions])
        radius = min(max(search.radius, 2 * _length_of_step(search)), _LARGEST_RADIUS)
        search = dataclasses.replace(search, survey=survey, radius=radius)
        return self._onward(search, centre, has_stalled=gain < _CLEAR)

    def _gain(self, search: Search, value: float, error: float) -> float:
        """By how many errors of sampling the last step has lowered the loss."""
        if search.survey is None:
            return math.inf
        before, error_before = self._loss(search.survey)
        return (before - value) / (math.hypot(error, error_before) or 1)

    def _onward(self, search: Search, centre: Centre, has_stalled: bool) -> Search:
        survey, solution = search.survey, self.solution(search)
        assert survey
        is_settled = judgement.is_settled(solution)
        way_down = judgement.way_down(solution) if is_settled else None
        is_near = is_settled and way_down is None
        is_lingering = is_near or has_stalled

        # A wider stencil sharpens the slopes as more paths do, and costs nothing.
        has_overshot = stencils.too_wide(solution)[: search.widened].any()
        is_at_its_widest = is_lingering and bool(search.is_at_its_widest or has_overshot)
        is_narrow = not is_at_its_widest and stencils.is_too_narrow(
            survey.stencil, solution, search.strides
        )
        allowance = self._surveyor.allowance
        efforts = allowance.with_fitting_sweeps(centre.efforts, centre.predictions, not is_near)
        shortfalls = judgement.shortfalls(solution) * (is_lingering and not is_narrow)
        efforts = allowance.with_paths(efforts, shortfalls)

        is_enough = not any(map(_is_much_more, efforts, centre.efforts))
        if is_near and is_enough and (end := _end(search, solution, is_narrow)):
            search = dataclasses.replace(search, efforts=centre.efforts, end=end)
            return self._moved(search, solution.step)
        search = self._moved(search, solution.step if way_down is None else way_down)
        strides = self._strides.renewed(search.at, search.strides)
        may_grow = is_narrow or not is_lingering
        return dataclasses.replace(
            search,
            stencil=stencils.adapted(survey.stencil, solution, strides, may_grow),
            strides=strides,
            efforts=efforts,
            widened=stencils.weak_directions(solution).shape[1] * is_narrow,
            is_at_its_widest=is_at_its_widest,
        )

    def _moved(self, search: Search, step: np.ndarray) -> Search:
        """From its survey, by as much of the step as gives a model."""
        assert search.survey
        for halvings in range(_HALVINGS):
            at = search.survey.at + search.survey.stencil @ step / 2**halvings
            if self._family.at(at) is not None:
                cuts = search.cuts + 1 if halvings else 0
                is_at_the_edge = cuts == _HALVINGS or (cuts and search.end)
                end = End.EDGE if is_at_the_edge else search.end
                return dataclasses.replace(search, at=at, cuts=cuts, end=end)
        return dataclasses.replace(search, at=search.survey.at, end=End.EDGE)

    def _around(self, search: Search) -> tuple[np.ndarray, list[list[Model]]] | None:
        """The stencil, shortened where it must be, and the two models on each of its axes."""
        axes, pairs = [], []
        for whole in search.stencil.T:
            for axis in (whole / 2**halvings for halvings in range(_HALVINGS)):
                pair = [self._family.at(search.at + sign * axis) for sign in (1, -1)]
                if None not in pair:
                    break
            else:
                return None
            axes.append(axis)
            pairs.append([model for model in pair if model])
        return np.transpose(axes), pairs

    def _require_finite(self, search: Search, values: list[np.ndarray]) -> None:
        if all(np.isfinite(each).all() for each in values):
            return
        best = self._family.flattening.tree(search.survey.at if search.survey else search.at)
        raise DivergenceError(
            f"The fit diverged: at or near {self._family.flattening.tree(search.at)!s:.200} a "
            "measurement gave NaN or infinity. Check it there, or start elsewhere. The best "
            "parameters so far are in this error's `parameters`.",
            best,
            np.array(search.losses),
        )


def _end(search: Search, solution: Solution, is_narrow: bool) -> End | None:
    """Of a search that has settled. None if its stencil must change first."""
    assert search.survey
    if not is_narrow:
        return None if stencils.too_wide(solution).any() else End.CONVERGED
    was_cut = not np.array_equal(search.survey.stencil, search.stencil)
    return End.EDGE if was_cut else None


def _length_of_step(search: Search) -> float:
    if search.survey is None:
        return 0.0
    return float(np.linalg.norm((search.at - search.survey.at) / search.strides))


def _is_much_more(new: Effort, old: Effort) -> bool:
    return bool(new.paths > _WORTH_A_STEP * old.paths or (new.sweeps > old.sweeps).any())

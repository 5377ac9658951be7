"""A study's course: annealing if the order is unknown, scaling, and the peaks if that fails."""

from dataclasses import dataclass

from mpjax._studies.critical.annealing import annealed_waves
from mpjax._studies.critical.conclusion import conclude
from mpjax._studies.critical.finding import Finding
from mpjax._studies.critical.methods import Continuous, KosterlitzThouless
from mpjax._studies.critical.outcomes import Unresolved
from mpjax._studies.critical.peaks import from_peaks
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.scaling import BINDER, INVERSE_NU, LENGTH_RATIO, TWO_BETA_OVER_NU, Form
from mpjax._studies.critical.search import Search
from mpjax._studies.critical.survey import begin_survey, finish_survey
from mpjax._studies.critical.universality import UniversalityClass, has_universal_ratios

_ANNEALING = 0.08  # of the budget


@dataclass(frozen=True)
class Course:
    sampler: Sampler
    low: float
    high: float
    omega: float
    assumed: UniversalityClass | None

    def spend(self) -> None:
        sampler, study, budget = self.sampler, self.sampler.study, self.sampler.budget.amount
        if sampler.family.needs_annealing:
            cost = _ANNEALING * budget
            study.star = study.star or annealed_waves(sampler, self.low, self.high, cost)
            sampler.adopt(sampler.family.with_waves(study.star))
        if budget <= study.finished:
            return
        earlier = study.survey
        if study.finished:  # with more to spend, scaling may now succeed
            study.survey, study.finished = None, 0.0
        if study.survey is None:
            try:
                sampler.family.require_scaling(len(study.runs) - 1)
                self._search().spend(budget)
            except Unresolved as why:
                study.survey = begin_survey(sampler, why)
                if earlier and sum(earlier.costs) > sum(study.survey.costs):
                    study.survey = earlier
        if study.survey:
            finish_survey(sampler, study.survey, self.low, self.high)
        study.finished = budget
        sampler.session.changed()

    def finding(self) -> Finding:
        if survey := self.sampler.study.survey:
            return from_peaks(survey, self.sampler.family, self.sampler.budget.unit)
        return conclude(self._search(), self.assumed)

    def _search(self) -> Search:
        family = self.sampler.family
        method = KosterlitzThouless if family.has_vortices else Continuous
        form = Form(self.omega, family.reach, self._constants())
        return Search(method(family, form), self.sampler, self.low, self.high)

    def _constants(self) -> tuple[tuple[int, float], ...]:
        if self.assumed is None:
            return ()
        family, known = self.sampler.family, self.assumed
        fixed = {INVERSE_NU: 1 / known.nu, TWO_BETA_OVER_NU: family.dimension - 2 + known.eta}
        if has_universal_ratios(family):
            fixed |= {BINDER: 1 - known.fourth_moment / 3, LENGTH_RATIO: known.length_ratio}
        return tuple(fixed.items())

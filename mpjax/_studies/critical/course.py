"""A study's course: the order, scaling, and where that fails two phases or the peaks."""

from dataclasses import dataclass

import numpy as np

from mpjax._order.stars import Star
from mpjax._studies.critical import findings, policy
from mpjax._studies.critical.coexistence import Coexistence
from mpjax._studies.critical.curves.disordered import Disordered
from mpjax._studies.critical.curves.reweighted import Reweighted
from mpjax._studies.critical.fits.continuous import Form
from mpjax._studies.critical.methods import Continuous, expected_method, require_scaling
from mpjax._studies.critical.outcomes import NoOrder, OtherKind, Unresolved
from mpjax._studies.critical.sampled_order import first_order_to_take_hold
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.search import Search
from mpjax._studies.critical.survey import begin_survey, finish_survey
from mpjax._studies.critical.universality import UniversalityClass, fixed_parameters


@dataclass(frozen=True)
class Course:
    sampler: Sampler
    low: float
    high: float
    omega: float
    assumed: UniversalityClass | None

    def spend(self) -> None:
        sampler, study, budget = self.sampler, self.sampler.study, self.sampler.budget.amount
        if study.star or sampler.family.is_undecided:
            self._adopt(study.star or self._sampled_order())
        if budget <= study.finished:
            return
        earlier = study.survey
        if earlier and study.finished and Coexistence(sampler).is_likely:
            earlier.has_looked = False
        elif study.finished:  # with more to spend, scaling may now succeed
            study.survey = None
        study.finished = 0.0
        if study.survey is None:
            try:
                self._scale()
            except Unresolved as why:
                if sampler.family.disorders:  # whose peaks differ from sample to sample
                    raise
                study.survey = begin_survey(sampler, why)
                if earlier and sum(earlier.costs) > sum(study.survey.costs):
                    study.survey = earlier
        if study.survey:
            finish_survey(sampler, study.survey, self.low, self.high)
        study.finished = budget
        sampler.session.changed()

    def finding(self) -> findings.Finding:
        survey, coexistence = self.sampler.study.survey, Coexistence(self.sampler)
        if not survey:
            return findings.of_scaling(self._search(), self.assumed)
        if coexistence.is_likely:
            return findings.of_two_phases(coexistence.balances(), survey, self.sampler.family)
        return findings.of_peaks(survey, self.sampler.family, self.sampler.budget.unit)

    def _scale(self) -> None:
        """The samples may overrule the order, and then the kind, that the couplings suggest."""
        study, family = self.sampler.study, self.sampler.family
        require_scaling(family, len(family.sizes) - 1)
        try:
            self._search().spend()
        except OtherKind:
            study.has_no_vortices = True
            self._scale()
        except NoOrder:
            if study.star or study.beta or not family.may_be_annealed:
                raise
            self._adopt(self._sampled_order())
            study.scans = []
            self._scale()

    def _sampled_order(self) -> Star:
        """That which first takes hold as one size is cooled through the bracket."""
        sampler, family = self.sampler, self.sampler.family
        if not family.may_be_annealed:
            raise Unresolved(
                "the couplings do not decide the order, and a lattice without a cell has no waves "
                "to search",
                "Give the order as order_parameter.",
            )
        runs = policy.ANNEALING_STOPS * policy.ANNEALED_PATHS
        fewest, usual = policy.ANNEALING_SWEEPS

        def sweeps(size: int) -> int:
            return int(policy.ANNEALING * sampler.budget.amount / (runs * sampler.pace(size)))

        affordable = [
            size
            for size, sites in enumerate(family.geometry.sites)
            if sweeps(size) >= usual and sites <= policy.MOST_ANNEALED_SITES
        ]
        size = max(affordable, default=0)
        T = np.geomspace(self.high, self.low, policy.ANNEALING_STOPS)
        states = sampler.anneal(size, T, policy.ANNEALED_PATHS, max(sweeps(size), fewest))
        lattices = [model.lattice for model in family.models]
        bands = family.crystal.bands if family.crystal else None
        return first_order_to_take_hold(family.models[size], states, lattices, bands)

    def _adopt(self, star: Star) -> None:
        self.sampler.study.star = star
        self.sampler.adopt(self.sampler.family.with_waves(star))

    def _search(self) -> Search:
        sampler, family = self.sampler, self.sampler.family
        form = Form(self.omega, family.proportions.reach, fixed_parameters(self.assumed, family))
        method = (Continuous if sampler.study.has_no_vortices else expected_method)(family, form)
        curves = (Disordered if family.disorders else Reweighted)(sampler)
        return Search(method, curves, self.low, self.high)

"""Following the crossing from size to size, and spending the budget near it."""

import numpy as np

from mpjax._studies.critical import scaling, series
from mpjax._studies.critical.family import Family, can_order
from mpjax._studies.critical.locate import WIDENING, locate
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.scaling import SHIFT, Form
from mpjax.stats import NoCrossingError


class Search:
    """`beta` is the best guess so far, and the sampler holds the runs near it."""

    def __init__(
        self, family: Family, form: Form, sampler: Sampler, low: float, high: float
    ) -> None:
        self.family, self.form, self.sampler = family, form, sampler
        self.low, self.high = low, high
        self.boltzmann = family.models[0].boltzmann
        self.beta = sampler.study.beta

    def spend(self, budget: float) -> None:
        sampler, count = self.sampler, len(self.family.sizes)
        if budget <= sampler.study.finished:
            return
        sampler.finish_pending()
        if not can_order(self.family.models[0], self.family.dimension):
            raise NoCrossingError(
                "No transition found: a model in one dimension, or in two with a continuous "
                "symmetry, cannot order. It may have a Kosterlitz-Thouless transition, which has "
                "no such scaling."
            )
        if not self.beta:
            rough = locate(sampler, self.family, self.low, self.high, deadline=0.3 * budget)
            self._guess(self.invert(rough))
        # Each size starts where the smaller ones cross, since larger ones reweight less far.
        brief = budget / 40 / count
        for size in range(count):
            if not sampler.runs[size]:
                deadline = (0.3 + 0.4 * (size + 1) / count) * budget
                sampler.settle(size, self.invert(self.beta), deadline)
                self._approach(range(max(size - 1, 0), size + 1), None, brief)

        while True:
            points = self._approach(range(count), self.form, brief)
            left = budget - sampler.spent
            if left < 0.015 * budget:
                break
            cost = min(max(sampler.spent / 6, budget / 40), 0.95 * left)
            size = scaling.most_useful(self.family.sides, points, self.form, cost)
            if sampler.shortest(size) > left:
                break
            cost = min(max(cost, 4 * sampler.shortest(size)), 0.95 * left)
            sampler.measure(size, self.invert(self.beta), cost)
        sampler.study.finished = budget

    def _guess(self, beta: float) -> None:
        self.beta = self.sampler.study.beta = float(beta)

    def _approach(self, sizes: range, form: Form | None, cost: float) -> list[series.Point]:
        """Move the guess to the fitted critical point, with new runs where none reach it."""
        sampler, sides = self.sampler, [self.family.sides[size] for size in sizes]
        damping, last = 1.0, 0.0
        for _ in range(40):
            for size in sizes:
                for _ in range(5):
                    if not series.within_reach(sampler.runs[size], self.beta):
                        self._require_budget()
                        sampler.measure(size, self.invert(self.beta), cost)
            reached = [series.within_reach(sampler.runs[size], self.beta) for size in sizes]
            if not all(reached):
                raise self.unresolved(
                    "the paths are frozen or their starts keep disagreeing, as at a first-order "
                    "transition"
                )
            points = [
                series.evaluate(runs, self.beta, side)
                for runs, side in zip(reached, sides, strict=True)
            ]
            if len(points) < 2:
                return points
            window = 1 / reached[-1][-1].width
            fitted = scaling.crossing(sides, points, form)
            if form and abs(fitted.values[SHIFT]) < max(0.2 * window, 2 * fitted.error(SHIFT)):
                fitted = scaling.fit(sides, points, form)
            shift = fitted.values[SHIFT]
            if np.isnan(shift):  # nothing says where to go until there are more samples
                return points
            # Runs pass in and out of reach, which can make the guess swing: then it must settle.
            damping /= 2 if shift * last < 0 else 1
            if abs(damping * shift) < max(0.01 * window, 0.3 * fitted.error(SHIFT)):
                return points
            self._guess(self.beta + damping * np.clip(shift, -0.9 * window, 0.9 * window))
            last = shift
            if not self.low / WIDENING**3 < self.invert(self.beta) < self.high * WIDENING**3:
                break
        raise self.unresolved("the crossing of the sizes does not settle inside the bracket")

    def _require_budget(self) -> None:
        if self.sampler.spent > self.sampler.budget.limit:
            raise self.unresolved("the budget ran out before every size had been sampled")

    def invert(self, value: float) -> float:
        """Between a temperature and its beta."""
        return 1 / (self.boltzmann * value)

    def unresolved(self, cause: str) -> NoCrossingError:
        """For what says nothing about whether the model has a transition."""
        remedy = f"Give more {self.sampler.budget.unit} or other sizes."
        if self.family.is_elongated:
            remedy += f" {self.family.reshaping}"
        return NoCrossingError(
            f"Not resolved: near T = {self.invert(self.beta):.3g} {cause}. {remedy}"
        )

    def nothing(self, cause: str) -> NoCrossingError:
        if self.family.is_elongated:
            return self.unresolved(cause)
        return NoCrossingError(
            f"No transition found in the bracket from T = {self.low:.5g} to {self.high:.5g}: "
            f"{cause}. Try another bracket or larger sizes, if the model orders at all."
        )

"""Following the transition from size to size, and spending the budget near it."""

import contextlib

import numpy as np

from mpjax._studies.critical import policy
from mpjax._studies.critical.below import look_below
from mpjax._studies.critical.curves.base import Curves
from mpjax._studies.critical.curves.series import Point
from mpjax._studies.critical.fits.continuous import (
    SHIFT,
    Scaling,
    gains_by_a_larger_size,
    most_useful,
)
from mpjax._studies.critical.locate import nothing
from mpjax._studies.critical.methods import Method, require_scaling
from mpjax._studies.critical.outcomes import OutOfBudget, TwoPhases, Unresolved

FEWEST_SIZES = 3  # that show a correction to scaling


class Search:
    """`beta` is the best guess so far, and the curves have runs near it."""

    def __init__(self, method: Method, curves: Curves, low: float, high: float) -> None:
        self.method, self.curves, self.low, self.high = method, curves, low, high
        self.sampler, self.family, self.study = curves.sampler, curves.family, curves.study
        self.budget, self.invert = self.sampler.budget.amount, self.sampler.invert
        self._brief = policy.LEAST_SLICE * self.budget / len(self.family.sizes)

    @property
    def beta(self) -> float:
        return self.study.beta

    @property
    def count(self) -> int:
        """How many sizes, from the smallest on, have runs that reach the guess."""
        reached = [self.curves.reaches(size, self.beta) for size in range(len(self.family.sizes))]
        return [*reached, False].index(False)

    def points(self) -> list[Point]:
        return [self.curves.point(size, self.beta) for size in range(self.count)]

    def spend(self) -> None:
        """Raises `Unresolved` as soon as it is clear that these sizes will not scale."""
        sampler = self.sampler
        self.curves.finish_pending()
        with sampler.limited_to(policy.ALL_SIZES * self.budget):
            count = self._add_sizes()
        with sampler.limited_to((1 + policy.SLACK) * self.budget), contextlib.suppress(OutOfBudget):
            self._refine(count)
        self.checked_fit()

    def checked_fit(self, errors: float = 0) -> Scaling:
        """The fit to all that has run, unless it has a fault by that many errors."""
        points = self.points()
        if len(points) < FEWEST_SIZES:
            raise self._unresolved("the budget ran out before three sizes had been sampled there")
        require_scaling(self.family, len(points) - 1)
        fitted = self.method.fit(points)
        if fault := self.method.fault(points, errors):
            raise self._unresolved(fault.cause, type(fault))
        if errors:
            return fitted

        shift, error = fitted.values[SHIFT], fitted.error(SHIFT)
        roughest = policy.ROUGHEST if self.family.disorders else policy.ROUGHEST_FIT
        margin, window = policy.SURE * error, self.curves.window(len(points) - 1, self.beta)
        if not error < roughest * self.beta or abs(shift) > margin + window:
            raise self._unresolved("the sizes do not agree on a temperature")
        beta = self.beta + shift
        if beta - margin > self.invert(self.low) or beta + margin < self.invert(self.high):
            cause = f"the sizes put it outside, near T = {self.invert(beta):.4g}"
            raise nothing(self.family, (self.low, self.high), cause)
        return fitted

    def _add_sizes(self) -> int:
        """Each starts where the smaller ones point, since the curves of larger ones are steeper.

        Returns how many the budget allows.
        """
        sampler, budget, total = self.sampler, self.budget, len(self.family.sizes)
        if not self.beta:
            with sampler.limited_to(budget / 2):
                rough = self.curves.locate(
                    self.method, self.low, self.high, policy.LOCATED * budget
                )
            self.study.beta = self.invert(rough)
        for size in range(total):
            if self.curves.is_begun(size):
                continue
            self._require_one_phase()
            deadline = (policy.THREE_SIZES if size < FEWEST_SIZES else policy.ALL_SIZES) * budget
            try:
                with sampler.limited_to(deadline):
                    if size >= FEWEST_SIZES and not self._is_worth_adding(size):
                        return size
                    self._add_size(size, deadline)
            except OutOfBudget:
                if size < FEWEST_SIZES:
                    raise
                return max(self.count, FEWEST_SIZES)
        return total

    def _is_worth_adding(self, size: int) -> bool:
        """Raises `Unresolved` if the smaller sizes already show that scaling will fail."""
        self._look_again(size)
        if fault := self.method.fault(self._reach(size), policy.LIKELY):
            raise self._unresolved(fault.cause, type(fault))
        room = policy.ROOM * (self.budget - self.sampler.spent)
        if self._cost_of_clarity(size - 1, size) <= room:
            return True
        growth = self.family.sides[size] / self.family.sides[size - 1]
        dearer = growth * self.sampler.pace(size) / self.sampler.pace(size - 1)
        if policy.RUNS_OF_A_SIZE * dearer * self.curves.shortest(size - 1) > room:
            return False
        return gains_by_a_larger_size(self.method.fit, self._reach(size), room, growth, dearer)

    def _look_again(self, count: int) -> None:
        """Among so many looks, a size that has hardly been sampled will show a fault by chance."""
        points, cost = self._reach(count), policy.SECOND_LOOK * self.budget
        if points[-1].cost < cost and self.method.fault(points, policy.LIKELY):
            self._sharpen(count - 1, cost)

    def _require_one_phase(self) -> None:
        """Away from the point where two phases balance, the curves need not be steep."""
        for size, label in enumerate(self.family.sizes):
            if self.curves.has_two_phases(size):
                cause = f"the energy of size {label} is spread as over two phases"
                raise self._unresolved(cause, TwoPhases)

    def _add_size(self, size: int, deadline: float) -> None:
        """Sample it until its slope is clear, since only then does it say where to go."""
        sampler = self.sampler
        if not self.curves.settle(size, self.beta, deadline):
            raise OutOfBudget(
                f"the budget does not suffice to equilibrate size {self.family.sizes[size]}",
                f"More {sampler.budget.unit} would resolve it.",
            )
        for _ in range(policy.SHARPENINGS):
            spent_on_it = self._approach(size + 1, roughly=True)[-1].cost
            missing = self._cost_of_clarity(size, size) - spent_on_it
            left = deadline - sampler.spent
            cost = min(missing, policy.GROWTH * spent_on_it, left / policy.GROWTH)
            if cost < self.curves.shortest(size):
                return
            self._sharpen(size, cost)

    def _cost_of_clarity(self, known: int, size: int) -> float:
        """Of enough samples of `size` for a clear slope, going by the size that is `known`."""
        point = self.curves.point(known, self.beta)
        errors = point.errors_of_log_slopes
        more = (errors[errors > 0].min(initial=1) / policy.CLEAR_SLOPE) ** 2
        return point.cost * more * self.sampler.pace(size) / self.sampler.pace(known)

    def _refine(self, count: int) -> None:
        """Each slice of the budget goes to the size that would reduce the errors most."""
        sampler, budget, shortest = self.sampler, self.budget, self.curves.shortest
        while True:
            points = self._approach(count)
            self._require_one_phase()
            # With disorder there are no peaks to turn to, and so nothing to save time for.
            has_time = sampler.spent < policy.DECIDED * budget or self.family.disorders
            if has_time:
                self._look_again(count)
            self.checked_fit(policy.LIKELY if has_time else 0)
            look_below(sampler, self.invert(self.beta))
            left = budget - sampler.spent
            if left < policy.LEFT_OVER * budget:
                return
            usual = max(policy.SLICE_OF_THE_SPENT * sampler.spent, policy.LEAST_SLICE * budget)
            cost = min(usual, policy.USED * left)
            size = most_useful(self.method.fit, points, cost, self.method.weights)
            while size and shortest(size) > left:
                size -= 1
            self._sharpen(
                size, min(max(cost, policy.RUNS_OF_A_SIZE * shortest(size)), policy.USED * left)
            )

    def _approach(self, count: int, roughly: bool = False) -> list[Point]:
        """Move the guess to the fitted transition, with new runs where none reach it."""
        method, damping, last, room = self.method, 1.0, 0.0, policy.WIDER
        for _ in range(policy.MOST_STEPS):
            points, window = self._reach(count), self.curves.window(count - 1, self.beta)
            fitted = (method.steer_roughly if roughly else method.steer)(points, window)
            if fitted is None or np.isnan(shift := fitted.values[SHIFT]):
                return points  # nothing says where to go until there are more samples
            # Runs pass in and out of reach, which can make the guess swing: then it must settle.
            damping /= 2 if shift * last < 0 else 1
            # To follow an error wider than the window would be a random walk.
            error = fitted.error(SHIFT)
            noise = policy.NOISE_OF_A_SHARP_FIT if error < window else policy.NOISE_OF_A_LOOSE_FIT
            if abs(damping * shift) < max(policy.SHORTEST_STEP * window, noise * error):
                return points
            before, longest, last = self.beta, policy.LONGEST_STEP * window, shift
            self.study.beta += float(damping * np.clip(shift, -longest, longest))
            if not self.low / room < self.invert(self.beta) < self.high * room:
                break
            try:
                self._reach(count)
            except OutOfBudget:  # the fit then extrapolates from the last place that all reach
                self.study.beta = before
                return points
        raise self._unresolved("the crossing of the sizes does not settle inside the bracket")

    def _reach(self, count: int) -> list[Point]:
        for size in range(count):
            for _ in range(policy.TRIES):
                if not self.curves.reaches(size, self.beta):
                    self.curves.measure(size, self.beta, self._brief)
        if self.count < count:
            raise self._unresolved("the paths are frozen or their starts keep disagreeing")
        return [self.curves.point(size, self.beta) for size in range(count)]

    def _sharpen(self, size: int, cost: float) -> None:
        curves = self.curves
        (curves.measure_slopes if self.method.needs_slopes else curves.measure)(
            size, self.beta, cost
        )

    def _unresolved(self, cause: str, kind: type[Unresolved] = Unresolved) -> Unresolved:
        remedy = f"More {self.sampler.budget.unit} or larger sizes may resolve it."
        if self.family.proportions.is_elongated:
            remedy += f" {self.family.proportions.reshaping}"
        return kind(f"near T = {self.invert(self.beta):.3g} {cause}", remedy)

"""Multicanonical walks across the transition, from the smallest size on, to look for two phases."""

import contextlib
import math
from typing import NamedTuple

from mpjax._model.model import Model
from mpjax._studies.critical import policy
from mpjax._studies.critical.fits import first_order
from mpjax._studies.critical.fits.first_order import Balance
from mpjax._studies.critical.outcomes import OutOfBudget
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.state import Crossing
from mpjax._studies.density.ensemble import Ensemble
from mpjax._studies.density.walk import FEWEST_SWEEPS, Range, Walker
from mpjax._updates import catalogue
from mpjax._updates.usual import local_cycle

_MOST_KEPT = 2**15  # samples of a round, which bounds a checkpoint


class _Summary(NamedTuple):
    round_trips: float
    balance: Balance | None


class Coexistence:
    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self.crossings = sampler, sampler.study.crossings
        self._summaries: dict[tuple[int, int], _Summary] = {}

    @property
    def is_likely(self) -> bool:
        return self._is_likely(self.balances())

    @property
    def temperature(self) -> float:
        """At which the largest size balances."""
        return self.sampler.invert(self.balances()[-1].beta.value)

    def balances(self) -> list[Balance]:
        """From the smallest size on, while the paths have crossed a peak of the heat capacity."""
        found = []
        for size in range(len(self.crossings)):
            if (balance := self._summary(size).balance) is None:
                break
            found.append(balance)
        return found

    def look(self, temperature: float, deadline: float) -> None:
        """Until the deadline, or to the end of the budget once two phases are likely.

        Users' own updates may sample other states than the local ones would.
        """
        sampler, update = self.sampler, self.sampler.base.update
        if not update._built_in or "angles" in catalogue.in_words(catalogue.describe(update)):
            return
        end = policy.USED * sampler.budget.amount
        for size in range(len(sampler.family.sizes)):
            known = self.balances()[:size]
            if len(known) < size or (size > 1 and not self._goes_on(known)):
                break
            is_flat = bool(known) and first_order.is_flat(known[-1].kurtosis)
            limit = max(deadline, (sampler.spent + end) / 2) if is_flat else deadline
            limit = max(limit, end) if self._is_likely(known) else limit
            if size == len(self.crossings):
                crossing = self._next(size, sampler.invert(temperature), known)
                if sampler.spent + crossing.sweeps * crossing.pace > limit:
                    break
                self.crossings.append(crossing)
            with sampler.limited_to(limit), contextlib.suppress(OutOfBudget):
                self._cross(size)
        if self.is_likely:
            self._sharpen(end)

    def _is_likely(self, balances: list[Balance]) -> bool:
        is_expected = len(balances) > 1 and self.sampler.family.has_cubic_invariant
        return is_expected or first_order.tends_to_two_phases(balances)

    def _goes_on(self, balances: list[Balance]) -> bool:
        return self._is_likely(balances) or first_order.flattens(balances)

    def _next(self, size: int, beta: float, known: list[Balance]) -> Crossing:
        sampler, sites = self.sampler, self.sampler.family.geometry.sites
        updates = sampler.updates(size, local_cycle(sampler.family.models[size]._space))
        pace = self._paths(size) * sampler.pace(size) * updates
        pace /= sampler.updates(size, sampler.base.update)
        if not known:
            factor = 1 + policy.FIRST_RANGE / math.sqrt(sites[0])
            return Crossing(beta * factor, beta / factor, FEWEST_SWEEPS, pace=pace)

        last, growth = self.crossings[size - 1], sites[size] / sites[size - 1]
        centre, half = known[-1].beta.value, policy.NEXT_RANGE / known[-1].width
        if len(known) > 1:
            centre += (first_order.inverse_temperature(known, True).value - centre) * (
                1 - 1 / growth
            )
        sweeps = last.walk.sweeps / self._summary(size - 1).round_trips * policy.ROUND_TRIPS
        sweeps = max(round(sweeps * growth**policy.SLOWING), FEWEST_SWEEPS)
        hot = max(centre - half, centre / 2)
        return Crossing(centre + half, hot, sweeps, pace=last.pace * growth)

    def _cross(self, size: int) -> None:
        """Double the walk until its paths have made enough round trips."""
        crossing, sampler = self.crossings[size], self.sampler
        self._walk(size)
        while self._summary(size).round_trips < policy.ROUND_TRIPS / 2:
            affordable = int((sampler.limit - sampler.spent) / crossing.pace * policy.USED)
            if affordable < crossing.sweeps / 4:
                return
            crossing.sweeps += min(crossing.sweeps, affordable)
            self._walk(size)

    def _sharpen(self, end: float) -> None:
        """The limit rests on the largest sizes. Each gets a third of what the next one does."""
        sizes = range(len(self.balances()))[-3:]
        for size in sizes:
            crossing, weights = self.crossings[size], sum(3**n for n in sizes if n >= size)
            cost = (end - self.sampler.spent) * 3**size / weights
            if crossing.walk.sweeps >= crossing.sweeps - FEWEST_SWEEPS:
                crossing.sweeps += max(int(cost / crossing.pace), 0)
                crossing.walk.is_learnt = True
            with contextlib.suppress(OutOfBudget):
                self._walk(size)

    def _walk(self, size: int) -> None:
        crossing, model = self.crossings[size], self.sampler.family.models[size]
        wanted, paths = Range(crossing.cold, crossing.hot), self._paths(size)
        walker = Walker(crossing.walk, model, wanted, paths, crossing.sweeps, _MOST_KEPT)
        while planned := walker.next_round():
            self.sampler.walk(size, crossing, walker, planned)

    def _paths(self, size: int) -> int:
        """A walk that has begun keeps its own, on any machine."""
        if size < len(self.crossings) and (pilot := self.crossings[size].walk.pilot):
            return len(pilot[0])
        return self.sampler.fewest_paths(size, policy.WALKING_PATHS)

    def _summary(self, size: int) -> _Summary:
        crossing = self.crossings[size]
        if (key := (size, crossing.walk.sweeps)) not in self._summaries:
            self._summaries[key] = _summarised(crossing, self.sampler.family.models[size])
        return self._summaries[key]


def _summarised(crossing: Crossing, model: Model) -> _Summary:
    ensemble = Ensemble(crossing.walk, model) if crossing.walk.kept else None
    if not ensemble or not ensemble.is_mixed:
        return _Summary(0.0, None)
    energies, logs = ensemble.histogram.energies, ensemble.histogram.log_density()
    found = first_order.balance(energies, logs, crossing.hot, crossing.cold)
    return _Summary(float(ensemble.crossings.mean() / 2), found)

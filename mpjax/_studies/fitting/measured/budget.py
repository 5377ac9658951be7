"""How many paths and sweeps each set of data gets in a step."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpjax._model.model import Model
from mpjax._studies.fitting.measured.predictor import FEWEST_PATHS, FEWEST_SWEEPS, Predictor
from mpjax._studies.fitting.measured.state import Effort, Prediction

WORK = 1e10  # under a minute on two cores
AT_THE_CENTRE = 3  # times the paths of a point of the stencil

_MOST_PATHS, _MOST_SWEEPS = 2**13, 2**14  # for lattices so small that updates are not the cost
_MOST_GROWTH = 8  # of the paths in one step, since the need is itself noisy
_CHEAP = 0.4  # of the cost of the dearest set
_MARGIN = 1.5  # on the paths that seem to be needed
# Correlations over a quarter of the sweeps. Above the first, those are under 6 of its times.
_REMEMBERED, _FORGOTTEN = 0.2, 0.05


class Wishes(NamedTuple):
    work: float  # the most spin updates in a step
    paths: int  # the fewest
    sweeps: int | None  # None to choose them


class Allowance:
    def __init__(
        self, wishes: Wishes, predictors: Sequence[Predictor], model: Model, parameters: int
    ) -> None:
        self._wishes, self._predictors, self._model = wishes, predictors, model
        self._runs = 2 * parameters + AT_THE_CENTRE
        self._fewest = -(-wishes.paths // FEWEST_PATHS) * FEWEST_PATHS

    def first(self) -> list[Effort]:
        sweeps = self._wishes.sweeps or FEWEST_SWEEPS
        counts = (len(each.experiment.temperatures) for each in self._predictors)
        return [Effort(self._fewest, np.full(count, sweeps)) for count in counts]

    def costs(self, efforts: Sequence[Effort]) -> np.ndarray:
        """Of one path of each set, in a whole step."""
        pairs = zip(self._predictors, efforts, strict=True)
        return self._runs * np.array([each.cost(self._model, own.sweeps) for each, own in pairs])

    def longer(self, efforts: Sequence[Effort], number: int, which: np.ndarray) -> Effort:
        """The effort of that set with twice the sweeps at those conditions, if that is allowed."""
        effort = efforts[number]
        doubled = np.where(which & (effort.sweeps < _MOST_SWEEPS), 2, 1) * effort.sweeps
        wanted = dataclasses.replace(effort, sweeps=doubled)
        cost = self._fewest * self.costs([*efforts[:number], wanted, *efforts[number + 1 :]]).sum()
        return wanted if self._wishes.sweeps is None and cost <= self._wishes.work else effort

    def with_fitting_sweeps(
        self, efforts: Sequence[Effort], predictions: Sequence[Prediction], may_shorten: bool
    ) -> list[Effort]:
        """For the next step, from how the paths of this one fared."""
        found = list(efforts)
        for number, each in enumerate(predictions):
            effort = self.longer(found, number, each.failed | (each.memory > _REMEMBERED))
            if may_shorten and self._wishes.sweeps is None:
                are_ample = ~each.failed & (each.memory < _FORGOTTEN)
                halved = np.maximum(effort.sweeps // 2, FEWEST_SWEEPS)
                effort = Effort(effort.paths, np.where(are_ample, halved, effort.sweeps))
            found[number] = effort
        return found

    def evened(self, efforts: Sequence[Effort]) -> list[Effort]:
        """For the last check, in which a cheap set may as well be drawn smoothly."""
        spent = self.costs(efforts) * [each.paths for each in efforts]
        factors = np.minimum(spent.max() // spent, _MOST_GROWTH).astype(int).tolist()
        pairs = zip(efforts, factors, strict=True)
        return [Effort(each.paths * factor, each.sweeps) for each, factor in pairs]

    def with_paths(self, efforts: Sequence[Effort], shortfalls: np.ndarray) -> list[Effort]:
        """As near to so many times the paths as the work allows."""
        costs, now = self.costs(efforts), np.array([each.paths for each in efforts])
        growth = np.where(shortfalls > 1, np.minimum(_MARGIN * shortfalls, _MOST_GROWTH), 1)
        if growth.max() > 1:  # then a cheap set may as well grow too
            even = _CHEAP * np.max(now * growth * costs) / (now * costs)
            growth = np.maximum(growth, np.minimum(even, _MOST_GROWTH))
        wanted = np.maximum(np.minimum(now * growth + FEWEST_PATHS - 1, _MOST_PATHS), now)
        least = now if now @ costs <= self._wishes.work else np.full_like(now, self._fewest)
        spare, asked = self._wishes.work - least @ costs, (wanted - least) @ costs
        paths = least + (wanted - least) * (np.clip(spare / asked, 0, 1) if asked else 0)
        whole = (paths // FEWEST_PATHS * FEWEST_PATHS).astype(int).tolist()
        return [Effort(count, each.sweeps) for count, each in zip(whole, efforts, strict=True)]

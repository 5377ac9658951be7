"""The predictions for all sets of data at one place, each made only once."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mpjax import _tree
from mpjax._model.model import Model
from mpjax._order.patterns import Order
from mpjax._random import side_seed
from mpjax._running.session import Session
from mpjax._studies.fitting.measured.budget import AT_THE_CENTRE, Allowance
from mpjax._studies.fitting.measured.family import digest_of
from mpjax._studies.fitting.measured.predictor import Predictor
from mpjax._studies.fitting.measured.state import (
    DataFitProgress,
    DataFitRequest,
    Effort,
    Prediction,
)
from mpjax._studies.fitting.measured.sums import Expansion

_CENTRE, _STENCIL, _RETRIES = range(3)  # the numbers of side seeds


@dataclasses.dataclass(frozen=True)
class Centre:
    """Each has an entry for each set."""

    predictions: list[Prediction]
    values: list[np.ndarray]  # (groups, points)
    efforts: list[Effort]  # with the sweeps that were needed
    orders: list[list[Order]]


class Surveyor:
    def __init__(
        self,
        predictors: Sequence[Predictor],
        allowance: Allowance,
        session: Session[DataFitRequest, DataFitProgress],
    ) -> None:
        self.allowance, self._predictors, self._session = allowance, predictors, session
        self.targets = [each.experiment.target for each in predictors]
        self._report: Callable[[float], None] = lambda cost: None

    @contextlib.contextmanager
    def shown(
        self, title: str, model: Model, efforts: Sequence[Effort], runs: int
    ) -> Iterator[None]:
        """With a progress bar for so many runs of each set."""
        pairs = zip(self._predictors, efforts, strict=True)
        total = runs * sum(each.cost(model, own.sweeps) * own.paths for each, own in pairs)
        with self._session.progress_bar(title, total, 0) as self._report:
            yield

    def centre(self, seed: int, model: Model, efforts: Sequence[Effort], retries: int) -> Centre:
        """Conditions that fail the verdict run again with twice the sweeps, so many times."""
        orders = [each.orders(model) for each in self._predictors]
        needed, predictions, values = list(efforts), [], []

        def predict(number: int, kind: int, which: np.ndarray | bool) -> Prediction:
            effort = Effort(AT_THE_CENTRE * needed[number].paths, needed[number].sweeps * which)
            own_seed = _seed(seed, number, kind)
            return self._predict(number, own_seed, model, orders[number], effort, judged=True)

        for number, predictor in enumerate(self._predictors):
            found = predict(number, _CENTRE, True)
            for retry in range(retries):
                before = needed[number]
                needed[number] = self.allowance.longer(needed, number, found.failed)
                if (again := needed[number].sweeps > before.sweeps).any():
                    found = _mended(found, predict(number, _RETRIES + retry, again), again)
            predictions.append(found)
            values.append(predictor.experiment.at_the_points(found.values))
        return Centre(predictions, values, needed, orders)

    def expansions(
        self, seed: int, centre: Centre, pairs: Sequence[Sequence[Model]]
    ) -> list[Expansion]:
        """`pairs` has the models ahead and behind, on each axis."""

        def values(number: int, model: Model) -> np.ndarray:
            own_seed, effort = _seed(seed, number, _STENCIL), centre.efforts[number]
            found = self._predict(number, own_seed, model, centre.orders[number], effort, False)
            return self._predictors[number].experiment.at_the_points(found.values)

        found = []
        for number, middle in enumerate(centre.values):
            ahead, behind = ([values(number, pair[side]) for pair in pairs] for side in range(2))
            found.append(Expansion.of(middle, np.stack(ahead, axis=1), np.stack(behind, axis=1)))
        return found

    def _predict(
        self,
        number: int,
        seed: int,
        model: Model,
        orders: list[Order],
        effort: Effort,
        judged: bool,
    ) -> Prediction:
        predictor, known = self._predictors[number], self._session.progress.predictions
        key = _tree.digest([seed, digest_of(model), effort.paths, effort.sweeps])[:16]
        if key not in known:
            known[key] = predictor.predict(seed, model, orders, effort, judged)
            self._session.changed()
        self._report(predictor.cost(model, effort.sweeps) * effort.paths)
        return known[key]


def _seed(seed: int, number: int, kind: int) -> int:
    return side_seed(side_seed(seed, number), kind)


def _mended(first: Prediction, second: Prediction, which: np.ndarray) -> Prediction:
    values = first.values.copy()
    values[:, which] = second.values[:, which]
    failed = np.where(which, second.failed, first.failed)
    return Prediction(values, failed, np.where(which, second.memory, first.memory))

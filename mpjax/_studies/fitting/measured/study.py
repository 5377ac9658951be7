"""`fit` with `data`: its checks, its guesses, and its checkpoint."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mpjax import _tree
from mpjax._model import fingerprints
from mpjax._model.conditions import Conditions
from mpjax._model.model import Model
from mpjax._model.moments import has_moments, moment_tensors
from mpjax._random import side_seed
from mpjax._running import own_code
from mpjax._running.arguments import sampling_update
from mpjax._running.session import Session
from mpjax._studies.fitting.measured.budget import AT_THE_CENTRE, Allowance, Wishes
from mpjax._studies.fitting.measured.data import Data
from mpjax._studies.fitting.measured.experiment import Experiment
from mpjax._studies.fitting.measured.family import ModelFamily, Strides, digest_of
from mpjax._studies.fitting.measured.minimum import Minimum
from mpjax._studies.fitting.measured.predictor import Method, Predictor
from mpjax._studies.fitting.measured.report import report
from mpjax._studies.fitting.measured.state import DataFitProgress, DataFitRequest, End, Search
from mpjax._studies.fitting.measured.surveyor import Centre, Surveyor
from mpjax._studies.fitting.measured.trust_region import TrustRegion
from mpjax._studies.fitting.outcome import Fit
from mpjax._studies.fitting.parameters import Flattening
from mpjax._text import counted
from mpjax._updates import catalogue
from mpjax._updates.usual import local_cycle

ModelOf = Callable[[Any], Model]

MOST_STEPS = 40

_STEPS, _FINAL, _LARGER = range(3)  # the numbers of a guess's side seeds
_FINAL_RETRIES = 3


@dataclasses.dataclass(frozen=True)
class Task:
    seed: int
    model_of: ModelOf
    guesses: list[Any]
    data: Any
    larger: ModelOf | None
    steps: int
    wishes: Wishes
    interval: int | None
    update: Any
    backend: str


class DataFit:
    """Making one checks all that can be checked before any sampling."""

    def __init__(self, task: Task, session: Session[DataFitRequest, DataFitProgress]) -> None:
        self._task, self._session = task, session
        flattening = Flattening(task.guesses[0])
        names = ["parameters", *["Each of other_guesses"] * (len(task.guesses) - 1)]
        self._guesses = list(map(flattening.flat, names, task.guesses))
        self._family = ModelFamily(task.model_of, flattening, self._guesses[0])
        model, count = self._family.first, len(flattening.names)

        self._experiments = _experiments(task.data, model, count)
        # Most data are of paramagnets, which forget in a sweep or two however they are relaxed.
        usual = local_cycle(model, relaxations=1)
        update = sampling_update(usual if task.update is None else task.update, model)
        self._method = Method(update, session.backend(task.backend, update, model), task.interval)
        self._surveyor = self._surveyor_of(self._experiments)
        coldest = min(each.temperatures.min() for each in self._experiments)
        sees_moments = any(each.sees_moments for each in self._experiments)
        strides = Strides(self._family, coldest, sees_moments)
        self._region = TrustRegion(self._family, strides, self._surveyor)
        self._starts = list(map(self._region.begun, self._guesses))
        self._larger = None if task.larger is None else self._larger_family(task.larger)

    def run(self) -> Fit:
        with self._session.running(self._request) as progress:
            progress.searches = progress.searches or list(self._starts)
            for number in range(len(progress.searches)):
                self._search(number, progress)
            own = (n for n, each in enumerate(progress.searches) if each.end is not End.JOINED)
            minima = sorted(map(self._minimum, own), key=lambda each: each.rank)
            on_larger = self._on_the_larger(minima[0])
        found = report(minima, progress.searches, self._guesses, on_larger)
        return dataclasses.replace(found, _writes_files=self._session.devices.leads)

    def _search(self, number: int, progress: DataFitProgress) -> None:
        searches = progress.searches
        for done in range(len(searches[number].losses), self._task.steps):
            if searches[number].end:
                return
            title = f"guess {number + 1}, " * (len(searches) > 1) + f"step {done + 1}"
            seed = side_seed(self._seed(number, _STEPS), done)
            search = self._region.step(seed, searches[number], title)
            for earlier, other in enumerate(searches[:number]):
                if self._region.has_reached(search, other):
                    search = dataclasses.replace(search, end=End.JOINED, joined=earlier)
            searches[number], progress.predictions = search, {}
            self._session.changed()

    def _minimum(self, number: int) -> Minimum:
        search = self._session.progress.searches[number]
        model = self._family.required(search.at)
        final = self._checked(self._surveyor, self._seed(number, _FINAL), model, search, "checking")
        solution = self._region.solution(search)
        flattening = self._family.flattening
        return Minimum(number, flattening, self._experiments, search, solution, model, final)

    def _on_the_larger(self, best: Minimum) -> Centre | None:
        if self._larger is None or not best.has_converged:
            return None
        family, surveyor = self._larger
        model, seed = family.required(best.search.at), self._seed(best.guess, _LARGER)
        return self._checked(surveyor, seed, model, best.search, "larger supercell")

    def _checked(
        self, surveyor: Surveyor, seed: int, model: Model, search: Search, title: str
    ) -> Centre:
        efforts = self._surveyor.allowance.evened(search.efforts)
        with surveyor.shown(title, model, efforts, AT_THE_CENTRE):
            return surveyor.centre(seed, model, efforts, _FINAL_RETRIES)

    def _surveyor_of(self, experiments: Sequence[Experiment]) -> Surveyor:
        predictors = [Predictor(each, self._method, self._session) for each in experiments]
        parameters = len(self._guesses[0])
        allowance = Allowance(self._task.wishes, predictors, self._family.first, parameters)
        return Surveyor(predictors, allowance, self._session)

    def _larger_family(self, model_of: ModelOf) -> tuple[ModelFamily, Surveyor]:
        if not callable(model_of):
            raise TypeError(f"larger must be a function like model_of, but is {model_of!r:.80}.")
        family = ModelFamily(model_of, self._family.flattening, self._guesses[0])
        model, sites = family.first, self._family.first.lattice.sites
        if model.lattice.sites <= sites or model._space != self._family.first._space:
            raise ValueError(
                f"larger must give the same model on more than {counted(sites, 'site')}, but gives "
                f"the {model._space} model on {model.lattice}."
            )
        experiments = _experiments(self._task.data, model, len(self._guesses[0]))
        return family, self._surveyor_of(experiments)

    def _seed(self, guess: int, kind: int) -> int:
        return side_seed(side_seed(self._task.seed, guess), kind)

    def _request(self) -> DataFitRequest:
        task, first, start = self._task, self._family.first, self._starts[0]
        nearby = [self._family.at(start.at + axis / 64) or first for axis in start.stencil.T]
        found = own_code.of_study(Conditions(first, np.ones(())), self._method.update, {})
        found["model_of"] = np.concatenate(list(map(_fingerprint, nearby)))
        for number, each in enumerate(self._experiments, 1):
            for own in each.reading.observables.values():
                if not own.is_built_in:
                    name = f"the measurement of set {number}"
                    found[name] = fingerprints.of_function(own.record, [first])
        return DataFitRequest(
            seed=task.seed,
            guesses=np.array(self._guesses),
            first_model=digest_of(first),
            data=list(map(_digest, self._experiments)),
            update=catalogue.describe(self._method.update),
            paths=task.wishes.paths,
            sweeps=task.wishes.sweeps,
            interval=task.interval,
            work=task.wishes.work,
            backend=self._method.backend,
            streams=self._session.streams,
            fingerprints=found,
        )


def _experiments(given: Any, model: Model, parameters: int) -> list[Experiment]:
    sets = list(given) if isinstance(given, list | tuple) else [given]
    if not sets or not all(isinstance(each, Data) for each in sets):
        raise TypeError(f"data must be a list of one or more mpjax.Data, but is {given!r:.80}.")
    found = []
    for number, data in enumerate(sets, 1):
        try:
            found.append(Experiment(data, model))
            _require_enough_points(found[-1], parameters)
        except ValueError as error:
            raise ValueError(f"In set {number} of the data ({data.name}): {error}") from error
    return found


def _require_enough_points(experiment: Experiment, parameters: int) -> None:
    target, points = experiment.target, counted(len(experiment.target.values), "point")
    if target.spare_points < 1:
        raise ValueError(f"its scale and background fit its {points} whatever the model. Fix them.")
    if target.errors is None and target.spare_points <= parameters:
        raise ValueError(
            f"with {points} and {counted(parameters, 'parameter')}, no scatter is left to stand "
            "for the errors that it lacks. Give errors."
        )


def _fingerprint(model: Model) -> np.ndarray:
    moments = moment_tensors(model) if has_moments(model) else np.zeros(1)
    energies = fingerprints.of_function(Model.energy, [model])
    return np.concatenate([energies, fingerprints.of_values([moments])])


def _digest(experiment: Experiment) -> str:
    data, observables = experiment.data, experiment.reading.observables.values()
    measured = [repr(own.description) for own in observables] or data.measurement
    conditions = [data.temperature, data.field, data.direction, data.subtract]
    return _tree.digest([measured, conditions, list(experiment.target)])[:12]

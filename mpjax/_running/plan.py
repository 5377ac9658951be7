"""What a run is."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpjax._backends.batch import path_keys
from mpjax._backends.start import start_kinds
from mpjax._measurements.own import OwnQuantity
from mpjax._measurements.recorder import Recorder
from mpjax._model.conditions import Conditions, Schedules
from mpjax._results.verdict import FEWEST
from mpjax._updates.base import Update
from mpjax._updates.random import key_words, side_seed

MAX_PATHS, MAX_SWEEPS = 1_000_000, 100_000

_REVERSE_SEED = 32  # the number of its side seed; pilots have those below and above
_PATHS_PER_REVERSE_PATH = 4  # which makes its test about as sharp as that of two halves
_FEWEST_REVERSE_PATHS = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """The arguments of `simulate` that are plain values. Checkpoints hold them by these names."""

    seed: int
    paths: int
    sweeps: Any  # a number, or "auto" until that has been resolved
    backend: str
    measurements: int = 1
    interval: int = 1
    start: Any = "both"  # or spins shaped (schedules or 1, paths or 1, sites, components)
    tempering: bool = False
    correlation_length: bool = False
    keep_spins: bool = False
    precision: dict[str, float] | None = None
    max_paths: int = MAX_PATHS
    max_sweeps: int = MAX_SWEEPS

    @property
    def start_word(self) -> str:
        return self.start if isinstance(self.start, str) else "given"

    def settings(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(Settings)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(Settings):
    """A run's items are its (path, schedule) pairs, path first, so that all schedules progress
    together and more paths only add items at the end."""

    conditions: Conditions
    update: Update
    observables: dict[str, OwnQuantity] = dataclasses.field(default_factory=dict)
    other_schedules: Schedules | None = None  # for pilots and reverse paths

    @property
    def schedules(self) -> Schedules:
        return self.other_schedules or self.conditions.schedules

    @property
    def items(self) -> int:
        return self.paths * self.schedules.count

    @property
    def stop_length(self) -> int:
        """The sweeps of one path at one stop."""
        return self.sweeps + (self.measurements - 1) * self.interval

    @property
    def length(self) -> int:
        return self.stop_length * self.schedules.stops

    @property
    def ladder(self) -> int:
        """How many items must stay together."""
        return self.conditions.temperature.size if self.tempering else 1

    @property
    def keeps_lowest(self) -> bool:
        return self.conditions.along is not None

    def counted_sweeps(self, stop: int) -> range:
        """Those after which swaps are counted: from halfway to the first measurement on."""
        before = stop * self.stop_length
        return range(before + self.sweeps // 2 + 1, before + self.stop_length + 1)

    def starts(self, paths: np.ndarray) -> np.ndarray:
        return start_kinds(self.start_word, paths)

    def keys(self, items: np.ndarray) -> np.ndarray:
        path, schedule = np.divmod(items, self.schedules.count)
        return np.asarray(path_keys(key_words(self.seed), schedule, path))

    def recorder(self) -> Recorder:
        asked_for = ["correlation_length"] if self.correlation_length else []
        return Recorder(self.conditions.models, asked_for, self.observables)

    def reverse(self) -> "Plan | None":
        """Under `along`, the paths that start ordered at the last stop and go the other way.

        After a few stops the two starts agree however stuck they are, so the verdict needs these.
        """
        if self.conditions.along is None or self.start_word != "both" or self.paths < 2 * FEWEST:
            return None
        return dataclasses.replace(
            self,
            seed=side_seed(self.seed, _REVERSE_SEED),
            paths=max(self.paths // _PATHS_PER_REVERSE_PATH, _FEWEST_REVERSE_PATHS),
            start="ordered",
            keep_spins=False,
            other_schedules=self.schedules.reversed(),
        )

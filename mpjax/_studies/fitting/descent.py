"""What a fit was asked, and how far it has come. Checkpoints hold these classes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mpjax._model import fingerprints
from mpjax._model.storage import difference
from mpjax._running.session import Kind
from mpjax._studies.fitting import migrations
from mpjax._updates import catalogue


@dataclass(frozen=True)
class FitRequest:
    seed: int
    temperature: np.ndarray
    first_model: str  # a digest
    first_guess: np.ndarray
    data: str  # a fingerprint
    optimizer_shapes: list[list[int]]  # of the leaves of its state
    update: list[catalogue.Entry]
    paths: int
    sweeps: int
    interval: int
    backend: str
    streams: int = 1
    fingerprints: dict[str, np.ndarray] = field(default_factory=dict)  # of users' code

    def differences(self, new: "FitRequest") -> list[str]:
        return differences_of_requests(self, new)


def differences_of_requests(old: Any, new: Any) -> list[str]:
    found = catalogue.differences(old.update, new.update)
    for name, value in vars(old).items():
        if name not in ("update", "fingerprints"):
            found += difference(name.replace("_", " "), value, getattr(new, name))
    return found or fingerprints.differences(old.fingerprints, new.fingerprints)


@dataclass(frozen=True)
class Descent:
    trail: np.ndarray  # (steps + 1, parameters)
    loss: list[float]
    optimizer: list[np.ndarray]  # the leaves of its state
    spins: np.ndarray


@dataclass(frozen=True)
class Observation:
    """Fresh paths at fixed parameters, for one Newton step."""

    rounds: int
    seed: int
    at: str  # a fingerprint of the parameters
    means: list[np.ndarray]  # of the objective's statistics
    watched: list[np.ndarray]  # their first energy and order, for the verdict
    later: list[np.ndarray] = field(default_factory=list)  # their last, if both starts are quenches


@dataclass
class FitProgress:
    descent: Descent | None = None
    observations: list[Observation] = field(default_factory=list)


FIT = Kind("fit", FitRequest, FitProgress, migrations.upgraded)

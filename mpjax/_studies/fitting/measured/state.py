"""What a fit to data was asked, and how far it has come. Checkpoints hold these classes."""

import enum
from dataclasses import dataclass, field

import numpy as np

from mpjax._running.session import Kind
from mpjax._studies.fitting.descent import differences_of_requests
from mpjax._studies.fitting.measured.sums import Expansion
from mpjax._updates import catalogue


@dataclass(frozen=True)
class Effort:
    """The sampling of one set of data."""

    paths: int  # at each condition
    sweeps: np.ndarray  # (conditions,) before the first measurement


@dataclass(frozen=True)
class Prediction:
    values: np.ndarray  # (groups, conditions, ...)
    failed: np.ndarray  # (conditions,) the verdict
    memory: np.ndarray  # (conditions,) the correlation over a quarter of the sweeps


@dataclass(frozen=True)
class Survey:
    """The predictions for each set, at some parameters and on a stencil around them."""

    at: np.ndarray
    stencil: np.ndarray  # (parameters, axes)
    expansions: list[Expansion]


class End(enum.Enum):
    CONVERGED = "converged"
    JOINED = "joined"  # the minimum of an earlier guess
    EDGE = "edge"  # of the parameters that `model_of` takes


@dataclass(frozen=True)
class Search:
    """From one guess."""

    at: np.ndarray  # the best estimate so far, which is yet to be tried
    stencil: np.ndarray
    strides: np.ndarray
    radius: float  # the longest step, in strides
    efforts: list[Effort]
    losses: list[float] = field(default_factory=list)
    survey: Survey | None = None
    widened: int = 0  # how many of the stencil's first axes have just grown, to show more
    is_at_its_widest: bool = False  # whether those then proved too long
    cuts: int = 0  # steps in a row that `model_of` refused in full
    end: End | None = None
    joined: int | None = None  # the number of that guess


@dataclass
class DataFitProgress:
    searches: list[Search] = field(default_factory=list)
    # Those of the step under way and of the last checks, under a digest of what was asked.
    predictions: dict[str, Prediction] = field(default_factory=dict)


@dataclass(frozen=True)
class DataFitRequest:
    seed: int
    guesses: np.ndarray
    first_model: str  # a digest
    data: list[str]  # a digest of each set
    update: list[catalogue.Entry]
    paths: int
    sweeps: int | None
    interval: int | None
    work: float
    backend: str
    streams: int
    fingerprints: dict[str, np.ndarray]  # of users' code

    def differences(self, new: "DataFitRequest") -> list[str]:
        return differences_of_requests(self, new)


DATA_FIT = Kind("fit with data", DataFitRequest, DataFitProgress)

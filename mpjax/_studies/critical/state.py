"""What a finite-size study was asked, and all that it has learnt, as checkpoints hold them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mpjax._model import fingerprints
from mpjax._model.storage import difference
from mpjax._order.stars import Star
from mpjax._running.progress import Sampling
from mpjax._running.session import Kind
from mpjax._studies.critical import migrations
from mpjax._studies.critical.curves.ladders import Ladder
from mpjax._studies.critical.curves.series import Run
from mpjax._studies.critical.fits.profile import Profile
from mpjax._studies.density.walk import Walk
from mpjax._updates import catalogue


@dataclass(frozen=True)
class Choices:
    """What a study chooses for itself. One that is resumed keeps those with which it began."""

    # Where the user gives none. None leaves it to the model.
    sizes: list[int] | None = None
    update: list[catalogue.Entry] | None = None
    omega: float | None = None

    easy_only: bool = True  # whether the order is read along the easy directions alone
    long_axes_only: bool = True  # whether xi / L leaves out sides of a few layers
    peaks_only: bool = True  # as for `strongest_waves`
    # Whether the order, the update and the supercells all follow the exchange's best wave alone.
    one_wave: bool = False
    unwanted: tuple[str, ...] = ("sublattice_magnetization", "moment")


@dataclass(frozen=True)
class Request:
    seed: int
    sizes: list[int]
    bracket: np.ndarray
    omega: float
    update: list[catalogue.Entry]
    backend: str
    models: list[str]  # digests
    budget: str = "seconds"  # its unit
    streams: int = 1
    choices: Choices = field(default_factory=Choices)
    order_parameter: str = ""  # of the user's, its value for some fixed spins
    fingerprints: dict[str, np.ndarray] = field(default_factory=dict)  # of users' code

    def differences(self, new: "Request") -> list[str]:
        found = catalogue.differences(self.update, new.update)
        plain = ("seed", "sizes", "bracket", "omega", "backend", "models", "budget")
        for name in (*plain, "order_parameter"):
            found += difference(name, getattr(self, name), getattr(new, name))
        return found or fingerprints.differences(self.fingerprints, new.fingerprints)


@dataclass(frozen=True)
class Job:
    """One run of a study."""

    size: int  # an index into the sizes
    temperature: Any  # one, or a list
    paths: int
    sweeps: int
    measurements: int
    interval: int = 1
    start: str = "both"


@dataclass(frozen=True)
class Scan:
    """A ratio that falls with size in an ordered phase and rises in a disordered one, at each T."""

    job: Job
    value: np.ndarray
    error: np.ndarray
    hot: np.ndarray  # where it is plainly disordered
    width: np.ndarray  # of the total energy over Boltzmann's constant


@dataclass(frozen=True)
class WarmUp:
    job: Job
    needed: int  # sweeps


@dataclass
class Survey:
    """Scans across the peaks of some sizes, where scaling has given way."""

    cause: str  # why it has
    remedy: str
    sizes: list[int]  # indices
    costs: list[float]  # to spend on each
    profiles: list[list[Profile]]  # of each, in the order made
    level: float = 0.0  # the order of the first size at the peak of its slope, once it is known
    suspects_two_phases: bool = False
    has_looked: bool = False  # for those


@dataclass
class Crossing:
    """The multicanonical walk of one size across its transition."""

    cold: float  # the range, as inverse temperatures
    hot: float
    sweeps: int  # that each path is to make in all
    walk: Walk = field(default_factory=Walk)
    pace: float = 0.0  # the cost of a sweep of all its paths, once they have run
    seconds: float = 0.0
    made: int = 0  # sweeps, with those of any walks that were given up


@dataclass
class Study:
    """`runs`, `warm` and `pace` have an entry for each size."""

    runs: list[list[Run]] = field(default_factory=list)
    ladders: list[Ladder] = field(default_factory=list)  # their place, with disorder
    warm: list[int] = field(default_factory=list)  # sweeps that equilibrate it, once known
    pace: list[float] = field(default_factory=list)  # the cost of a sweep of one path
    unsettled: list[int] = field(default_factory=list)  # in format 1, with an unconfirmed `warm`
    scans: list[Scan] = field(default_factory=list)
    warm_ups: list[WarmUp] = field(default_factory=list)
    star: Star | None = None  # the waves that annealing found
    has_no_vortices: bool = False  # whether the curves have overruled the symmetry
    survey: Survey | None = None
    crossings: list[Crossing] = field(default_factory=list)  # from the smallest size on
    below: list[float] | None = None  # temperatures of lower peaks, once they were looked for
    beta: float = 0.0  # the best guess so far, once there is one
    spent: float = 0.0  # in the budget's unit
    finished: float = 0.0  # the largest budget that has been spent to its end
    planned_for: float = 0.0  # the budget, if all `ladders` were made under that one
    count: int = 0  # of the jobs begun, each of which has its own streams
    pending: Job | None = None
    pending_is_kept: bool = False  # whether it is to join `runs` or `ladders`
    sampling: Sampling = field(default_factory=Sampling)  # of the pending job


CRITICAL_POINT = Kind("critical_point", Request, Study, migrations.upgraded)
DISORDERED = Kind("critical_point with disorder", Request, Study, migrations.with_disorder)

"""How far a run has come. Checkpoints hold these classes by the names of their fields.

A field that is added needs a default, which older checkpoints then take.
"""

from dataclasses import dataclass, field

import jax
import numpy as np


@dataclass
class PathState:
    """Paths under way, in a form that does not depend on devices, lanes or tables.

    It has what `Batch` has and does not follow from the plan, with the items first.
    """

    spins: np.ndarray
    updates: list[dict[str, np.ndarray]]  # the state of each part of the update
    rung: np.ndarray
    swaps: np.ndarray
    lowest_energy: np.ndarray | None = None
    lowest_spins: np.ndarray | None = None

    def __getitem__(self, items: slice) -> "PathState":
        return PathState(**jax.tree.map(lambda array: array[items], vars(self)))


@dataclass
class Group:
    """Items that were begun together."""

    count: int
    sweep: int = 0  # the last one made
    measured: int = 0  # how many times, over all stops
    state: PathState | None = None


@dataclass
class Lowest:
    """For each model, the state of lowest energy so far."""

    energy: np.ndarray  # as it was recorded
    origin: np.ndarray  # item * stops + stop, which settles ties whatever the batches were
    spins: np.ndarray


@dataclass
class Sampling:
    """The progress of one plan. Its arrays are (items, stops, ...)."""

    done: int = 0  # items
    begun: list[Group] = field(default_factory=list)  # the items that follow those
    records: np.ndarray | None = None  # ... (measurements, columns)
    swaps: np.ndarray | None = None
    spins: np.ndarray | None = None  # ... (sites, components), with keep_spins
    lowest: Lowest | None = None
    # ... (2, 2 + dimension) sums of the energy, order and M, if it has had them from its start.
    # With disorder the squared overlap follows those.
    windows: np.ndarray | None = None


@dataclass
class PathsNeeded:
    """What a pilot of so many paths found for a precision."""

    precision: dict[str, float]
    pilot_paths: int
    needed: float


@dataclass
class Progress:
    """Of a call of `simulate`."""

    # For each finished pilot for the sweeps, whether each of its conditions was settled.
    settled: list[list[bool]] = field(default_factory=list)
    paths_needed: list[PathsNeeded] = field(default_factory=list)
    pilots: dict[int, Sampling] = field(default_factory=dict)  # those under way, by seed
    sweeps: int | None = None  # once pilots have chosen them
    paths: int | None = None
    notes: list[str] = field(default_factory=list)
    sampling: Sampling = field(default_factory=Sampling)
    control: Sampling = field(default_factory=Sampling)

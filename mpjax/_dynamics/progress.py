"""What a run of trajectories was asked to do, and how far it has come, as checkpoints hold them."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mpjax._model import fingerprints, storage
from mpjax._running.session import Kind

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Request:
    settings: dict[str, Any]  # which must stay as they are
    paths: int
    backend: str
    streams: int
    starts: np.ndarray  # a checksum of each path's first spins, if the user gave them
    fingerprints: dict[str, np.ndarray]  # of users' code

    def differences(self, new: "Request") -> list[str]:
        found = storage.difference("backend", self.backend, new.backend)
        for name, value in self.settings.items():
            found += storage.difference(name, value, new.settings.get(name))
        if new.paths < self.paths:
            found += storage.difference("paths", self.paths, new.paths)
        elif not np.array_equal(self.starts, new.starts[: len(self.starts)]):
            found.append("the paths start from other spins")
        return found or fingerprints.differences(self.fingerprints, new.fingerprints)


@dataclass
class Group:
    """Paths that were begun together. They are the first axis of its arrays."""

    count: int
    notes: Arrays
    run: int = 0  # 1 once they go over the course again, with coarser steps
    leg: int = 0  # how many they have made in this run
    spins: np.ndarray | None = None

    def in_pieces(self, room: int) -> list["Group"]:
        """One that was begun with more room than there is now goes on in pieces."""
        if self.count <= room:
            return [self]
        return [self._piece(slice(first, first + room)) for first in range(0, self.count, room)]

    def _piece(self, paths: slice) -> "Group":
        return dataclasses.replace(
            self,
            count=len(range(self.count)[paths]),
            notes={name: values[paths] for name, values in self.notes.items()},
            spins=None if self.spins is None else self.spins[paths],
        )


@dataclass
class Progress:
    done: int = 0  # paths
    kept: Arrays = field(default_factory=dict)  # of those
    begun: list[Group] = field(default_factory=list)


EVOLVE, SPECTRUM = Kind("evolve", Request, Progress), Kind("spectrum", Request, Progress)

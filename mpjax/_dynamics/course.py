"""The steps between the times at which paths are measured, cut into legs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Steps. Where a leg ends depends on nothing but the times, so a pause never changes a path.
LONGEST_LEG = 128

_MOST_STEPS = 2**31
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Course:
    times: np.ndarray
    steps: np.ndarray  # before each time

    @staticmethod
    def through(times: np.ndarray, longest_step: float, unit: str) -> "Course":
        """With an even number of steps to each time, so that `coarser` exactly doubles them."""
        gaps = np.diff(times, prepend=0)
        pairs = np.maximum(np.ceil(gaps / (2 * longest_step) - _ROUNDING), gaps > 0)
        if 2 * pairs.sum() > _MOST_STEPS:
            raise ValueError(
                f"Reaching t = {times[-1]:g}{unit} would take {2 * pairs.sum():.3g} steps of "
                f"{longest_step:.3g}{unit}, and the limit is {_MOST_STEPS:.3g}. Check the units."
            )
        return Course(times, 2 * pairs.astype(np.int64))

    def coarser(self) -> "Course":
        return Course(self.times, self.steps // 2)

    @property
    def longest_step(self) -> float:
        return float(self._lengths.max())

    @property
    def legs(self) -> int:
        return int(self._ends[-1])

    def part(self, first: int, count: int) -> "Legs":
        """Those past the end repeat the last."""
        number = np.minimum(first + np.arange(count), self.legs - 1)
        time = self.recorded_by(number)
        to_come = self._ends[time] - 1 - number
        done = (self._counts[time] - 1 - to_come) * LONGEST_LEG
        left, step = self.steps[time] - done, self._lengths[time]
        start = self.times[time] - left * step
        return Legs(number, np.minimum(left, LONGEST_LEG), step, start, records=to_come == 0)

    def recorded_by(self, legs: np.ndarray | int) -> np.ndarray:
        """How many times have been reached after so many legs."""
        return np.searchsorted(self._ends, legs, side="right")

    def cost(self, legs: int | None = None) -> int:
        """Of the first legs or of all, in steps. Starting a leg counts as one."""
        legs = self.legs if legs is None else legs
        time = self.recorded_by(legs)
        begun = legs - (self._ends[time - 1] if time else 0)
        return int(legs + self.steps[:time].sum() + begun * LONGEST_LEG)

    @cached_property
    def _lengths(self) -> np.ndarray:
        return np.diff(self.times, prepend=0) / np.maximum(self.steps, 1)

    @cached_property
    def _counts(self) -> np.ndarray:
        return np.maximum(-(-self.steps // LONGEST_LEG), 1)

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.cumsum(self._counts)


@dataclass(frozen=True, eq=False)
class Legs:
    number: np.ndarray
    steps: np.ndarray
    step: np.ndarray
    start: np.ndarray
    records: np.ndarray

    def middles(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The times at the middle of the first legs' steps, and each leg's rows among those."""
        steps = self.steps * (np.arange(len(self.steps)) < count)
        leg, own = np.nonzero(np.arange(LONGEST_LEG) < steps[:, None])
        times = np.append(self.start[leg] + (own + 0.5) * self.step[leg], 0.0)
        rows = np.full((len(steps), LONGEST_LEG), len(leg))
        rows[leg, own] = np.arange(len(leg))
        return times, rows

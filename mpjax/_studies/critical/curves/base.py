"""What the search asks of a way to sample the sizes."""

import abc

from mpjax._studies.critical.curves.series import Point
from mpjax._studies.critical.methods import Method
from mpjax._studies.critical.sampler import Sampler


class Curves(abc.ABC):
    """A `size` is an index, and a `cost` or `deadline` is in the budget's unit."""

    def __init__(self, sampler: Sampler) -> None:
        self.sampler, self.study, self.family = sampler, sampler.study, sampler.family

    # What the runs so far give.

    @abc.abstractmethod
    def is_begun(self, size: int) -> bool:
        """Whether it has an equilibrated run."""

    @abc.abstractmethod
    def reaches(self, size: int, beta: float) -> bool:
        """Whether its runs say something there."""

    @abc.abstractmethod
    def point(self, size: int, beta: float) -> Point:
        """They must reach it."""

    @abc.abstractmethod
    def window(self, size: int, beta: float) -> float:
        """In beta, how far on from there those runs reach."""

    def has_two_phases(self, size: int) -> bool:
        """Whether its energy is spread as if it had."""
        return False

    # New runs.

    @abc.abstractmethod
    def finish_pending(self) -> None:
        """End the run that an interruption stopped, if it was to be kept."""

    @abc.abstractmethod
    def locate(self, method: Method, low: float, high: float, deadline: float) -> float:
        """A rough temperature."""

    @abc.abstractmethod
    def settle(self, size: int, beta: float, deadline: float) -> bool:
        """Find the sweeps that it needs. Returns whether that, and a first run, fit in time."""

    @abc.abstractmethod
    def shortest(self, size: int) -> float:
        """The cost of the least run that is worth making."""

    @abc.abstractmethod
    def measure(self, size: int, beta: float, cost: float) -> None:
        """Add runs for about that cost."""

    def measure_slopes(self, size: int, beta: float, cost: float) -> None:
        """The same, where the slopes matter too."""
        self.measure(size, beta, cost)

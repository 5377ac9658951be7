"""What a study may spend: seconds on the clock, or spin updates."""

import time
from dataclasses import dataclass

from mpjax import _checks
from mpjax._studies.critical import policy


@dataclass(frozen=True)
class Budget:
    amount: float
    unit: str  # the argument that gave it: "seconds" or "work"
    began: float  # on the monotonic clock
    sets_sizes: bool = False  # whether the sizes and their shape were chosen to suit it

    @staticmethod
    def of(seconds: object, work: object) -> "Budget":
        """`seconds` may be a budget on which a caller has already begun."""
        if isinstance(seconds, Budget):
            return seconds
        unit, amount = ("seconds", seconds) if work is None else ("work", work)
        return Budget(_checks.positive_number(unit, amount), unit, time.monotonic())

    @property
    def limit(self) -> float:
        """No run is begun that is expected to end past this."""
        return policy.OVERRUN * self.amount

    @property
    def by_clock(self) -> bool:
        return self.unit == "seconds"

    def remedy(self, about_sizes: str) -> str:
        """Advice that the caller can follow."""
        if self.sets_sizes:
            return f"More {self.unit} would allow larger supercells, which may resolve it."
        return about_sizes


def update_seconds(neighbours: float) -> float:
    """A guess at the time for one spin's update."""
    return (neighbours + 10) / policy.BONDS_PER_SECOND

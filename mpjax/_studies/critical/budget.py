"""What a study may spend: seconds on the clock, or spin updates."""

from dataclasses import dataclass

from mpjax import _checks

_OVERRUN = 4
_SMALL = {"seconds": 60.0, "work": 6e10}  # that any study may spend to sample every size once


@dataclass(frozen=True)
class Budget:
    amount: float
    unit: str  # the argument that gave it: "seconds" or "work"

    @staticmethod
    def of(seconds: object, work: object) -> "Budget":
        unit, amount = ("seconds", seconds) if work is None else ("work", work)
        return Budget(_checks.positive_number(unit, amount), unit)

    @property
    def limit(self) -> float:
        """Past this, a study that still lacks a size gives up."""
        return max(_OVERRUN * self.amount, _SMALL[self.unit])

    @property
    def by_clock(self) -> bool:
        return self.unit == "seconds"

"""The outcome of a finite-size study."""

from dataclasses import dataclass
from typing import Any

from mpjax._files import FilePath
from mpjax._results import table
from mpjax._studies.critical.curves import Picture
from mpjax._text import render, wrapped
from mpjax.stats import Estimate

NAMES = {
    "temperature": "T_c",
    "beta": "1 / T_c",
    "nu": "nu",
    "beta_over_nu": "beta / nu",
    "gamma_over_nu": "gamma / nu",
    "binder": "Binder cumulant",
}


@dataclass(frozen=True, eq=False, repr=False)
class CriticalPoint:
    """Estimates for the infinite lattice. Their errors include corrections to scaling.

    Attributes:
        beta: 1 / temperature.
        binder: The Binder cumulant at the critical point, which depends on the lattice's shape.
        assumptions: What the fit took for granted.
        notes: Reasons for doubt, if there are any.
        seconds: The time spent on each size.
    """

    temperature: Estimate
    beta: Estimate
    nu: Estimate
    beta_over_nu: Estimate
    gamma_over_nu: Estimate
    binder: Estimate
    assumptions: tuple[str, ...]
    notes: tuple[str, ...]
    update: str
    seconds: dict[int, float]
    _picture: Picture

    def plot(self, path: FilePath | None = None) -> Any:
        """A figure of the crossing and of the data collapse, saved to `path` if given."""
        from mpjax.plot import _critical

        return _critical.overview(self._picture, self.temperature, self.nu, self.beta_over_nu, path)

    def __repr__(self) -> str:
        rows = [(label, str(getattr(self, name))) for name, label in NAMES.items()]
        times = ", ".join(f"{size} ({seconds:.0f} s)" for size, seconds in self.seconds.items())
        body = render(["", "estimate"], rows)
        remarks = wrapped([*self.assumptions, *self.notes])
        return "\n".join([self._picture.title, f"Sizes {times}; {self.update}", body, *remarks])

    def _as_json(self) -> dict[str, Any]:
        estimates = {name: getattr(self, name) for name in NAMES}
        return {
            **{
                k: {"value": table.numbers(v.value), "error": table.numbers(v.error)}
                for k, v in estimates.items()
            },
            **{name: getattr(self, name) for name in ("assumptions", "notes", "update", "seconds")},
        }

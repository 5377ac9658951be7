"""The outcome of a finite-size study."""

import math
from dataclasses import dataclass
from typing import Any

from mpjax._files import FilePath
from mpjax._results import table
from mpjax._studies.critical.picture import Picture
from mpjax._text import render, wrapped
from mpjax._units import with_unit
from mpjax.stats import Estimate

UNKNOWN = Estimate(math.nan, math.nan)
NAMES = {
    "temperature": "T_c",
    "beta": "1 / T_c",
    "nu": "nu",
    "beta_over_nu": "beta / nu",
    "gamma_over_nu": "gamma / nu",
    "binder": "Binder cumulant",
    "latent_heat": "latent heat",
    "interface_tension": "interface tension",
}
_MATERIAL_UNITS = {
    "temperature": "K",
    "beta": "1/K",
    "latent_heat": "meV",
    "interface_tension": "meV / Angstrom^(d-1)",
}


@dataclass(frozen=True, eq=False, repr=False)
class CriticalPoint:
    """Estimates for the infinite lattice. Their errors include the effects of finite size.

    An estimate that this kind of transition does not have, or that is unknown, is NaN.

    Attributes:
        kind: "continuous", "first-order", "kosterlitz-thouless", or "unresolved" for a rough
            temperature whose notes say what would resolve it.
        temperature: T_c.
        beta: 1 / temperature.
        nu, beta_over_nu, gamma_over_nu: The exponents of a continuous transition. On a graph
            without a dimension they are of the number of sites, in the place of L.
        binder: The Binder cumulant at the critical point, which depends on the lattice's shape.
        latent_heat: Per site, of a first-order transition.
        interface_tension: The free energy of the wall between its two phases, per unit of area,
            or in a plane of length.
        assumptions: What the estimate took for granted.
        notes: Reasons for doubt, if there are any.
        update: In words, the one that sampled.
        seconds: The time spent on each size.

    Example:
        >>> def square(size):
        ...     return mpjax.ising(mpjax.lattice.square(size))
        >>> point = mpjax.critical_point(0, square, [6, 8, 12], (1.5, 3.0), work=2e8)
        >>> point.kind
        'continuous'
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
    kind: str = "continuous"
    latent_heat: Estimate = UNKNOWN
    _writes_files: bool = True  # of the processes that shared a study, only the first does
    interface_tension: Estimate = UNKNOWN

    def plot(self, path: FilePath | None = None) -> Any:
        """Draw the evidence for the temperature.

        Args:
            path: A file to save the figure to, such as a PNG or PDF.

        Returns:
            The Matplotlib figure.

        Example:
            >>> def square(size):
            ...     return mpjax.ising(mpjax.lattice.square(size))
            >>> point = mpjax.critical_point(0, square, [6, 8, 12], (1.5, 3.0), work=2e8)
            >>> figure = point.plot("critical.png")
        """
        from mpjax.plot import _critical

        shown = [name for name in ("temperature", "nu", "latent_heat") if name in self._known]
        headline = ", ".join(
            f"{NAMES[name]} = {getattr(self, name)} {self._unit(name)}".rstrip() for name in shown
        )
        return _critical.overview(
            self._picture,
            self.temperature,
            f"{self.kind}, {headline}",
            self.notes,
            path if self._writes_files else None,
        )

    def __repr__(self) -> str:
        rows = [
            (with_unit(NAMES[name], self._unit(name)), str(getattr(self, name)))
            for name in self._known
        ]
        times = ", ".join(f"{size} ({seconds:.0f} s)" for size, seconds in self.seconds.items())
        body = render(["", "estimate"], [("kind", self.kind), *rows])
        remarks = wrapped([*self.assumptions, *self.notes])
        return "\n".join([self._picture.title, f"Sizes {times}; {self.update}", body, *remarks])

    @property
    def _known(self) -> list[str]:
        return [name for name in NAMES if not math.isnan(getattr(self, name).value)]

    def _unit(self, name: str) -> str:
        return _MATERIAL_UNITS.get(name, "") if self._picture.of_a_material else ""

    def _as_json(self) -> dict[str, Any]:
        estimates = {name: getattr(self, name) for name in NAMES}
        words = ("kind", "assumptions", "notes", "update", "seconds")
        return {
            **{
                k: {"value": table.numbers(v.value), "error": table.numbers(v.error)}
                for k, v in estimates.items()
            },
            **{name: getattr(self, name) for name in words},
            "units": {name: unit for name in NAMES if (unit := self._unit(name))},
        }

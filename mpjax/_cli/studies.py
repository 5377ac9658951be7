"""The commands critical and curie."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import mpjax
from mpjax._cli.models import ModelOptions
from mpjax._cli.options import Json, Many, print_json, require_plottable
from mpjax._studies.critical.point import CriticalPoint
from mpjax.stats import NoCrossingError


@Parameter(name="*", group="Running")
@dataclass(frozen=True)
class Running:
    """How to run a study.

    Args:
        work: A budget in spin updates, in the place of --seconds. One seed then gives one answer.
        universality: ising, xy or heisenberg, to assume that class for a smaller error.
        omega: The leading correction exponent to assume.
        backend: auto, native or jax.
        checkpoint: A directory to save progress in. The same command again resumes.
        plot: A file for a plot of the evidence, such as the crossing and the data collapse.
    """

    seed: int = 0
    work: float | None = None
    universality: str | None = None
    omega: float | None = None
    backend: str = "auto"
    checkpoint: Path | None = None
    plot: Path | None = None

    def checked(self) -> dict[str, Any]:
        """The library's keywords, once the plot is known to be writable."""
        if self.plot:
            require_plottable(self.plot)
        names = ("work", "universality", "omega", "backend", "checkpoint")
        return {name: getattr(self, name) for name in names}


def critical(
    *,
    model: ModelOptions = ModelOptions(),
    sizes: Annotated[list[int], Many],
    bracket: tuple[float, float],
    seconds: float = 60.0,
    running: Running = Running(),
    json: Json = False,
) -> None:
    """Find the kind and the temperature of a transition, and any exponents.

    Args:
        sizes: Three or more.
        bracket: Temperatures below and above the transition.
        seconds: The time to spend.
    """
    point = mpjax.critical_point(
        running.seed, model.build, sizes, bracket, seconds, **running.checked()
    )
    _report(point, running.plot, point._as_json() if json else None)


def curie(
    file: Path,
    /,
    *,
    seconds: float = 120.0,
    terms: str = "auto",
    sizes: Annotated[list[int] | None, Many] = None,
    running: Running = Running(),
    json: Json = False,
) -> None:
    """Find the Curie or Neel temperature, in kelvin, of a TB2J exchange.out or VAMPIRE .UCF file.

    Args:
        seconds: The time to spend.
        terms: auto, isotropic, symmetric or all.
        sizes: Cells along each periodic axis. By default chosen to suit the time.
    """
    material = mpjax.read_material(file, terms=terms, quiet=json)
    about = {
        "unit": "K",
        **{
            name: getattr(material, name)
            for name in ("order", "dimension", "terms", "mean_field_temperature")
        },
        "wavevector": material.wavevector.tolist(),
    }
    try:
        point = mpjax.ordering_temperature(
            running.seed, material, seconds, sizes=sizes, **running.checked()
        )
    except NoCrossingError as reason:  # an answer about the material, not a fault
        nothing = {
            "temperature": None,
            "error": None,
            "kind": None,
            **about,
            "notes": [*material.notes, str(reason)],
        }
        return print_json(nothing) if json else print(f"\n{reason}")
    T = point.temperature
    answer = {
        "temperature": T.value,
        "error": T.error,
        "kind": point.kind,
        **about,
        "notes": [*material.notes, *point.notes],
    }
    if not json:
        print()
    _report(point, running.plot, answer | {"critical_point": point._as_json()} if json else None)
    if not json:
        print(f"\n{_name(material.order, point.kind)}: {T} K")


def _name(order: str, kind: str) -> str:
    if kind == "kosterlitz-thouless":
        return "Kosterlitz-Thouless temperature"
    names = {"ferromagnet": "Curie", "ferrimagnet": "Curie", "antiferromagnet": "Neel"}
    remarks = {"unresolved": " (a rough estimate)", "first-order": " (first order)"}
    return f"{names.get(order, 'Ordering')} temperature{remarks.get(kind, '')}"


def _report(point: CriticalPoint, plot: Path | None, document: dict[str, Any] | None) -> None:
    print_json(document) if document else print(point)
    if plot:
        point.plot(plot)

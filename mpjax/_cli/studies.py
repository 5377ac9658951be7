"""The command critical, and the options that it shares with curie."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import mpjax
from mpjax._cli.models import ModelOptions
from mpjax._cli.options import Backend, Json, Many, print_json, require_distinct, require_plottable
from mpjax._studies.critical.universality import CLASSES


@Parameter(name="*", group="Running")
@dataclass(frozen=True)
class Running:
    """How to run a study.

    Args:
        seed: Of the random numbers.
        work: A budget in spin updates, in the place of --seconds. One seed then gives one answer.
        universality: Assume this class, for a smaller error.
        omega: The leading correction exponent to assume.
        backend: The kernels to use. auto takes the fastest that can serve.
        checkpoint: A directory to save progress in. The same command again resumes.
        plot: A file for a plot of the evidence, such as the crossing and the data collapse.
    """

    seed: int = 0
    work: float | None = None
    universality: Annotated[str | None, Parameter(choices=CLASSES[3])] = None
    omega: float | None = None
    backend: Backend = "auto"
    checkpoint: Path | None = None
    plot: Path | None = None

    def checked(self) -> dict[str, Any]:
        """The library's keywords, once the plot is known to be writable."""
        if self.plot:
            require_distinct([self.plot], [self.checkpoint])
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
    print_json(point._as_json()) if json else print(point)
    if running.plot:
        point.plot(running.plot)

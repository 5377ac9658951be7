"""What the studies share: scales, checkpointed runs, figures and tables."""

import argparse
import hashlib
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import mpjax
from mpjax.stats import Estimate

SCALES = ("quick", "standard", "paper")
RANDOM_ORDER = mpjax.Metropolis(order="random")

Run = dict[str, Any]  # the arguments of mpjax.simulate
Runs = dict[str, Run]
Results = dict[str, mpjax.Result]


def isotropic(size: int) -> Run:
    return {"model": mpjax.heisenberg(mpjax.lattice.cubic(size))}


def papers_setting(size: int, order: str = "checkerboard") -> Run:
    """What reproduces the paper's distributions: the angles proposal, and J = 1/2."""
    model = mpjax.heisenberg(mpjax.lattice.cubic(size), J=0.5)
    return {"model": model, "update": mpjax.Metropolis(order, proposal="angles")}


def whole_curve(sweeps: int, interval: int) -> Run:
    """Measure from the start, so that one run gives every sweep count."""
    return {"sweeps": 0, "measurements": sweeps // interval + 1, "interval": interval}


def apart(a: Estimate, b: Estimate) -> Any:
    """The distance between independent estimates, in errors."""
    return np.abs(a.value - b.value) / np.hypot(a.error, b.error)


def duration(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds > 5400 else f"{seconds / 60:.1f} min"


@dataclass
class Study:
    scale: str
    folder: Path
    _paces: dict[Any, float] = field(default_factory=dict)

    @staticmethod
    def from_command_line(description: str | None) -> "Study":
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("scale", nargs="?", choices=SCALES, default="standard")
        parser.add_argument(
            "output", nargs="?", type=Path, help="by default experiments/output/SCALE"
        )
        given = parser.parse_args()
        return Study(
            given.scale, given.output or Path(__file__).parents[1] / "output" / given.scale
        )

    def pick(self, quick: Any, standard: Any, paper: Any) -> Any:
        return (quick, standard, paper)[SCALES.index(self.scale)]

    def perform(
        self, plan: Callable[["Study"], Runs], report: Callable[["Study", Results], None]
    ) -> None:
        runs = plan(self)
        seconds = sum(map(self.seconds, runs.values()))
        print(
            f"\n{len(runs)} runs at the {self.scale} scale: about {duration(seconds)}.", flush=True
        )
        report(self, {name: self._simulate(name, run) for name, run in runs.items()})

    def seconds(self, run: Run) -> float:
        """How long a run's sweeps take here, from a short trial of the same model and update."""
        paths = run["paths"] * np.size(run["temperature"])
        trial = {"model": run["model"], "update": run.get("update"), "paths": min(paths, 64)}
        kind = tuple(map(str, trial.values()))
        if kind not in self._paces:
            sweeps, seconds = 1, 0.0
            with warnings.catch_warnings(action="ignore"):
                mpjax.simulate(0, temperature=2.0, sweeps=1, **trial)
                while seconds < self.pick(0.02, 0.2, 0.4):
                    began, sweeps = time.perf_counter(), 4 * sweeps
                    mpjax.simulate(0, temperature=2.0, sweeps=sweeps, progress=False, **trial)
                    seconds = time.perf_counter() - began
            self._paces[kind] = seconds / sweeps / trial["paths"]
        length = run["sweeps"] + run.get("measurements", 1) * run.get("interval", 1)
        return self._paces[kind] * paths * length

    def figure(self, rows: int, columns: int, **options: Any) -> tuple[Figure, Any]:
        figure = Figure(figsize=(3.7 * columns, 3 * rows), layout="constrained")
        return figure, figure.subplots(rows, columns, subplot_kw=options)

    def save(self, figure: Figure, name: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.folder / f"{name}.png", dpi=self.pick(30, 90, 90))

    def table(self, name: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Print a Markdown table, and keep it beside the figures."""
        lines = [headings, ["---"] * len(headings), *rows]
        text = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / f"{name}.md").write_text(text, encoding="utf-8")
        print(f"\n{name}\n{text}", flush=True)

    def _simulate(self, name: str, run: Run) -> mpjax.Result:
        """Each run's seed comes from its name. Verdicts are reported, not warned of."""
        seed = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
        folder = self.folder / "checkpoints" / name.replace(" ", "-")
        with warnings.catch_warnings(action="ignore", category=mpjax.EquilibriumWarning):
            return mpjax.simulate(seed, **run, checkpoint=folder)

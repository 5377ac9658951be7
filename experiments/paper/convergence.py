"""Study 3: the order parameter against sweeps, by temperature, by paths and by size."""

from typing import Any

import numpy as np

import mpjax
from experiments.paper.study import (
    RANDOM_ORDER,
    Results,
    Runs,
    Study,
    isotropic,
    papers_setting,
    whole_curve,
)
from mpjax import plot, stats

T = [0.8, 1.0, 1.3, 1.5]
PHASES = (1.0, 1.5)


def runs(study: Study) -> Runs:
    paths, sweeps = study.pick((40, 20), (400, 2000), (1000, 10_000))
    common = {"start": "angles", "update": RANDOM_ORDER, "paths": paths, **whole_curve(sweeps, 2)}
    small, *large = study.pick((4, 5, 6), (10, 15, 20), (10, 15, 20))
    return {
        "convergence isotropic": common | isotropic(small) | {"temperature": T},
        "convergence paper": common | papers_setting(small, "random") | {"temperature": T},
        **{
            f"convergence {size}": common
            | isotropic(size)
            | {"temperature": PHASES, "paths": study.pick(40, 96, 1000)}
            for size in large
        },
    }


def settled(result: mpjax.Result, index: int) -> list[Any]:
    """The mean of the last quarter, and the first sweep at which the curve is within 1% of it."""
    m = result.samples.order_parameter[index]
    plateau = stats.mean(m[:, -m.shape[1] // 4 :])
    near = np.abs(m.mean(axis=0) / plateau.value - 1) < 0.01
    return [plateau, near.argmax() * result.parameters["interval"] if near.any() else "never"]


def report(study: Study, results: Results) -> None:
    first, papers, *larger = results.values()
    paths = first.parameters["paths"]
    panels: dict[str, list[tuple[mpjax.Result, dict[str, Any]]]] = {
        title: [(result, {"index": i, "label": f"T = {t}"}) for i, t in enumerate(T)]
        for title, result in (("Isotropic", first), ("Paper's setting", papers))
    }
    for k, t in enumerate(PHASES):
        panels[f"By paths, T = {t}"] = [
            (first, {"index": T.index(t), "paths": slice(n), "label": f"{n} paths"})
            for n in (paths // 10**2 + 4, paths // 10, paths)
        ]
        panels[f"By size, T = {t}"] = [
            (
                result,
                {
                    "index": i,
                    "paths": slice(larger[0].parameters["paths"]),
                    "label": f"L = {result.model.lattice.shape[0]}",
                },
            )
            for result, i in ((first, T.index(t)), *((each, k) for each in larger))
        ]
    for name, word in (
        ("temperature", ("Isotropic", "Paper")),
        ("paths", "By paths"),
        ("size", "By size"),
    ):
        figure, axes = study.figure(1, 4)
        chosen = [title for title in panels if title.startswith(word)]
        for pair, title in zip(axes.reshape(2, 2), chosen, strict=True):
            for ax, variation in zip(pair, (False, True), strict=True):
                for result, options in panels[title]:
                    plot.convergence(result, ax=ax, variation=variation, **options).set_title(title)
        study.save(figure, f"convergence-by-{name}")
    rows = [
        [name.split()[1], t, *settled(result, i)]
        for name, result in results.items()
        for i, t in enumerate(result.temperature)
    ]
    study.table("convergence", ["setting or L", "T", "last quarter", "within 1% at sweep"], rows)


if __name__ == "__main__":
    Study.from_command_line(__doc__).perform(runs, report)

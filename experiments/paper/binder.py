"""Study 6: T_c from the Binder cumulants of L = 20 and 30, after 200 sweeps and in equilibrium."""

from typing import Any

import mpjax
from experiments.paper.study import RANDOM_ORDER, Results, Runs, Study, isotropic
from mpjax import plot, stats

FAST = mpjax.Cycle(mpjax.HeatBath(), *[mpjax.Overrelaxation()] * 3, mpjax.SwendsenWang())


def runs(study: Study) -> Runs:
    papers = {"temperature": [1.44, 1.45], "sweeps": 200, "update": RANDOM_ORDER}
    settled = {"temperature": [1.44, 1.4425, 1.445, 1.4475, 1.45], "sweeps": 100, "update": FAST}
    protocols = {
        "200 sweeps": papers | {"start": "angles", "paths": study.pick(16, 640, 10**6)},
        "ordered": papers | {"start": "ordered", "paths": study.pick(16, 64, 10**4)},
        "equilibrium": settled
        | {"paths": study.pick(16, 32, 1000), "measurements": study.pick(10, 600, 2000)},
    }
    return {
        f"binder {name} {size}": isotropic(size) | protocol
        for name, protocol in protocols.items()
        for size in study.pick((4, 6), (20, 30), (20, 30))
    }


def crossing_row(
    name: str, small: mpjax.Result, large: mpjax.Result, verdicts: list[Any], ax: Any
) -> list[Any]:
    """Draw the ratio of two sizes' cumulants, and describe where it is 1."""
    passed = all(all(verdict) for verdict in verdicts)
    plot.crossing(small.temperature, small.binder, large.binder, ax)
    ax.set_title(name if passed else f"{name}: not equilibrated")
    ax.locator_params(axis="x", nbins=4)
    try:
        found = str(stats.binder_crossing(small.temperature, small.binder, large.binder))
    except stats.NoCrossingError as error:
        found = str(error)
    return [name, small.binder[0], large.binder[0], found, "yes" if passed else "NO"]


HEADINGS = ["run", "U small, lowest T", "U large, lowest T", "crossing", "equilibrated"]


def report(study: Study, results: Results) -> None:
    small, large, small_ordered, large_ordered, *settled = results.values()
    halves = [mpjax.merge(small, small_ordered), mpjax.merge(large, large_ordered)]
    figure, axes = study.figure(1, 2)
    rows = [
        crossing_row("200 sweeps", small, large, [each.equilibrated for each in halves], axes[0]),
        crossing_row(
            "with clusters",
            settled[0],
            settled[1],
            [each.equilibrated for each in settled],
            axes[1],
        ),
    ]
    study.save(figure, "binder")
    study.table("binder", HEADINGS, rows)
    print(
        "|M| at T = 1.44, smaller size: random, ordered, equilibrium:",
        *(r.magnetization[0] for r in (small, small_ordered, settled[0])),
    )


if __name__ == "__main__":
    Study.from_command_line(__doc__).perform(runs, report)

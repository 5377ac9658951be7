"""Study 5: thermodynamics at L = 10, by many paths from two starts and by a single path."""

import numpy as np

import mpjax
from experiments.paper.study import Results, Runs, Study, apart, isotropic
from mpjax import plot

T = [0.4, 0.6, 0.8, 1.0, 1.1, 1.2, 1.3, 1.35, 1.4, 1.44, 1.5, 1.55, 1.6, 1.8, 2.0, 2.4]
QUANTITIES = ("magnetization", "energy", "susceptibility", "heat_capacity")


def runs(study: Study) -> Runs:
    paths, sweeps = study.pick((20, 20), (1000, 1500), (10_000, 5000))
    warm, measurements = study.pick((500, 10_000), (20_000, 100_000), (2_000_000, 500_000))
    common = isotropic(study.pick(4, 10, 10)) | {"temperature": T}
    many = common | {"paths": paths, "sweeps": sweeps}
    single = {
        "paths": 1,
        "start": "ordered",
        "sweeps": warm,
        "measurements": measurements,
        "interval": 5,
    }
    return {
        "thermodynamics single path": common | single,
        "thermodynamics random start": many | {"start": "angles"},
        "thermodynamics ordered start": many | {"start": "ordered"},
    }


def report(study: Study, results: Results) -> None:
    single, *many = results.values()
    figure, axes = study.figure(2, 2)
    for ax, quantity in zip(axes.flat, QUANTITIES, strict=True):
        for name, result in results.items():
            style = (
                {"marker": ""}
                if result is single
                else {"linestyle": "none", "markerfacecolor": "none"}
            )
            plot.curve(result, quantity, ax, label=name.removeprefix("thermodynamics "), **style)
    study.save(figure, "thermodynamics")

    passed = mpjax.merge(many).equilibrated
    rows = []
    for quantity in QUANTITIES:
        gaps = np.array(
            [apart(getattr(each, quantity), getattr(single, quantity))[passed] for each in many]
        )
        rows.append([quantity, gaps.size, f"{np.sqrt(np.mean(gaps**2)):.2f}", f"{gaps.max():.1f}"])
    study.table("thermodynamics", ["quantity", "comparisons", "rms distance", "largest"], rows)
    print("Not equilibrated at:", np.array(T)[~passed].tolist() or "none")


if __name__ == "__main__":
    Study.from_command_line(__doc__).perform(runs, report)

"""Study 8: the time to a given error in |M| at L = 10, T = 1.44, by three ways of sampling."""

import numpy as np

from experiments.paper.study import Results, Runs, Study, isotropic
from mpjax import stats

WARM, INTERVAL, TARGET = 1000, 5, 1e-4


def runs(study: Study) -> Runs:
    common = isotropic(study.pick(4, 10, 10)) | {
        "temperature": 1.44,
        "sweeps": study.pick(50, WARM, WARM),
    }
    size = study.pick(1, 40, 400)
    return {
        "strategy single path": common
        | {"paths": 1, "measurements": 5000 * size, "interval": INTERVAL},
        "strategy final states": common | {"paths": 200 * size},
        "strategy many measurements": common
        | {"paths": 64, "measurements": 600 * size, "interval": INTERVAL},
    }


def report(study: Study, results: Results) -> None:
    figure, ax = study.figure(1, 1)
    figure.set_size_inches(5.5, 3.8)
    rows = []
    for (name, run), colour, marker in zip(
        runs(study).items(), ("#0072B2", "#E69F00", "#009E73"), "os^", strict=True
    ):
        m, label = results[name].samples.order_parameter, name.removeprefix("strategy ")
        grown = "measurements" if "measurements" in run else "paths"
        counts = run[grown] // 2 ** np.arange(6, -1, -1)
        estimates = [stats.mean(m[:n] if grown == "paths" else m[:, :n]) for n in counts]
        seconds = np.array([study.seconds(run | {grown: n}) for n in counts])
        errors, dof = np.array([(each.error, max(each.dof, 1)) for each in estimates]).T
        ax.errorbar(
            seconds,
            errors,
            errors / np.sqrt(2 * dof),
            color=colour,
            marker=marker,
            markersize=4,
            capsize=2,
            label=label,
        )
        needed = seconds[-1] * (errors[-1] / TARGET) ** 2
        rows.append(
            [
                label,
                estimates[-1],
                f"{seconds[-1]:.1f}",
                stats.Estimate(needed, needed * np.sqrt(2 / dof[-1])),
            ]
        )
    ax.set(xscale="log", yscale="log", xlabel="seconds of sweeps", ylabel="standard error of |M|")
    ax.legend(fontsize="small")
    study.save(figure, "strategies")
    study.table(
        "strategies", ["strategy", "order parameter", "seconds", f"seconds to {TARGET:g}"], rows
    )


if __name__ == "__main__":
    Study.from_command_line(__doc__).perform(runs, report)

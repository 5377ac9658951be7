"""Study 1: the distributions of the energy and of M at L = 10, and the paper's Table 1."""

import numpy as np

import mpjax
from experiments.paper.study import Results, Runs, Study, isotropic, papers_setting
from mpjax import plot, stats

T = [0.6, 0.8, 1.0, 1.2, 1.4, 1.5, 1.6]
# r of the energy, Mx, My, and Mz (|Mz| up to T = 1.0)
TABLE_1 = {
    0.6: (0.9994, 0.9998, 0.9998, 0.9990),
    0.8: (0.9988, 0.9990, 0.9987, 0.9983),
    1.0: (0.9994, 0.9999, 0.9998, 0.9951),
    1.2: (0.9979, 0.9983, 0.9989, 0.9856),
    1.4: (0.9988, 0.9998, 0.9998, 0.9998),
    1.6: (0.9995, 0.9999, 0.9999, 0.9999),
}
SETTINGS = {"paper": papers_setting, "isotropic": isotropic}


def runs(study: Study) -> Runs:
    """The samples start as the paper's do. A few ordered paths are there for the verdict."""
    paths, sweeps = study.pick((40, 10), (2000, 2000), (10_000, 5000))
    return {
        f"distributions {name} {start}": setting(study.pick(4, 10, 10))
        | {"temperature": T, "paths": count, "sweeps": sweeps, "start": start}
        for name, setting in SETTINGS.items()
        for start, count in (("angles", paths), ("ordered", paths // 10))
    }


def report(study: Study, results: Results) -> None:
    for name in SETTINGS:
        result = results[f"distributions {name} angles"]
        verdict = mpjax.merge(result, results[f"distributions {name} ordered"]).equilibrated
        energy, M = result.samples.energy[..., 0], result.samples.magnetization[:, :, 0]
        rows = []
        for t, printed in TABLE_1.items():
            i = T.index(t)
            columns = (
                energy[i],
                M[i, :, 0],
                M[i, :, 1],
                np.abs(M[i, :, 2]) if t <= 1 else M[i, :, 2],
            )
            ours = map(stats.distribution_coefficient, columns)
            cells = [f"{r} / {theirs:.4f}" for r, theirs in zip(ours, printed, strict=True)]
            rows.append([t, *cells, "yes" if verdict[i] else "NO"])
        study.table(f"table-1-{name}", ["T", "energy", "Mx", "My", "Mz", "equilibrated"], rows)

        figure, axes = study.figure(2, 4)
        for row, t in zip(axes, (0.6, 1.5), strict=True):
            i = T.index(t)
            plot.histogram(energy[i], row[0], name="energy", bins=25)
            plot.qq(energy[i], row[1], name="energy")
            for axis, values in zip("xyz", M[i].T, strict=True):
                plot.histogram(
                    values,
                    row[2],
                    name="component of M",
                    bins=np.linspace(-1, 1, 41) * np.abs(M[i]).max(),
                    label=f"M{axis}",
                )
                folded = axis == "z" and t <= 1
                plot.qq(
                    np.abs(values) if folded else values,
                    row[3],
                    name="component of M",
                    label="|Mz|" if folded else f"M{axis}",
                )
            for ax in row:
                ax.set_title(f"T = {t}")
                ax.locator_params(axis="x", nbins=4)
        figure.suptitle(
            "The paper's setting: angles proposal, J = 1/2"
            if name == "paper"
            else "The isotropic model, J = 1"
        )
        study.save(figure, f"distributions-{name}")


if __name__ == "__main__":
    Study.from_command_line(__doc__).perform(runs, report)

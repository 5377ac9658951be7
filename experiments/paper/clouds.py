"""Study 2: the total spin as a cloud, and its direction on the sphere."""

from experiments.paper.study import Results, Runs, Study, isotropic, papers_setting
from mpjax import plot

T = [0.6, 1.0, 1.2, 1.5]


def runs(study: Study) -> Runs:
    paths, sweeps = study.pick((40, 10), (1200, 1500), (10_000, 5000))
    size, common = (
        study.pick(4, 10, 10),
        {"temperature": T, "paths": paths, "sweeps": sweeps, "start": "angles"},
    )
    return {
        "clouds paper": papers_setting(size) | common,
        "clouds isotropic": isotropic(size) | common,
    }


def report(study: Study, results: Results) -> None:
    for name, draw, temperatures in (
        ("clouds", plot.cloud, (0.6, 1.5)),
        ("directions", plot.directions, T),
    ):
        figure, axes = study.figure(2, len(temperatures), projection="3d")
        figure.set_figheight(7.6)
        for row, title, result in zip(
            axes, ("Paper's setting", "Isotropic"), results.values(), strict=True
        ):
            for ax, t in zip(row, temperatures, strict=True):
                draw(result.samples.magnetization[T.index(t)], ax).set_title(f"{title}, T = {t}")
        study.save(figure, name)


if __name__ == "__main__":
    Study.from_command_line(__doc__).perform(runs, report)

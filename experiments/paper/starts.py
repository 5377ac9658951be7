"""Study 4: three starts converging at T = 1, beside a single path."""

from experiments.paper.study import (
    RANDOM_ORDER,
    Results,
    Runs,
    Study,
    apart,
    isotropic,
    whole_curve,
)
from mpjax import plot, stats

STARTS = ("ordered", "angles", "random")


def runs(study: Study) -> Runs:
    paths, sweeps, interval = study.pick((40, 20, 2), (1000, 1500, 5), (10_000, 5000, 10))
    common = isotropic(study.pick(4, 10, 10)) | {"temperature": 1.0, "update": RANDOM_ORDER}
    single = {
        "paths": 1,
        "start": "ordered",
        "sweeps": 5000,
        "measurements": 10_000,
        "interval": study.pick(1, 5, 5),
    }
    return {
        **{
            f"starts {start}": common
            | whole_curve(sweeps, interval)
            | {"paths": paths, "start": start}
            for start in STARTS
        },
        "starts single": common | single,
    }


def report(study: Study, results: Results) -> None:
    single = results["starts single"].order_parameter
    figure, (mean, variation) = study.figure(1, 2)
    clouds, cloud_axes = study.figure(1, 3, projection="3d")
    clouds.set_figheight(3.9)
    rows = [["single path", single, ""]]
    for start, ax in zip(STARTS, cloud_axes, strict=True):
        result = results[f"starts {start}"]
        plot.convergence(result, ax=mean, label=f"{start} start")
        plot.convergence(result, ax=variation, variation=True, label=f"{start} start")
        plot.cloud(result.samples.magnetization[:, -1], ax).set_title(f"{start} start")
        last = stats.mean(result.samples.order_parameter[:, -1])
        rows.append([f"{start} start", last, f"{apart(last, single):.1f}"])
    mean.errorbar(
        1.4 * mean.get_xlim()[1],
        single.value,
        single.error,
        fmt="k*",
        markersize=9,
        label="single path",
    )
    mean.legend(fontsize="small")
    study.save(figure, "starts")
    study.save(clouds, "starts-clouds")
    study.table("starts", ["run", "order parameter", "errors from the single path"], rows)


if __name__ == "__main__":
    Study.from_command_line(__doc__).perform(runs, report)

"""Study 7: the square Ising model against Onsager and Yang, its convergence, and its T_c."""

import numpy as np

import mpjax
from experiments.paper.binder import HEADINGS, crossing_row
from experiments.paper.study import RANDOM_ORDER, Results, Runs, Study, whole_curve
from mpjax import plot

FAST = mpjax.Cycle(*[mpjax.Metropolis()] * 8, mpjax.SwendsenWang())
T = [1.0, 1.4, 1.7, 1.9, 2.0, 2.1, 2.2, 2.25, 2.3, 2.35, 2.4, 2.5, 2.7, 3.0]


def runs(study: Study) -> Runs:
    sizes = study.pick((4, 5, 6, 8), (20, 40, 50, 60), (20, 40, 50, 60))
    models = {size: {"model": mpjax.ising(mpjax.lattice.square(size))} for size in sizes}
    # At the paper's scale the curves are run as it ran them. Clusters get there sooner.
    curve = study.pick(
        {"paths": 16, "sweeps": 60, "update": FAST},
        {"paths": 256, "sweeps": 60, "update": FAST},
        {"paths": 10**4, "sweeps": 30_000},
    )
    history = whole_curve(*study.pick((20, 2), (4000, 2), (30_000, 10))) | {
        "paths": study.pick(16, 256, 10**4)
    }
    papers = {
        "temperature": [2.264, 2.268],
        "paths": study.pick(16, 2000, 50_000),
        "sweeps": study.pick(50, 30_000, 30_000),
    }
    settled = {
        "temperature": [2.26, 2.264, 2.268, 2.272, 2.276],
        "paths": study.pick(16, 64, 1000),
        "sweeps": 100,
        "measurements": study.pick(10, 4000, 10_000),
        "update": FAST,
    }
    return {
        **{f"ising curve {size}": models[size] | curve | {"temperature": T} for size in sizes},
        **{
            f"ising history {size}": models[size]
            | history
            | {"temperature": [1.0, 3.0], "update": RANDOM_ORDER}
            for size in sizes[:2]
        },
        **{f"ising paper {size}": models[size] | papers for size in sizes[2:]},
        **{f"ising equilibrium {size}": models[size] | settled for size in sizes[2:]},
    }


def yang(T: np.ndarray) -> np.ndarray:
    return np.maximum(1 - np.sinh(2 / T) ** -4, 0) ** (1 / 8)


def report(study: Study, results: Results) -> None:
    def named(word: str) -> dict[str, mpjax.Result]:
        return {
            f"L = {name.split()[-1]}": result for name, result in results.items() if word in name
        }

    figure, ax = study.figure(1, 1)
    figure.set_size_inches(5.5, 3.8)
    fine = np.linspace(1, 3, 4001)
    ax.plot(fine, yang(fine), "k", linewidth=1, label="Onsager and Yang")
    for label, result in named("curve").items():
        plot.curve(result, "magnetization", ax, label=label, linestyle=":")
    study.save(figure, "ising-magnetization")
    rows = [
        [label, *(result.magnetization[T.index(t)] for t in (1.7, 2.0, 2.2))]
        for label, result in named("curve").items()
    ]
    exact = ["exact, infinite", *(f"{m:.5f}" for m in yang(np.array([1.7, 2.0, 2.2])))]
    study.table("ising-magnetization", ["", "T = 1.7", "T = 2.0", "T = 2.2"], [*rows, exact])

    figure, axes = study.figure(1, 4)
    for label, result in named("history").items():
        for ax, (index, variation) in zip(axes, np.ndindex(2, 2), strict=True):
            for start, paths in (("random", slice(1, None, 2)), ("ordered", slice(0, None, 2)))[
                : 2 - variation
            ]:
                plot.convergence(
                    result,
                    ax=ax,
                    index=index,
                    paths=paths,
                    variation=bool(variation),
                    label=f"{label}, {start}",
                )
            ax.set_title(f"T = {result.temperature[index]:g}")
        striped = result.samples.order_parameter[0, 1::2, -1] < 0.9
        print(f"{label}, T = 1: {striped.sum()} of {striped.size} random starts end in stripes")
    study.save(figure, "ising-convergence")

    figure, axes = study.figure(1, 2)
    rows = []
    for ax, title, word in zip(
        axes, ("the paper's temperatures", "with clusters"), ("paper", "equilibrium"), strict=True
    ):
        small, large = named(word).values()
        rows.append(crossing_row(title, small, large, [small.equilibrated, large.equilibrated], ax))
    study.save(figure, "ising-binder")
    study.table("ising-binder", HEADINGS, rows)


if __name__ == "__main__":
    Study.from_command_line(__doc__).perform(runs, report)

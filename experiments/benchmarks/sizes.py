"""The cost of an update against the size of the lattice, over whole calls of `simulate`.

python -m experiments.benchmarks.sizes [PLOT]
"""

import itertools
import sys
from collections.abc import Callable
from typing import NamedTuple

from matplotlib.figure import Figure

import mpjax
from experiments.benchmarks.timing import in_turns, pin, processor, target, update_cost

PATHS = (1, 16, 1024)
LARGE = 30_000  # sites
MOST_SPINS = 2e8  # of all paths together

Curve = dict[int, float]  # nanoseconds, by the number of sites


class Family(NamedTuple):
    model: Callable[[int], mpjax.Model]
    temperature: float
    sides: tuple[int, ...]  # odd and even
    fewest_sweeps: int
    updates: float  # in a run, unless the fewest sweeps make more


FAMILIES = {
    "Heisenberg, cubic": Family(
        lambda side: mpjax.heisenberg(mpjax.lattice.cubic(side)),
        1.44,
        (5, 7, 10, 15, 22, 31, 32, 37, 46, 67, 100, 147, 216),
        50,
        4e8,
    ),
    "Ising, square": Family(
        lambda side: mpjax.ising(mpjax.lattice.square(side)),
        2.269,
        (10, 18, 32, 56, 100, 173, 174, 225, 316, 563, 1000, 1779, 3162),
        1000,
        8e9,
    ),
}


def curve(family: Family, paths: int) -> Curve:
    trials = {}
    for model in map(family.model, family.sides):
        sites = model.lattice.sites
        lanes = paths if sites >= LARGE else max(paths, 16)
        sweeps = max(round(family.updates / sites / lanes), family.fewest_sweeps)
        if sites * paths <= MOST_SPINS:
            trials[str(sites)] = update_cost(
                model, family.temperature, paths, sweeps, start="ordered"
            )
    return {int(sites): cost for sites, cost in in_turns(trials, rounds=3).items()}


def largest_step(costs: Curve) -> float:
    large = [cost for sites, cost in costs.items() if sites >= LARGE]
    return max(max(pair) / min(pair) for pair in itertools.pairwise(large))


def plot(curves: dict[str, dict[int, Curve]], path: str) -> None:
    figure = Figure(figsize=(9.5, 3.6), layout="constrained")
    for ax, (name, by_paths) in zip(figure.subplots(1, len(curves)), curves.items(), strict=True):
        ax.axvline(LARGE, color="0.8", linewidth=1)
        for paths, costs in by_paths.items():
            label = f"{paths} path{'s' * (paths > 1)}"
            ax.loglog(list(costs), list(costs.values()), "o-", markersize=3.5, label=label)
        ax.set(title=name, xlabel="spins in a path", ylabel="ns per update")
        ax.legend(fontsize="small")
    figure.suptitle(f"Metropolis on one core: {processor()}", fontsize="medium")
    figure.savefig(path, dpi=130)


def main(path: str | None = None) -> None:
    pin(1)
    print(processor())
    curves: dict[str, dict[int, Curve]] = {name: {} for name in FAMILIES}
    for (name, family), paths in itertools.product(FAMILIES.items(), PATHS):
        costs = curves[name][paths] = curve(family, paths)
        print(f"\n{name}, paths = {paths}")
        print("  " + ", ".join(f"{sites:,}: {cost:.3g} ns" for sites, cost in costs.items()))
        target(f"  the largest step from {LARGE:,} spins on", largest_step(costs), most=2)
    if path:
        plot(curves, path)


if __name__ == "__main__":
    main(*sys.argv[1:])

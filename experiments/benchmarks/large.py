"""One path of a large lattice against many small paths and against the peers, on one core."""

import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np

import mpjax
from experiments.benchmarks import peers
from experiments.benchmarks.peers import Case
from experiments.benchmarks.speed import HEISENBERG, ISING, peer_cost
from experiments.benchmarks.timing import in_turns, pin, processor, target, update_cost
from mpjax import lattice

SMALL = "many small paths"
# Those that are fastest on small lattices, and the sweeps to time.
PEERS: dict[str, tuple[Case, Any, int]] = {
    "spinmc": (HEISENBERG._replace(size=128), peers.spinmc, 10),
    "mcising": (ISING._replace(size=4096), peers.mcising, 10),
    "peapods": (ISING._replace(size=4096), peers.peapods, 4),
}


def glass(side: int) -> mpjax.Model:
    box = lattice.cubic(side)
    return mpjax.ising(box, np.random.default_rng(0).choice([-1.0, 1.0], len(box.bonds)))


def compare(
    name: str, T: float, updates: float, small: mpjax.Model, large: dict[str, mpjax.Model]
) -> None:
    """The peers run the first of the large models."""

    def cost(model: mpjax.Model, paths: int) -> Callable[[], float]:
        sweeps = round(updates / paths / model.lattice.sites)
        return update_cost(model, T, paths, sweeps, start="random")

    trials = {SMALL: cost(small, 1024)} | {size: cost(model, 1) for size, model in large.items()}
    for peer, (case, run, sweeps) in PEERS.items():
        if case.name == name and importlib.util.find_spec(peer):
            trials[peer] = peer_cost(case, run, 1, sweeps)
    costs = in_turns(trials, rounds=3)

    print(f"\n{name}")
    for each, nanoseconds in costs.items():
        print(f"  {each:20}{nanoseconds:9.3f} ns")
    for size in large:
        target(f"one path of {size} over {SMALL}", costs[size] / costs[SMALL], most=3)
    if theirs := [costs[peer] for peer in PEERS if peer in costs]:
        first = next(iter(large))
        target(f"{first}, times as fast as the fastest peer", min(theirs) / costs[first], least=20)


def main() -> None:
    pin(1)
    print(processor())
    cubes = {f"{side}^3": mpjax.heisenberg(lattice.cubic(side)) for side in (128, 120, 127)}
    compare("Heisenberg", HEISENBERG.temperature, 2e9, HEISENBERG.model, cubes)
    squares = {f"{side}^2": mpjax.ising(lattice.square(side)) for side in (4096, 2000, 2003)}
    squares["2000^2, open"] = mpjax.ising(lattice.square(2000, periodic=False))
    compare("Ising", ISING.temperature, 4e10, ISING.model, squares)
    compare("A glass", 1.1, 2e10, glass(8), {"48^3": glass(48)})


if __name__ == "__main__":
    main()

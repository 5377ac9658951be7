"""Potts, clock and Blume-Capel spins against Heisenberg spins and ALPS, on one pinned core."""

import importlib.util
import math
import sys

import mpjax
from experiments.benchmarks import peers
from experiments.benchmarks.peers import Case
from experiments.benchmarks.speed import HEISENBERG, peer_cost
from experiments.benchmarks.timing import in_turns, pin, processor, target, update_cost
from mpjax import stats

POTTS = Case("Potts", 60, 1 / math.log(1 + math.sqrt(peers.POTTS_STATES)))
WARM_POTTS = POTTS._replace(temperature=1.2)  # where all programs reach equilibrium quickly


def energies_agree() -> bool:
    ours = mpjax.simulate(
        0, WARM_POTTS.model, WARM_POTTS.temperature, paths=4096, sweeps=400
    ).energy
    theirs = stats.mean(peers.alps(WARM_POTTS, 8, 400, 2000))
    print(f"At T = {WARM_POTTS.temperature} the energy is {ours}, and in ALPS {theirs}.")
    low, high = theirs.interval(0.9999)
    return bool(low - 4 * ours.error < ours.value < high + 4 * ours.error)


def main() -> None:
    pin(1)
    print(processor())
    potts, square, T = POTTS.model, POTTS.model.lattice, POTTS.temperature
    trials = {
        "Heisenberg, 10^3": update_cost(HEISENBERG.model, HEISENBERG.temperature, 256, 3000),
        "Heisenberg": update_cost(mpjax.heisenberg(square), 0.7, 256, 1000),
        "Potts": update_cost(potts, T, 256, 2000),
        "Potts, q = 10": update_cost(mpjax.potts(square, 10), 0.7, 256, 1000),
        "Potts, heat bath": update_cost(potts, T, 256, 400, update=mpjax.HeatBath()),
        "Potts, Swendsen-Wang": update_cost(potts, T, 64, 400, update=mpjax.SwendsenWang()),
        "Potts, in JAX": update_cost(potts, T, 64, 500, backend="jax"),
        "clock, q = 6": update_cost(mpjax.clock(square, 6), 0.9, 256, 1000),
        "Blume-Capel": update_cost(mpjax.blume_capel(square, 1.0, 0.5), 1.56, 256, 1000),
    }
    has_alps = importlib.util.find_spec("pyalps") is not None
    if has_alps:
        trials["Potts, in ALPS"] = peer_cost(POTTS, peers.alps, 1, 0)
    costs = in_turns(trials)
    print(f"On {square}, by Metropolis unless another update is named")
    for name, cost in costs.items():
        print(f"  {name:24}{cost:8.3f} ns")
    heisenberg = min(costs["Heisenberg"], costs["Heisenberg, 10^3"])
    target("Potts over the cheaper of the Heisenberg rows", costs["Potts"] / heisenberg, most=1)
    if not has_alps:
        return print("ALPS is not installed.")
    target("Potts, times as fast as ALPS", costs["Potts, in ALPS"] / costs["Potts"], least=50)
    sys.exit(0 if energies_agree() else "The energies disagree.")


if __name__ == "__main__":
    main()

"""Nanoseconds per attempted update, for mpjax and its peers, on one pinned core.

python -m experiments.benchmarks.speed [PLOT]
"""

import importlib.util
import sys
from collections.abc import Callable
from typing import Any

import mpjax
from experiments.benchmarks import chart, peers
from experiments.benchmarks.peers import Case
from experiments.benchmarks.timing import in_turns, pin, processor, seconds, target, update_cost
from mpjax import stats
from mpjax._native import binding

HEISENBERG, ISING = Case("Heisenberg", 10, 1.44), Case("Ising", 60, 2.269)

# name: (package, function, chains at once, sweeps to time)
PEERS: dict[Case, dict[str, tuple[str, Any, int, int]]] = {
    HEISENBERG: {
        "spinmc": ("spinmc", peers.spinmc, 1, 15_000),
        "ALPS": ("pyalps", peers.alps, 1, 0),
        "Spirit": ("spirit", peers.spirit, 1, 1500),
    },
    ISING: {
        "mcising": ("mcising", peers.mcising, 1, 30_000),
        "peapods": ("peapods", peers.peapods, 1, 8000),
        "THRML": ("thrml", peers.thrml, 8, 1500),
        "ALPS": ("pyalps", peers.alps, 1, 0),
    },
}
# name: (options, paths, sweeps to time)
OURS: dict[Case, dict[str, tuple[dict[str, Any], int, int]]] = {
    HEISENBERG: {
        "native": ({"backend": "native"}, 256, 4000),
        "native, random order": (
            {"backend": "native", "update": mpjax.Metropolis("random")},
            64,
            2000,
        ),
        "JAX": ({"backend": "jax"}, 64, 2000),
    },
    ISING: {
        "native": ({"backend": "native"}, 1024, 4000),
        "native, 16 paths": ({"backend": "native"}, 16, 80_000),
        "JAX": ({"backend": "jax"}, 64, 2000),
    },
}
# Spirit 2.2's mean energy changes with the angle of its cone, so it cannot be a reference.
BIASED = {"Spirit"}
WARM, MEASURED = {HEISENBERG: 400, ISING: 3000}, {HEISENBERG: 800, ISING: 2000}


def peer_cost(case: Case, run: Any, chains: int, sweeps: int) -> Callable[[], float]:
    """The difference of a long and a short run, so that no peer pays for its start-up."""
    sites = case.model.lattice.sites
    if run is peers.alps:  # it runs for whole seconds, and says how many sweeps it made
        return lambda: 1e9 * peers.alps_pace(case, "local", "Energy Density")[0] / sites

    def timed(warm: int) -> float:
        return seconds(lambda: run(case, chains, warm, 2))

    timed(2), timed(2 + sweeps)  # compiles
    return lambda: 1e9 * (timed(2 + sweeps) - timed(2)) / (chains * sweeps * sites)


def compare(case: Case) -> tuple[dict[str, float], bool]:
    model, T = case.model, case.temperature
    installed = {
        name: peer for name, peer in PEERS[case].items() if importlib.util.find_spec(peer[0])
    }
    trials = {name: peer_cost(case, *peer[1:]) for name, peer in installed.items()}
    trials |= {
        name: update_cost(model, T, *size, **options)
        for name, (options, *size) in OURS[case].items()
    }
    if case == HEISENBERG:
        trials["native, 30^3"] = update_cost(
            case._replace(size=30).model, T, 32, 1000, backend="native"
        )
    else:
        in_field = mpjax.ising(model.lattice, field=0.1)
        trials["native, in a field"] = update_cost(in_field, T, 1024, 2000, backend="native")
    costs = in_turns(trials)

    def ours(seed: int, paths: int, **options: Any) -> stats.Estimate:
        return mpjax.simulate(
            seed, model, T, paths=paths, sweeps=2 * WARM[case], measurements=MEASURED[case] // 10,
            interval=10, start="ordered", **options,
        ).energy  # fmt: skip

    reference = ours(0, 512)
    energies = {name: ours(1, 64, **options) for name, (options, *_) in OURS[case].items()}
    for name, (_, run, *_) in installed.items():
        energies[name] = stats.mean(run(case, 12, WARM[case], MEASURED[case]))

    print(f"\n{model}, T = {T}; reference energy {reference}")
    agreed = True
    for name, cost in costs.items():
        remark = ""
        if energy := energies.get(name):
            low, high = energy.interval(0.9999)
            agrees = low - 4 * reference.error < reference.value < high + 4 * reference.error
            remark = f"energy {energy}{'' if agrees else ' DISAGREES'}"
            agreed &= agrees or name in BIASED
        print(f"  {name:22}{cost:9.3f} ns   {remark}")
    for name in PEERS[case].keys() - installed.keys():
        print(f"  {name:22}not installed")
    return costs, agreed


def shown(costs: dict[str, float]) -> dict[str, float]:
    ours = {"native": "mpjax", "JAX": "mpjax in JAX"}
    return {ours.get(name, name): cost for name, cost in costs.items() if "," not in name}


def main(plot: str | None = None) -> None:
    pin(1)
    print(processor())
    (heisenberg, first), (ising, second) = compare(HEISENBERG), compare(ISING)
    print()
    for costs, ours, peer, least in (
        (heisenberg, "native", "spinmc", 45 if 16 in binding.library().lanes else 35),
        (heisenberg, "native, random order", "spinmc", 2),
        (heisenberg, "JAX", "spinmc", 8),
        (ising, "native", "mcising", 50),
        (ising, "native, in a field", "mcising", 25),
        (ising, "JAX", "mcising", 2),
    ):
        if peer in costs:
            target(f"{ours}, times as fast as {peer}", costs[peer] / costs[ours], least=least)
    target("cost at 30^3 over 10^3", heisenberg["native, 30^3"] / heisenberg["native"], most=1.5)
    if plot:
        cases = {"Heisenberg, 10³": heisenberg, "Ising, 60²": ising}
        chart.plot({title: shown(costs) for title, costs in cases.items()}, processor(), plot)
    sys.exit(0 if first and second else "The energies disagree.")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The cost per bond of a model with 240 neighbours, beside the cubic lattice's, on one core.

With MPJAX_MATERIALS naming a folder that holds bccFe-siesta/exchange.out, the model is that iron.
Otherwise it is a bcc crystal with as many neighbours or more.
"""

import os
import time
from pathlib import Path

import numpy as np

import mpjax
from experiments.benchmarks.timing import in_turns, pin, quietly, target, update_cost


def main() -> None:
    pin(1)
    if folder := os.environ.get("MPJAX_MATERIALS"):
        far, T = (
            mpjax.read_material(Path(folder, "bccFe-siesta", "exchange.out"), quiet=True).model(12),
            1295.0,
        )
    else:
        crystal = mpjax.lattice.from_cell(0.5 - np.eye(3), [[0, 0, 0]], 12, shells=14, name="bcc")
        far, T = mpjax.heisenberg(crystal, 1 / np.arange(1, 15) ** 3), 3.0
    cubic = mpjax.heisenberg(mpjax.lattice.cubic(12))
    trials = {
        "far": update_cost(far, T, 64, 400, backend="native"),
        "cubic": update_cost(cubic, 1.44, 64, 4000, backend="native"),
    }
    per_bond = {}
    for (name, cost), model in zip(in_turns(trials).items(), (far, cubic), strict=True):
        neighbours = 2 * len(model.lattice.bonds) / model.lattice.sites
        per_bond[name] = cost / neighbours
        began = time.perf_counter()
        quietly(model, T, paths=2, sweeps=0, backend="jax")
        print(
            f"{model.lattice}: {neighbours:g} neighbours, "
            f"{model.lattice.colours.max() + 1} colours, "
            f"{per_bond[name]:.3f} ns per neighbour; "
            f"JAX compiles it in {time.perf_counter() - began:.1f} s"
        )
    target("cost per bond over the cubic lattice's", per_bond["far"] / per_bond["cubic"], most=1)


if __name__ == "__main__":
    main()

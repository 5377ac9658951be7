"""What tempering, measuring and an observable add to a plain sweep, on one pinned core."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import mpjax
from experiments.benchmarks.timing import in_turns, pin, quietly, seconds, target

BOX = mpjax.lattice.cubic(8)
# name: (model, temperatures, paths, sweeps to time)
CASES = {
    "Heisenberg": (mpjax.heisenberg(BOX), np.linspace(1.2, 1.7, 16), 32, 2000),
    "Heisenberg in a field": (
        mpjax.heisenberg(BOX, field=0.1),
        np.linspace(1.2, 1.7, 16),
        32,
        1500,
    ),
    "Ising": (mpjax.ising(BOX), np.linspace(4, 5, 16), 64, 2000),
}


def quadrupole(model: mpjax.Model, spins: jax.Array) -> jax.Array:
    return jnp.mean(spins[:, -1] ** 2)


# name: (the argument that is made long, other options, the most that it may cost)
KINDS: dict[str, tuple[str, dict[str, Any], float]] = {
    "plain": ("sweeps", {}, 1),
    "tempering": ("sweeps", {"tempering": True}, 1.3),
    "measuring each sweep": ("measurements", {"sweeps": 1}, 1.4),
    "and one observable": ("measurements", {"sweeps": 1, "observables": {"q": quadrupole}}, 2),
}


def sweep_cost(case: str, kind: str) -> Callable[[], float]:
    """A long call of `simulate` less a short one, which leaves out what a call costs once."""
    (model, T, paths, sweeps), (name, options, _) = CASES[case], KINDS[kind]

    def timed(length: int) -> float:
        return seconds(
            lambda: quietly(model, T, paths=paths, backend="native", **options, **{name: length})
        )

    timed(2)
    return lambda: 1e9 * (timed(2 + sweeps) - timed(2)) / (sweeps * paths * len(T) * BOX.sites)


def main() -> None:
    pin(1)
    for case in CASES:
        costs = in_turns({kind: sweep_cost(case, kind) for kind in KINDS}, rounds=9)
        plain = costs.pop("plain")
        print(f"\n{case}: a plain update takes {plain:.3f} ns")
        for kind, cost in costs.items():
            target(f"  {kind}", cost / plain, most=KINDS[kind][2])


if __name__ == "__main__":
    main()

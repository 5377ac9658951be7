"""An update in a grid of 40 fields by 20 temperatures, beside one of one model with a field."""

import numpy as np

import mpjax
from experiments.benchmarks.timing import in_turns, pin, target, update_cost

FIELDS = np.linspace(0.02, 0.8, 40)
# name: (model in a field, temperatures, sweeps on each back end)
CASES = {
    "Heisenberg 10^3": (
        lambda h: mpjax.heisenberg(mpjax.lattice.cubic(10), field=h),
        np.linspace(1, 2, 20),
        {"native": 200, "jax": 60},
    ),
    "Ising 60^2": (
        lambda h: mpjax.ising(mpjax.lattice.square(60), field=h),
        np.linspace(2, 3, 20),
        {"native": 200, "jax": 60},
    ),
}


def main() -> None:
    """With one path at each condition, every lane of a vector has another."""
    pin(1)
    for name, (model_of, T, sweeps) in CASES.items():
        models = mpjax.grid(model_of, h=FIELDS)
        for backend, count in sweeps.items():
            paths = FIELDS.size * T.size
            costs = in_turns(
                {
                    "grid": update_cost(models, T, 1, count, backend=backend),
                    "one": update_cost(model_of(0.4), T.mean(), paths, count, backend=backend),
                },
                rounds=9,
            )
            text = f"{name}, {backend}: the grid over one model ({costs['one']:.2f} ns)"
            target(text, costs["grid"] / costs["one"], most=1.3)


if __name__ == "__main__":
    main()

"""The cost of a pattern of neutron scattering and of its gradient, in sweeps of the same paths."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import mpjax
from experiments.benchmarks.timing import (
    in_turns,
    pin,
    processor,
    quietly,
    seconds,
    target,
    update_cost,
)

PATHS, T = 1024, 100.0
CHROMIUM: dict[str, Any] = {"ions": "Cr3+", "g": 2, "spin_length": 1.5}
CONVENTION: dict[str, Any] = {"units": "K", "sign": "+", "pairs": "once"}
SPINEL: dict[str, Any] = {
    "cell": 8.3342 * np.eye(3),
    "positions": [[0.5, 0.5, 0.5]],
    "symmetrize": "Fd-3m:2",
}


def cubic(J: Any) -> mpjax.Model:
    cell: dict[str, Any] = {"lattice": "cubic", "a": 4}
    return mpjax.Material.from_shells([J[0]], **cell, **CHROMIUM, **CONVENTION).model(16)


def spinel(J: Any) -> mpjax.Model:
    shells = [J[0], J[1], {"a": J[2], "b": J[3]}]
    return mpjax.Material.from_shells(shells, **SPINEL, **CHROMIUM, **CONVENTION).model((4, 8, 8))


def plane(side: int) -> mpjax.NeutronScattering:
    h, k = np.meshgrid(*[np.linspace(-4, 4, side)] * 2)
    return mpjax.NeutronScattering(hkl=np.stack([h, k, 0 * h], axis=-1))


def compare(model_of: Callable[[Any], mpjax.Model], J: np.ndarray) -> None:
    model = model_of(J)
    spins = mpjax.initial_spins(0, model, PATHS)

    def trial(measurement: mpjax.Measurement, with_gradient: bool = False) -> Callable[[], float]:
        def loss(J: jax.Array, spins: jax.Array) -> jax.Array:
            options: dict[str, Any] = {"paths": PATHS, "sweeps": 0, "start": spins}
            return jnp.sum(mpjax.expectation(0, model_of(J), measurement, T, **options) ** 2)

        function = jax.value_and_grad(loss) if with_gradient else loss
        compiled = jax.jit(function).lower(J, spins).compile()
        per_update = 1e9 / PATHS / model.lattice.sites
        return lambda: per_update * seconds(lambda: jax.block_until_ready(compiled(J, spins)))

    def in_simulate() -> float:
        """What four more measurements add, with their storing."""
        options: dict[str, Any] = {"paths": PATHS // 4, "sweeps": 1, "start": "random"}
        run = functools.partial(quietly, model, T, observables=wanted, **options)
        short, long = (seconds(functools.partial(run, measurements=count)) for count in (1, 5))
        return 1e9 * (long - short) / PATHS / model.lattice.sites

    wanted = {"I": plane(10)}
    in_simulate()  # compiles
    trials = {
        "simulate": in_simulate,
        "sweep": update_cost(model, T, PATHS, 40, start="random"),
        "100 wavevectors": trial(plane(10)),
        "10,000 wavevectors": trial(plane(100)),
        "with their gradient": trial(plane(100), with_gradient=True),
        "10,000 lengths of a powder": trial(mpjax.PowderScattering(np.linspace(0.1, 5, 10_000))),
    }
    costs = in_turns(trials, rounds=3)
    sweep, stored = costs.pop("sweep"), costs.pop("simulate")
    print(f"\n{model_of.__name__}, {model.lattice.sites} spins, {sweep:.2f} ns an update")
    for name, cost in costs.items():
        target(f"  {name}, in sweeps", cost / sweep, most=100 if "gradient" in name else 50)
    ratio = costs["with their gradient"] / costs["10,000 wavevectors"]
    target("  value and gradient over the value", ratio, most=2)
    print(f"  one more measurement in simulate, in sweeps: {stored / sweep:.3g}")


if __name__ == "__main__":
    pin(1)
    print(processor())
    compare(cubic, np.array([20.0]))
    compare(spinel, np.array([38.1, 3.1, 4.0, 0.32]))

"""Loops that users write themselves, against `simulate`, on one pinned core."""

from collections.abc import Callable
from typing import Any

import jax

import mpjax
from experiments.benchmarks.peers import Case
from experiments.benchmarks.speed import HEISENBERG, ISING, OURS
from experiments.benchmarks.timing import in_turns, pin, processor, seconds, target, update_cost

Loop = Callable[[jax.Array], jax.Array]


def calls_of_sweep(case: Case, sweeps: int, each: int) -> Loop:
    """A loop in Python, without jit."""
    model, keys = case.model, list(jax.random.split(jax.random.key(0), sweeps // each))

    def loop(spins: jax.Array) -> jax.Array:
        for key in keys:
            spins = mpjax.sweep(key, model, spins, case.temperature, each)
        return spins

    return loop


def scan_of_update(case: Case, sweeps: int, **options: int) -> Loop:
    model, update = case.model, mpjax.Metropolis()

    def path(key: jax.Array, spins: jax.Array) -> jax.Array:
        def step(spins: jax.Array, key: jax.Array) -> tuple[jax.Array, None]:
            return update.sweep(key, model, spins, case.temperature), None

        return jax.lax.scan(step, spins, jax.random.split(key, sweeps))[0]

    def loop(spins: jax.Array) -> jax.Array:
        return jax.vmap(path)(jax.random.split(jax.random.key(0), len(spins)), spins)

    return jax.jit(loop, compiler_options=options)


def loop_cost(loop: Loop, case: Case, paths: int, sweeps: int) -> Callable[[], float]:
    spins = mpjax.initial_spins(1, case.model, paths)

    def run() -> Any:
        return loop(spins).block_until_ready()

    run()  # compiles
    return lambda: 1e9 * seconds(run) / (paths * sweeps * spins.shape[1])


def compare(case: Case, most: float) -> None:
    model, T = case.model, case.temperature
    (_, paths, sweeps), (_, few_paths, few_sweeps) = OURS[case]["native"], OURS[case]["JAX"]
    wide = scan_of_update(case, 500, xla_cpu_prefer_vector_width=512)  # as simulate compiles
    costs = in_turns(
        {
            "simulate": update_cost(model, T, paths, sweeps),
            "sweep, 100 a call": loop_cost(calls_of_sweep(case, sweeps, 100), case, paths, sweeps),
            "sweep, 1 a call": loop_cost(calls_of_sweep(case, 100, 1), case, paths, 100),
            "simulate in JAX": update_cost(model, T, few_paths, few_sweeps, backend="jax"),
            "update.sweep": loop_cost(scan_of_update(case, 500), case, few_paths, 500),
            "update.sweep, wide": loop_cost(wide, case, few_paths, 500),
        }
    )
    print(f"\n{model}, with {paths} paths natively and {few_paths} in JAX")
    for name, cost in costs.items():
        print(f"  {name:28}{cost:8.3f} ns")
    target("sweep over simulate", costs["sweep, 100 a call"] / costs["simulate"], most=most)
    for name in ("update.sweep", "update.sweep, wide"):
        target(f"{name} over simulate in JAX", costs[name] / costs["simulate in JAX"], most=2)


def main() -> None:
    pin(1)
    print(processor())
    compare(HEISENBERG, most=1.3)
    compare(ISING, most=2)


if __name__ == "__main__":
    main()

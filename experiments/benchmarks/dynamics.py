"""Steps of the dynamics against Spirit's and against the instruction limit, on one core."""

import contextlib
import importlib.util
import tempfile
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mpjax
from experiments.benchmarks.limits import Count, instruction_cost
from experiments.benchmarks.peers import aside
from experiments.benchmarks.timing import in_turns, pin, processor, seconds, target
from mpjax import lattice
from mpjax._native import binding

SIDE, PATHS, STEP = 16, 32, 0.02
BOX = lattice.cubic(SIDE)
MODEL = mpjax.heisenberg(BOX)
DAMPED: dict[str, Any] = {"damping": 0.1}
NOISY: dict[str, Any] = DAMPED | {"temperature": 1.0}
SOLVERS = "SIB", "HEUN", "DEPONDT", "RK4"

FIELD, TURN, PULL, LENGTH, JOLT = 18, 19, 21, 7, 12
SHARED = 6  # by the two halves of a pull
COUNTS = {
    "undamped": Count(0, FIELD + TURN, 0),
    "damped": Count(0, FIELD + TURN + PULL + LENGTH, 0),
    "noisy": Count(1, FIELD + 2 * TURN + 2 * PULL - SHARED + JOLT + LENGTH, 0),
}

ACCURACY, DURATION = 1e-3, 5.0  # the root mean square error of a spin, after so many hbar / J
_SPIRIT_STEPS = 60


def cost(
    model: mpjax.Model, updates: float, paths: int = PATHS, **options: Any
) -> Callable[[], float]:
    """A trial of nanoseconds for a step of one spin, over a whole call of `evolve`."""
    spins = np.asarray(mpjax.initial_spins(0, model, paths))
    steps = 2 * max(round(updates / spins[..., 0].size / 2), 1)

    def run(steps: int) -> None:
        mpjax.evolve(0, model, spins, steps * STEP, step=STEP, check_step=False, **options)

    run(2)  # compiles
    return lambda: 1e9 * seconds(lambda: run(steps)) / (steps * spins[..., 0].size)


@contextlib.contextmanager
def in_spirit(
    solver: str, spins: np.ndarray, step: float, damping: float = 0, temperature: float = 0
) -> Iterator[tuple[Callable[[int], None], np.ndarray]]:
    """A function that makes steps, and the spins. J is 1 meV and the moment 1 Bohr magneton."""
    from spirit import constants, geometry, hamiltonian, parameters, simulation, state, system

    with aside(), state.State("", quiet=True) as chain:
        geometry.set_n_cells(chain, [SIDE] * 3)
        geometry.set_mu_s(chain, 1.0)
        hamiltonian.set_boundary_conditions(chain, [True] * 3)
        hamiltonian.set_field(chain, 0, [0, 0, 1])
        hamiltonian.set_anisotropy(chain, 0, [0, 0, 1])
        hamiltonian.set_dmi(chain, 0, [])
        hamiltonian.set_exchange(chain, 1, [1.0])
        parameters.llg.set_output_general(chain, False, False, False)
        parameters.llg.set_damping(chain, damping)
        parameters.llg.set_temperature(chain, temperature / constants.k_B)
        parameters.llg.set_timestep(chain, step * constants.mu_B / constants.gamma)
        own = system.get_spin_directions(chain)
        own[:] = spins
        kind = getattr(simulation, f"SOLVER_{solver}")
        simulation.start(chain, simulation.METHOD_LLG, kind, 10**9, single_shot=True)
        yield (lambda steps: simulation.n_shot(chain, steps)), own
        simulation.stop(chain)


def spirit_cost(solver: str, **bath: float) -> Callable[[], float]:
    spins = np.asarray(mpjax.initial_spins(0, MODEL, 1)[0])

    def trial() -> float:
        with in_spirit(solver, spins, STEP, **bath) as (advance, _):
            advance(2)
            return 1e9 * seconds(lambda: advance(_SPIRIT_STEPS)) / (_SPIRIT_STEPS * BOX.sites)

    return trial


def speeds(has_spirit: bool) -> dict[str, float]:
    anisotropic = mpjax.heisenberg(BOX, anisotropy=0.1)
    trials = {
        "undamped": cost(MODEL, 6e8),
        "damped": cost(MODEL, 4e8, **DAMPED),
        "noisy": cost(MODEL, 2e8, **NOISY),
        "in a field": cost(mpjax.heisenberg(BOX, field=0.1), 4e8),
        "anisotropy": cost(anisotropic, 2e8),
        "anisotropy, noisy": cost(anisotropic, 1e8, **NOISY),
        "fcc 10^3": cost(mpjax.heisenberg(lattice.fcc(10)), 1e8),
        "64^2 with dipoles, damped": cost(
            mpjax.heisenberg(lattice.square(64), dipolar=0.02), 3e7, **DAMPED
        ),
        "one path of 128^3": cost(mpjax.heisenberg(lattice.cubic(128)), 1.5e9, paths=1),
        "JAX": cost(MODEL, 6e7, backend="jax"),
        "JAX, noisy": cost(MODEL, 3e7, backend="jax", **NOISY),
    }
    for solver in SOLVERS * has_spirit:
        trials[f"Spirit {solver}"] = spirit_cost(solver)
        trials[f"Spirit {solver}, noisy"] = spirit_cost(solver, **NOISY)
    lanes = binding.library().lanes[0]
    with tempfile.TemporaryDirectory() as folder:
        costs = in_turns(trials | {"instruction": instruction_cost(lanes, Path(folder))})
    for name in trials:
        print(f"  {name:28}{costs[name]:9.2f} ns")
    for name, count in COUNTS.items():
        limit = count.instructions(lanes) * costs["instruction"] / lanes
        print(
            f"{name}: {count.instructions(lanes):.0f} instructions, limit {limit:.2f} ns, "
            f"measured {costs[name] / limit:.1f} times that"
        )
    return costs


def against_spirit(costs: dict[str, float]) -> None:
    quiet, noisy = (
        min(costs[f"Spirit {each}{end}"] for each in SOLVERS) for end in ("", ", noisy")
    )
    target("native, times as fast as Spirit", quiet / costs["undamped"], least=150)
    target("native with damping", quiet / costs["damped"], least=150)
    target("native with noise", noisy / costs["noisy"], least=80)
    target("JAX", quiet / costs["JAX"], least=20)
    target("JAX with noise", noisy / costs["JAX, noisy"], least=20)


def to_a_fixed_accuracy(costs: dict[str, float]) -> None:
    """From a state at T = 0.5, against Spirit's RK4 with far shorter steps."""
    start = np.asarray(
        mpjax.sweep(0, MODEL, mpjax.initial_spins(0, MODEL, 1, "ordered"), 0.5, 500)[0]
    )

    def by_spirit(solver: str, steps: int) -> np.ndarray:
        with in_spirit(solver, start, DURATION / steps) as (advance, spins):
            advance(steps)
            return spins.copy()

    def by_mpjax(steps: int) -> np.ndarray:
        return mpjax.evolve(
            0, MODEL, start, DURATION, step=DURATION / steps, check_step=False
        ).spins

    exact, times = by_spirit("RK4", 2000), {}
    for name in ("undamped", *(f"Spirit {solver}" for solver in SOLVERS)):
        steps, error = 50.0, np.inf
        while error > ACCURACY:
            steps *= np.clip((error / ACCURACY) ** 0.25, 1.05, 2)
            count = 2 * round(steps / 2)
            found = by_mpjax(count) if name == "undamped" else by_spirit(name.split()[1], count)
            error = np.sqrt(np.mean(np.sum((found - exact) ** 2, axis=1)))
        times[name] = count * costs[name] / 1e3
        print(
            f"  {name:16}{count:6} steps to an error of {error:.1e}: {times[name]:8.2f} us a spin"
        )
    own = times.pop("undamped")
    print(
        f"To that accuracy, {min(times.values()) / own:.0f} times as fast as Spirit's best solver"
    )


def spectra() -> None:
    """The memory is NumPy's, which holds the sums. JAX has a batch, whatever the time."""
    peaks = []
    for resolution in (0.4, 0.4, 0.04):

        def run(resolution: float = resolution) -> None:
            mpjax.spectrum(
                0, MODEL, 0.5, mpjax.ZonePath(), np.linspace(0, 12, 100), PATHS,
                resolution=resolution, sweeps=50, start="ordered",
            )  # fmt: skip

        tracemalloc.start()
        with warnings.catch_warnings(action="ignore"):
            took = seconds(run)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        if len(peaks) > 1:  # the first run compiles
            print(
                f"Spectrum at a resolution of {resolution}: {took:.1f} s, {peaks[-1] / 1e6:.0f} MB"
            )
    target("memory at a tenth of the resolution", peaks[2] / peaks[1], most=1.2)


def main() -> None:
    pin(1)
    print(processor())
    has_spirit = bool(importlib.util.find_spec("spirit"))
    costs = speeds(has_spirit)
    if has_spirit:
        against_spirit(costs)
        to_a_fixed_accuracy(costs)
    spectra()


if __name__ == "__main__":
    main()

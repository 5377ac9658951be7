"""Other programs behind one interface. Install them with `pip install ".[peers]"`.

Each function runs `count` independent chains of `warm` unmeasured sweeps and then `measured`
measured ones, on a periodic hypercubic lattice with J = 1. It returns each chain's mean energy.
"""

import contextlib
import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import mpjax

POTTS_STATES = 3


class Case(NamedTuple):
    name: str
    size: int
    temperature: float

    @property
    def model(self) -> mpjax.Model:
        if self.name == "Ising":
            return mpjax.ising(mpjax.lattice.square(self.size))
        if self.name == "Potts":
            return mpjax.potts(mpjax.lattice.square(self.size), POTTS_STATES)
        return mpjax.heisenberg(mpjax.lattice.cubic(self.size))


@contextlib.contextmanager
def aside() -> Iterator[None]:
    """Work in a temporary directory, and drop what compiled code prints."""
    sys.stdout.flush()
    saved = os.dup(1)
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        Path("log").open("w") as log,
    ):
        os.dup2(log.fileno(), 1)
        try:
            yield
        finally:
            sys.stdout.flush()
            os.dup2(saved, 1)
            os.close(saved)


def spinmc(
    case: Case, count: int, warm: int, measured: int, algorithm: str = "metropolis",
    quantity: str = "energy", interval: int = 1,
) -> np.ndarray:  # fmt: skip
    from spinmc._spinmc import run_from_py

    axes = 2 if case.name == "Ising" else 3
    offsets = np.r_[np.eye(3, dtype=int)[:axes], -np.eye(3, dtype=int)[:axes]].tolist()
    with aside():
        run_from_py(f"""
            [grid]
            dimensions = {[case.size] * axes + [1] * (3 - axes)}
            sublattices = 1
            spin_magnitudes = [1.0]
            periodic_boundary = [true, true, {str(axes == 3).lower()}]
            [simulation]
            model = "{case.name.lower()}"
            algorithm = "{algorithm}"
            initial_state = "z"
            boltzmann_constant = 1
            temperatures = {[case.temperature] * count}
            equilibration_steps = {warm}
            measurement_steps = {measured}
            num_threads = 1
            [output]
            savefile = "result.txt"
            stats_interval = {interval}
            {quantity} = true
            [[exchange]]
            from_sublattice = 0
            to_sublattice = 0
            offsets = {offsets}
            strength = 1.0
        """)
        return np.loadtxt("result.txt", ndmin=2)[:, 1]


def mcising_chain(case: Case, seed: int, algorithm: str = "metropolis") -> Any:
    from mcising._core import IsingSimulation

    chain = IsingSimulation(case.size, 1.0, 0.0, 0.0, 0.0, seed, algorithm)
    chain.set_spins(np.ones((case.size, case.size), np.int8))
    return chain


def mcising(case: Case, count: int, warm: int, measured: int) -> np.ndarray:
    def one(seed: int) -> float:
        chain = mcising_chain(case, seed)
        chain.sweep(warm, temperature=case.temperature)
        run = chain.production_sweeps(
            measured, 1, temperature=case.temperature, store_configs=False
        )
        return np.mean(run["energies"])

    return np.array([one(seed) for seed in range(count)])


def peapods_chains(case: Case, count: int) -> Any:
    from peapods import Ising

    return Ising((case.size, case.size), temperatures=np.full(count, case.temperature))


def peapods(case: Case, count: int, warm: int, measured: int) -> np.ndarray:
    total = warm + measured
    run = peapods_chains(case, count).sample(total, warmup_ratio=warm / total, sequential=True)
    return -run["energies"]  # it reports the sum of J s s


def alps_run(
    case: Case, seed: int, warm: int, measured: int, update: str, name: str
) -> tuple[float, ...]:
    """The mean of one observable, its error, and the number of measurements."""
    import pyalps

    home = Path(pyalps.__file__).parent
    parameters = {
        "LATTICE": "simple cubic lattice" if case.name == "Heisenberg" else "square lattice",
        "LATTICE_LIBRARY": str(home / "xml" / "lattices.xml"),
        **{"MODEL": case.name, "L": case.size, "T": case.temperature, "J": 1, "UPDATE": update},
        **{"THERMALIZATION": warm, "SWEEPS": measured, "SEED": seed + 1},
        **({"q": POTTS_STATES} if case.name == "Potts" else {}),
    }
    with aside():
        job = pyalps.writeInputFiles("job", [parameters])
        # It looks whether it has finished only every so many seconds, and sweeps on until then.
        command = [str(home / "bin" / "spinmc"), "--Tmin", "1", "--Tmax", "1", job]
        subprocess.run(command, check=True, capture_output=True)
        data = pyalps.loadMeasurements(pyalps.getResultFiles(prefix="job"), [name])[0][0].y[0]
        return data.mean, data.error, data.count


def alps_pace(case: Case, update: str, name: str, measured: int = 4000) -> tuple[float, ...]:
    """Seconds per sweep from a long run less a short one, then the long run's `alps_run`."""

    def timed(sweeps: int) -> tuple[float, ...]:
        began = time.perf_counter()
        run = alps_run(case, 0, 200, sweeps, update, name)
        return time.perf_counter() - began, *run

    short = timed(10)
    long = timed(int(short[3]) + measured)
    return (long[0] - short[0]) / (long[3] - short[3]), *long[1:]


def alps(case: Case, count: int, warm: int, measured: int) -> np.ndarray:
    runs = [
        alps_run(case, seed, warm, measured, "local", "Energy Density") for seed in range(count)
    ]
    return np.array(runs)[:, 0]


def spirit(case: Case, count: int, warm: int, measured: int) -> np.ndarray:
    from spirit import (
        configuration,
        constants,
        geometry,
        hamiltonian,
        parameters,
        simulation,
        state,
        system,
    )

    energies = []
    with aside(), state.State("", quiet=True) as chain:
        geometry.set_n_cells(chain, [case.size] * 3)
        hamiltonian.set_boundary_conditions(chain, [True] * 3)
        hamiltonian.set_field(chain, 0, [0, 0, 1])
        hamiltonian.set_anisotropy(chain, 0, [0, 0, 1])
        hamiltonian.set_dmi(chain, 0, [])
        hamiltonian.set_exchange(chain, 1, [1.0])
        parameters.mc.set_output_general(chain, False, False, False)
        parameters.mc.set_temperature(chain, case.temperature / constants.k_B)
        for _ in range(count):
            configuration.plus_z(chain)
            simulation.start(chain, simulation.METHOD_MC, n_iterations=10**9, single_shot=True)
            simulation.n_shot(chain, warm)
            for _ in range(measured):
                simulation.single_shot(chain)
                system.update_data(chain)
                energies.append(system.get_energy(chain) / case.size**3)
            simulation.stop(chain)
    return np.reshape(energies, (count, measured)).mean(axis=1)


def thrml(case: Case, count: int, warm: int, measured: int) -> np.ndarray:
    return np.asarray(
        _thrml_program(case, warm, measured)(jax.random.split(jax.random.key(0), count))
    )


@functools.cache
def _thrml_program(case: Case, warm: int, measured: int) -> Any:
    from thrml import Block, SamplingSchedule, SpinNode, sample_states
    from thrml.models import IsingEBM, IsingSamplingProgram

    lattice = case.model.lattice
    nodes: Any = [SpinNode() for _ in range(lattice.sites)]
    edges = [(nodes[i], nodes[j]) for i, j in lattice.bonds]
    beta = jnp.array(1 / case.temperature)
    model = IsingEBM(nodes, edges, jnp.zeros(len(nodes)), jnp.ones(len(edges)), beta)
    blocks: Any = [Block([nodes[i] for i in np.flatnonzero(lattice.colours == c)]) for c in (0, 1)]
    program = IsingSamplingProgram(model, blocks, clamped_blocks=[])
    schedule = SamplingSchedule(n_warmup=warm, n_samples=measured, steps_per_sample=1)

    def chain(key: jax.Array) -> jax.Array:
        start = [jnp.ones(len(block.nodes), bool) for block in blocks]
        (up,) = sample_states(key, program, schedule, start, [], [Block(nodes)])
        return jax.lax.map(lambda s: case.model.energy(2.0 * s[:, None] - 1), up).mean() / len(
            nodes
        )

    return jax.jit(jax.vmap(chain))

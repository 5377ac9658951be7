"""The calls whose checkpoints lie, stopped halfway, in data/format-*/halfway. Never change one."""

import jax
import numpy as np

import mpjax
from tests.helpers import simulate

SQUARE = mpjax.ising(mpjax.lattice.square(10))
BOX = mpjax.heisenberg(mpjax.lattice.cubic(3), field=[0.1, 0, 0.2], anisotropy=0.3, axis=[1, 1, 0])
RING = mpjax.lattice.chain(5)
CONE = mpjax.Metropolis(proposal="cone")
CYCLE = mpjax.Cycle(mpjax.HeatBath(), *[mpjax.Overrelaxation()] * 2, mpjax.SwendsenWang())


def automatic(**options):
    return simulate(1, SQUARE, [2.0, 20.0], paths=24, backend="native", **options)


def precision(**options):
    return simulate(
        2, SQUARE, 2.6, paths=16, precision={"energy": 0.02}, backend="native", **options
    )


def tempering(**options):
    return simulate(
        3, BOX, [1.2, 1.4, 1.6], paths=5, sweeps=40, measurements=6, interval=2, update=CYCLE,
        tempering=True, keep_spins=True, backend="native", **options,
    )  # fmt: skip


def cone(backend="native", **options):
    return simulate(
        4, BOX, [0.1, 0.3], paths=6, sweeps=80, measurements=3, update=CONE, keep_spins=True,
        backend=backend, **options,
    )  # fmt: skip


def observed(**options):
    spins = np.tile([0.6, 0.0, 0.8], (27, 1))
    return simulate(
        5, BOX, 1.0, paths=6, sweeps=10, measurements=8, start=spins, backend="native",
        observables={"first": lambda model, spins: spins[0]}, **options,
    )  # fmt: skip


def critical(seconds=4, **options):
    def square(size):
        return mpjax.ising(mpjax.lattice.square(size))

    return mpjax.critical_point(6, square, [6, 8, 12], (2, 2.6), seconds, **options)


def fit(**options):
    """The values are those of the XY ring of five with J = 1."""

    def bond(model, spins):
        return (spins * spins[np.roll(np.arange(5), 1)]).sum() / 5

    return mpjax.fit(
        7, lambda J: mpjax.xy(RING, J), 0.5, [0.7, 1.5], observable=bond, errors=2e-3,
        values=[0.630089, 0.324542], steps=60, paths=32, sweeps=50, backend="native", **options,
    )  # fmt: skip


def likelihood(**options):
    """Independent spins in a field of 0.5 at T = 1, as 731 of 1000 point up."""
    spins = np.where(np.arange(1000) < 731, 1.0, -1.0).reshape(1000, 1, 1)
    return mpjax.fit(
        8, lambda h: mpjax.ising(mpjax.lattice.chain(1), field=h), 0.1, 1.0, configurations=spins,
        steps=60, paths=64, sweeps=10, backend="native", **options,
    )  # fmt: skip


class Spread(mpjax.Measurement):
    label, unit = "spread", "spin^2"

    def record(self, model, spins):
        return spins[0, 0] ** np.array([1, 2])

    def estimate(self, means, model, temperature):
        return means[1] - means[0] ** 2


def scan(**options):
    """From format 2 on: a grid with the new terms, along a field, with tempering and pilots."""
    models = mpjax.grid(
        lambda h: mpjax.xy(
            RING, field=h, anisotropy_matrix=np.diag([0.2, 0]), cubic_anisotropy=h, biquadratic=0.3
        ),
        h=[0.5, 0.0],
    )
    return simulate(
        9, models, [1.0, 1.5], along="h", paths=8, measurements=2, tempering=True, keep_spins=True,
        observables={"spread": Spread()}, backend="native", **options,
    )  # fmt: skip


def own_term(**options):
    """From format 2 on."""
    term = mpjax.BondTerm(lambda a, b, C: -C * a[0] * b[0], name="pair", per_bond={"C": range(5)})
    return simulate(10, mpjax.ising(RING, terms=[term]), 4.0, paths=8, sweeps=20, **options)


def weak_layers(**options):
    """Format 1 took waves beside this model's peak for patterns too, and recorded them."""
    bonds = [(0, 0, offset) for offset in np.eye(3, dtype=int)]
    layers = mpjax.lattice.from_cell(np.diag([1, 1, 4]), [[0, 0, 0]], (4, 4, 3), bonds=bonds)
    model = mpjax.heisenberg(layers, [-1, -1, 1e-3])
    return simulate(11, model, 1.0, paths=8, sweeps=20, measurements=4, backend="native", **options)


def layered_material(**options):
    """Format 1 took cubes of its cells, where later ones shape the supercells."""
    bonds = [(0, 0, (1, 0, 0), 5.0), (0, 0, (0, 1, 0), 5.0), (0, 0, (0, 0, 1), 0.5)]
    material = mpjax.Material(
        np.diag([3, 3, 6]), [[0, 0, 0]], bonds, units="meV", sign="-", pairs="once", spin_length=1
    )
    return mpjax.ordering_temperature(12, material, 3, **options)


def with_moments(key=13, **options):
    """Format 1 neither kept a material's moments nor recorded their sum."""
    bonds = [(0, 1, (0, 0, 0), -5.0), (0, 1, (-1, 0, 0), -5.0)]
    material = mpjax.Material(
        np.eye(3), [[0, 0, 0], [0.5, 0, 0]], bonds, units="meV", sign="-", pairs="once",
        spin_length=1, moments=[3, 1],
    )  # fmt: skip
    return simulate(
        key,
        material.model(4),
        40.0,
        paths=8,
        sweeps=20,
        measurements=4,
        backend="native",
        **options,
    )


# From format 3 on.


def grid(**options):
    """With built-in measurements, whose settings format 3 did not keep."""
    square = mpjax.lattice.square(4)
    models = mpjax.grid(
        lambda J, h: mpjax.heisenberg(square, J, field=[0, 0, h]), J=[-1.0, 1.0], h=[0.0, 0.3]
    )
    observables = {"S": mpjax.StructureFactor([[np.pi, np.pi]]), "twist": mpjax.HelicityModulus()}
    return simulate(
        15, models, [0.6, 1.2], paths=6, sweeps=30, measurements=6, observables=observables,
        backend="native", **options,
    )  # fmt: skip


def along(**options):
    return simulate(
        16, BOX, [2.0, 1.0, 0.5], along="temperature", paths=6, sweeps=40, measurements=3,
        update=CONE, keep_spins=True, backend="native", **options,
    )  # fmt: skip


def random_bonds(size):
    """Self-dual, with sinh(2 / T_c) sinh(0.5 / T_c) = 1."""
    square = mpjax.lattice.square(size)

    def model(key):
        strong = jax.random.bernoulli(key, 0.5, (len(square.bonds),))
        return mpjax.ising(square, 0.25 + 0.75 * strong)

    return mpjax.disorder(model)


def disorder(**options):
    return simulate(
        17, random_bonds(4), [1.0, 1.4], paths=12, sweeps=30, measurements=6, tempering=True,
        backend="native", **options,
    )  # fmt: skip


def free_energy(**options):
    return mpjax.free_energy(
        18, mpjax.ising(RING), [1.0, 2.0], paths=16, sweeps=40, measurements=10, backend="native",
        **options,
    )  # fmt: skip


def critical_by_work(**options):
    def square(size):
        return mpjax.ising(mpjax.lattice.square(size))

    return mpjax.critical_point(
        19, square, [6, 8, 12], (2, 2.6), work=3e8, backend="native", **options
    )


def critical_with_disorder(**options):
    return mpjax.critical_point(
        20, random_bonds, [4, 6, 8], (0.9, 1.8), work=5e8, backend="native", **options
    )


def material(**options):
    cubic = mpjax.Material.from_shells(
        [10.0], lattice="cubic", a=3.0, units="meV", sign="-", pairs="once", spin_length=1
    )
    return mpjax.ordering_temperature(
        21, cubic, sizes=[4, 6, 8], work=1e8, backend="native", **options
    )


# From format 4 on.


def flip_one(key, model, spins, temperature):
    first, second = jax.random.split(key)
    trial = spins.at[jax.random.randint(first, (), 0, len(spins))].multiply(-1)
    gain = model.energy(spins) - model.energy(trial)
    return jax.numpy.where(jax.random.exponential(second) > -gain / temperature, trial, spins)


def own_code(**options):
    """The fingerprints of users' code must stay as they were stored."""
    return simulate(
        22, mpjax.ising(RING, field=0.25), 2.0, paths=6, sweeps=20, measurements=8,
        update=mpjax.Cycle(mpjax.Metropolis(), flip_one), observables={"spread": Spread()},
        **options,
    )  # fmt: skip


# From format 5 on.

LOCAL_AND_CLUSTERS = mpjax.Cycle(mpjax.Metropolis(), mpjax.HeatBath(), mpjax.SwendsenWang())


def _of_listed_states(key, model, **options):
    return simulate(
        key, model, [0.8, 1.2], paths=4, sweeps=20, measurements=4, update=LOCAL_AND_CLUSTERS,
        keep_spins=True, backend="native", **options,
    )  # fmt: skip


def potts(**options):
    return _of_listed_states(23, mpjax.potts(RING, 4, field=0.25), tempering=True, **options)


def clock(**options):
    return _of_listed_states(24, mpjax.clock(RING, 4, field=0.25), **options)


def blume_capel(**options):
    return _of_listed_states(25, mpjax.blume_capel(RING, 1.0, 0.5, spin=1.5), **options)


def groups(**options):
    def triple(spins, K):
        return -K * spins.prod()

    term = mpjax.MultiSpinTerm(triple, [[0, 1, 2], [3, 2, 0]], per_group={"K": [0.5, -0.25]})
    return simulate(
        26, mpjax.ising(RING, terms=[term]), 2.0, paths=6, sweeps=20, measurements=8, **options
    )


def density(**options):
    return mpjax.density_of_states(
        27, mpjax.potts(RING, 3), 2e5, paths=16, backend="native", **options
    )


def data_fit(**options):
    """The energies are those of the Ising ring of five with J = 1."""
    data = mpjax.Data("energy", [2.0, 3.0], [-0.4972, -0.3311], 0.005)
    return mpjax.fit(
        28, lambda J: mpjax.ising(RING, J), 0.5, data=[data], backend="native", **options
    )


def dipoles(**options):
    """An alloy's particle, whose model has all that format 5 keeps of dipoles and species."""
    alloy = mpjax.Material.from_shells(
        {"A-A": [4.0], "A-B": [1.0], "B-B": [2.0]}, lattice="cubic", a=3, units="meV", sign="-",
        pairs="once", spin_length=1, moments={"A": 3, "B": 1},
        concentrations={"A": 0.5, "B": 0.25, "vacancy": 0.25},
    )  # fmt: skip
    model = alloy.model(shape=mpjax.shapes.sphere(7), dipolar=True)
    return simulate(
        29, model, 20.0, paths=4, sweeps=20, measurements=4, backend="native", **options
    )


def _g_factors():
    bonds = [(0, 1, (0, 0, 0), 5.0), (0, 1, (-1, 0, 0), 5.0)]
    return mpjax.Material(
        3 * np.eye(3), [[0, 0, 0], [0.5, 0, 0]], bonds, units="meV", sign="+", pairs="once",
        spin_length=[1.5, 1], g=[2.0, 2.2], anisotropy=0.1,
    ).model(3)  # fmt: skip


def motion(**options):
    return mpjax.evolve(
        30, _g_factors(), np.tile([0.6, 0, 0.8], (6, 1)), np.arange(5) / 4, 0.2, 10.0, paths=4,
        field=lambda t: 5.0 if t < 0.5 else 0.0, observables={"spread": Spread()},
        backend="native", **options,
    )  # fmt: skip


def spectrum(**options):
    return mpjax.spectrum(
        31, _g_factors(), 10.0, [[np.pi / 4.5, 0, 0]], [0, 5, 10, 15], 8, sweeps=50,
        backend="native", **options,
    )  # fmt: skip

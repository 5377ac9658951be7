"""Trajectories against exact values and an independent integrator."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import legendre
from scipy.linalg import eigh_tridiagonal

import mpjax
from mpjax import lattice, stats
from mpjax._dynamics import turns
from tests.dynamics import BOHR_MAGNETON, HBAR, MODELS, ONE, ferrimagnet, runge_kutta
from tests.helpers import JAX_WHEN_SLOW, always, assert_agrees, longest, simulate, slow, unit_spins

X = [[1.0, 0, 0]]


def cases(*quick_in_jax):
    """Every model on each back end that can run it."""
    native = [(name, "native") for name in MODELS if name != "own terms"]
    marks = (
        dict.fromkeys(MODELS, slow)
        | {"own terms": longest}
        | dict.fromkeys(quick_in_jax, pytest.param)
    )
    in_jax = [mark(name, "jax") for name, mark in marks.items()]
    return [*native, *in_jax]


def one_spin(damping, phi):
    across = 1 / np.cosh(damping * phi)
    return np.stack([across * np.cos(phi), across * np.sin(phi), np.tanh(damping * phi)], axis=-1)


@pytest.mark.parametrize("damping", [0.0, 0.1, 2.0])
def test_one_spin_misses_its_exact_path_by_the_stated_error(damping, backend):
    model, times = mpjax.heisenberg(ONE, field=1.5), np.array([0, 0.5, 2, 6])
    exact = one_spin(damping, 1.5 * times / (1 + damping**2))
    motion = mpjax.evolve(0, model, X, times, damping, backend=backend)
    miss = motion.magnetization_vector.value - exact
    assert np.abs(miss).max() < 3e-3 and motion.trusted.all()
    stated = motion.step_error["magnetization_vector"].value
    np.testing.assert_allclose(miss, stated, atol=0.02 * np.abs(miss).max() + 1e-6)
    np.testing.assert_allclose(motion.energy.value, -1.5 * motion.magnetization_vector.value[:, 2])


@pytest.mark.parametrize(("J", "T"), [(1.0, 0.5), (-0.7, 2.0)])
def test_two_spins_in_equilibrium(J, T, backend):
    """The correlation of a spin with its own start, from the reference's integral."""
    model, times = mpjax.heisenberg(lattice.chain(2, periodic=False), J), [1.0, 3.0, 8.0]
    start = simulate(1, model, T, paths=8000, sweeps=50, keep_spins=True).spins
    first = {"first": lambda model, spins: spins[0]}
    motion = mpjax.evolve(0, model, start, times, observables=first, backend=backend)
    overlaps = np.sum(motion.samples.observables["first"][:, :, 0] * start[:, 0], axis=-1)
    s = (np.arange(4000) + 0.5) / 2000
    weights = s * np.exp(J * s**2 / (2 * T))
    exact = (s**2 / 4 + (1 - s**2 / 4) * np.cos(J * np.outer(times, s))) @ weights / weights.sum()
    assert_agrees(stats.mean(overlaps, axes=1), exact, within=0.008)


@pytest.mark.parametrize(("name", "backend"), cases("every term"), indirect=["backend"])
def test_the_error_falls_as_the_square_of_the_step(name, backend):
    model = MODELS[name]()
    sites = model.lattice.sites
    start, damping = unit_spins(0, sites, 3), np.linspace(0, 0.5, sites)
    present = 1 if model.occupied is None else model.occupied[:, None]

    def field(t):
        return jnp.array([jnp.sin(3 * t), 0.5, t])

    exact = runge_kutta(model, start, 1.0, damping, lambda t: present * field(t), steps=200)
    options = {"field": field, "backend": backend, "check_step": False}
    runs = (mpjax.evolve(0, model, start, 1.0, damping, step=s, **options) for s in (0.02, 0.01))
    coarse, fine = (np.linalg.norm(motion.spins - exact) / np.sqrt(sites) for motion in runs)
    print(f"Half the step makes the error {coarse / fine:.2f} times smaller.")
    assert fine < 2e-3 and coarse / fine == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize(("name", "backend"), cases(), indirect=["backend"])
def test_undamped_runs_keep_their_energy_over_ten_thousand_steps(name, backend):
    model = MODELS[name]()
    start = unit_spins(1, 4, model.lattice.sites, 3)
    options = {"backend": backend, "check_step": False}
    step = mpjax.evolve(0, model, start, 1.0, **options).step
    motion = mpjax.evolve(0, model, start, np.linspace(0, 10_000 * step, 5), **options)
    energy = motion.samples.energy[..., 0]
    first = [model.energy(each) / model.lattice.sites for each in start]
    np.testing.assert_allclose(energy[0], first, atol=1e-5)
    print(f"The energy moves by up to {np.abs(energy - energy[0]).max():.1e} a spin.")
    assert np.abs(energy - energy[0]).max() < 1e-4
    assert np.abs(motion.spins - start).max() > 1
    np.testing.assert_allclose(np.linalg.norm(motion.spins, axis=-1), 1, atol=1e-6)


@given(st.integers(0, 2**31), st.floats(0.01, 5))
def test_damping_never_raises_the_energy(seed, damping):
    rng, box = np.random.default_rng(seed), lattice.kagome(2)
    model = mpjax.heisenberg(box, rng.normal(size=24), field=rng.normal(size=3), anisotropy=0.3)
    start = unit_spins(seed, 2, 12, 3)
    motion = mpjax.evolve(0, model, start, np.arange(8) / 2, damping, check_step=False)
    assert np.diff(motion.samples.energy, axis=0).max() < 1e-6


@JAX_WHEN_SLOW
def test_a_spin_against_its_field_keeps_its_length_as_it_falls(backend):
    start = [[1e-6, 0, -1.0]]
    motion = mpjax.evolve(
        0, mpjax.heisenberg(ONE, field=1.0), start, [29.0], 1.0, backend=backend, check_step=False
    )
    assert motion.spins[0, 2] == pytest.approx(np.tanh(14.5 - np.log(2e6)), abs=5e-3)


@pytest.mark.parametrize(
    ("given", "momenta", "moments"),
    [
        ({}, [1.5, 0.5], [3, 1]),
        ({"moments": None, "g": [2.2, 1.5], "spin_length": [1, 2.5]}, [1, 2.5], [2.2, 3.75]),
    ],
)
@JAX_WHEN_SLOW
def test_a_material_moves_in_picoseconds_and_tesla(given, momenta, moments, backend):
    model, start = ferrimagnet(**given).model(2), unit_spins(2, 16, 3)
    L, mu = (np.take(each, model.lattice.atoms) for each in (momenta, moments))
    B = np.array([20.0, 0, 30])
    exact = runge_kutta(
        model, start, 0.05, 0.2, lambda t: BOHR_MAGNETON * mu[:, None] * B, HBAR * L, steps=200
    )
    motion = mpjax.evolve(0, model, start, 0.05, 0.2, field=B, step=2e-4, backend=backend)
    np.testing.assert_allclose(motion.spins, exact, atol=2e-4)
    np.testing.assert_allclose(motion.moment_vector.value[0], mu @ exact / 16, atol=2e-4)
    with_field = ferrimagnet(**given).model(2, field=B)
    assert motion.energy.value[0] == pytest.approx(
        float(with_field.energy(motion.spins)) / 16, abs=1e-4
    )


def test_a_g_tensor_sets_the_resonance():
    """With g = 2 it is 27.99 GHz in a tesla."""
    material = ferrimagnet(moments=None, g=np.diag([1.0, 2, 3]), sign="-", spin_length=2.5)
    start, quarter = np.tile(X, (16, 1)), 1e3 / (4 * 27.99249 * 3 / 2)
    motion = mpjax.evolve(0, material.model(2, field=1.0), start, quarter)
    np.testing.assert_allclose(motion.moment_vector.value, [[0, 5, 0]], atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "auxiliary"])
def test_a_particle_with_dipoles_and_g_tensors(method, backend):
    g = [np.diag([2, 2, 9.0]), 4 * np.eye(3)]
    material = ferrimagnet(moments=None, g=g, spin_length=[3, 2])
    model = material.model(shape=mpjax.shapes.sphere(9), dipolar=True)
    start, momenta = unit_spins(6, model.lattice.sites, 3), np.take([3, 2], model.lattice.atoms)
    exact = runge_kutta(model, start, 0.05, 0.1, momenta=HBAR * momenta, steps=100)
    chosen = dataclasses.replace(model, dipolar_method=method)
    motion = mpjax.evolve(0, chosen, start, 0.05, 0.1, step=5e-4, backend=backend)
    np.testing.assert_allclose(motion.spins, exact, atol=1e-4)


def test_the_step_follows_a_hub_whose_couplings_have_both_signs():
    star = lattice.from_bonds([[0, other] for other in range(1, 60)])
    model, start = mpjax.heisenberg(star, np.cos(np.arange(59.0))), unit_spins(7, 60, 3)
    motion = mpjax.evolve(0, model, start, 1.0, 0.1)
    np.testing.assert_allclose(motion.spins, runge_kutta(model, start, 1.0, 0.1), atol=5e-3)


def test_the_bias_of_noisy_steps_falls_as_their_square():
    """One spin with the energy -2 z^2 at T = 1 and a damping of 1. Its step takes z to z' by one of
    512 kicks, so the moments of Legendre that it leaves as they are can be found exactly."""
    (z, weights), degree = legendre.leggauss(48), 24
    azimuth, words = np.arange(8)[:, None] * np.pi / 4 + 0.1, np.arange(512, dtype=np.uint32) << 23
    across, height = np.sqrt(1 - z**2)[:, None, None], z[:, None, None] + 0 * azimuth * words
    spin = np.broadcast_arrays(across * np.cos(azimuth), across * np.sin(azimuth), height)

    def mean_field(start, end):
        return 0 * start[0], 0 * start[0], 2 * (start[2] + end[2])

    def bias(step):
        with jax.enable_x64():
            kick = turns.kick(words, jnp.array([np.sqrt(step / 4)]))
            rates = turns.Rates(step / 4, 0.0, 1.0, kick)
            end = turns.among_terms(tuple(spin), mean_field, rates, 3, lambda compute: compute())
        after = legendre.legvander(np.array(end[2]), degree).mean(axis=(1, 2))
        values, vectors = np.linalg.eig(legendre.legfit(z, after, degree).T)
        moments = vectors[:, np.abs(values - 1).argmin()].real
        exact = np.average(z**2, weights=weights * np.exp(2 * z**2))
        return (2 * moments[2] / moments[0] + 1) / 3 - exact

    assert bias(0.02) / bias(0.01) == pytest.approx(4, abs=0.2) and abs(bias(0.02)) < 1e-4


def test_a_term_of_ones_own_moves_spins_as_its_built_in_twin_does():
    """The function is NaN for the zeros that pad the table of an open side."""
    ring, start = lattice.chain(3, periodic=False), unit_spins(5, 3, 3)
    term = mpjax.BondTerm(lambda a, b, B: -((a @ b) ** 2) * B**2 / B, B=0.4)
    models = mpjax.heisenberg(ring, terms=[term]), mpjax.heisenberg(ring, biquadratic=0.4)
    own, twin = (mpjax.evolve(0, model, start, 2.0, step=0.02).spins for model in models)
    np.testing.assert_allclose(own, twin, atol=1e-5)


@pytest.mark.slow
def test_each_atom_of_an_alloy_has_its_own_angular_momentum():
    bonds = [(i, j, (1, 0, 0), 1.0 + i + j) for i in range(2) for j in range(2)]
    alloy = mpjax.Material(
        np.eye(3), np.zeros((2, 3)), bonds, names=["Fe", "Gd"], moments=[2, 7], units="meV",
        sign="-", pairs="once", spin_length=1,
    ).with_concentrations({"Fe": 0.5, "Gd": 0.3, "vacancy": 0.2})  # fmt: skip
    model, start = alloy.model(24).realisation(0, 0), unit_spins(3, 24, 3)
    assert len(set(model.moment_factors.round(5))) == 3
    momenta = HBAR * np.where(model.occupied, 3.5 * model.moment_factors, 1)
    exact = runge_kutta(model, start, 0.5, momenta=momenta, steps=200)
    np.testing.assert_allclose(
        mpjax.evolve(0, model, start, 0.5, step=1e-3).spins, exact, atol=1e-4
    )


def test_free_spins_diffuse_as_a_schedule_of_temperatures_says(backend):
    """<P_l> falls as exp(-l (l + 1) D), where D is the integral of damping T / (1 + damping^2)."""
    model, times = mpjax.heisenberg(lattice.chain(512), 0.0), np.array([0.5, 1, 2])
    second = {"P2": lambda model, spins: jnp.mean(1.5 * spins[:, 0] ** 2 - 0.5)}
    motion = mpjax.evolve(
        2, model, np.tile(X, (512, 1)), times, 0.5, lambda t: t, paths=256, observables=second,
        backend=backend,
    )  # fmt: skip
    D = 0.4 * times**2 / 2
    assert_agrees(motion.magnetization_vector[:, 0], np.exp(-2 * D), within=2e-3)
    assert_agrees(motion.observables["P2"], np.exp(-6 * D), within=2e-3)


def assert_like_monte_carlo(model, T, damping, times, paths, backend, within):
    """Both begin at random, and the first of the times is long enough to forget that."""
    start, sites = mpjax.initial_spins(3, model, paths), model.lattice.sites
    motion = mpjax.evolve(4, model, start, times, damping, T, backend=backend, check_step=False)
    energy = motion.samples.energy[..., 0].T
    expected = simulate(5, model, T, paths=4 * paths, sweeps=300, measurements=200, interval=3)
    capacity = stats.heat_capacity(energy, sites, model.boltzmann * T)
    for found, known, share in zip(
        (stats.mean(energy), capacity),
        (expected.energy, expected.heat_capacity),
        within,
        strict=True,
    ):
        print(f"{found} by dynamics, {known} by Monte Carlo")
        assert_agrees(found, known.value, error=known.error, within=share * abs(known.value))


@JAX_WHEN_SLOW
@pytest.mark.parametrize("damping", [0.1, 1.0])
def test_a_noisy_ferrimagnet_has_the_energy_and_heat_capacity_of_monte_carlo(damping, backend):
    model, times = ferrimagnet(anisotropy=[0.5, 0]).model(2, field=5.0), np.linspace(10, 60, 200)
    assert_like_monte_carlo(model, 45.0, damping, times, 512, backend, within=(3e-3, 0.02))


@pytest.mark.parametrize(
    ("name", "backend"),
    [
        slow("every term", "native"),
        always("transformed dipoles", "native"),
        slow("direct dipoles", "native"),
        *(longest(name, "jax") for name in ("every term", "transformed dipoles", "own terms")),
    ],
    indirect=["backend"],
)
def test_every_term_with_noise_samples_as_monte_carlo_does(name, backend):
    times = np.linspace(20, 120, 200)
    assert_like_monte_carlo(MODELS[name](), 1.0, 0.5, times, 128, backend, within=(0.01, 0.02))


def browns_rate(barrier, tau, cells=2000):
    """The slowest of 2 tau dW/dt = d/dz [(1 - z^2) (dW/dz + W V' / T)], by finite volumes."""
    z, dz = np.linspace(-1, 1, 2 * cells + 1), 2 / cells
    weights = np.exp(barrier * z**2)
    of_cells, flows = weights[1::2], ((1 - z**2) * weights)[::2] / dz**2
    diagonal = (flows[1:] + flows[:-1]) / of_cells
    beside = -flows[1:-1] / np.sqrt(of_cells[1:] * of_cells[:-1])
    return eigh_tridiagonal(diagonal, beside, True, "i", (1, 1))[0] / (2 * tau)


@pytest.mark.parametrize(
    ("damping", "backend"),
    [always(1.0, "native"), slow(0.2, "native"), slow(1.0, "jax")],
    indirect=["backend"],
)
def test_a_spin_reverses_over_five_kT_at_browns_rate(damping, backend):
    model, tau = (
        mpjax.heisenberg(lattice.chain(256), 0.0, anisotropy=5.0),
        (1 + damping**2) / (2 * damping),
    )
    up, times = np.tile([0, 0, 1.0], (256, 1)), tau * np.array([2.0, 12.0])
    motion = mpjax.evolve(
        6, model, up, times, damping, 1.0, paths=512, backend=backend, check_step=False
    )
    early, late = motion.samples.magnetization[:, :, 0, 2]
    rate = stats.jackknife(lambda a, b: np.log(a / b) / np.ptp(times), early, late)
    exact = browns_rate(5.0, tau)
    print(f"The rate is {rate}, and Brown's is {exact:.5f}.")
    assert abs(rate.value - exact) < min(3 * rate.error, 0.03 * exact) and rate.error < 0.01 * exact


LARGE = {
    "even": lambda: mpjax.heisenberg(lattice.cubic(32), anisotropy=0.2),
    "odd": lambda: mpjax.heisenberg(lattice.square((191, 173)), field=0.3),
    "open": lambda: mpjax.heisenberg(lattice.honeycomb(125, periodic=False), -1.0),
    "triangles": lambda: mpjax.heisenberg(lattice.triangular(178).without([5, 700]), -1.0),
    "two atoms": lambda: ferrimagnet(units="reduced", anisotropy=[0.1, 0]).model(25),
}


@pytest.mark.parametrize("name", ["odd", *map(slow, sorted(LARGE.keys() - {"odd"}))])
def test_a_large_lattice_in_domains_moves_as_the_equation_says(name, native):
    model = LARGE[name]()
    sites, momenta = (
        model.lattice.sites,
        np.take(model.angular_momenta or [1, 1], model.lattice.atoms),
    )
    start, time, scale = unit_spins(4, sites, 3), 0.4 / np.abs(model.J).max(), np.abs(model.J).max()
    exact = runge_kutta(model, start, time, 0.1, momenta=momenta, steps=40)
    runs = [mpjax.evolve(0, model, start, time, 0.1, step=s / scale) for s in (0.02, 0.01)]
    coarse, fine = (np.abs(motion.spins - exact).max() for motion in runs)
    assert fine < 2e-3 and coarse / fine == pytest.approx(4, abs=0.2)
    assert runs[1].energy.value[0] == pytest.approx(model.energy(exact) / sites, abs=1e-4 * scale)


def test_a_large_lattice_with_noise_has_the_exact_energy_of_a_chain(native):
    model = mpjax.heisenberg(lattice.chain(40_001))
    motion = mpjax.evolve(7, model, mpjax.initial_spins(0, model, 8), 30.0, 1.0, 1.0)
    assert_agrees(motion.energy, 1 - 1 / np.tanh(1), within=2e-3)

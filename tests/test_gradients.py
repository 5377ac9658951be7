"""Derivatives of thermal averages, against exact ones."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import mpjax
from mpjax import lattice, stats
from tests import exact
from tests.helpers import assert_agrees, simulate, slow

SQUARE, RING = lattice.square(3), lattice.chain(5)
AT = np.array([2.5, 0.9, 0.2])  # T, J, field
KEYS = jax.random.split(jax.random.key(0), 48)


def energy(model, spins):
    return model.energy(spins) / model.lattice.sites


def differences(function, at, step=0.02):
    """The gradient and Hessian by central differences."""
    moves = step * np.eye(len(at))

    def gradient(x):
        return np.array([function(x + move / 2) - function(x - move / 2) for move in moves]) / step

    return gradient(at), np.array(
        [gradient(at + move / 2) - gradient(at - move / 2) for move in moves]
    ) / step


def over_keys(function):
    values = jax.jit(jax.vmap(function))(KEYS)
    return jax.tree.map(lambda v: stats.mean(np.moveaxis(v, 0, -1)[..., None]), values)


@pytest.mark.parametrize(
    ("make", "shape", "solve", "at"),
    [
        slow(mpjax.ising, SQUARE, exact.summed, AT),
        (mpjax.heisenberg, RING, exact.ring_in_field, AT * [0.4, 1, 1]),
    ],
    ids=["ising", "heisenberg"],
)
@pytest.mark.slow
def test_first_and_second_derivatives(make, shape, solve, at, backend):
    def mean(x, key):
        model = make(shape, x[1], field=x[2])
        return mpjax.expectation(
            key, model, energy, x[0], paths=4096, sweeps=40, update=update, backend=backend
        )

    update = mpjax.Cycle(mpjax.HeatBath(), mpjax.SwendsenWang())
    gradient, hessian = differences(
        lambda x: solve(make(shape, x[1], field=x[2]), x[0])["energy"], at
    )
    found = over_keys(lambda key: (jax.grad(mean)(at, key), jax.hessian(mean)(at, key)))
    assert_agrees(found[0], gradient, within=0.02)
    assert_agrees(found[1], hessian, within=0.1)


def test_slope_of_the_energy_is_the_heat_capacity():
    model, T = mpjax.xy(lattice.chain(8)), jnp.array([0.7, 1.5])

    def slope(key):
        return jax.jvp(lambda T: mpjax.expectation(key, model, energy, T), (T,), (jnp.ones(2),))[1]

    assert_agrees(over_keys(slope), exact.ring(2, 8, T)["heat_capacity"], within=0.003)


@pytest.mark.slow
def test_binder_cumulant_per_bond_per_site_and_closed_over():
    random = np.random.default_rng(0)
    at = np.r_[random.uniform(0.5, 1.5, 18), 0.2 * random.normal(size=9)]

    def model_of(x):
        return mpjax.ising(SQUARE, x[:18], field=x[18:])

    def scaled_binder(x, scale, key):
        def powers(model, spins):
            return {"m2": spins.mean() ** 2, "m4": scale * spins.mean() ** 4}

        means = mpjax.expectation(key, model_of(x), powers, 3.0, sweeps=100)
        return 1 - means["m4"] / (3 * means["m2"] ** 2)

    def binder(x):
        return exact.summed(model_of(x), 3.0)["binder"]

    by_model, by_scale = over_keys(lambda key: jax.grad(scaled_binder, (0, 1))(at, 1.0, key))
    assert_agrees(
        by_model,
        [(binder(at + move) - binder(at - move)) / 2e-3 for move in 1e-3 * np.eye(27)],
        within=3e-4,
    )
    assert_agrees(by_scale, binder(at) - 1, within=1e-3)


@pytest.mark.slow
def test_derivative_in_a_tensor(backend):
    J, twist = 0.5 * np.random.default_rng(1).normal(size=(2, 3, 3))

    def model(x):
        return mpjax.heisenberg(lattice.from_bonds([(0, 1)]), J + x * twist, field=0.3)

    def mean(x, key):
        return mpjax.expectation(key, model(x), energy, 1.0, sweeps=40, backend=backend)

    below, above = (exact.summed(model(x), 1.0)["energy"] for x in (-1e-3, 1e-3))
    assert_agrees(
        over_keys(lambda key: jax.grad(mean)(0.0, key)), (above - below) / 2e-3, within=2e-3
    )


@pytest.mark.slow
def test_transformations_keep_the_value(backend):
    model = mpjax.heisenberg(RING, anisotropy=0.3)
    mean = functools.partial(
        mpjax.expectation, KEYS[0], observable=energy, paths=300, sweeps=10, backend=backend
    )
    plain = [mean(model, temperature=T) for T in (1.0, 2.0)]
    np.testing.assert_allclose(
        jax.vmap(lambda T: mean(model, temperature=T))(jnp.array([1.0, 2.0])), plain, rtol=1e-5
    )
    value, gradient = jax.jit(jax.value_and_grad(lambda model: mean(model, temperature=1.0)))(model)
    assert float(value) == pytest.approx(float(plain[0]), rel=1e-5)
    assert gradient.anisotropy < 0
    assert np.isnan(jax.jit(lambda T: mean(model, temperature=T))(-1.0))


@pytest.mark.slow
def test_global_settings_change_nothing(backend):
    def mean(T):
        update = mpjax.Cycle(mpjax.Metropolis(proposal="cone"), mpjax.Wolff())
        model = mpjax.heisenberg(RING, 1 + 0 * T)
        options = {"paths": 64, "sweeps": 3, "start": "random", "backend": backend}
        return mpjax.expectation(0, model, energy, T, update=update, **options)

    expected = jax.grad(mean)(1.0)
    with jax.enable_x64(True), jax.numpy_rank_promotion("raise"):
        np.testing.assert_allclose(jax.grad(mean)(1.0), expected, rtol=1e-4)


@pytest.mark.parametrize("traced", [False, True])
@pytest.mark.slow
def test_the_ordered_start_of_a_triangular_antiferromagnet_is_ordered(traced):
    triangular = lattice.triangular(6)

    def start_energy(J):
        model = mpjax.heisenberg(triangular, J)
        return mpjax.expectation(0, model, energy, 1.0, paths=2, sweeps=0, start="ordered")

    value = jax.jit(jax.value_and_grad(start_energy))(-1.0)[0] if traced else start_energy(-1.0)
    assert float(value) == pytest.approx(-1.5, abs=1e-5)


@pytest.mark.slow
def test_the_paths_are_those_of_simulate(backend):
    model, T = mpjax.xy(lattice.triangular(3), -1.0, biquadratic=0.2), [0.2, 0.4]
    options = {"paths": 50, "sweeps": 12, "backend": backend}
    options["update"] = mpjax.Metropolis(proposal="cone")
    spins = simulate(3, model, T, keep_spins=True, **options).spins
    mean = mpjax.expectation(3, model, lambda model, spins: spins, T, **options)
    np.testing.assert_allclose(mean, spins.mean(axis=1), atol=1e-4)


@pytest.mark.slow
def test_own_update():
    def update(key, model, spins, temperature):
        return mpjax.HeatBath().sweep(key, model, spins, temperature)

    def mean(T, key):
        return mpjax.expectation(
            key, mpjax.heisenberg(RING), energy, T, paths=1024, sweeps=20, update=update
        )

    assert_agrees(
        over_keys(lambda key: jax.grad(mean)(1.0, key)),
        exact.ring(3, 5, 1.0)["heat_capacity"],
        within=0.004,
    )


@pytest.mark.slow
def test_memory_does_not_follow_the_sweeps():
    def memory(sweeps):
        gradient = jax.grad(
            lambda T: mpjax.expectation(0, mpjax.xy(RING), energy, T, sweeps=sweeps, backend="jax")
        )
        return jax.jit(gradient).lower(1.0).compile().memory_analysis().temp_size_in_bytes

    assert 0 < memory(10**8) == memory(10)


@pytest.mark.slow
@pytest.mark.always
def test_errors_of_derivatives():
    model = mpjax.heisenberg(RING)
    result = mpjax.simulate(0, model, 1.0, paths=50_000, sweeps=60, keep_spins=True)

    def slopes(expectation):
        first = jax.grad(lambda T: expectation(model, energy, T))
        return {"first": first(1.0), "second": jax.grad(first)(1.0)}

    found = mpjax.with_errors(result, slopes)
    assert found["first"].value == pytest.approx(result.heat_capacity.value, rel=1e-4)
    assert found["first"].error == pytest.approx(result.heat_capacity.error, rel=0.3)
    assert_agrees(
        found["second"],
        np.diff(exact.ring(3, 5, [0.99, 1.01])["heat_capacity"])[0] / 0.02,
        within=0.02,
    )
    with pytest.raises(ValueError, match="too far"):
        mpjax.with_errors(result, lambda expectation: expectation(model, energy, 0.05))

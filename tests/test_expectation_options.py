"""`expectation` with measurements, given starts and tempering."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import mpjax
from mpjax import lattice, stats
from tests.helpers import JAX_WHEN_SLOW, always, assert_agrees, simulate, slow, unit_spins

SQUARE, RING = lattice.square(4), lattice.chain(8)
MEASUREMENTS = {
    "S": mpjax.StructureFactor([[np.pi, np.pi], [0, 0]], neutron=True),
    "G": mpjax.Correlations(2),
    "Y": mpjax.HelicityModulus(),
    "kappa": mpjax.VectorChirality(),
    "chi": mpjax.ScalarChirality(),
    "Q": mpjax.TopologicalCharge(),
}


def over_keys(function, count=32):
    """The mean of independent calls, with its error."""
    values = jax.jit(jax.vmap(function))(jax.random.split(jax.random.key(0), count))
    return stats.mean(np.asarray(values), axes=0)


@pytest.mark.slow
@pytest.mark.always
def test_measurements_give_the_estimates_of_simulate():
    def model(J):
        return mpjax.heisenberg(SQUARE, J, anisotropy=-0.25)

    options, T = {"paths": 64, "sweeps": 20}, [0.5, 2.0]
    expected = simulate(1, model(-1.0), T, observables=MEASUREMENTS, **options).observables
    found = jax.jit(lambda J: mpjax.expectation(1, model(J), MEASUREMENTS, T, **options))(-1.0)
    for name, estimate in expected.items():
        np.testing.assert_allclose(found[name], estimate.value, rtol=1e-4, atol=1e-5, err_msg=name)


@pytest.mark.slow
@pytest.mark.always
def test_the_slope_of_a_structure_factor_is_exact():
    def exact(J):
        t = jnp.tanh(J / 2)
        distance = np.arange(8)
        return jnp.sum(np.cos(np.pi / 4 * distance) * (t**distance + t ** (8 - distance))) / (
            1 + t**8
        )

    def peak(J, key):
        return mpjax.expectation(key, mpjax.ising(RING, J), mpjax.StructureFactor([np.pi / 4]), 2.0)

    slope = over_keys(lambda key: jax.grad(peak)(0.5, key))
    assert_agrees(slope, jax.grad(exact)(0.5), within=0.01)


@pytest.mark.slow
def test_the_slope_of_an_estimator_matches_differences():
    model, wanted = mpjax.xy(SQUARE), mpjax.HelicityModulus()
    result = simulate(
        0, model, [0.78, 0.82], paths=8000, sweeps=200, measurements=200, interval=3,
        observables={"Y": wanted},
    ).observables["Y"]  # fmt: skip
    slope = over_keys(lambda key: jax.grad(lambda T: mpjax.expectation(key, model, wanted, T))(0.8))
    expected, error = np.diff(result.value)[0] / 0.04, np.hypot(*result.error) / 0.04
    assert_agrees(slope, expected, error=error, within=0.03)
    assert error < 0.02 < abs(expected) / 10

    kept = simulate(2, model, 0.8, paths=50_000, sweeps=200, keep_spins=True)
    slope = mpjax.with_errors(kept, lambda mean: jax.grad(lambda T: mean(model, wanted, T))(0.8))
    assert_agrees(slope, expected, error=error, within=0.04)


def test_a_measurement_that_does_not_apply_is_refused_or_nan():
    def stiffness(field):
        model = mpjax.xy(SQUARE, field=jnp.array([field, 0]))
        return mpjax.expectation(0, model, mpjax.HelicityModulus(), 0.5, paths=16, sweeps=5)

    with pytest.raises(ValueError, match="turn about z"):
        stiffness(0.1)
    assert np.isnan(jax.jit(jax.vmap(stiffness))(jnp.array([0, 0.1]))).tolist() == [False, True]


@pytest.mark.slow
@pytest.mark.always
def test_an_estimator_in_numpy_says_that_it_cannot_be_traced():
    class Root(mpjax.Measurement):
        def record(self, model, spins):
            return spins.mean() ** 2

        def estimate(self, means, model, temperature):
            return np.sqrt(means)

    def root(T):
        return mpjax.expectation(0, mpjax.ising(RING), Root(), T, paths=16, sweeps=5)

    assert 0 < root(2.0) <= 1
    with pytest.raises(TypeError, match=r"Root\.estimate cannot be traced"):
        jax.grad(root)(2.0)


@pytest.mark.parametrize("shape", [(), slow((6,)), (3, 6)], ids=str)
@pytest.mark.parametrize("tempering", [slow(False), True])
@pytest.mark.filterwarnings("ignore:Under 2% of swaps")
@JAX_WHEN_SLOW
def test_given_starts_and_tempering_make_the_paths_of_simulate(shape, tempering, backend):
    model, T = mpjax.xy(RING, field=[0.5, 0]), np.array([0.5, 1.0, 2.0])
    start = unit_spins(0, *shape, 8, 2).astype(np.float32)
    options = {"paths": 6, "sweeps": 9, "tempering": tempering, "backend": backend}
    result = simulate(3, model, T, start=start, keep_spins=True, **options)

    def mean(start, T):
        return mpjax.expectation(3, model, lambda model, spins: spins, T, start=start, **options)

    for function in (mean, jax.jit(mean)):
        np.testing.assert_allclose(function(start, T), result.spins.mean(axis=1), atol=1e-4)
    assert np.isnan(jax.jit(mean)(2 * start, T)).all()


@pytest.mark.parametrize("backend", [always("native"), slow("jax")], indirect=True)
def test_tempering_gives_the_slope_that_plain_paths_miss(backend):
    """In a weak field, cold paths keep the direction with which they began."""
    states = 1 - 2 * (np.arange(2**16)[:, None] >> np.arange(16) & 1)
    bonds, M = (states[:, SQUARE.bonds].prod(axis=2)).sum(axis=1), states.sum(axis=1)
    T = np.array([1.0, 1.5, 2.0, 2.5, 3.2])
    weights = np.exp((bonds - 32 + 0.03 * M) / T[0])
    exact = (weights @ M**2 / weights.sum() - (weights @ M / weights.sum()) ** 2) / (16 * T[0])

    def slope(key, tempering):
        def magnetization(field):
            return mpjax.expectation(
                key, mpjax.ising(SQUARE, field=field), lambda model, spins: spins.mean(), T,
                paths=512, sweeps=600, tempering=tempering, backend=backend,
            )[0]  # fmt: skip

        return jax.grad(magnetization)(0.03)

    assert_agrees(over_keys(lambda key: slope(key, True), 16), exact, within=0.2)
    plain = over_keys(lambda key: slope(key, False), 16)
    assert abs(plain.value - exact) > 6 * plain.error


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tempering": True}, "two or more different temperatures"),
        ({"start": np.ones((3, 8, 1))}, "start has shape"),
        ({"start": np.full((8, 1), 2)}, "unit length"),
        ({"observable": mpjax.Correlations}, "must be an instance"),
        ({"observable": {"e": "energy"}}, "observable must be a function"),
        ({"observable": mpjax.TopologicalCharge()}, "needs Heisenberg spins"),
    ],
)
def test_bad_input(change, message):
    call = {"model": mpjax.ising(RING), "observable": mpjax.Model.energy, "temperature": 1.0}
    with pytest.raises((ValueError, TypeError), match=message):
        mpjax.expectation(0, **call | change)

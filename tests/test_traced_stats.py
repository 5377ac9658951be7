"""The estimators under jit, vmap and grad, their axes, and arithmetic with an `Estimate`."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpjax
from mpjax import stats
from mpjax.stats import Estimate
from tests.helpers import simulate, slow

WITH_AXES = {
    "mean": stats.mean,
    "moment": functools.partial(stats.moment, order=3),
    "central moment": functools.partial(stats.moment, order=4, central=True),
    "cumulant": functools.partial(stats.cumulant, order=3),
    "susceptibility": functools.partial(stats.susceptibility, sites=100, temperature=2.0),
    "heat_capacity": functools.partial(stats.heat_capacity, sites=100, temperature=2.0),
    "binder": stats.binder,
    "coefficient_of_variation": stats.coefficient_of_variation,
    "jackknife": lambda x, **axes: stats.jackknife(lambda a, b: jnp.log(b) / a, x, x**2, **axes),
}
ESTIMATORS = WITH_AXES | {
    "distribution_coefficient": stats.distribution_coefficient,
    "autocorrelation_time": stats.autocorrelation_time,
}
EACH = pytest.mark.parametrize("name", ESTIMATORS)


def skewed(*shape, width=0.2):
    return (1 + width * np.random.default_rng(0).gamma(2, size=shape)).astype(np.float32)


def test_no_estimator_is_left_out():
    others = {"qq_points", "blocking", "binder_crossing", "Crossing", "Estimate", "NoCrossingError"}
    assert set(stats.__all__) - set(ESTIMATORS) == others


@EACH
def test_traced_equals_plain_in_float64(name):
    x = skewed(2, 6, 40).astype(float)
    plain = [ESTIMATORS[name](each) for each in x]
    with jax.enable_x64(), jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        traced = jax.device_get(jax.jit(jax.vmap(ESTIMATORS[name]))(x))
    for part in ("value", "error", "dof"):
        expected = [getattr(each, part) for each in plain]
        np.testing.assert_allclose(getattr(traced, part), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("paths", "width", "unit"), [(10**5, 0.003, 1e-5), slow(10**6, 0.2, 1), slow(5, 0.2, 1e4)]
)
@EACH
def test_float32_keeps_the_error(name, paths, width, unit):
    """One path changes a mean by less than float32 can show, and powers leave its range."""
    x = skewed(paths, width=width) * np.float32(unit)
    plain, traced = ESTIMATORS[name](x), jax.jit(ESTIMATORS[name])(x)
    assert (np.result_type(plain.value), traced.value.dtype) == (np.float64, np.float32)
    np.testing.assert_allclose(traced.error, plain.error, rtol=2e-3)
    np.testing.assert_allclose(
        traced.value,
        plain.value,
        rtol=3e-5 if paths < 10 else 2e-6,
        atol=1e-2 * np.nan_to_num(plain.error),
    )


def test_a_function_that_jumps_keeps_its_error():
    def estimate(x):
        return stats.jackknife(jnp.round, x)

    x = np.array([0.0, 1.0, 2.0, 3.1])
    assert jax.jit(estimate)(x).error == pytest.approx(estimate(x).error)
    assert estimate(x).error > 0.5


@EACH
def test_gradients_match_differences(name):
    x, step = skewed(6, 40).astype(float), 1e-6 * np.random.default_rng(1).normal(size=(6, 40))
    above, below = ESTIMATORS[name](x + step), ESTIMATORS[name](x - step)
    with jax.enable_x64():
        slopes = jax.device_get(jax.jit(jax.jacrev(ESTIMATORS[name]))(x))
    for part in ("value", "error"):
        expected = (getattr(above, part) - getattr(below, part)) / 2
        assert np.sum(getattr(slopes, part) * step) == pytest.approx(expected, rel=1e-4, abs=0)


def test_a_traced_temperature_with_plain_samples():
    x = skewed(50)

    def heat(T):
        return stats.heat_capacity(x, 100, T).value

    assert jax.grad(heat)(2.0) == pytest.approx(-heat(2.0))
    assert np.isnan(jax.jit(heat)(-2.0))
    scaled = jax.jit(lambda a: stats.jackknife(lambda mean: a * mean, x))(3.0)
    assert scaled.error == pytest.approx(3 * stats.mean(x).error, rel=1e-5)


def test_the_points_of_a_traced_qq_plot():
    np.testing.assert_allclose(jax.jit(stats.qq_points)(skewed(9)), stats.qq_points(skewed(9)))


def test_what_is_unknown_stays_so_when_traced():
    mean = jax.jit(stats.mean)
    assert np.isnan(mean(np.ones((1, 5))).error)
    assert np.isnan(jax.tree.leaves(mean(np.array([1, np.nan, 2])))[:2]).all()
    constant = jax.jit(stats.heat_capacity)(np.full(7, 0.1), 4, 1.0)
    assert (constant.value, constant.error) == (0, 0)
    assert np.isnan(jax.jit(stats.autocorrelation_time)(np.ones(9)).error)
    assert jax.grad(lambda x: stats.mean(x).value)(jnp.ones(4)).tolist() == [0.25] * 4


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (stats.blocking, "blocking cannot run under jit"),
        (lambda x: stats.binder(x[None]), "single path cannot run under jit"),
        (lambda x: stats.binder_crossing(x, *[Estimate(x, x)] * 2), "binder_crossing cannot"),
        (lambda x: stats.jackknife(np.sqrt, x), "jackknife's function cannot be traced"),
        (lambda x: stats.moment(x, x[0]), "order cannot be traced"),
        (lambda x: Estimate(0, 1, x[0]).interval(), "Estimate.interval cannot"),
    ],
)
def test_what_cannot_be_traced_says_so(function, message):
    with pytest.raises(TypeError, match=message):
        jax.jit(function)(skewed(100))


@pytest.mark.parametrize("name", WITH_AXES)
def test_axes_name_the_paths_and_measurements(name):
    x, estimator = skewed(3, 8, 5), WITH_AXES[name]
    for found, expected in (
        (estimator(x.transpose(2, 1, 0), axes=(1, 0)), estimator(x)),
        (estimator(x[..., 0].T, axes=0), estimator(x[..., :1])),
    ):
        np.testing.assert_allclose(jax.tree.leaves(found)[:2], jax.tree.leaves(expected)[:2])
    series = np.random.default_rng(0).normal(size=(2000, 2))
    np.testing.assert_array_equal(
        stats.blocking(series, axis=0).error, stats.blocking(series.T).error
    )


def test_the_samples_of_a_vector_give_the_results_own_estimate():
    model, first = mpjax.heisenberg(mpjax.lattice.chain(4)), {"first": lambda model, s: s[0]}
    result = simulate(0, model, [1.0, 2.0], paths=9, sweeps=5, measurements=4, observables=first)
    found = stats.mean(result.samples.observables["first"], axes=(-3, -2))
    np.testing.assert_allclose(found.value, result.observables["first"].value)
    np.testing.assert_allclose(found.error, result.observables["first"].error)


@pytest.mark.parametrize("axes", [2, (0, 0), (0, -2), (0, 1, 1), (), "paths", 0.5])
def test_bad_axes(axes):
    with pytest.raises(ValueError, match="axes must be"):
        stats.mean(np.ones((4, 3)), axes=axes)


@given(scale=st.floats(-1e3, 1e3).filter(lambda x: abs(x) > 1e-3), shift=st.floats(-1e3, 1e3))
def test_arithmetic_is_that_of_the_samples(scale, shift):
    x = skewed(7).astype(float)
    for formula in (
        lambda x: scale * x + shift,
        lambda x: shift - x * scale,
        lambda x: shift + (-x - shift / 2) / scale,
    ):
        found, expected = formula(stats.mean(x)), stats.mean(formula(x))
        np.testing.assert_allclose(jax.tree.leaves(found), jax.tree.leaves(expected), 1e-6, 1e-9)


def test_arithmetic_with_arrays_and_under_jit():
    estimate = Estimate(2.0, 0.5, 9)
    for array in (np.array([1.0, -2.0]), jnp.array([1.0, -2.0])):
        assert str(array * estimate) == "[2.00(50), -4.0(1.0)]"
        assert (array + estimate).error.tolist() == [0.5, 0.5]
    assert str(jax.jit(lambda e, a: (a * e - 1)[1])(estimate, array)) == "-5.0(1.0)"
    assert "Estimate(" in repr(jax.eval_shape(stats.mean, array))
    with pytest.raises(TypeError, match="correlated"):
        estimate - estimate
    with pytest.raises(TypeError, match="by numbers"):
        estimate * "2"


@pytest.mark.parametrize(
    ("specification", "text"),
    [
        ("", "1234.568(21)"),
        (">14", "  1234.568(21)"),
        ("*<+14", "+1234.568(21)*"),
        (".2f", "1234.57 ± 0.02"),
        ("+18,.2f", "  +1,234.57 ± 0.02"),
        (".1e", "1.2e+03 ± 2.1e-02"),
    ],
)
def test_formats(specification, text):
    assert format(Estimate(1234.5678, 0.021), specification) == text


def test_formats_of_arrays_and_unknown_errors():
    assert (
        f"{Estimate(np.array([1.0, 2.0]), np.array([0.1, np.nan])):.1f}" == "[1.0 ± 0.1, 2.0 ± ?]"
    )
    with pytest.raises(ValueError, match="format"):
        format(Estimate(1.0, 0.1), "q")

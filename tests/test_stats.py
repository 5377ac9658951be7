import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy import stats as scipy_stats

from mpjax import stats
from mpjax.stats import Estimate
from tests.helpers import assert_agrees, coverage


def ar1(rho, *shape):
    noise = np.random.default_rng(0).normal(size=shape)
    return signal.lfilter([math.sqrt(1 - rho**2)], [1, -rho], noise)


@given(st.integers(0, 100), st.integers(2, 12), st.integers(1, 4))
def test_jackknife_equals_leaving_paths_out(seed, paths, measurements):
    a, b = np.random.default_rng(seed).uniform(1, 2, (2, paths, measurements))
    replicas = [np.log(np.delete(a, i, 0).mean()) / np.delete(b, i, 0).mean() for i in range(paths)]
    estimate = stats.jackknife(lambda a, b: np.log(a) / b, a, b)
    assert estimate.value == pytest.approx(np.log(a.mean()) / b.mean())
    assert estimate.error == pytest.approx(np.std(replicas) * np.sqrt(paths - 1))


def test_mean_has_students_interval():
    x = np.array([1.0, 2.0, 4.0, 8.0])
    assert stats.mean(x).interval(0.9) == pytest.approx(
        scipy_stats.t.interval(0.9, 3, x.mean(), scipy_stats.sem(x))
    )
    assert stats.coefficient_of_variation(x).value == pytest.approx(scipy_stats.sem(x) / x.mean())


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_moments_and_cumulants_of_an_exponential(order):
    x = np.random.default_rng(1).exponential(size=400_000)
    assert_agrees(
        stats.cumulant(x, order), math.factorial(order - 1), within=0.15 * math.factorial(order - 1)
    )
    assert_agrees(
        stats.moment(x, order), math.factorial(order), within=0.05 * math.factorial(order)
    )
    assert stats.moment(x, order, central=True).value == pytest.approx(
        scipy_stats.moment(x, order), abs=1e-9
    )


@given(st.floats(-1e6, 1e6))
def test_variances_survive_a_large_mean(offset):
    x = np.random.default_rng(2).normal(size=(50, 3)) * 1e-3
    shifted = stats.heat_capacity(x + offset, 10, 2.0)
    assert shifted.value == pytest.approx(10 * x.var() / 4, rel=1e-5)
    assert shifted.error == pytest.approx(stats.heat_capacity(x, 10, 2.0).error, rel=1e-5)


def test_moments_are_pooled_over_paths():
    """Each path's own variance of two measurements would be half the truth."""
    x = np.random.default_rng(3).normal(size=(100_000, 2))
    assert_agrees(stats.susceptibility(x, 4, 2.0), 2 * (1 - 2 / np.pi), within=0.004)
    assert_agrees(stats.binder(x), 0, within=0.005)


@pytest.mark.parametrize("rho", [0.0, 0.9, -0.6])
def test_autocorrelation_time(rho):
    tau = (1 + rho) / (1 - rho) / 2
    for shape in ((400_000,), (40, 10_000)):
        assert_agrees(stats.autocorrelation_time(ar1(rho, *shape)), tau, within=0.05 * tau)


def test_blocking_covers_the_mean_of_correlated_series():
    assert 0.92 <= coverage(stats.blocking(ar1(0.9, 600, 5000)), 0) <= 0.98


def test_blocking_gives_no_error_for_a_series_it_cannot_judge():
    assert np.isnan(stats.blocking(ar1(0.999, 50, 2000)).error).all()
    assert np.isnan(stats.blocking(np.ones(1000)).error)
    assert np.isnan(stats.autocorrelation_time(np.arange(100.0)).error)


def test_distribution_coefficient():
    random = np.random.default_rng(4)
    assert stats.distribution_coefficient(random.normal(size=10_000)).value > 0.999
    flat = random.random(10_000)
    assert_agrees(stats.distribution_coefficient(flat), 3 / np.pi, within=0.002)
    normal, ranked = stats.qq_points(flat)
    residuals = ranked - np.polyval(np.polyfit(normal, ranked, 1), normal)
    defined = 1 - residuals @ residuals / (9999 * flat.var(ddof=1))
    assert stats.distribution_coefficient(flat).value == pytest.approx(defined)


def cumulants(T, noise, random):
    """Two curves that cross at T = 2."""
    T = np.asarray(T)
    curves = (0.6 - slope * (T - 2) + noise * random.normal(size=T.size) for slope in (0.2, 0.5))
    return [Estimate(values, np.full(T.size, noise)) for values in curves]


@pytest.mark.parametrize("T", [[1.95, 2.03], [2.1, 1.9, 1.95, 2.02, 2.05], [1.9, 1.98]])
def test_crossing_errors_cover(T):
    random = np.random.default_rng(5)
    found = [stats.binder_crossing(T, *cumulants(T, 3e-4, random)) for _ in range(600)]
    assert 0.92 <= np.mean([coverage(each.temperature, 2.0) for each in found]) <= 0.985
    assert {each.extrapolated for each in found} == {max(T) < 2}
    assert ("extrapolated" in str(found[0])) == (max(T) < 2)


@pytest.mark.parametrize(("T", "noise"), [([1.0, 1.01], 1e-6), ([1.9999, 2.0001], 1e-2)])
def test_curves_that_do_not_cross(T, noise):
    with pytest.raises(stats.NoCrossingError, match="do not cross"):
        stats.binder_crossing(T, *cumulants(T, noise, np.random.default_rng(6)))


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.23456, 0.0067, "1.2346(67)"),
        (1.5, 0.0996, "1.50(10)"),
        (1295.3, 2.44, "1295.3(2.4)"),
        (1295.3, 120, "1300(120)"),
        (-2.0, 0.0, "-2(0)"),
        (1.234e-21, 5e-24, "1.2340(50)e-21"),
        (0.25, np.nan, "0.25(?)"),
    ],
)
def test_concise_notation(value, error, text):
    assert str(Estimate(value, error)) == text


@pytest.mark.parametrize(
    "call",
    [
        lambda: stats.mean([]),
        lambda: stats.mean([1.0, np.nan]),
        lambda: stats.cumulant([1.0, 2.0], 0),
        lambda: stats.heat_capacity([1.0, 2.0], 4, 0.0),
        lambda: stats.jackknife(np.divide, [1.0, 2.0], [1.0, 2.0, 3.0]),
        lambda: stats.jackknife(np.sum, [1.0, 2.0]),
        lambda: stats.mean([1.0, 2.0]).interval(95),
    ],
)
def test_bad_input(call):
    with pytest.raises(ValueError, match=r"must|NaN|needs"):
        call()

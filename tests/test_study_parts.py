"""The pieces of a study of a transition, each against exact or planted values."""

import functools

import numpy as np
import pytest
import scipy.stats

import mpjax
from mpjax import lattice
from mpjax._order.easy import easy_directions
from mpjax._order.patterns import find_order
from mpjax._studies.critical.curves import series, spread
from mpjax._studies.critical.fits import continuous, first_order, peaks, vortices
from mpjax._studies.density.ensemble import leaving_out
from mpjax._updates.clusters import EasyClusters
from mpjax.stats import Estimate
from tests import exact
from tests.helpers import assert_agrees, simulate, slow

TILTED = np.linalg.qr([[1.0, 2, 0], [2, -1, 1], [2, 0.5, -3]])[0].T  # orthonormal rows


@pytest.mark.parametrize("normals", [1, 2])
@pytest.mark.slow
def test_easy_clusters_against_direct_integration(normals, backend):
    """The field is not symmetric under the mirrors, so it must pin clusters."""
    values = [1.5, 0.4, -0.3] if normals == 1 else [1.2, 1.2, 0.2]
    J, field, T = TILTED.T @ np.diag(values) @ TILTED, np.array([0.3, 0, 0.2]), [0.6, 1.5]
    bonds, signs = [(0, 1), (1, 2), (2, 0)], np.array([1, 1, -0.5])

    def on_bond(sign, a, b):
        return -sign * (a * (b @ J)).sum(axis=-1)

    pairs = {
        bond: functools.partial(on_bond, sign) for bond, sign in zip(bonds, signs, strict=True)
    }
    expected = exact.few_sites(3, [lambda s: -s @ field] * 3, pairs, T)
    sites = lattice.from_cell(np.eye(3), np.eye(3) / 2, 1, bonds=[(*b, (0, 0, 0)) for b in bonds])
    model = mpjax.heisenberg(sites, signs[:, None, None] * J, field=field)
    clusters = EasyClusters(tuple(map(tuple, TILTED[:normals].tolist())))
    update = mpjax.Cycle(mpjax.Metropolis(), *[clusters] * 6)
    options = {"paths": 512, "sweeps": 100, "measurements": 200, "interval": 2}
    result = simulate(0, model, T, update=update, backend=backend, **options)
    for name, value in expected.items():
        assert_agrees(result._estimate(name), value, within=0.02, name=name)


def test_easy_clusters_refuse_bonds_that_their_mirror_changes():
    model = mpjax.heisenberg(lattice.square(4), TILTED.T @ np.diag([1.5, 1, 1]) @ TILTED)
    with pytest.raises(ValueError, match="change this model's bonds"):
        mpjax.simulate(0, model, 1, update=EasyClusters(((0.0, 0.0, 1.0),)))


@pytest.mark.parametrize(
    ("options", "projector"),
    [
        ({}, np.eye(3)),
        ({"anisotropy": 0.01, "axis": TILTED[0]}, np.outer(TILTED[0], TILTED[0])),
        ({"anisotropy": -0.01}, np.diag([1, 1, 0])),
        ({"J": np.diag([-1, -1.1, -1])}, np.diag([0, 1, 0])),
        ({"J": -1, "field": [1, 0, 0]}, np.diag([0, 1, 1])),
        ({"J": -1, "anisotropy": 0.1, "field": 0.5}, np.diag([0, 0, 1])),
        ({"J": -1, "anisotropy": 0.1, "field": 1.8}, np.eye(3)),  # near the spin flop, at 1.26
        ({"J": -1, "anisotropy": 0.1, "field": 4}, np.diag([1, 1, 0])),
    ],
)
def test_easy_directions(options, projector):
    model = mpjax.heisenberg(lattice.square(4), **options)
    directions = easy_directions(model, find_order(model)).directions
    np.testing.assert_allclose(directions.T @ directions, projector, atol=1e-9)


def test_the_length_of_a_free_wave_on_a_square():
    """Hasenbusch, cond-mat/0502556: the limit at the transition, and two sizes of the XY model."""
    torus = vortices.Torus(np.eye(2))
    assert torus.length_ratio(0) == pytest.approx(0.7506912, abs=2e-4)
    for ratio, stiffness in [(0.79953, 0.72536), (0.79231, 0.70883)]:
        assert torus.length_ratio(np.pi * stiffness - 2) == pytest.approx(ratio, abs=0.01)


def planted(side, heat=0.5, tension=0.05, states=10, seed=0):
    """A plane's balance, from noisy counts. Its phases are Gaussian, and meet at beta = 1."""
    sites, random = side**2, np.random.default_rng(seed)
    energy = np.linspace(-1, 1, 400) * (heat * sites / 2 + 5 * side)
    cold, hot = (np.exp(-((energy - e * sites) ** 2) / (2 * sites)) for e in (-heat / 2, heat / 2))
    mixed = np.exp(-2 * tension * side) * (np.abs(energy) < heat * sites / 2)
    log_density = np.log(np.maximum(cold + hot, mixed)) + energy
    log_density -= np.log(states) * np.clip(energy / (heat * sites or np.inf), -0.5, 0.5)
    counts = random.poisson(1000, (16, len(energy)))
    shift = 10 / np.ptp(energy)
    return first_order.balance(
        energy, np.log(leaving_out(counts)) + log_density, 1 - 2 * shift, 1 + shift
    )


@pytest.mark.parametrize(("states", "tension"), [(1, 0.05), (10, 0.05), (100, 0.03)])
def test_planted_phases_give_their_temperature_heat_and_tension(states, tension):
    sides = np.array([32, 48, 64, 96])
    balances = [planted(side, tension=tension, states=states, seed=side) for side in sides]
    assert first_order.tends_to_two_phases(balances) and first_order.barrier_grows(balances, sides)
    assert first_order.gap_outgrows(balances, sides**2, 2)
    assert_agrees(first_order.inverse_temperature(balances, True), 1, within=3e-4)
    assert_agrees(first_order.latent_heat(balances, sides**2, True), 0.5, within=0.02)
    assert_agrees(first_order.interface_tension(balances, sides), tension, within=0.008)


def test_a_barrier_that_does_not_grow_is_not_of_first_order():
    """As at the continuous transition of Baxter and Wu, where the gap grows as the width does."""
    sides = np.array([32, 48, 64, 96])
    balances = [planted(side, heat=3.5 / side, tension=1, states=1, seed=side) for side in sides]
    assert balances[-1].barrier.value > 0.5 and not first_order.barrier_grows(balances, sides)


@pytest.mark.parametrize("periodic", [True, slow(False)])
def test_small_ising_cubes_do_not_tend_to_two_phases(periodic, native):
    """The periodic ones are flat at first, and the peaks of the open ones grow fast."""

    def balance(side):
        model = mpjax.ising(lattice.cubic(side, periodic=periodic))
        found = mpjax.density_of_states(0, model, 4e5 * side**3, temperature=(2.2, 5))
        logs = found._ensemble.histogram.log_density()
        return first_order.balance(found.energies, logs, 1 / 5, 1 / 2.2)

    sides = np.array([4, 5, 6])
    balances = list(map(balance, sides.tolist()))
    assert not first_order.tends_to_two_phases(balances)
    assert not first_order.barrier_grows(balances, sides**2)
    assert not first_order.gap_outgrows(balances, sides**3, 3)


@pytest.mark.parametrize(
    ("cells", "J", "T", "is_first_order"), [(5, 1, 9.6, False), (6, -1, 1.78, True)]
)
def test_a_condensed_run_still_shows_two_phases(cells, J, T, is_first_order, native):
    model = mpjax.ising(lattice.fcc(cells), J)
    options = {"paths": 32, "sweeps": 20_000, "measurements": 500, "interval": 20}
    result = simulate(0, model, T, **options)
    gap, energy = series.pearson_gap(series.condense(result, 0)), result.samples.energy.ravel()
    kurtosis = scipy.stats.kurtosis(energy, fisher=False)
    assert gap.value == pytest.approx(kurtosis - scipy.stats.skew(energy) ** 2, rel=1e-4)
    assert first_order.is_flat(gap) == is_first_order


@pytest.mark.slow
def test_the_levels_of_weakly_coupled_ising_chains_are_no_phases(native):
    """The weak bonds fill the gaps between the levels of the strong ones, but leave a comb."""

    def balance(side):
        bonds = [(0, 0, (1, 0)), (0, 0, (0, 1))]
        sites = lattice.from_cell(np.eye(2), [[0, 0]], (8 * side, side), bonds=bonds)
        model = mpjax.ising(sites, [1, 0.01])
        found = mpjax.density_of_states(0, model, 4e6 * sites.sites, temperature=(0.4, 0.7))
        logs = found._ensemble.histogram.log_density()
        return first_order.balance(found.energies, logs, 1 / 0.7, 1 / 0.4)

    balances = list(map(balance, (4, 8)))
    assert None in balances or not first_order.barrier_grows(balances, [4, 8])


@pytest.mark.parametrize(("jump", "places"), [(0, []), (0.05, [0.43])])
def test_a_jump_between_two_temperatures_is_a_lower_peak(jump, places):
    T = np.linspace(0.1, 1, 16)
    energy = Estimate(T + T**6 + jump * (T > 0.42), np.full(16, 1e-3))
    assert peaks.lower_peaks(T, energy) == pytest.approx(places)


@pytest.mark.slow
def test_runs_beyond_reweighting_give_the_same_point_with_a_sharper_slope(native):
    model = mpjax.heisenberg(lattice.square(64))
    update = mpjax.Cycle(mpjax.HeatBath(), mpjax.Overrelaxation(), mpjax.SwendsenWang())

    def run(key, T, measurements):
        options = {"paths": 32, "sweeps": 100, "correlation_length": True, "update": update}
        return series.condense(simulate(key, model, T, measurements=measurements, **options), 1)

    apart = spread.point_at([run(k, T, 250) for k, T in enumerate((0.47, 0.5, 0.53))], 1 / 0.5, 64)
    at_one = series.evaluate([run(3, 0.5, 750)], 1 / 0.5, 64)
    errors = [np.sqrt(np.diag(point.covariance)) for point in (apart, at_one)]
    assert_agrees(Estimate(apart.values, errors[0]), at_one.values, error=errors[1])
    assert errors[0][3] < 0.7 * errors[1][3]


def test_noise_in_the_slopes_does_not_hold_the_shift_at_zero():
    """Thin lattices: corrections are large, and can mimic most of a shift."""
    sides, shift, misses = np.array([2.0, 3, 4, 5]), 0.05, []
    random = np.random.default_rng(0)
    for _ in range(200):
        points = []
        for L in sides:
            slopes = np.array([0.07, 0.2]) * L**1.4
            ratios = np.array([0.61, 0.5 - 0.5 / L**2]) - shift * slopes
            values = np.r_[ratios, np.log(slopes), -1.04 * np.log(L) - shift * 3 * slopes[1]]
            errors = np.array([1e-3, 2e-3, 0.12, 0.1, 5e-3])
            noise = errors * random.normal(size=5)
            seen = slopes * np.exp(noise[2:4])
            seen = np.r_[seen, random.normal(size=2) * L**1.4, 3 * seen[1]]
            points.append(series.Point(values + noise, seen, np.diag(errors**2), 64, 1))
        fitted = continuous.fit(sides, points, continuous.Form(0.8, 1))
        misses.append((fitted.values[0] - shift) / fitted.error(0))
    assert np.sqrt(np.mean(np.square(misses))) < 1.3


def ratio_point(value, slope, error=1e-4):
    """With Binder's ratio alone."""
    values, slopes = np.array([value, np.nan, np.nan]), np.array([slope, 0, 0])
    return series.Point(values, slopes, error**2 * np.eye(3), 100, 1)


@pytest.mark.parametrize("distance", [-0.6, -0.3, -0.02, 0.02, 0.3, 0.6])
@pytest.mark.parametrize("sides", [[8, 12], [8, 12, 16], [16, 24, 32, 48]])
def test_the_plain_crossing_points_the_right_way_from_far_off(sides, distance):
    """The curves are tanh(L distance), which far off are flatter on the larger sizes."""
    points = [ratio_point(np.tanh(L * distance), L / np.cosh(L * distance) ** 2) for L in sides]
    assert continuous.plain_crossing(sides, points).values[continuous.SHIFT] * distance < 0


@pytest.mark.parametrize(("noise", "used"), [(1e-4, 2), (1e-2, 4), (1, 5)])
def test_close_sizes_are_joined_by_smaller_ones_until_their_crossing_is_sharp(noise, used):
    sides = [4, 5, 6, 7, 8]
    points = [ratio_point(0.5, L, noise) for L in sides]
    fitted = continuous.of_the_largest(continuous.plain_crossing, sides, points, 2, 0.005)
    # A line through n neighbouring whole numbers has a slope with this error.
    assert fitted.error(continuous.SHIFT) == pytest.approx(noise * (12 / (used**3 - used)) ** 0.5)

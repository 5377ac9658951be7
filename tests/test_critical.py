"""Critical points. Budgets are in updates, so that no test depends on the clock."""

import json
import warnings

import numpy as np
import pytest
from scipy.optimize import brentq

import mpjax
from mpjax import _machine, lattice
from mpjax._cli import main
from mpjax._running import session
from mpjax._studies.critical.curves import series
from mpjax._studies.critical.fits import continuous
from mpjax.stats import NoCrossingError
from tests import exact
from tests.helpers import (
    ISING_TC,
    assert_agrees,
    can_order_in_a_plane,
    coverage,
    forbid_sweeps,
    slow,
)
from tests.jobs import interrupted

SQUARE = (lambda size: mpjax.ising(lattice.square(size)), [8, 12, 16, 24], (1.5, 3.5))
EXACT = {"triangular": 4 / np.log(3), "honeycomb": 2 / np.log(2 + np.sqrt(3))}


def test_square_ising(native, tmp_path):
    point = mpjax.critical_point(0, *SQUARE, work=5e9)
    for name, value in {
        "temperature": ISING_TC,
        "nu": 1,
        "beta_over_nu": 1 / 8,
        "gamma_over_nu": 7 / 4,
        "binder": 0.61069,
    }.items():
        assert_agrees(getattr(point, name), value, within=0.2 if name == "nu" else 0.02, name=name)
    assert "L^-2" in str(point)
    assert [len(ax.containers) for ax in point.plot(tmp_path / "point.png").axes] == [4, 4, 4]


@pytest.mark.parametrize("name", EXACT)
@pytest.mark.slow
def test_other_planar_lattices_from_the_command_line(name, native, capsys):
    command = "critical --model ising --sizes 6 10 16 --bracket 1 5 --work 1e9 --json"
    main([*command.split(), "--lattice", name])
    found = mpjax.stats.Estimate(**json.loads(capsys.readouterr().out)["temperature"])
    print(name, found, EXACT[name])
    assert_agrees(found, EXACT[name], within=0.04)


def test_a_very_wide_bracket(native):
    point = mpjax.critical_point(0, *SQUARE[:2], (0.01, 1000), work=1e9)
    assert_agrees(point.temperature, ISING_TC, within=0.03)


@pytest.mark.slow
def test_an_antiferromagnet_with_open_sides(native):
    def model(size):
        return mpjax.ising(lattice.square(size, periodic=False), J=-1)

    point = mpjax.critical_point(0, model, [8, 12, 16, 24], (1.5, 3), work=2e9, omega=1)
    assert_agrees(point.temperature, ISING_TC, within=0.1)


def test_a_study_resumes_and_takes_more_time(native, tmp_path, monkeypatch):
    def study(units, key=0):
        return mpjax.critical_point(key, *SQUARE, work=units * 1e8, checkpoint=tmp_path)

    for pauses in (3, 20):
        interrupted(lambda: study(6), pauses)
    first = study(6)
    with monkeypatch.context() as patch:
        forbid_sweeps(patch)
        assert str(study(6)) == str(first)
    longer = study(14)
    assert all(longer.seconds[size] >= first.seconds[size] for size in first.seconds)
    assert sum(longer.seconds.values()) > sum(first.seconds.values())
    with pytest.raises(ValueError, match="seed is 0, not 1"):
        study(6, key=1)
    with pytest.raises(ValueError, match="budget is 'work', not 'seconds'"):
        mpjax.critical_point(0, *SQUARE, checkpoint=tmp_path)


@pytest.mark.slow
def test_one_key_and_one_amount_of_work_give_one_answer(native, monkeypatch):
    def study():
        point = mpjax.critical_point(0, *SQUARE, work=5e8)
        return point.temperature.value, point.temperature.error, point.nu.value

    first = study()
    monkeypatch.setattr(_machine, "cores", lambda: 7)
    monkeypatch.setattr(session, "_CALL_SECONDS", 0.003)
    assert study() == first


def layers(J):
    bonds = [(0, 0, (1, 0)), (0, 0, (0, 1))]
    return lambda size: mpjax.ising(
        lattice.from_cell(np.eye(2), [[0, 0]], size, bonds=bonds), [1, J]
    )


def open_cube(size):
    return mpjax.ising(lattice.cubic(size, periodic=False))


@pytest.mark.parametrize("keys", [1, slow(12)])
@pytest.mark.parametrize(
    ("model_of", "sizes", "bracket", "known"),
    [
        (layers(0.02), [8, 12, 16, 24, 32], (0.3, 1.2), 0.59068),
        (open_cube, [4, 6, 8, 12, 16], (3.5, 5.5), 4.511523),
    ],
    ids=["layers", "open"],
)
@pytest.mark.slow
@pytest.mark.longest
def test_noisy_slopes_give_a_true_error_or_a_reason(model_of, sizes, bracket, known, keys, native):
    found = []
    for key in range(keys):
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                point = mpjax.critical_point(key, model_of, sizes, bracket, work=2e9)
            except NoCrossingError as reason:
                assert str(reason).startswith("Not resolved")
            else:
                assert point.temperature.error > 0
                assert_agrees(point.temperature, known)
                if "from the peaks" not in " ".join(point.notes):
                    found.append(point.temperature)
        assert not [each for each in caught if "encountered" in str(each.message)]
    print(found)
    assert len(found) >= keys / 2
    for each in found:
        assert_agrees(each, known, within=0.05 * known)


@pytest.mark.slow
def test_entries_that_move_together_do_not_make_short_studies_too_sure(native):
    """Without clusters one slow mode moves them all. The triangular model's T_c is exact."""
    J = np.array([1, 0.5, -0.28])

    def model_of(size):
        bonds = [(0, 0, offset) for offset in [(1, 0), (0, 1), (1, 1)]]
        return mpjax.ising(lattice.from_cell(np.eye(2), [[0, 0]], size, bonds=bonds), J)

    known = brentq(lambda T: np.exp(-2 * (J + np.roll(J, 1)) / T).sum() - 1, 0.5, 2)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        sizes = [8, 12, 16, 24, 32]
        found = [mpjax.critical_point(k, model_of, sizes, (0.2, 4), work=4e8) for k in range(40)]
    misses = [(each.temperature.value - known) / each.temperature.error for each in found]
    print(np.round(misses, 1))
    assert 0.7 < np.sqrt(np.mean(np.square(misses))) < 1.4


def test_decoupled_layers_are_not_called_a_transition_or_none():
    with pytest.raises(NoCrossingError, match=r"^Not resolved.*decoupled layers"):
        mpjax.critical_point(0, layers(0.0), [8, 16, 32], (0.3, 2), work=1e9)


@pytest.mark.slow
def test_the_plot_shows_the_warnings(native):
    with pytest.warns(RuntimeWarning) as caught:
        point = mpjax.critical_point(0, layers(0.02), [8, 12, 16, 24, 32], (0.3, 1.2), work=2e9)
    title = " ".join(point.plot().get_suptitle().split())
    assert all(str(each.message) in title for each in caught)
    assert np.isnan(point.nu.error)


def test_what_no_size_gives_has_no_error():
    def point(L):
        values = np.array([0.6, np.nan, -np.log(L)])
        return series.Point(values, np.array([L, np.nan, L]), 1e-6 * np.eye(3), 100, 1)

    fitted = continuous.fit([8, 12, 16], list(map(point, [8, 12, 16])), continuous.Form(0.8, 1))
    assert np.isnan(fitted.values[continuous.INVERSE_NU])
    assert fitted.error(continuous.INVERSE_NU) == np.inf
    assert 0 < fitted.error(continuous.SHIFT) < 1


@pytest.mark.parametrize(
    ("model_of", "bracket"),
    [
        (SQUARE[0], (0.1, 0.5)),
        (SQUARE[0], (1.0, 2.0)),
        (SQUARE[0], (50, 100)),
        (lambda size: mpjax.ising(lattice.square(size), field=0.01), (1.5, 3.5)),
        (SQUARE[0], (2.6, 4.0)),
        slow(SQUARE[0], (2.31, 2.6)),
        (lambda size: mpjax.heisenberg(lattice.square(size)), (0.2, 1.5)),
        (lambda size: mpjax.xy(lattice.square(size)), (1.5, 2.5)),
        (lambda size: mpjax.ising(lattice.chain(size)), (0.3, 3.0)),
        (lambda size: mpjax.heisenberg(lattice.kagome(size), -1), (0.1, 1.0)),
    ],
)
@pytest.mark.longest
def test_no_transition(model_of, bracket, native):
    work = 2e10 if bracket == (2.31, 2.6) else 2e9  # that one is within 2% of T_c
    with pytest.raises(NoCrossingError, match="No transition found"):
        mpjax.critical_point(0, model_of, [8, 12, 16], bracket, work=work)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sizes": [8, 16]}, "three or more"),
        ({"bracket": (3, 2)}, "a lower and a higher"),
        ({"seconds": 0}, "greater than zero"),
        ({"work": -1}, "work must be greater than zero"),
        ({"model_of": lambda size: SQUARE[0](8)}, "must grow"),
        (
            {"model_of": lambda size: mpjax.ising(lattice.square(size + 1), -1)},
            "does not fit size 8",
        ),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        mpjax.critical_point(
            0, **dict(zip(("model_of", "sizes", "bracket"), SQUARE, strict=True)) | change
        )


@pytest.mark.parametrize(
    ("make", "options", "orders"),
    [
        (mpjax.heisenberg, {}, False),
        (mpjax.heisenberg, {"anisotropy": 0.01, "axis": [1, 1, 0]}, True),
        (mpjax.heisenberg, {"anisotropy": -0.5, "axis": [1, 1, 0]}, False),
        (mpjax.heisenberg, {"J": np.diag([1, 1, 0.8])}, False),
        (mpjax.heisenberg, {"J": np.diag([1, 1, 1.2])}, True),
        (mpjax.heisenberg, {"J": np.diag([1, 0.99, 0.8])}, True),
        (mpjax.xy, {}, False),
        (mpjax.xy, {"anisotropy": -0.1}, True),
    ],
)
def test_which_planar_models_can_order(make, options, orders):
    assert can_order_in_a_plane(make(lattice.square(4), **options)) == orders


@pytest.mark.parametrize(("anisotropy", "orders"), [(0.0, False), (-0.5, False), (0.5, True)])
def test_an_easy_axis_lets_stripes_order_in_a_plane(anisotropy, orders):
    stripes = mpjax.heisenberg(lattice.square(4, shells=2), [-0.5, -1], anisotropy=anisotropy)
    assert can_order_in_a_plane(stripes) == orders


def test_condensed_runs_reweight_to_exact_values():
    model, step = SQUARE[0](4), 1e-4
    runs = [
        series.condense(mpjax.simulate(k, model, T, paths=200, sweeps=100, measurements=300), 1)
        for k, T in enumerate((2.2, 2.7))
    ]
    point = series.evaluate(runs, 0.4, 4)
    below, binder, above = exact.summed(model, 1 / (0.4 + step * np.array([-1, 0, 1])))["binder"]
    found = mpjax.stats.Estimate(point.values[:2], np.sqrt(np.diag(point.covariance))[:2])
    assert_agrees(found, [binder, np.log((above - below) / (2 * step))], within=0.02)


def test_the_fit_sees_through_a_planted_correction():
    sides, shift, random = np.array([6, 8, 12, 16, 24, 32]), 3e-4, np.random.default_rng(0)

    def point(L):
        slope = 0.1 * L**1.4 * (1 + 0.3 * L**-0.8)
        slopes = np.array([slope, 0, 2 * slope])
        values = np.array([0.6 + 0.1 * L**-0.8, np.log(slope), -1.03 * np.log(L)]) - shift * slopes
        return series.Point(
            values + 2e-5 * random.normal(size=3), slopes, 4e-10 * np.eye(3), 100, 1
        )

    points = list(map(point, sides))
    fitted, plain = (
        continuous.fit(sides, points, form) for form in (continuous.Form(0.8, 1), None)
    )
    assert_agrees(mpjax.stats.Estimate(fitted.values[0], fitted.error(0)), shift, within=3e-5)
    assert fitted.values[continuous.INVERSE_NU] == pytest.approx(1.4, abs=0.005)
    assert abs(plain.values[0] - shift) > 10 * fitted.error(0)
    # The data fix only the sum of the level and its corrections.
    at_each_size = fitted.values[continuous.BINDER] + fitted.corrections[:, 0]
    np.testing.assert_allclose(at_each_size, 0.6 + 0.1 * sides**-0.8, atol=1e-3)


def test_corrections_as_large_as_the_heisenberg_models_cause_no_bias():
    """The amplitudes are those that its Binder cumulant needs to reach the published limit."""
    sides, errors = np.array([4, 6, 8, 12, 32]), [5e-5, 2e-5, 3e-5, 4e-5, 1e-4]

    def point(L, error):
        binder, slope = (
            0.62024 + 0.0083 * L**-0.76 + 0.08 * L**-2.0 - 0.25 * L**-3.0,
            0.065 * L**1.4,
        )
        values = np.array([binder, np.log(slope), -1.04 * np.log(L)])
        return series.Point(values, np.array([slope, 0, 0]), np.diag([error, 1, 1]) ** 2, 100, 1)

    fitted = continuous.fit(sides, list(map(point, sides, errors)), continuous.Form(0.8, 1))
    assert abs(fitted.values[continuous.SHIFT]) < 0.5 * fitted.error(continuous.SHIFT) < 5e-5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "shape", "sizes", "known"),
    [
        (mpjax.ising, lattice.square, [8, 16, 32, 64], ISING_TC),
        (mpjax.ising, lattice.cubic, [6, 8, 12, 16, 24], 1 / 0.221654626),
        (mpjax.xy, lattice.cubic, [6, 8, 12, 16, 24], 1 / 0.4541659),
        (mpjax.ising, lattice.triangular, [8, 16, 32, 64], EXACT["triangular"]),
        (mpjax.ising, lattice.honeycomb, [6, 12, 24, 48], EXACT["honeycomb"]),
    ],
)
@pytest.mark.longest
def test_about_a_minute_gives_a_part_in_a_thousand(make, shape, sizes, known, native):
    point = mpjax.critical_point(1, lambda size: make(shape(size)), sizes, (1, 6), work=5e10)
    print(point)
    assert abs(point.temperature.value - known) < min(3 * point.temperature.error, 1e-3 * known)


@pytest.mark.slow
@pytest.mark.longest
def test_short_studies_cover_the_exact_temperature(native):
    found = [mpjax.critical_point(key, *SQUARE, work=1e9).temperature for key in range(40)]
    covered = sum(coverage(each, ISING_TC) for each in found)
    print(
        covered,
        "of 40; median error",
        np.median([each.error for each in found]),
        "scatter",
        np.std([each.value for each in found]),
    )
    assert covered >= 34

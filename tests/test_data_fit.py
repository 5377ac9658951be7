"""Fits to `Data` recover known couplings within their errors, and say what they cannot know."""

import csv
import dataclasses
import io
import warnings

import jax.numpy as jnp
import numpy as np
import pytest

import mpjax
from experiments.fits import coverage
from mpjax import Data
from mpjax._measurements.scattering.form_factors import form_factor
from mpjax._units import BOHR_MAGNETON, BOLTZMANN, MOLAR_CURIE
from mpjax.stats import Estimate
from tests.helpers import assert_agrees, finish, forbid_sweeps, python
from tests.jobs import interrupted

RING = mpjax.lattice.chain(32)
T = np.array([1.5, 2.0, 3.0, 5.0])
FIELDS = np.array([-0.6, -0.2, 0.1, 0.3, 0.8])
CONVENTION = {"units": "K", "sign": "-", "pairs": "once"}


def ring(J):
    return mpjax.ising(RING, J)


def energy(J, T=T):
    """Of an endless Ising chain, from which this ring differs by under 1e-7."""
    return -J * np.tanh(J / T)


def magnetization(J, h, T):
    return np.sinh(h / T) / np.sqrt(np.sinh(h / T) ** 2 + np.exp(-4 * J / T))


def bond(model, spins):
    return jnp.mean(jnp.sum(spins * jnp.roll(spins, 1, axis=0), axis=-1))


ENERGIES = Data("energy", T, energy(1.0), 0.004)


def fit(model_of, guess, *data, key=0, **options):
    """Its notes are looked at, and need not be warnings too."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=__name__)
        return mpjax.fit(key, model_of, guess, data=list(data), **options)


def estimate(found, name=None):
    if name is None:
        return Estimate(found.parameters, found.errors)
    return Estimate(found.parameters[name], found.errors[name])


def assert_noted(found, *phrases):
    assert len(found.notes) == len(phrases), found.notes
    assert all(phrase in note for phrase, note in zip(phrases, found.notes, strict=True)), (
        found.notes
    )


def test_the_error_is_that_of_exact_least_squares(backend):
    found = fit(ring, 0.3, ENERGIES, backend=backend)
    slopes = (energy(1.001) - energy(0.999)) / 0.002
    assert_agrees(estimate(found), 1.0)
    assert 0.95 < found.errors * np.linalg.norm(slopes / 0.004) < 1.2
    assert found.converged and found.equilibrated and found.notes == ()
    assert float(found.model.J) == found.parameters
    assert_agrees(found.comparisons[0].model, energy(found.parameters), within=0.004)


@pytest.mark.parametrize(
    ("unit", "guess"), [(1e-21, 0.5), (1e9, 3.0), (1.0, 0.0), (1.0, 1e-3), (1.0, -1.0), (1.0, 8.0)]
)
def test_parameters_of_any_size_from_any_guess(unit, guess):
    found = fit(lambda J: ring(J / unit), guess * unit, Data(bond, T, np.tanh(1 / T), 0.004))
    assert_agrees(estimate(found) / unit, 1.0, within=0.01)


def test_sets_with_their_own_temperatures_fields_scales_and_masks():
    heat = 8.314 * (1 / T / np.cosh(1 / T)) ** 2
    loops = 250 * magnetization(1.0, FIELDS + 0.1, T[1:3, None]) - 40
    loops[0, 1], loops[1, 2] = np.nan, 1e6
    sets = [
        Data("heat_capacity", T, heat, 0.03 * heat, scale=8.314),
        Data(
            "magnetization_vector", T[1:3, None], loops, 2.0, field=FIELDS, scale="fit",
            background="fit", mask=loops > 1e5, name="=loops",
        ),
    ]  # fmt: skip

    shifted = fit(lambda p: mpjax.ising(RING, p["J"], field=p["h"]), {"J": 1.4, "h": 0.0}, sets[1])
    assert_agrees(estimate(shifted, "h"), 0.1, within=0.03)
    assert_agrees(estimate(shifted, "J"), 1.0, within=0.2)
    loop = shifted.comparisons[0]
    assert_agrees(loop.scale, 250, within=20)
    assert_agrees(loop.background, -40, within=15)
    assert np.isnan(loop.model.value).sum() == 2

    sets[1] = Data("magnetization_vector", 2.0, magnetization(1.0, FIELDS, 2.0), 0.02, field=FIELDS)
    both = fit(ring, 0.5, *sets)
    assert_agrees(estimate(both), 1.0, within=0.03)
    assert both.chi_squared == sum(each.chi_squared for each in both.comparisons)
    rows = list(csv.DictReader(io.StringIO(shifted.to_csv())))
    assert len(rows) == 8 and {row["set"] for row in rows} == {"'=loops"}
    assert (rows[-1]["temperature"], rows[-1]["field"]) == ("3.0", "0.8")
    assert float(rows[-1]["model"]) == loop.model.value[-1, -1]


def test_one_temperature_is_subtracted_from_the_others():
    data = Data(bond, T[:2], np.tanh(1 / T[:2]) - np.tanh(1 / 5.0), 0.004, subtract=5.0)
    assert_agrees(estimate(fit(ring, 0.6, data)), 1.0, within=0.03)


class Spread(mpjax.Measurement):
    def record(self, model, spins):
        return model.energy(spins) ** jnp.array([1, 2])

    def estimate(self, means, model, temperature):
        return (means[1] - means[0] ** 2) / model.lattice.sites / temperature**2


def test_a_measurement_with_its_own_estimator():
    heat = (1 / T / np.cosh(1 / T)) ** 2
    assert_agrees(estimate(fit(ring, 0.7, Data(Spread(), T, heat, 0.03 * heat))), 1.0, within=0.02)


def chain(J, g, size=24, **options):
    return mpjax.Material(
        np.diag([3.0, 9, 9]), [[0, 0, 0]], [(0, 0, (1, 0, 0), J)], spin_length=2, g=g, ions="Fe2+",
        **CONVENTION, **options,
    ).model(size)  # fmt: skip


def fisher(J, g, T):
    """The molar susceptibility of a classical Heisenberg chain, with spins of length 2."""
    u = 1 / np.tanh(4 * J / T) - T / (4 * J)
    return MOLAR_CURIE * (2 * g) ** 2 / (3 * BOLTZMANN * T) * (1 + u) / (1 - u)


def test_a_coupling_and_g_from_fishers_susceptibility():
    kelvins = np.array([8.0, 15, 30, 60, 150])
    chi = fisher(-3.0, 2.2, kelvins)
    data = Data("molar_susceptibility", kelvins, chi, 0.02 * chi)
    found = fit(lambda p: chain(**p), {"J": -1.0, "g": 2.0}, data)
    assert_agrees(estimate(found, "J"), -3.0, within=0.15)
    assert_agrees(estimate(found, "g"), 2.2, within=0.03)
    assert -0.95 < found.correlations[0, 1] < -0.5 and np.diag(found.correlations) == pytest.approx(
        1
    )


@pytest.mark.parametrize("field", [{"direction": (3, 0, 4)}, {}])
def test_g_from_langevins_curve_in_tesla(field):
    tesla = np.array([-1.0, 0.5, 2.0, 6.0])
    x = 2 * 2.2 * BOHR_MAGNETON * tesla / (BOLTZMANN * 4.0)
    data = Data("moment_vector", 4.0, 4.4 * (1 / np.tanh(x) - 1 / x), 0.03, tesla, **field)
    assert_agrees(estimate(fit(lambda g: chain(1e-9, g), 1.5, data)), 2.2, within=0.02)


def test_a_powder_of_ising_spins_has_a_third_of_their_susceptibility():
    along = MOLAR_CURIE * 4.4**2 / (BOLTZMANN * 20) * np.exp(2 * 4 * 1.0 / 20)
    for values, direction in [(along / 3, None), (along / 2, (0, 1, 1))]:
        data = Data("molar_susceptibility", 20, values, 0.02 * values, direction=direction)
        found = fit(lambda J: chain(J, 2.2, spins="ising"), 0.5, data)
        assert_agrees(estimate(found), 1.0, within=0.08)


def chain_pattern(J, g, h, T):
    """A chain's exact correlations, times the pattern of its free spins."""
    measurement = mpjax.NeutronScattering(hkl=np.outer(h, [1, 0, 0]))
    q = 2 * np.pi * h / 3.0
    form = form_factor("Fe2+", q)
    u = 1 / np.tanh(4 * J / T) - T / (4 * J)
    structure = (1 - u**2) / (1 + u**2 - 2 * u * np.cos(2 * np.pi * h))
    return measurement, 0.07265 * 2 / 3 * (2 * g * form) ** 2 * structure


@pytest.mark.slow
def test_a_scale_hides_g_and_the_susceptibility_shows_it(tmp_path):
    measurement, pattern = chain_pattern(-3.0, 2.2, np.linspace(0.05, 1.6, 60), 8.0)
    noisy = np.random.default_rng(0).normal(700 * pattern + 90, 20)
    neutrons = Data(measurement, 8.0, noisy, 20, scale="fit", background="fit")
    found = fit(lambda p: chain(**p), {"J": -1.5, "g": 2.0}, neutrons)
    assert_agrees(estimate(found, "J"), -3.0, within=0.1)
    assert np.isinf(found.errors["g"]) and np.isinf(found.comparisons[0].scale.error)
    assert found.free_combinations == ({"J": 0, "g": 1},)
    assert_agrees(found.comparisons[0].background, 90, within=10)
    assert_noted(found, "hardly change with g")

    chi = fisher(-3.0, 2.2, 100.0)
    both = fit(
        lambda p: chain(**p), {"J": -1.5, "g": 2.0}, neutrons,
        Data("molar_susceptibility", 100.0, chi, 0.02 * chi),
    )  # fmt: skip
    assert_agrees(estimate(both, "g"), 2.2, within=0.04)
    assert_agrees(both.comparisons[0].scale, 700, within=30)
    figure = both.plot(tmp_path / "fit.png")
    assert [ax.get_xlabel() for ax in figure.axes] == ["h", "h", *["temperature (K)"] * 2]


def test_a_combination_that_the_data_leave_free_is_named():
    def model_of(p):
        return mpjax.ising(RING, p[0] + 10 * p[1], field=p[2])

    data = [
        Data(bond, T[1:], np.tanh(1 / T[1:]), 0.01),
        Data("magnetization_vector", 2.0, magnetization(1.0, FIELDS, 2.0), 0.01, field=FIELDS),
    ]
    found = fit(model_of, np.array([0.3, 0.03, 0.1]), *data)
    assert np.isinf(found.errors[:2]).all() and np.isnan(found.correlations[0]).all()
    assert_agrees(estimate(found)[2], 0.0, within=0.01)
    (free,) = found.free_combinations
    assert free[0] / free[1] == pytest.approx(-10, rel=0.05) and free[2] == 0
    assert_noted(found, "in the combination that moves x[0] by")


def test_a_coupling_that_counts_by_its_square_leaves_a_guess_of_zero():
    found = fit(ring, 0.0, ENERGIES)
    assert_agrees(Estimate(abs(found.parameters), found.errors), 1.0, within=0.01)


def test_guesses_side_by_side_find_a_rival():
    found = fit(ring, 0.5, ENERGIES, other_guesses=[-0.7, 1.6])
    (rival,) = found.rivals
    assert_agrees(estimate(rival), -np.sign(found.parameters), within=0.01)
    assert_noted(found, "these data do not rule out")
    assert str(found).count("the fit above") == (2 if found.parameters > 0 else 1)

    telling = Data(bond, 3.0, np.tanh(1 / 3), 0.05)
    found = fit(ring, -0.7, ENERGIES, telling, other_guesses=[0.5])
    assert_agrees(estimate(found), 1.0, within=0.01)
    assert found.rivals[0].parameters < 0 and found.notes == ()
    assert_agrees(found._guesses[0].excess, (2 * np.tanh(1 / 3) / 0.05) ** 2, error=3, within=20)


def test_a_guess_on_a_plateau_does_not_swallow_a_better_one():
    data = Data(bond, T, np.tanh(1 / T), 0.004)
    found = fit(ring, 500.0, data, other_guesses=[0.5], sweeps=1000, work=1e7)
    assert_agrees(estimate(found), 1.0, within=0.01)
    assert np.isinf(found.rivals[0].errors)


def test_a_larger_supercell_shows_that_a_ring_of_four_is_too_small():
    def on(sites):
        return lambda J: mpjax.ising(mpjax.lattice.chain(sites), J)

    data = Data(bond, 2.0, np.tanh(0.5), 0.004)
    found = fit(on(4), 0.7, data, larger=on(32))
    t = np.tanh(found.parameters / 2)
    slope = (1 - t**2) / 2 * (1 + 3 * t**2 - 3 * t**4 - t**6) / (1 + t**4) ** 2
    assert_agrees(found.size_shifts, (np.tanh(0.5) - t) / slope, error=0.002, within=0.01)
    assert_noted(found, "The supercell is too small")
    found = fit(on(16), 0.7, data, larger=on(32))
    assert_agrees(found.size_shifts, 0.0, within=0.01)
    assert found.notes == () and "shift on the larger cell" in str(found)


def test_errors_are_scaled_where_the_data_have_none_or_the_model_misfits():
    many = np.linspace(1.5, 5, 40)
    noisy = np.random.default_rng(1).normal(energy(1.0, many), 0.02)
    honest = fit(ring, 0.7, Data("energy", many, noisy, 0.02))
    assert honest.notes == ()
    for errors, phrase in [(None, "has no errors"), (0.004, "does not describe")]:
        found = fit(ring, 0.7, Data("energy", many, noisy, errors))
        assert 0.7 < found.errors / honest.errors < 1.3
        assert_noted(found, phrase)
    tilted = fit(ring, 0.7, Data("energy", many, energy(1.0, many) + 0.02 * (many - 3), 0.004))
    assert_noted(tilted, "points count as")
    assert tilted.comparisons[0].independent_points < 10


def test_errors_that_span_a_bend_are_called_rough():
    """The heat capacity peaks at J = 1.2, which is within one error."""
    found = fit(ring, 0.8, Data("heat_capacity", 1.0, np.cosh(1.0) ** -2, 0.08), paths=1024)
    assert_agrees(estimate(found), 1.0, within=0.6)
    assert_noted(found, "far from linear")


def test_scattering_in_a_field_less_that_of_a_hot_run():
    """Across the field, free spins scatter as 1 - <S_z^2> = 2 L(x) / x."""

    def across(g, kelvin):
        x = 2 * g * BOHR_MAGNETON * 5.0 / (BOLTZMANN * kelvin)
        strength = 0.07265 * (2 * g * form_factor("Fe2+", np.array(np.pi / 3))) ** 2
        return strength * 2 * (1 / np.tanh(x) - 1 / x) / x

    along_the_chain = mpjax.NeutronScattering(hkl=[0.5, 0, 0])
    value = across(2.2, 4.0) - across(2.2, 100.0)
    data = Data(along_the_chain, 4.0, value, 0.02, field=(5.0, 0, 0), subtract=100.0)
    assert_agrees(estimate(fit(lambda g: chain(1e-9, g, 8), 1.7, data)), 2.2, within=0.05)


def test_too_little_work_shows_in_the_errors_and_the_notes():
    found = fit(ring, 0.7, Data("energy", T, energy(1.0), 1e-6), work=1e6)
    assert_agrees(estimate(found), 1.0, within=0.01)
    assert found.errors > 1e-4
    assert_noted(found, "Sampling makes up to 100%")


def test_sweeps_grow_where_they_must_and_too_few_are_noted():
    def square(J):
        return mpjax.ising(mpjax.lattice.square(24), J)

    data = Data("magnetization", 2.0, (1 - np.sinh(1.0) ** -4) ** 0.125, 0.003)
    found = fit(square, 1.1, data)
    assert_agrees(estimate(found), 1.0, within=0.006)
    assert found.equilibrated
    hasty = fit(square, 1.1, data, sweeps=4, steps=3)
    assert "not equilibrated at the fitted parameters, after 4 sweeps at T = 2" in hasty.notes[-1]
    assert not hasty.equilibrated


def test_a_fit_that_ends_early_or_at_an_edge_has_no_errors():
    early = fit(ring, 0.1, ENERGIES, steps=1)
    assert not early.converged and np.isnan(early.errors) and np.isnan(early.covariance).all()
    assert_noted(early, "did not converge in 1 step")
    edge = fit(lambda x: ring(np.sqrt(x)), 0.5, Data(bond, T, -np.tanh(0.2 / T), 0.004))
    assert not edge.converged and np.isnan(edge.errors) and 0 <= edge.parameters < 0.01
    assert_noted(edge, "edge")


class Undefined(Spread):
    def estimate(self, means, model, temperature):
        return np.nan * means[0]


def test_a_measurement_that_gives_nan_is_a_divergence():
    with pytest.raises(mpjax.DivergenceError, match="gave NaN") as error:
        fit(ring, 0.5, Data(Undefined(), 2.0, 0.1, 0.01))
    assert error.value.parameters == 0.5


def test_a_term_of_ones_own_with_a_new_function_at_each_call():
    def model_of(J):
        term = mpjax.BondTerm(lambda a, b, C: -C * a[0] * b[0], C=J)
        return mpjax.ising(RING, 0.0, terms=[term])

    found = fit(model_of, 0.6, Data("energy", 2.0, energy(1.0, 2.0), 0.01))
    assert_agrees(estimate(found), 1.0, within=0.02)


def saved_fit(model_of=ring, data=ENERGIES, **options):
    def larger(J):
        return mpjax.ising(mpjax.lattice.chain(48), J)

    return fit(model_of, 0.5, data, other_guesses=[-0.7], larger=larger, **options)


def test_a_checkpoint_resumes_anywhere_to_the_same_answer(tmp_path, monkeypatch):
    whole = saved_fit()
    for pauses in (1, 7, 19, 23):
        interrupted(lambda: saved_fit(checkpoint=tmp_path), pauses)
    resumed = saved_fit(checkpoint=tmp_path)
    assert (str(resumed), resumed.to_csv()) == (str(whole), whole.to_csv())

    forbid_sweeps(monkeypatch)
    assert str(saved_fit(checkpoint=tmp_path)) == str(whole)
    changes = {
        "data is": {"data": Data("energy", T, energy(1.0), 0.005)},
        "model_of gives other values": {"model_of": lambda J: ring(J * abs(2 * J))},
        "work is": {"work": 1e9},
    }
    for phrase, change in changes.items():
        with pytest.raises(ValueError, match=f"another run: there {phrase}"):
            saved_fit(checkpoint=tmp_path, **change)


def test_more_steps_go_on_from_a_checkpoint(tmp_path):
    assert not fit(ring, 0.1, ENERGIES, steps=2, checkpoint=tmp_path).converged
    assert str(fit(ring, 0.1, ENERGIES, checkpoint=tmp_path)) == str(fit(ring, 0.1, ENERGIES))


def test_the_progress_bar_names_the_steps(capsys):
    fit(ring, 0.9, ENERGIES, progress=True)
    assert "step 2" in capsys.readouterr().err


@pytest.mark.slow
def test_any_number_of_devices_gives_one_answer():
    script = "from tests.test_data_fit import *; print(saved_fit().to_csv(), end='')"
    out = finish(python("-c", script, env={"JAX_NUM_CPU_DEVICES": "3"}))
    assert out == saved_fit().to_csv()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("energy", T, [1, 2, 3]), {}, r"must begin with the shape .* \(4,\), but have shape \(3,"),
        (("energy", T, T, [1, 1, 1]), {}, r"errors has shape \(3,\), but values has shape \(4,\)"),
        (("energy", T, T, [1, 1, 0, 1]), {}, r"greater than zero, but holds 0 at index \[2\]"),
        (("energy", T, T, -1), {}, "greater than zero, but holds -1. Mask"),
        (("energy", T, T, [1, np.nan, 1, 1]), {}, "holds nan at index"),
        (("energy", T, np.inf * T), {}, "values must be finite"),
        (("energy", T, np.nan * T), {}, "no point"),
        (("energy", -T, T), {}, "temperature must be greater than zero"),
        (("heat", T, T), {}, "measurement, if it is a name, must be one of"),
        (("overlap_squared", T, T), {}, "must be one of"),
        ((mpjax.HelicityModulus, T, T), {}, "must be an instance"),
        ((3, T, T), {}, "measurement must be a Measurement"),
        (("energy", T, T), {"field": [1, 2]}, r"field has shape \(2,\) and temperature \(4,\)"),
        (("energy", T, T), {"scale": 0}, "scale must be one number other than 0"),
        (("energy", T, T), {"scale": "free"}, "must be one of 'fit'"),
        (("energy", T, T), {"background": [1, 2]}, "background has shape"),
        (("energy", T, T), {"mask": [0, 1, 0, 0]}, "mask must hold True"),
        (("energy", T, T), {"weight": 0}, "weight must be greater than zero"),
        (("energy", T, T), {"direction": (0, 0, 0)}, "direction must be a vector"),
        (("energy", 2.0, 1.0), {"subtract": 2.0}, "leaves nothing"),
    ],
)
def test_bad_data_are_named(arguments, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Data(*arguments, **options)


def test_masked_points_need_no_errors():
    values = np.ma.masked_greater(T, 4)
    data = Data("energy", T, values, [0, 1, 1, np.nan], mask=T < 2)
    assert data.mask.tolist() == [True, False, False, True]


def without_ions(J):
    return dataclasses.replace(chain(J, 2.0), _atoms=None)


ONE_PATTERN = Data(mpjax.PowderScattering([1.0, 2.0]), 5.0, [1.0, 1.0], 0.1)


@pytest.mark.parametrize(
    ("model_of", "guess", "data", "options", "message"),
    [
        (lambda p: ring(p["J"]), {"J": 1, "K": 1}, ENERGIES, {}, "K changes nothing"),
        (lambda p: chain(**p), {"J": 1, "g": 2}, ENERGIES, {}, "g changes nothing"),
        (lambda p: ring(p[0] * p[1]), [0, 1], ENERGIES, {}, "1 changes nothing"),
        (without_ions, 1.0, ONE_PATTERN, {}, r"set 1 .* \(PowderScattering\): .* each atom's ion"),
        (ring, 1.0, Data(bond, T, np.ones((4, 2)), 1), {}, r"\(4,\), but have shape \(4, 2\)"),
        (ring, 1.0, Data("moment", T, T, 1), {}, "has no moment"),
        (ring, 1.0, Data("magnetization_vector", T, T, 1), {}, "has components"),
        (
            ring,
            1.0,
            Data("energy", 2, [1, 1, 1], 1, [1, 2, 4]),
            {},
            "Three fields need a direction",
        ),
        (ring, 1.0, Data("energy", T, T, 1, (1, 0, 0)), {}, "has no effect"),
        (lambda J: mpjax.potts(RING, 3, J), 1.0, Data("energy", T, T, 1, 1.0), {}, "labels"),
        (ring, 1.0, Data("energy", 2.0, 1.0), {}, "no scatter is left"),
        (ring, 1.0, Data("energy", 2.0, 1.0, 1, scale="fit"), {}, "whatever the model"),
        (ring, 1.0, "energy", {}, "list of one or more mpjax.Data"),
        (ring, 1.0, ENERGIES, {"other_guesses": [[1, 2]]}, "form of the first guess"),
        (ring, 1.0, ENERGIES, {"other_guesses": 2.0}, "must be a list"),
        (ring, 1.0, ENERGIES, {"larger": ring}, "more than 32 sites"),
        (ring, 1.0, ENERGIES, {"larger": 48}, "must be a function"),
        (ring, 1.0, ENERGIES, {"temperature": 2.0}, "temperature does not go with data"),
        (ring, 1.0, ENERGIES, {"work": 0}, "work must be greater than zero"),
        (lambda x: ring(np.sqrt(x)), 0.0, ENERGIES, {}, "edge of the parameters"),
        (lambda J: mpjax.disorder(lambda key: ring(J)), 1.0, ENERGIES, {}, "no disorder"),
        (lambda n: chain(1.0, 2.0, int(n)), 8.0, ENERGIES, {}, "move, add or remove atoms"),
    ],
)
def test_a_bad_fit_is_refused_before_any_work(model_of, guess, data, options, message, monkeypatch):
    forbid_sweeps(monkeypatch)
    with pytest.raises((ValueError, TypeError), match=message):
        fit(model_of, guess, data, **options)


def test_what_needs_data_says_so():
    with pytest.raises(ValueError, match="larger needs data"):
        mpjax.fit(0, ring, 1.0, 2.0, larger=ring)
    with pytest.raises(TypeError, match=r"needs data=.*or else a temperature"):
        mpjax.fit(0, ring, 1.0)


@pytest.mark.slow
def test_intervals_cover_on_a_chain():
    random, pulls = np.random.default_rng(5), []
    for key in range(200):
        values = random.normal(3 * magnetization(1.0, FIELDS, 2.0), 0.03)
        loop = Data("magnetization_vector", 2.0, values, 0.03, FIELDS, scale="fit")
        heat = Data("energy", T, random.normal(energy(1.0), 0.05), 0.05)
        found = fit(ring, random.choice([0.5, 1.5]), loop, heat, key=key)
        pulls.append((found.parameters - 1) / found.errors)
    assert 0.9 <= np.mean(np.abs(pulls) < 1.96) <= 0.99 and abs(np.mean(pulls)) < 0.3


@pytest.mark.slow
@pytest.mark.longest
def test_intervals_cover_on_invented_materials():
    assert 0.88 <= coverage.main() <= 0.99

"""Neutron scattering, against sums over pairs of atoms and against exact patterns."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np
import periodictable
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import mpjax
from mpjax import NeutronScattering, PowderScattering, lattice
from mpjax._measurements.scattering.form_factors import form_factor
from mpjax._measurements.scattering.images import Images
from tests.helpers import JAX_WHEN_SLOW, always, assert_agrees, assert_same, simulate
from tests.materials import AXES, PLAIN, cubic, random_spins

BARNS = 0.07265
CELL = np.array([[4.0, 0.3, -0.2], [1.5, 3.6, 0.4], [-0.7, 1.1, 5.0]])
PLACES = np.array([[0.1, 0.05, 0.2], [0.55, 0.4, 0.85], [0.9, 0.7, 0.45]])
TURNS = Rotation.from_rotvec([[0.3, -0.7, 0.5], [1.1, 0.2, 0.4], [0, 0.9, -1.3]]).as_matrix()
G = TURNS @ np.diag([1.2, 2.0, 4.5]) @ TURNS[::-1]
IONS = [(periodictable.Fe, 3), (periodictable.Co, 2), (periodictable.Fe, 3)]
IRON = {"ions": "Fe3+", "moments": 5}
FREE = {"paths": 200, "sweeps": 30, "measurements": 10, "interval": 3, "update": mpjax.HeatBath()}


def slanted(axes=AXES, **changes):
    bonds = [(0, 1, (0, 0, 0), 1.0), (1, 2, (0, 0, 0), -0.7), *((0, 0, n, 0.4) for n in axes)]
    given = PLAIN | {"g": G, "spin_length": 1.5, "ions": ["Fe3+", "Co2+", "Fe3+"]} | changes
    return mpjax.Material(CELL, PLACES, bonds, **given)


def direct(model, spins, q, axes=3):
    """The cross section of one state, pair by pair."""
    atoms, cells = model.lattice.atoms, np.pad(model.lattice._cells, [(0, 0), (0, 3 - axes)])
    places, lengths = (cells + PLACES[atoms]) @ CELL, np.linalg.norm(q, axis=1)
    moments = 1.5 * np.einsum("sab,sb->sa", G[atoms], np.asarray(model.vectors(spins), float))
    f = np.array([element.magnetic_ff[charge].j0_Q(lengths) for element, charge in IONS])[atoms]
    along = moments @ (q / lengths[:, None]).T
    products = (moments @ moments.T)[..., None] - along[:, None] * along
    phases = np.cos((places[:, None] - places) @ q.T)
    return BARNS * np.sum(f[:, None] * f * products * phases, axis=(0, 1)) / len(places)


def of_state(measurement, model, spins):
    means = jax.jit(measurement.record)(model, spins)[..., None]
    return measurement.estimate(means, model, 1.0)[..., 0]


def cartesian(hkl, cell=CELL):
    return 2 * np.pi * np.asarray(hkl) @ np.linalg.inv(cell).T


def opened(model):
    """The same atoms as a finite body, whose couplings do not matter here."""
    sides = model.lattice._replace(periodic=(False,) * len(model.lattice.shape))
    return dataclasses.replace(model, lattice=sides)


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=2e-4, atol=2e-5 * np.max(expected))


@pytest.mark.parametrize(
    ("spins", "shape"),
    [("heisenberg", (3, 4, 2)), ("ising", (1, 5, 3)), always("xy", (4, 3, 5))],
)
def test_wavevectors_that_fit_the_box_match_a_sum_over_pairs(spins, shape):
    axis = {"axis": TURNS[:, 0]} if spins == "ising" else {}
    model = slanted(spins=spins, **axis).model(shape)
    state = random_spins(model.lattice.sites, model.components)
    hkl = np.random.default_rng(1).integers(-9, 10, (60, 3)) / shape
    hkl = hkl[hkl.any(axis=1)]
    expected = direct(model, state, cartesian(hkl))
    assert_close(of_state(NeutronScattering(hkl=hkl), model, state), expected)
    assert_close(of_state(NeutronScattering(cartesian(hkl)), model, state), expected)


def test_a_layer_keeps_the_heights_of_its_atoms():
    model = slanted(AXES[:2]).model(3)
    state, generator = random_spins(27, 3), np.random.default_rng(1)
    hkl = np.c_[generator.integers(-6, 7, (40, 2)) / 3, generator.normal(size=40)]
    found = of_state(NeutronScattering(hkl=hkl), model, state)
    assert_close(found, direct(model, state, cartesian(hkl), axes=2))


def test_a_finite_body_with_vacancies_matches_at_any_wavevector():
    whole = opened(slanted().model((2, 3, 2)))
    model = dataclasses.replace(whole, lattice=whole.lattice.without([0, 7, 8]))
    state, generator = random_spins(33, 3), np.random.default_rng(1)
    scattered = generator.normal(size=(300, 3))
    h, k = np.meshgrid(np.linspace(-2, 2, 20), np.linspace(0.1, 3, 15))
    for hkl in (scattered, np.stack([h, h, k], axis=-1), np.stack([h, k, 0 * h], axis=-1)):
        found = of_state(NeutronScattering(hkl=hkl), model, state)
        assert found.shape == hkl.shape[:-1]
        assert_close(found.ravel(), direct(model, state, cartesian(hkl.reshape(-1, 3))))


def sphere(order):
    """Directions and weights that average any polynomial of under twice that order."""
    z, weights = np.polynomial.legendre.leggauss(order)
    z, angle = np.meshgrid(z, np.arange(2 * order) * np.pi / order)
    across = np.sqrt(1 - z**2)
    directions = np.stack([across * np.cos(angle), across * np.sin(angle), z], axis=-1)
    return directions.reshape(-1, 3), np.tile(weights, 2 * order) / (4 * order)


def test_a_powder_matches_the_mean_of_sums_over_pairs():
    model, state, (directions, weights) = (
        opened(slanted().model(2)),
        random_spins(24, 3),
        sphere(30),
    )
    lengths = np.array([0.05, 0.7, 1.3, 2.9])
    expected = [weights @ direct(model, state, length * directions) for length in lengths]
    assert_close(of_state(PowderScattering(lengths), model, state), expected)
    many = np.r_[lengths, np.linspace(0, 12, 5000)]
    assert_close(of_state(PowderScattering(many), model, state)[:4], expected)


def test_a_periodic_powder_is_the_mean_of_its_crystal():
    model, state, (directions, weights) = slanted().model(3), random_spins(81, 3), sphere(24)
    lengths = np.array([0, 0.6, 1.4])
    crystal = of_state(NeutronScattering(lengths[:, None, None] * directions), model, state)
    assert_close(of_state(PowderScattering(lengths), model, state), crystal @ weights)


@JAX_WHEN_SLOW
def test_a_paramagnet_has_its_absolute_value(backend):
    q = np.random.default_rng(0).normal(size=(12, 3))
    lengths = np.linalg.norm(q, axis=1)
    wanted = {"crystal": NeutronScattering(q), "powder": PowderScattering(lengths)}
    model = cubic(1e-9, **IRON).model(3)
    result = mpjax.simulate(0, model, 300.0, observables=wanted, backend=backend, **FREE)
    exact = BARNS * 2 / 3 * 25 * periodictable.Fe.magnetic_ff[3].j0_Q(lengths) ** 2
    for found in result.observables.values():
        assert_agrees(found, exact, within=0.025 * exact)


def chain(J, **terms):
    given = PLAIN | {"units": "K"} | IRON | terms
    return mpjax.Material(3 * np.eye(3), [[0, 0, 0]], [(0, 0, (1, 0, 0), J)], **given)


def exact_chain(J, T, h, moment=5.0):
    """Fisher's endless chain."""
    u = 1 / jnp.tanh(J / T) - T / J
    f = periodictable.Fe.magnetic_ff[3].j0_Q(2 * np.pi * h / 3)
    return (
        BARNS * 2 / 3 * (moment * f) ** 2 * (1 - u**2) / (1 - 2 * u * np.cos(2 * np.pi * h) + u**2)
    )


H = np.linspace(0.013, 1.21, 23)
ALONG_THE_CHAIN = NeutronScattering(hkl=np.outer(H, [1, 0, 0]))


def test_between_its_wavevectors_a_short_ring_gives_the_endless_chain(native):
    T, options = np.array([0.7, 1.5]), FREE | {"paths": 1000, "measurements": 60}
    result = mpjax.simulate(
        0, chain(-1).model(16), T, observables={"I": ALONG_THE_CHAIN}, **options
    )
    exact = np.array([exact_chain(-1.0, each, H) for each in T])
    assert_agrees(result.observables["I"], exact, within=0.005 * exact)


def test_a_bragg_peak_leaves_no_ripples_far_from_it():
    h, model = np.linspace(0.3, 0.7, 81), chain(1).model(16)
    up = np.tile([0.0, 0, 1], (16, 1))
    found = of_state(NeutronScattering(hkl=np.outer(np.r_[1e-6, h], [1, 0, 0])), model, up)
    assert found[0] == pytest.approx(16 * 25 * BARNS, rel=2e-3)
    assert np.abs(found[1:]).max() < 0.003 * found[0]


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_an_atom_is_no_image_of_itself_in_any_cell(seed):
    generator = np.random.default_rng(seed)
    images = Images(np.eye(3) + generator.uniform(-0.6, 0.6, (3, 3)))
    steps = np.indices((9, 9, 9)).reshape(3, -1).T - 4.0
    np.testing.assert_array_equal(images.weights(steps), ~steps.any(axis=1))
    anywhere = steps + generator.uniform(-0.5, 0.5, 3)
    shared = anywhere[images.weights(anywhere) > 0]
    assert len(shared) and (np.abs(shared) < [images.reach(axis) for axis in range(3)]).all()


def test_a_hexagonal_pattern_keeps_its_symmetry():
    layer = mpjax.Material.from_shells([1.0], lattice="triangular", a=3, **PLAIN, **IRON)
    turns = Rotation.from_rotvec(np.outer(np.arange(6) * np.pi / 3, [0, 0, 1]))
    measurement = NeutronScattering(turns.apply([0.31, 0.07, 0.2]))
    found = of_state(measurement, layer.model(4), np.tile([0.0, 0, 1], (16, 1)))
    assert_close(found, np.full(6, found[0]))


@pytest.mark.slow
def test_gradients_in_the_couplings_and_in_g(native):
    def pattern(J, g):
        model = chain(J, moments=None, g=g, spin_length=1).model(16)
        options = {"paths": 60_000, "sweeps": 20, "update": mpjax.HeatBath(), "start": "random"}
        return mpjax.expectation(0, model, ALONG_THE_CHAIN, 1.0, **options)

    by_J, by_g = jax.jit(jax.jacfwd(pattern, (0, 1)))(-1.0, 5.0)
    exact_J, exact_g = jax.jacfwd(exact_chain, (0, 3))(-1.0, 1.0, H, 5.0)
    # One path's pattern spreads by under its mean, and d(H / T) / dJ by under sqrt(16 / 3).
    error = exact_chain(-1.0, 1.0, H) / 60_000**0.5
    assert (np.abs(by_J - exact_J) < 4 * error * (16 / 3) ** 0.5).all()
    assert (np.abs(by_g - exact_g) < 4 * error * 2 / 5).all()


def test_vacancies_as_disorder(native):
    """Free spins scatter in proportion to their number."""
    pure, q = cubic(1e-9, **IRON).model(3), np.array([0.4, 1.7])
    diluted = mpjax.disorder(lambda key: mpjax.dilute(pure, jax.random.bernoulli(key, 0.6, (27,))))
    result = simulate(0, diluted, 5.0, observables={"I": PowderScattering(q)}, **FREE)
    exact = 0.6 * BARNS * 2 / 3 * 25 * periodictable.Fe.magnetic_ff[3].j0_Q(q) ** 2
    assert_agrees(result.observables["I"], exact, within=0.025 * exact)
    assert result.observables["I"].dof.max() <= 99


def test_pooled_paths_give_the_mean_and_error_of_single_ones(native):
    model = chain(-1).model(8)
    result = simulate(0, model, 1.0, paths=100, sweeps=30, observables={"I": ALONG_THE_CHAIN})
    spectra = np.moveaxis(result.samples.observables["I"][:, 0], 0, -1)
    each = mpjax.stats.mean(ALONG_THE_CHAIN.estimate(spectra, model, 1.0)[..., None])
    found = result.observables["I"]
    np.testing.assert_allclose(found.value, each.value, rtol=1e-5)
    assert np.mean(found.error / each.error) == pytest.approx(1, abs=0.15)


def test_one_path_takes_its_errors_from_blocks(native):
    options = FREE | {"paths": 1, "measurements": 4000, "start": "random"}
    result = simulate(0, chain(-1).model(16), 1.5, observables={"I": ALONG_THE_CHAIN}, **options)
    exact = np.array(exact_chain(-1.0, 1.5, H))
    assert_agrees(result.observables["I"], exact, within=0.02 * exact)


def test_patterns_are_stored_merged_and_resumed(native, tmp_path):
    models = mpjax.grid(lambda B: slanted().model(2, field=B), B=[0.0, 1.0])
    wanted = {"I": NeutronScattering(hkl=[[0.1, 0, 0], [1, 2, 0.3]]), "P": PowderScattering(1.0)}
    run = functools.partial(simulate, model=models, temperature=20.0, sweeps=5, observables=wanted)
    run(0, paths=4, checkpoint=tmp_path / "saved")
    result = run(0, paths=8, checkpoint=tmp_path / "saved")
    assert_same(result, run(0, paths=8))
    result.save(tmp_path / "a.nc")
    loaded = mpjax.load(tmp_path / "a.nc")
    assert loaded.to_csv(observable="I") == result.to_csv(observable="I")
    assert loaded.to_csv() == result.to_csv() and "observable_P" in result.to_csv()
    assert mpjax.merge(loaded, run(1, paths=8)).observables["I"].dof.min() == 15
    assert_same(result, run(0, paths=8, model=loaded.model))

    others = mpjax.grid(lambda B: slanted(ions="Mn2+").model(2, field=B), B=[0.0, 1.0])
    with pytest.raises(ValueError, match="has other ions"):
        run(0, paths=8, model=others, checkpoint=tmp_path / "saved")
    in_space = wanted | {"I": NeutronScattering([[0.1, 0, 0], [1, 2, 0.3]])}
    with pytest.raises(ValueError, match="what sets the observable 'I'"):
        run(0, paths=8, observables=in_space, checkpoint=tmp_path / "saved")


@pytest.mark.parametrize("platform", ["cuda", "tpu"])
def test_it_lowers_for_accelerators(platform):
    wanted = {"crystal": NeutronScattering(hkl=np.eye(3)), "powder": PowderScattering([1.0, 2.0])}

    def total(length):
        model = slanted(g=length * G).model(2)
        options = {"paths": 8, "sweeps": 2, "start": "random", "backend": "jax"}
        found = mpjax.expectation(0, model, wanted, 20.0, **options)
        return sum(map(jnp.sum, found.values()))

    exported = jax.export.export(jax.jit(jax.grad(total)), platforms=[platform])(1.0)
    assert "custom_call" not in exported.mlir_module()


@pytest.mark.parametrize("ion", ["Nd3+", "Gd3+", "Tb3+", "Ho3+", "Er3+", "Tm3+", "Yb3+"])
def test_hunds_rules_give_the_tabulated_form_factors_of_rare_earths(ion):
    q = np.linspace(0, 6, 7)
    table = periodictable.elements.symbol(ion[:2]).magnetic_ff[3]
    expected = table.j0_Q(q) if ion == "Gd3+" else table.J_Q(q)  # which has no orbital moment
    np.testing.assert_allclose(form_factor(ion, q), expected, atol=0.005)


def test_every_ion_that_a_material_takes_has_a_form_factor_that_begins_at_one():
    found = {}
    for element in periodictable.elements:
        for charge in getattr(element, "magnetic_ff", None) or ():
            ion = cubic(1, ions=f"{element.symbol}{charge}+").ions[0]
            found[ion] = form_factor(ion, np.zeros(()))
    assert len(found) > 80
    assert [ion for ion, value in found.items() if not abs(value - 1) < 0.005] == []


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (mpjax.heisenberg(lattice.cubic(2)), "needs the model of a Material"),
        (cubic(1, units="reduced", **IRON).model(2), "in physical units"),
        (cubic(1, moments=3).model(2), "needs each atom's ion"),
        (cubic(1, ions="Fe3+").model(2), "needs the atoms' moments"),
    ],
)
def test_models_that_cannot_scatter(model, message):
    with pytest.raises(ValueError, match=message):
        mpjax.simulate(0, model, 1.0, observables={"I": PowderScattering(1.0)})
    with pytest.raises(ValueError, match=message):
        mpjax.expectation(0, model, NeutronScattering([1, 0, 0]), 1.0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (NeutronScattering, "either wavevectors"),
        (lambda: NeutronScattering([1, 0, 0], hkl=[1, 0, 0]), "either wavevectors"),
        (lambda: NeutronScattering(hkl=[[1, 0]]), "last axis of 3, also for a layer"),
        (lambda: NeutronScattering([np.nan, 0, 0]), "must be finite"),
        (lambda: PowderScattering([1, -1]), "none of them negative"),
        (lambda: PowderScattering([]), "one or more"),
    ],
)
def test_wrong_wavevectors(make, message):
    with pytest.raises(ValueError, match=message):
        make()

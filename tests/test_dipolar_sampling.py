"""Both ways to sample dipoles, on both back ends, and with the rest of the library."""

import dataclasses

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpjax
from mpjax import Cycle, HeatBath, Loops, Metropolis, Overrelaxation, lattice
from mpjax._model.dipoles.choice import summation_for
from tests.dipoles import every_state, ice, quadratic_form, thermal, three_spins
from tests.helpers import JAX_WHEN_SLOW, always, assert_agrees, assert_same, simulate, slow
from tests.jobs import interrupted

METHODS = pytest.mark.parametrize("method", ["direct", "auxiliary"])
RELAXED = Cycle(HeatBath(), Overrelaxation())
WITH_LOOPS = Cycle(Metropolis(), Loops())

# Three spins with images along one axis, and three in no plane of the axes.
RING = lattice.chain(3)
CLUSTER = lattice.from_cell(
    np.eye(3),
    [[0, 0, 0], [1, 0.2, 0.1], [0.3, 0.9, 0.7]],
    1,
    bonds=[(0, 1, (0, 0, 0))],
    periodic=False,
)
FILM = lattice.square(3, 4, periodic=(True, False))


def by(method, model):
    return dataclasses.replace(model, dipolar_method=method)


def kernel_energies(result):
    """The last energy of each path, and that of its spins by the model's own formula."""
    spins = result.spins.reshape(-1, *result.spins.shape[-2:])
    own = jax.jit(jax.vmap(result.model.energy))(spins) / result.model.lattice.sites
    return result.samples.energy[..., -1].ravel(), own


@METHODS
@pytest.mark.parametrize(
    ("kind", "sites", "update", "backend"),
    [
        (mpjax.heisenberg, RING, Metropolis(), "native"),
        (mpjax.heisenberg, RING, RELAXED, "native"),
        (mpjax.heisenberg, CLUSTER, Metropolis(proposal="cone"), "native"),
        (mpjax.xy, RING, RELAXED, "native"),
        (mpjax.ising, CLUSTER, Cycle(Metropolis(), HeatBath()), "native"),
        (mpjax.heisenberg, RING, Metropolis(), "jax"),
        slow(mpjax.heisenberg, CLUSTER, RELAXED, "jax"),
        slow(mpjax.xy, RING, Metropolis(order="random"), "jax"),
        slow(mpjax.ising, CLUSTER, HeatBath(), "jax"),
    ],
    indirect=["backend"],
)
def test_three_spins_match_integration(kind, sites, update, backend, method):
    model = by(method, kind(sites, -0.4, field=0.3, dipolar=0.5))
    options = {"paths": 4000, "sweeps": 100, "measurements": 40, "interval": 6}
    result = simulate(0, model, 0.8, update=update, backend=backend, **options)
    energy, spin = three_spins(model, 0.8)
    assert_agrees(result.energy, energy, within=0.002)
    assert_agrees(result.magnetization_vector, spin, within=0.004)


@pytest.mark.parametrize(
    ("method", "update", "T", "backend"),
    [
        ("direct", Metropolis(), [1.0, 2.0], "native"),
        ("auxiliary", Metropolis(), [8.0, 12.0], "native"),
        ("auto", WITH_LOOPS, [0.2, 0.5, 1.0, 2.0], "native"),
        always("auto", WITH_LOOPS, [0.2, 0.5, 1.0, 2.0], "jax"),
        slow("auxiliary", Metropolis(), [8.0, 12.0], "jax"),
    ],
    indirect=["backend"],
)
def test_sixteen_spins_of_ice_match_enumeration(method, update, T, backend):
    options = {"paths": 200, "sweeps": 1000, "measurements": 400, "interval": 3}
    result = simulate(1, by(method, ice(1)), T, update=update, backend=backend, **options)
    energy, heat_capacity = thermal(every_state(ice(1))[1], T, 16)
    assert_agrees(result.energy, energy, within=0.01)
    assert_agrees(result.heat_capacity, heat_capacity, within=0.01)


@settings(max_examples=6)
@given(st.data())
def test_the_transforms_serve_any_sides(data):
    """The kernels' energy is the model's, and their field leaves the same mean as direct sums."""
    sides = data.draw(st.lists(st.sampled_from([1, 2, 3, 4, 5, 7]), min_size=1, max_size=3))
    periodic = data.draw(st.lists(st.booleans(), min_size=len(sides), max_size=len(sides)))
    cell = np.eye(len(sides)) + 0.2 * np.eye(len(sides), k=1)
    sites = lattice.from_cell(
        cell, np.outer([0, 0.45], np.ones(len(sides))), sides, periodic=periodic
    )
    assert_methods_agree(mpjax.heisenberg(sites.without([0]), 0.3, field=0.2, dipolar=0.03), "auto")


@pytest.mark.parametrize(
    ("sides", "backend"),
    [
        ((2, 144), "native"),  # a long line is split before its parts are finished
        ((16, 22), "native"),
        slow((5, 6), "jax"),
    ],
    indirect=["backend"],
)
def test_the_transforms_serve_every_radix(sides, backend):
    assert_methods_agree(mpjax.xy(lattice.square(*sides), 0.3, dipolar=0.3), backend)


def assert_methods_agree(model, backend):
    options = {"paths": 32, "sweeps": 60, "measurements": 200, "keep_spins": True}
    direct, auxiliary = (
        simulate(key, by(method, model), 1.5, backend=backend, **options)
        for key, method in enumerate(["direct", "auxiliary"])
    )
    np.testing.assert_allclose(*kernel_energies(auxiliary), atol=2e-5)
    assert_agrees(auxiliary.energy, direct.energy.value, error=direct.energy.error, within=0.01)


@METHODS
@JAX_WHEN_SLOW
def test_a_grid_with_tempering(method, backend):
    models = mpjax.grid(lambda D: by(method, mpjax.xy(RING, 0.3, dipolar=D)), D=[0.0, 0.3, 0.6])
    T, options = [0.7, 1.0], {"paths": 2000, "sweeps": 200, "measurements": 400}
    result = simulate(2, models, T, tempering=True, backend=backend, **options)
    exact = [[three_spins(models[number], each)[0] for each in T] for number in range(3)]
    assert_agrees(result.energy, exact, within=0.005)
    assert result.swap_rates.min() > 0.3


@METHODS
def test_a_field_that_paths_follow(method):
    models = mpjax.grid(lambda h: by(method, mpjax.xy(RING, field=h, dipolar=0.4)), h=[2.0, 0.5])
    result = simulate(3, models, 1.0, along="h", paths=4000, sweeps=200, measurements=200)
    assert_agrees(result.energy, [three_spins(models[n], 1.0)[0] for n in range(2)], within=0.005)


def _diluted(key):
    return mpjax.dilute(mpjax.ising(FILM, 0.4, dipolar=0.2), jax.random.bernoulli(key, 0.7, (12,)))


def _random_axes(key):
    return mpjax.spin_ice(FILM, 0.0, axes=np.asarray(jax.random.normal(key, (12, 3))), dipolar=0.3)


@METHODS
@pytest.mark.parametrize("model_of", [_diluted, _random_axes])
@JAX_WHEN_SLOW
@pytest.mark.slow
def test_each_realisation_has_its_own_dipoles(model_of, method, backend):
    models = mpjax.disorder(lambda key: by(method, model_of(key)))
    result = simulate(4, models, 2.0, paths=6, sweeps=100, measurements=20_000, backend=backend)
    for number in range(3):
        exact, _ = thermal(every_state(models.realisation(4, number))[1], 2.0, 12)
        batches = result.samples.energy[2 * number : 2 * number + 2].reshape(40, -1)
        assert_agrees(mpjax.stats.mean(batches), exact[0], within=0.005)


@METHODS
def test_the_gradient_in_the_strength(method):
    def model(D):
        return by(method, mpjax.xy(RING, 0.3, dipolar=D))

    def mean_energy(expectation, D):
        return expectation(model(D), mpjax.Model.energy, 1.0) / 3

    def sampled(*arguments):
        return mpjax.expectation(5, *arguments, paths=20_000, sweeps=40)

    result = simulate(5, model(0.4), 1.0, paths=20_000, sweeps=40, keep_spins=True)
    slope = mpjax.with_errors(result, lambda mean: jax.grad(mean_energy, 1)(mean, 0.4))
    exact = (three_spins(model(0.401), 1.0)[0] - three_spins(model(0.399), 1.0)[0]) / 0.002
    assert_agrees(slope, exact, within=0.02)
    traced = jax.jit(jax.grad(lambda D: mean_energy(sampled, D)))
    assert abs(traced(0.4) - exact) < 4 * slope.error and np.isnan(traced(-0.4))


def test_a_traced_model_of_ice_takes_loops():
    model = ice(1)
    start = mpjax.initial_spins(6, model, 2000)
    spins = jax.jit(lambda model: mpjax.sweep(7, model, start, 0.5, 500, WITH_LOOPS))(model)
    energies = np.asarray(jax.jit(jax.vmap(model.energy))(spins), float)[:, None] / 16
    assert_agrees(mpjax.stats.mean(energies), -1.482366, within=0.001)


@pytest.mark.slow
def test_a_users_update_between_two_others_is_followed_by_a_new_field():
    def reversal(key, model, spins, T):
        return -spins

    model, update = by("auxiliary", mpjax.xy(RING, dipolar=0.5)), Metropolis()
    result = simulate(
        8, model, 1.0, update=Cycle(update, reversal, update), sweeps=50, measurements=50
    )
    assert_agrees(result.energy, three_spins(model, 1.0)[0], within=0.005)


@JAX_WHEN_SLOW
def test_the_density_of_states_of_dipoles(backend):
    model = mpjax.ising(FILM, 1.0, dipolar=0.4)
    found = mpjax.density_of_states(9, model, work=3e7, backend=backend).at([0.5, 1.5])
    assert_agrees(found.energy, thermal(every_state(model)[1], [0.5, 1.5], 12)[0], within=0.01)


@JAX_WHEN_SLOW
@pytest.mark.parametrize(
    ("model", "update"),
    [
        (by("auxiliary", mpjax.heisenberg(FILM, dipolar=0.1)), Metropolis()),
        (ice(1, demagnetization=[0.2, 0.2, 0.6]), WITH_LOOPS),
    ],
    ids=["auxiliary", "loops"],
)
def test_paths_do_not_depend_on_interruptions_or_on_each_other(model, update, backend, tmp_path):
    def run(**options):
        fixed = {"sweeps": 12, "measurements": 3, "tempering": True, "keep_spins": True}
        fixed |= {"paths": 20, "update": update, "backend": backend}
        return simulate(10, model, [1.0, 1.5, 2.0], **fixed | options)

    whole = run()
    np.testing.assert_array_equal(run(paths=3).samples.energy, whole.samples.energy[:, :3])
    interrupted(lambda: run(checkpoint=tmp_path / "run"), 1)
    assert_same(run(checkpoint=tmp_path / "run"), whole)
    whole.save(tmp_path / "run.nc")
    stored = mpjax.load(tmp_path / "run.nc").model
    assert repr(stored) == repr(model) and stored.dipolar_method == model.dipolar_method
    np.testing.assert_array_equal(quadratic_form(stored)[0], quadratic_form(model)[0])
    with pytest.raises(ValueError, match="dipolar_method is"):
        simulate(10, by("direct", model), [1.0, 1.5, 2.0], checkpoint=tmp_path / "run")


def test_the_choice_of_method():
    def is_direct(model, **options):
        return summation_for([model], **options).is_direct

    large = lattice.square(64)
    assert is_direct(mpjax.heisenberg(FILM, dipolar=0.02)) and is_direct(ice(4))
    assert not is_direct(mpjax.heisenberg(large, dipolar=0.02))
    assert not is_direct(mpjax.heisenberg(large, 0.0, dipolar=1.0))
    assert not is_direct(mpjax.ising(large, dipolar=0.02))
    assert is_direct(mpjax.ising(large, dipolar=0.3))
    assert is_direct(mpjax.ising(large, dipolar=0.02), needs_direct_sums=True)

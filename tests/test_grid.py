"""Many models in one run."""

import csv
import io
import itertools

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpjax
from mpjax import lattice
from mpjax._native import binding
from tests import exact
from tests.helpers import JAX_WHEN_SLOW, assert_agrees, assert_same, forbid_sweeps, simulate, slow
from tests.jobs import interrupted
from tests.test_physics import MODELS, UPDATES
from tests.test_streams import EVERYTHING

RING = lattice.chain(5)
FIELDS = [-0.6, 0.0, 0.3, 1.5]


def fields(make=mpjax.heisenberg, h=FIELDS, **options):
    return mpjax.grid(lambda h: make(RING, field=h, **options), h=h)


@pytest.fixture(scope="module")
def result():
    models = mpjax.grid(
        lambda h, K: mpjax.heisenberg(RING, field=h, anisotropy=K), h=[1.0, 0.0, 0.5], K=[0, 1]
    )
    return simulate(0, models, [1.5, 2.0], paths=40, sweeps=50, measurements=3, keep_spins=True)


@pytest.mark.parametrize("components", [1, 3])
@JAX_WHEN_SLOW
def test_rings_in_a_field(components, backend):
    T = [1.2, 2.5]
    found = simulate(
        0, fields(MODELS[components]), T, paths=512, sweeps=200, measurements=200, backend=backend
    )
    assert found.magnetization_vector.value.shape == (4, 2, components)
    expected = np.array([[exact.ring_response(components, 5, 1, h, t) for t in T] for h in FIELDS])
    assert_agrees(found.magnetization_vector[..., -1], expected[..., 0], within=0.015)
    assert_agrees(found.uniform_susceptibility[..., -1], expected[..., 1], within=0.03)
    if components == 3:  # across the field, the response is M / h
        across = found.uniform_susceptibility[2:, :, 0]
        assert_agrees(across, expected[2:, :, 0] / np.c_[FIELDS[2:]], within=0.01)


def random_family(seed, components, tensors):
    """Three models, in which each parameter is uniform or not, and shared or not."""
    random = np.random.default_rng(seed)
    shape = lattice.honeycomb(2, 3, periodic=(True, False), shells=2)
    bonds, sites, C = len(shape.bonds), shape.sites, components
    shapes = {
        "J": (bonds, C, C) if tensors else (bonds,),
        "field": (sites, C),
        "anisotropy": (sites,),
        "axis": (sites, C),
        "anisotropy_matrix": (sites, C, C),
        "cubic_anisotropy": (sites,),
        "biquadratic": (bonds,),
    }
    values = {}
    for name, each in shapes.items():
        drawn = random.normal(size=(3, *each[random.integers(2) :]))
        values[name] = (
            drawn * [1, 9, 0.1][random.integers(3)] if random.integers(2) else drawn[[0] * 3]
        )
    return mpjax.grid(
        lambda i: MODELS[C](shape, **{name: each[i] for name, each in values.items()}), i=range(3)
    )


@pytest.mark.slow
@pytest.mark.skipif(not binding.library().lanes, reason="needs the native kernels")
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans())
def test_a_grid_gives_each_model_the_samples_that_it_has_alone(seed, components, tensors):
    models = random_family(seed, components, tensors)
    parts = [
        each for each in EVERYTHING.updates if components > 1 or each != mpjax.Overrelaxation()
    ]
    update = mpjax.Cycle(*(parts[:-2] if tensors else parts))
    options = {"paths": 7, "sweeps": 6, "measurements": 2, "update": update, "keep_spins": True}
    together = simulate(1, models, 2.0, **options)
    for i in range(3):
        alone = simulate(1, models[i], [2.0] * 3, **options)
        np.testing.assert_array_equal(together.spins[i], alone.spins[i])
        for name, values in together.samples._arrays.items():
            np.testing.assert_allclose(values[i], alone.samples._arrays[name][i], rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "tensors"),
    [("random order", True), ("swendsen-wang", False), slow("heat bath", False)],
)
def test_any_parameter_may_vary_in_jax(name, tensors, native):
    models = random_family(4, 2, tensors)
    options = {"paths": 256, "sweeps": 200, "measurements": 400, "keep_spins": True}
    found = simulate(0, models, 12.0, update=UPDATES[name], backend="jax", **options)
    reference = simulate(1, models, 12.0, backend=native, **options).energy
    assert_agrees(found.energy, reference.value, error=reference.error, within=0.1)
    for i in range(3):
        last = 12 * found.samples.energy[i, :, -1]
        np.testing.assert_allclose(last, exact.energy(models[i], found.spins[i]), atol=1e-2)


def test_each_model_has_its_own_order_start_and_scale(backend):
    square = lattice.square(4, shells=2)
    couplings = np.array([[1e-21, 0], [-1, 0], [1e9, -1e9]])
    models = mpjax.grid(lambda i: mpjax.ising(square, couplings[i]), i=range(3))
    found = simulate(0, models, 1e-23, paths=2, sweeps=3, start="ordered", backend=backend)
    np.testing.assert_allclose(found.order_parameter.value, 1, rtol=1e-6)
    np.testing.assert_allclose(found.energy.value, [-2e-21, -2, -2e9], rtol=1e-6)
    assert "order differently" in str(found)
    weak = simulate(0, models, 3e-21, sweeps=100, backend=backend).energy[0]
    assert_agrees(weak, 1e-21 * exact.kaufman(4, 3.0)["energy"], within=2e-23)


def test_models_of_different_form_are_brought_to_one():
    def model(i):
        per_site = np.arange(15.0).reshape(5, 3)
        options = [{}, {"J": np.diag([1, 2, 3])}, {"biquadratic": 0.5, "field": per_site}][i]
        return mpjax.heisenberg(lattice.chain(5), **options)

    found = simulate(0, mpjax.grid(model, i=range(3)), 1.0, paths=3, sweeps=5, keep_spins=True)
    for i in range(3):
        expected = exact.energy(model(i), found.spins[i])
        np.testing.assert_allclose(5 * found.samples.energy[i, :, 0], expected, atol=1e-4)


def test_users_code_gets_each_paths_own_model():
    def towards_the_field(key, model, spins, temperature):
        return abs(spins) * (model.field / abs(model.field))

    found = simulate(
        0, fields(mpjax.ising, [-2.0, 3.0]), 1.0, paths=3, sweeps=1, update=towards_the_field,
        observables={"h": lambda model, spins: model.field[0] * abs(spins[0, 0])},
    )  # fmt: skip
    assert found.observables["h"].value.tolist() == [-2, 3]
    assert found.magnetization_vector.value.tolist() == [[-1], [1]]


def test_tempering_stays_within_each_model():
    T, models = [0.8, 1.2, 2.0], fields(mpjax.ising, [0.0, 0.7])
    found = simulate(0, models, T, paths=256, sweeps=200, measurements=400, tempering=True)
    assert found.swap_rates.shape == (2, 2)
    for i in range(2):
        assert_agrees(found.energy[i], exact.summed(models[i], T)["energy"], within=0.005)
    alone = simulate(0, models[0], T, paths=256, sweeps=200, measurements=400, tempering=True)
    np.testing.assert_array_equal(found.swap_rates[0], alone.swap_rates)


def test_automatic_sweeps_and_precision_resume(tmp_path):
    def run(**options):
        wanted = {"magnetization_vector": 0.02}
        return simulate(0, fields(mpjax.ising), [1.0, 4.0], paths=16, precision=wanted, **options)

    for pauses in (1, 2, 3):
        interrupted(lambda: run(checkpoint=tmp_path), pauses)
    found = run(checkpoint=tmp_path)
    assert_same(found, run())
    assert_same(mpjax.load(tmp_path), found)
    assert 0.014 < found.magnetization_vector.error.max() <= 0.02


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (fields(h=[0.0, 0.6]), r"the axis h is \(0, 0.5\), not \(0, 0.6\)"),
        (fields(h=[0.0, 0.5], anisotropy=0.1), "anisotropy is 0, not 0.1"),
        (
            mpjax.grid(lambda x: mpjax.heisenberg(RING, field=x), x=[0.0, 0.5]),
            r"\['h'\], not \['x'\]",
        ),
        (mpjax.heisenberg(RING), r"\['h'\], not \[\]"),
    ],
)
def test_another_grid_is_neither_resumed_nor_merged(other, message, tmp_path):
    first = simulate(0, fields(h=[0.0, 0.5]), 1.0, paths=4, sweeps=2, checkpoint=tmp_path)
    with pytest.raises(ValueError, match=message):
        simulate(0, other, 1.0, paths=4, sweeps=2, checkpoint=tmp_path)
    with pytest.raises(ValueError, match=message):
        mpjax.merge(first, simulate(1, other, 1.0, paths=4, sweeps=2))


def test_files_and_merges_keep_the_axes(result, tmp_path):
    result.save(tmp_path / "run.nc")
    loaded = mpjax.load(tmp_path / "run.nc")
    assert_same(loaded, result)
    assert str(loaded) == str(result)
    assert (loaded.model.shape, loaded.model[2, 1].field[2], loaded.model[2, 1].anisotropy) == (
        (3, 2), 0.5, 1,
    )  # fmt: skip
    more = simulate(1, loaded.model, [1.5, 2.0], paths=10, sweeps=50, measurements=3)
    assert mpjax.merge(loaded, more).samples.energy.shape == (3, 2, 2, 50, 3)


def test_named_axes_in_the_table_csv_and_xarray(result):
    places = list(itertools.product([1.0, 0.0, 0.5], [0, 1], [1.5, 2.0]))
    lines = str(result).splitlines()
    assert lines[2].split()[:4] == ["h", "K", "T", "energy"]
    assert [tuple(map(float, line.split()[:3])) for line in lines[4:16]] == places

    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert [(float(r["h"]), int(r["K"]), float(r["temperature"])) for r in rows] == places
    signed = [float(row["magnetization_vector_z"]) for row in rows]
    assert signed == result._estimate("magnetization_vector").value[..., 2].ravel().tolist()

    data = result.to_xarray()
    assert data.uniform_susceptibility.dims == ("h", "K", "temperature", "component")
    assert data.energy.sel(h=0.5, K=1, temperature=1.5) == result.energy.value[2, 1, 0]


def test_one_axis_gives_curves_and_two_give_a_map(result):
    one = simulate(0, fields(), 2.0, paths=8, sweeps=30)
    ax = mpjax.plot.curve(one, "magnetization_vector")
    x, y = ax.containers[0].lines[0].get_data()
    assert (ax.get_xlabel(), ax.get_ylabel(), list(x)) == ("h", "M z", FIELDS)
    assert list(y) == list(one.magnetization_vector.value[:, 2])
    with pytest.raises(ValueError, match="two axes"):
        mpjax.plot.diagram(one)

    two = simulate(0, result.model, 2.0, paths=8, sweeps=30)
    ax = two.plot().axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("K", "h")
    np.testing.assert_array_equal(ax.collections[0].get_array(), two.energy.value[[1, 2, 0]])

    ax = mpjax.plot.curve(result, "energy", against="temperature")
    assert [each.get_label().strip() for each in ax.containers][:2] == [
        "h = 1, K = 0",
        "h = 1, K = 1",
    ]
    assert len(result.plot().axes[0].containers) == 4


def test_a_direction_that_remembers_its_start_is_not_passed_off():
    """Below T_c the halves agree in |M|, but the ordered one still points up."""
    square = lattice.square(8)
    models = mpjax.grid(lambda h: mpjax.ising(square, field=h), h=[0.0, 1.0])
    found = mpjax.simulate(0, models, 1.8, paths=400, sweeps=600)
    assert found.equilibrated.tolist() == [True, True]
    with pytest.warns(RuntimeWarning, match=r"At \(h = 0, T = 1.8\) the direction of M"):
        assert found.magnetization_vector.value[0, 0] > 0.2
    assert [line.split("   ")[-1].strip() for line in str(found).splitlines()[4:6]] == [
        "all but M", "yes",
    ]  # fmt: skip
    assert found.to_xarray().direction_equilibrated.values.tolist() == [0, 1]


def test_a_failed_verdict_names_its_place():
    square = lattice.square(16)
    models = mpjax.grid(lambda J: mpjax.ising(square, J), J=[0.1, 1.0])
    with pytest.warns(mpjax.EquilibriumWarning, match=r"at \(J = 1, T = 2\): "):
        mpjax.simulate(0, models, 2.0, paths=100, sweeps=3)


def test_other_values_need_no_compiling(backend, caplog):
    simulate(0, fields(h=[0.1, 0.2]), 1.0, paths=4, sweeps=2, backend=backend)
    models = fields(h=[3.0, 5.0], J=2.0)
    with jax.log_compiles():
        simulate(1, models, [2.0, 3.0], paths=300, sweeps=3, backend=backend)
    assert not caplog.records


def closure(h):
    return mpjax.heisenberg(RING, terms=[mpjax.SiteTerm(lambda spin: -h * spin[0])])


def plain(**_):
    return mpjax.heisenberg(RING)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (
            lambda: mpjax.grid(lambda n: mpjax.xy(lattice.chain(n)), n=[4, 5]),
            ValueError,
            "n = 5 is on another lattice",
        ),
        (lambda: mpjax.grid(lambda C: MODELS[C](RING), C=[2, 3]), ValueError, "other spins"),
        (lambda: mpjax.grid(closure, h=[1.0, 2.0]), ValueError, "another function"),
        (
            lambda: mpjax.grid(lambda h: closure(h) if h else plain(), h=[0, 1]),
            ValueError,
            "other terms",
        ),
        (lambda: mpjax.grid(lambda h: RING, h=[1]), TypeError, "model must come from"),
        (lambda: mpjax.grid(plain), TypeError, "by name"),
        (lambda: mpjax.grid(plain, h=0.5), ValueError, "list of one or more"),
        (lambda: mpjax.grid(plain, h=[]), ValueError, "list of one or more"),
        (lambda: mpjax.grid(plain, h=[0, np.nan]), ValueError, "finite"),
        (lambda: mpjax.grid(plain, h=["up"]), ValueError, "real number"),
        (lambda: mpjax.grid(plain, h=np.eye(3)), ValueError, "flat list"),
        (lambda: mpjax.grid(plain, temperature=[1]), ValueError, "Give simulate"),
        (lambda: mpjax.grid(plain, **{"=1+1": [1]}), ValueError, "letters, digits"),
        (lambda: mpjax.grid(plain, a=range(10**6), b=range(10**10)), MemoryError, "fewer values"),
        (
            lambda: mpjax.grid(
                lambda a: mpjax.xy(lattice.square(300), np.ones(180_000)), a=range(10**5)
            ),
            MemoryError,
            "100,000 models",
        ),
        (
            lambda: mpjax.simulate(0, fields(), [1] * 1000, paths=10**9),
            MemoryError,
            "4,000 conditions",
        ),
        (lambda: mpjax.simulate(0, mpjax.grid(plain, energy=[1]), 1), ValueError, "Rename"),
        (lambda: mpjax.simulate(0, fields(), 1, along="H"), ValueError, "Did you mean 'h'"),
        (
            lambda: mpjax.simulate(0, fields(), 1, start=np.ones((2, 9, 5, 3))),
            ValueError,
            r"\(4, 1000, 5, 3\)",
        ),
        (lambda: mpjax.expectation(0, fields(), np.sum, 1), TypeError, "model must come from"),
    ],
)
def test_bad_grids_stop_before_any_work(build, error, message, monkeypatch):
    forbid_sweeps(monkeypatch)
    with pytest.raises(error, match=message):
        build()

"""Files of every released format version open whole. `expected.json` was written with them."""

import contextlib
import dataclasses
import json
import shutil

import numpy as np
import pytest

import mpjax
from mpjax._cli import main
from mpjax._results import dataset
from mpjax._running import checkpoint, driver, migrations
from mpjax._running.active import ActivePaths
from mpjax._running.stored import SIMULATE
from mpjax._studies.critical.state import CRITICAL_POINT
from mpjax._studies.fitting.measured.state import DATA_FIT
from mpjax._updates import catalogue
from tests import halfway
from tests.helpers import DATA, ISING_TC, assert_agrees, assert_same, slow
from tests.test_fit import fit

FIRST = DATA / "format-1"
HALFWAY = FIRST / "halfway"


@pytest.fixture
def expected():
    return json.loads((FIRST / "expected.json").read_text())


@pytest.fixture
def copy(tmp_path):
    return lambda name: shutil.copytree(FIRST / name, tmp_path / name)


def test_every_version_has_a_fixture():
    versions = range(1, max(dataset.FORMAT, checkpoint.FORMAT) + 1)
    assert {path.name for path in DATA.glob("format-*")} == {f"format-{n}" for n in versions}


def test_result(expected):
    result = mpjax.load(FIRST / "result.nc")
    arrays = result.samples._arrays | {"spins": result.spins, "swap_rates": result.swap_rates}
    sums = {name: np.abs(values).sum(dtype=float) for name, values in arrays.items()}
    assert sums == pytest.approx(expected["sums"], rel=1e-12)
    assert result.parameters == expected["parameters"]
    assert result.heat_capacity.value == pytest.approx(expected["heat_capacity"], rel=1e-9)
    last = result.samples.energy[0, 0, -1] * result.model.lattice.sites
    assert float(result.model.energy(result.spins[0, 0])) == pytest.approx(last, rel=1e-5)


def test_unfinished_run_resumes_to_the_same_samples(backend, copy, tmp_path):
    main(["resume", str(copy(f"run-{backend}")), "--output", str(tmp_path / "run.nc")])
    assert_same(mpjax.load(tmp_path / "run.nc"), mpjax.load(FIRST / f"run-{backend}.nc"))


@pytest.mark.slow
@pytest.mark.always
def test_unfinished_fit(native, copy, expected):
    found = fit(checkpoint=copy("fit"), paths=32)
    assert list(found.loss[:5]) == expected["loss"]
    assert_agrees(mpjax.stats.Estimate(found.parameters, found.errors), 1, within=0.02)


def square(size):
    return mpjax.ising(mpjax.lattice.square(size))


def test_finished_critical_point(native, copy, expected):
    point = mpjax.critical_point(0, square, [6, 8, 12], (2, 2.6), 1, checkpoint=copy("critical"))
    assert list(point.seconds.values()) == expected["seconds"]
    assert_agrees(point.temperature, ISING_TC, within=0.03)


def before_the_stop(version):
    return json.loads((DATA / f"format-{version}/halfway/expected.json").read_text())


@pytest.fixture
def stopped(tmp_path):
    def copy(version, name):
        return shutil.copytree(DATA / f"format-{version}/halfway/{name}", tmp_path / name)

    return copy


@pytest.mark.parametrize(
    ("version", "name", "call"),
    [
        (1, "automatic", halfway.automatic),
        (1, "precision-pilot", halfway.precision),
        (1, "precision", halfway.precision),
        (1, "tempering", halfway.tempering),
        (1, "cone", halfway.cone),
        (1, "cone-jax", lambda **options: halfway.cone("jax", **options)),
        (1, "observed", halfway.observed),
        (1, "weak-layers", halfway.weak_layers),
        (1, "moments", halfway.with_moments),
        (2, "precision-pilot", halfway.precision),
        (2, "scan", halfway.scan),
        (2, "own-term", halfway.own_term),
        (3, "tempering", halfway.tempering),
        (3, "grid", halfway.grid),
        (3, "along", halfway.along),
        (3, "disorder", halfway.disorder),
        (3, "moments", halfway.with_moments),
        (3, "free-energy", lambda **options: halfway.free_energy(**options).ladder),
        (4, "grid", halfway.grid),
        (4, "disorder", halfway.disorder),
        (4, "own-code", halfway.own_code),
        (5, "along", halfway.along),
        (5, "potts", halfway.potts),
        (5, "clock", halfway.clock),
        (5, "blume-capel", halfway.blume_capel),
        (5, "groups", halfway.groups),
        slow(5, "dipoles", halfway.dipoles),
    ],
)
def test_a_run_stopped_halfway_finishes_as_it_would_have(
    version, name, call, native, stopped, monkeypatch
):
    """The first paths to be put on the devices, after any pilot's, must be the stored ones."""
    expected = mpjax.load(DATA / f"format-{version}/halfway/{name.removesuffix('-pilot')}.nc")
    directory, states = stopped(version, name), []
    monkeypatch.setattr(driver, "ActivePaths", lambda *a: states.append(a[-1]) or ActivePaths(*a))
    result = call(checkpoint=directory)
    assert states[-1 if name == "free-energy" else 0] is not None
    if version == 1:  # whose verdict had no further evidence
        expected = dataclasses.replace(expected, _evidence=result._evidence)
    assert result.parameters.items() >= expected.parameters.items()
    assert_same(mpjax.load(directory), result)
    if expected.versions["jaxlib"] != result.versions["jaxlib"]:  # it rounds otherwise
        in_jax = expected.parameters["backend"] == "jax"
        for field, values in expected.samples._arrays.items():
            rounding = 1e-5 if in_jax or field.startswith("observable_") else 0
            np.testing.assert_allclose(result.samples._arrays[field], values, rtol=0, atol=rounding)
        if in_jax:
            return
        expected = dataclasses.replace(expected, samples=result.samples)
    assert_same(result, expected)


def test_a_run_that_began_in_format_1_keeps_its_ways_in_later_formats():
    def read(kind, name):
        stored = checkpoint.Store(DATA / f"format-3/halfway/{name}").load()
        flagged = stored | {"request": stored["request"] | {"patterns_of_format_1": True}}
        return kind.read(stored)[0], kind.read(flagged)[0]

    plain, older = read(SIMULATE, "moments")
    assert (plain.orders, plain.unwanted) == (None, ())
    assert (len(older.orders), older.unwanted) == (1, ("moment",))
    plain, older = read(CRITICAL_POINT, "critical-by-work")
    assert plain.choices.sizes is None and plain.choices.easy_only and plain.choices.one_wave
    assert older.choices.sizes == [6, 8, 12] and not older.choices.easy_only


def test_a_material_of_format_1_merges_with_a_new_run(native):
    old, new = mpjax.load(HALFWAY / "moments.nc"), halfway.with_moments(key=14)
    assert (old.moment, new.samples.moment.shape) == (None, (8, 4, 3))
    for pooled in (mpjax.merge(old, new), mpjax.merge(new, old)):
        assert (pooled.parameters["paths"], pooled.moment) == (16, None)
        assert "T (K)" in str(pooled)


@pytest.mark.parametrize("name", ["tempering", "observed"])
def test_a_run_stopped_halfway_shows_its_samples_so_far(name):
    so_far, finished = (mpjax.load(HALFWAY / each).samples.energy for each in (name, f"{name}.nc"))
    assert 1 < so_far.shape[-1] < finished.shape[-1]
    np.testing.assert_array_equal(so_far, finished[..., : so_far.shape[-1]])


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.slow
def test_a_critical_point_stopped_halfway(version, native, stopped):
    directory = stopped(version, "critical")
    point = halfway.critical(checkpoint=directory)
    assert_agrees(point.temperature, ISING_TC, within=0.03)
    runs = checkpoint.Store(directory).load()["progress"]["runs"]
    for now, before in zip(runs, before_the_stop(version)["critical"], strict=True):
        assert [run["seconds"] for run in now[: len(before)]] == before


@pytest.mark.parametrize(
    ("version", "name", "truth", "within"),
    [(1, "fit", 1, 0.03), (1, "likelihood", np.arctanh(0.462), 0.05), (2, "fit", 1, 0.03)],
)
@pytest.mark.slow
def test_a_fit_stopped_halfway(version, name, truth, within, native, stopped):
    found = getattr(halfway, name)(checkpoint=stopped(version, name))
    assert list(found.loss[:30]) == before_the_stop(version)[name]
    assert_agrees(mpjax.stats.Estimate(found.parameters, found.errors), truth, within=within)


@pytest.mark.slow
def test_a_material_stopped_halfway_keeps_its_supercells(native, stopped):
    """The budget is in seconds, so whether it suffices is no part of this test."""
    directory = stopped(1, "material")
    before = checkpoint.Store(directory).load()
    with contextlib.suppress(mpjax.stats.NoCrossingError):
        halfway.layered_material(checkpoint=directory)
    after = checkpoint.Store(directory).load()
    assert (after["format"], after["request"]["models"]) == (
        checkpoint.FORMAT,
        before["request"]["models"],
    )
    assert after["progress"]["count"] > before["ledger"]["study"]["count"]


@pytest.mark.parametrize(
    ("version", "name"),
    [
        (3, "critical-by-work"),
        (3, "material"),
        (4, "critical-by-work"),
        (5, "critical-by-work"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*rough")
@pytest.mark.slow
@pytest.mark.always
def test_a_study_stopped_halfway_ends_as_an_unbroken_one(version, name, native, stopped):
    """The stopped run ends with the same samples. The answer rests on the present fit."""
    directory = stopped(version, name)
    before = checkpoint.Store(directory).load()["progress"]
    found = getattr(halfway, name.replace("-", "_"))(checkpoint=directory).temperature
    unbroken, size = before_the_stop(version)[name], before["pending"]["size"]
    run = checkpoint.Store(directory).load()["progress"]["runs"][size][len(before["runs"][size])]
    moments = run["sums"][..., 0].sum(axis=0)
    np.testing.assert_allclose(moments, unbroken["moments of the stopped run"], rtol=1e-6)
    assert found.value == pytest.approx(unbroken["temperature"], abs=0.1 * unbroken["error"])


@pytest.mark.filterwarnings("ignore:.*rough")
@pytest.mark.slow
@pytest.mark.always
def test_a_study_of_disorder_stopped_halfway_keeps_its_runs(native, stopped):
    """The stopped run ends with the samples of the unbroken study. The later ones are placed by
    the present search, and so differ from those that the release would have made."""
    directory = stopped(3, "critical-with-disorder")
    before = checkpoint.Store(directory).load()["progress"]["scans"]
    found = halfway.critical_with_disorder(checkpoint=directory).temperature
    after = checkpoint.Store(directory).load()["progress"]["ladders"]
    assert len(after) > len(before) > 5
    for old, new in zip(before, after, strict=False):
        np.testing.assert_array_equal(old["sums"], new["sums"])
    unbroken = before_the_stop(3)["critical-with-disorder"]
    moments = after[len(before)]["sums"].sum(axis=(0, 2))
    np.testing.assert_allclose(moments, unbroken["moments of the stopped run"], rtol=1e-6)
    assert_agrees(found, 1.239078, within=1.5 * unbroken["error"])


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.slow
@pytest.mark.always
def test_a_fit_stopped_halfway_ends_as_an_unbroken_one(version, native, stopped):
    found = halfway.fit(checkpoint=stopped(version, "fit"))
    unbroken = before_the_stop(version)["fit"]
    assert list(found.loss) == pytest.approx(unbroken["loss"], rel=1e-4)
    assert found.parameters == pytest.approx(unbroken["parameters"], abs=0.01 * unbroken["errors"])
    assert found.errors == pytest.approx(unbroken["errors"], rel=0.01)


def test_a_fit_to_data_stopped_halfway_ends_as_an_unbroken_one(native, stopped):
    directory, unbroken = stopped(5, "data-fit"), before_the_stop(5)["data-fit"]
    (search,) = DATA_FIT.read(checkpoint.Store(directory).load())[1].searches
    found = halfway.data_fit(checkpoint=directory)
    assert search.survey and list(found.loss[: len(search.losses)]) == search.losses
    assert [found.parameters, found.errors] == pytest.approx(
        [unbroken["parameters"], unbroken["errors"]], rel=1e-4
    )


def test_a_density_of_states_stopped_halfway_ends_as_an_unbroken_one(native, stopped):
    found = halfway.density(checkpoint=stopped(5, "density")).log_density
    assert found.value.tolist() == pytest.approx(before_the_stop(5)["density"]["log_density"])


@pytest.mark.parametrize("name", ["motion", "spectrum"])
def test_trajectories_stopped_halfway_end_as_unbroken_ones(name, native, stopped):
    """Only their native steps are the same to the last bit with every jaxlib and BLAS."""
    expected, directory = mpjax.load(DATA / f"format-5/halfway/{name}.nc"), stopped(5, name)
    assert checkpoint.Store(directory).load()["progress"]["begun"][0]["leg"] > 0
    found = getattr(halfway, name)(checkpoint=directory).to_xarray()
    assert found.keys() == expected.to_xarray().keys()
    for key, values in expected.to_xarray().items():
        np.testing.assert_allclose(found[key], values, rtol=0, atol=1e-5 * (key != "spins"))


def test_a_finished_fit_makes_no_more_sweeps(native, stopped):
    directory = stopped(1, "fit-finished")
    found = halfway.fit(checkpoint=directory)
    assert [found.parameters, found.errors] == pytest.approx(before_the_stop(1)["fit-finished"])
    assert len(list(directory.glob("mpjax-*"))) == 1


def test_a_field_that_a_checkpoint_lacks_takes_its_default():
    stored = checkpoint.Store(DATA / "format-2/halfway/own-term").load()
    del stored["request"]["along"], stored["request"]["max_paths"], stored["progress"]["control"]
    request, progress = SIMULATE.read(stored)
    assert (request.along, request.max_paths, progress.control.done) == (None, 10**6, 0)


@pytest.mark.parametrize(
    "update",
    [
        mpjax.Cycle(*[mpjax.Metropolis("random", "cone")] * 12, mpjax.HeatBath(), mpjax.Wolff()),
        mpjax.Cycle(mpjax.Overrelaxation(), square),
    ],
)
def test_updates_that_format_1_kept_in_words_are_read_back(update):
    entries = catalogue.describe(update)
    assert migrations.update_from_words(catalogue.in_words(entries)) == entries

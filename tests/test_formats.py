"""Files of every released format version open whole. `expected.json` was written with them."""

import json
import shutil

import numpy as np
import pytest

import mpjax
from mpjax._cli import main
from mpjax._results import dataset
from mpjax._running import checkpoint
from tests import halfway
from tests.helpers import DATA, ISING_TC, assert_agrees, assert_same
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


@pytest.fixture
def before_the_stop():
    return json.loads((HALFWAY / "expected.json").read_text())


@pytest.mark.parametrize(
    ("folder", "finished", "call"),
    [
        ("automatic", "automatic", halfway.automatic),
        ("precision-pilot", "precision", halfway.precision),
        ("precision", "precision", halfway.precision),
        ("tempering", "tempering", halfway.tempering),
        ("cone", "cone", halfway.cone),
        ("cone-jax", "cone-jax", lambda **options: halfway.cone("jax", **options)),
        ("observed", "observed", halfway.observed),
    ],
)
def test_a_run_stopped_halfway_finishes_as_it_would_have(folder, finished, call, native, copy):
    directory, expected = copy(f"halfway/{folder}"), mpjax.load(HALFWAY / f"{finished}.nc")
    result = call(checkpoint=directory)
    assert_same(result, expected)
    assert result.parameters == expected.parameters
    assert_same(mpjax.load(directory), expected)


@pytest.mark.parametrize("name", ["tempering", "observed"])
def test_a_run_stopped_halfway_shows_its_samples_so_far(name):
    so_far, finished = (mpjax.load(HALFWAY / each).samples.energy for each in (name, f"{name}.nc"))
    assert 1 < so_far.shape[-1] < finished.shape[-1]
    np.testing.assert_array_equal(so_far, finished[..., : so_far.shape[-1]])


def test_a_critical_point_stopped_halfway(native, copy, before_the_stop):
    point = halfway.critical(checkpoint=copy("halfway/critical"))
    assert_agrees(point.temperature, ISING_TC, within=0.03)
    assert sum(point.seconds.values()) > sum(map(sum, before_the_stop["critical"]))


@pytest.mark.parametrize(
    ("name", "truth", "within"), [("fit", 1, 0.03), ("likelihood", np.arctanh(0.462), 0.05)]
)
def test_a_fit_stopped_halfway(name, truth, within, native, copy, before_the_stop):
    found = getattr(halfway, name)(checkpoint=copy(f"halfway/{name}"))
    assert list(found.loss[:30]) == before_the_stop[name]
    assert_agrees(mpjax.stats.Estimate(found.parameters, found.errors), truth, within=within)


def test_a_finished_fit_makes_no_more_sweeps(native, copy, before_the_stop):
    directory = copy("halfway/fit-finished")
    found = halfway.fit(checkpoint=directory)
    assert [found.parameters, found.errors] == pytest.approx(before_the_stop["fit-finished"])
    assert len(list(directory.glob("mpjax-*"))) == 1

"""Files of every released format version open whole. `expected.json` was written with them."""

import json
import shutil

import numpy as np
import pytest

import mpjax
from mpjax._cli import main
from mpjax._results import netcdf
from mpjax._running import checkpoint
from tests.helpers import DATA, ISING_TC, assert_agrees, assert_same
from tests.test_fit import fit

FIRST = DATA / "format-1"


@pytest.fixture
def expected():
    return json.loads((FIRST / "expected.json").read_text())


@pytest.fixture
def copy(tmp_path):
    return lambda name: shutil.copytree(FIRST / name, tmp_path / name)


def test_every_version_has_a_fixture():
    versions = range(1, max(netcdf.FORMAT, checkpoint.FORMAT) + 1)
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

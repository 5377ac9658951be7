"""Result files, tables, plots and merging."""

import csv
import errno
import io
import os

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mpjax
from mpjax import lattice
from mpjax._results import dataset
from tests.helpers import assert_same, simulate

MODEL = mpjax.xy(lattice.honeycomb(2), -1.0, field=0.1)


def run(key=0, temperature=(1.0, 1.2), model=MODEL, **options):
    return simulate(
        key, model, temperature, **{"paths": 20, "sweeps": 30, "measurements": 6} | options
    )


@pytest.fixture(scope="module")
def rich_result():
    observables = {"top": lambda m, s: s[0, 0], "row": lambda m, s: s[:3]}
    return run(tempering=True, keep_spins=True, correlation_length=True, observables=observables)


@pytest.fixture(scope="module")
def saved(rich_result, tmp_path_factory):
    path = tmp_path_factory.mktemp("result") / "run.nc"
    rich_result.save(path)
    return path


def test_round_trip(rich_result, saved):
    loaded = mpjax.load(saved)
    assert_same(loaded, rich_result)
    assert str(loaded) == str(rich_result)
    assert (loaded.parameters, loaded.versions) == (rich_result.parameters, rich_result.versions)
    assert loaded.model.lattice == MODEL.lattice
    xr.testing.assert_identical(xr.load_dataset(saved, engine="h5netcdf"), rich_result.to_xarray())


@pytest.mark.parametrize("temperature", [1.0, [1.0], [[1.0, 2.0], [3.0, 1.0]]])
@pytest.mark.parametrize("shape", [lattice.chain(1), lattice.from_bonds([(0, 1)])], ids=str)
def test_round_trip_of_any_shape(temperature, shape, tmp_path):
    result = run(2**64 - 1, temperature, mpjax.ising(shape, field=0.2), start="random")
    result.save(tmp_path / "run.nc")
    loaded = mpjax.load(tmp_path / "run.nc")
    assert_same(loaded, result)
    assert (str(loaded), loaded.seed, loaded.model.lattice) == (str(result), 2**64 - 1, shape)


@given(st.floats(0, 1, exclude_max=True), st.integers(0, 8))
def test_any_flipped_bit_or_cut_is_caught(saved, place, bit):
    content = bytearray(saved.read_bytes())
    at = int(place * len(content))
    content[at] ^= (1 << bit) % 256
    damaged = saved.with_name("damaged.nc")
    damaged.write_bytes(content[:at] if bit == 8 else content)
    with pytest.raises(ValueError, match=r"damaged\.nc is (damaged|not an mpjax result)"):
        mpjax.load(damaged)


def test_newer_format_is_refused(rich_result, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(dataset, "FORMAT", 99)
        rich_result.save(tmp_path / "new.nc")
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        mpjax.load(tmp_path / "new.nc")


def test_a_failed_write_leaves_the_old_file(rich_result, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (tmp_path / "run.nc").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"Cannot write .*run\.nc: No space"):
        rich_result.save(tmp_path / "run.nc")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"run.nc": "old"}


def test_csv_keeps_every_digit(rich_result):
    rows = list(csv.DictReader(io.StringIO(rich_result.to_csv())))
    assert [float(row["heat_capacity_error"]) for row in rows] == list(
        rich_result.heat_capacity.error
    )
    assert [float(row["observable_top"]) for row in rows] == list(
        rich_result.observables["top"].value
    )


def test_an_observable_named_like_anothers_error_keeps_its_own_column(tmp_path):
    result = run(observables={"x": lambda m, s: s[0, 0], "x_error": lambda m, s: s[1, 1]})
    x, other = result.observables.values()
    expected = {
        "x": x.value,
        "x_error_": x.error,
        "x_error": other.value,
        "x_error_error": other.error,
    }
    rows, data = list(csv.DictReader(io.StringIO(result.to_csv()))), result.to_xarray()
    for name, values in expected.items():
        assert [float(row[f"observable_{name}"]) for row in rows] == list(values)
        assert list(data[f"observable_{name}"]) == list(values)


def test_the_columns_of_a_plain_run_are_those_of_the_first_release():
    names = (
        "energy",
        "magnetization",
        "order_parameter",
        "susceptibility",
        "heat_capacity",
        "binder",
    )
    released = [
        "temperature",
        *(f"{n}{end}" for n in names for end in ("", "_error")),
        "equilibrated",
    ]
    assert run(model=mpjax.xy(MODEL.lattice)).to_csv().split("\n")[0].split(",") == released
    assert run().to_csv().split(",")[: len(released)] == released


def test_plot_draws_the_error_bars(rich_result):
    ax = rich_result.plot().axes[0]
    (bars,) = ax.containers[0].lines[2]
    ends = np.array(bars.get_segments())[..., 1]
    np.testing.assert_allclose(np.ptp(ends, axis=1), 2 * rich_result.energy.error)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("temperature", "energy")


def test_users_text_stays_text(tmp_path):
    name = r"[bold]$\nonsense$ Ω"
    result = run(model=mpjax.ising(lattice.from_cell([[1]], [[0]], 4, name=name)))
    result.save(tmp_path / "run.nc")
    assert name in str(mpjax.load(tmp_path / "run.nc"))
    assert name in result.plot(tmp_path / "run.png").get_suptitle()
    mpjax.plot.curve(result, label=name).figure.savefig(tmp_path / "curve.png")


def test_distribution_plots():
    result = run(temperature=1.0, model=mpjax.heisenberg(lattice.chain(5)), paths=200)
    ax = mpjax.plot.histogram(result.samples.energy, name="e")
    x, density = ax.containers[0].lines[0].get_data()
    assert density.sum() * (x[1] - x[0]) == pytest.approx(1)
    assert mpjax.plot.qq(result.samples.energy, ax) is ax
    assert mpjax.plot.directions(result.samples.magnetization).get_zlabel() == "Mz / |M|"
    with pytest.raises(ValueError, match="3D axes"):
        mpjax.plot.cloud(result.samples.magnetization, ax)
    sweeps, means = mpjax.plot.convergence(result, "energy").containers[0].lines[0].get_data()
    assert list(sweeps) == list(range(30, 36))
    np.testing.assert_allclose(means.astype(float), result.samples.energy.mean(axis=0))


def test_merge_pools_paths():
    ordered, random = run(1, start="ordered"), run(2, start="random", paths=30)
    merged = mpjax.merge(ordered, random)
    assert merged.samples.energy.shape == (2, 50, 6)
    np.testing.assert_allclose(
        merged.energy.value, 0.4 * ordered.energy.value + 0.6 * random.energy.value
    )
    assert list(merged.equilibrated) == [True, True]
    with pytest.raises(ValueError, match="seed 2 stands 2 times"):
        mpjax.merge([merged, run(2, paths=5)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"temperature": (1.0, 1.3)}, r"temperature is \(1, 1.2\), not \(1, 1.3\)"),
        ({"model": mpjax.xy(MODEL.lattice, -1.0)}, "field"),
        ({"measurements": 2}, "measurements is 6, not 2"),
        ({"update": mpjax.HeatBath()}, "update"),
        ({"start": np.tile([1.0, 0.0], (8, 1))}, "given spins"),
    ],
)
def test_merge_refuses_other_runs(options, message):
    with pytest.raises(ValueError, match=message):
        mpjax.merge(run(1), run(2, **options))

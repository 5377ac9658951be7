"""`quench`."""

import jax
import numpy as np
import pytest

import mpjax
from mpjax import HeatBath, lattice
from mpjax._cli import main
from mpjax._running import session
from mpjax._running.active import ActivePaths
from mpjax._running.checkpoint import Store
from tests.helpers import JAX_WHEN_SLOW, assert_agrees, assert_same, forbid_sweeps, simulate

SQUARE = mpjax.ising(lattice.square(8))
TIMES = [0, 1, 2, 7, 30]


@JAX_WHEN_SLOW
def test_each_time_has_the_spins_of_a_run_of_that_length(backend):
    models = mpjax.grid(lambda J: mpjax.xy(lattice.square(4), J), J=[1, -1, 2])
    options = {"paths": 3, "keep_spins": True, "backend": backend}
    series = mpjax.quench(5, models, [0.5, 1.0], TIMES, **options)
    assert series.spins.shape == (5, 3, 2, 3, 16, 2) and list(series.model.axes) == ["time", "J"]
    for number, time in enumerate(TIMES):
        run = simulate(5, models, [0.5, 1.0], sweeps=time, start="random", **options)
        np.testing.assert_array_equal(series.spins[number], run.spins)
        np.testing.assert_allclose(series.energy.value[number], run.energy.value, atol=1e-6)


@pytest.mark.parametrize("sites", [64, 40_000])
def test_a_ring_relaxes_as_glauber_found(sites):
    """Under the heat bath, a spin's mean is that of its neighbours times tanh(2 / T)."""
    model, times, T = mpjax.ising(lattice.chain(sites)), np.array([1, 2, 4, 9]), 1.5
    series = mpjax.quench(0, model, T, times, paths=400, start="ordered", update=HeatBath())
    pull = np.tanh(2 / T)
    exact = (pull ** (2 * times - 1) + pull ** (2 * times)) / 2  # one colour follows the other
    assert_agrees(series.magnetization_vector[:, 0], exact, within=0.02)


def test_disorder_and_observables():
    ring = lattice.chain(12)
    glasses = mpjax.disorder(lambda key: mpjax.ising(ring, jax.random.normal(key, (12,))))
    wanted = {"H": mpjax.Model.energy}
    series = mpjax.quench(0, glasses, 0.5, [0, 50], paths=40, start="ordered", observables=wanted)
    assert series.overlap_squared.value[0] == 1 > series.overlap_squared.value[1]
    np.testing.assert_allclose(series.observables["H"].value, 12 * series.energy.value, atol=1e-5)
    assert series.model.realisation(0, 3)[1].J.tolist() == glasses.realisation(0, 3).J.tolist()


def test_an_interrupted_series_can_be_read_and_finished(tmp_path, monkeypatch):
    whole, advance = mpjax.quench(0, SQUARE, 1.5, TIMES, keep_spins=True), ActivePaths.advance
    options = {"keep_spins": True, "checkpoint": tmp_path, "checkpoint_every": 0}

    def failing(paths, steps):
        if steps.first_sweep > 12:
            raise InterruptedError
        return advance(paths, steps)

    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(session, "_CALL_SECONDS", 0)
        patch.setattr(ActivePaths, "advance", failing)
        mpjax.quench(0, SQUARE, 1.5, TIMES, **options)
    so_far = mpjax.load(tmp_path)
    np.testing.assert_array_equal(so_far.spins, whole.spins[:4])
    assert "have reached time 7" in so_far.notes[-1]
    with pytest.raises(ValueError, match="another run: there times"):
        mpjax.quench(0, SQUARE, 1.5, [0, 1, 2, 8, 30], **options)
    assert_same(mpjax.quench(0, SQUARE, 1.5, TIMES, **options), whole)


def test_tables_files_and_pictures(tmp_path):
    first, second = (mpjax.quench(key, SQUARE, 1.5, TIMES, keep_spins=True) for key in (0, 1))
    assert "a quench of 30 sweeps" in str(first) and "not of equilibrium" in first.notes[0]
    assert first.to_csv().startswith("time,temperature,energy") and not first.equilibrated.any()
    first.save(tmp_path / "series.nc")
    pooled = mpjax.merge(mpjax.load(tmp_path / "series.nc"), second)
    assert pooled.to_xarray().sample_energy.shape == (5, 16, 1)
    assert "time" in [ax.get_xlabel() for ax in first.plot().axes]
    mpjax.plot.animation(first, tmp_path / "series.gif")
    assert (tmp_path / "series.gif").stat().st_size
    with pytest.raises(ValueError, match="not a quench"):
        mpjax.reweight(first, 1.5)
    with pytest.warns(RuntimeWarning, match="One path of a quench gives no error bars"):
        assert np.isnan(mpjax.quench(0, SQUARE, 1.5, TIMES, paths=1).energy.error).all()


@pytest.mark.parametrize("build", [lattice.square, lattice.kagome])
def test_a_large_picture_is_of_pixels_without_holes(build):
    model = mpjax.ising(build(220, 200))
    x, y = model.lattice.positions.T
    (image,) = mpjax.plot.spins(model, np.where(y > y.mean(), 1, -1)[:, None]).images
    pixels = image.get_array()
    middle = pixels[2:-2, pixels.shape[1] // 2]
    assert middle[:, 3].all() and middle[0, 0] == 0 and middle[-1, 0] == 1
    assert image.get_extent()[1] == pytest.approx(x.max(), abs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [1, 5, 5]}, "must rise, but 5 follows 5"),
        ({"times": [1.5]}, "Each of times must be a whole number"),
        ({"times": [-1]}, "Each of times"),
        ({"times": []}, "flat list"),
        ({"times": [[1, 2]]}, "flat list"),
        ({"start": "both"}, "one history"),
        ({"model": mpjax.grid(lambda time: SQUARE, time=[1])}, "adds the axis 'time'"),
    ],
)
def test_bad_input(options, message, monkeypatch):
    forbid_sweeps(monkeypatch)
    with pytest.raises(ValueError, match=message):
        mpjax.quench(**{"key": 0, "model": SQUARE, "temperature": 1, "times": [1]} | options)


@pytest.mark.slow
@pytest.mark.always
def test_the_command_finishes_a_large_quench(native, tmp_path, monkeypatch):
    """Its checkpoint holds the lattice's cell, and no list of bonds."""
    model, advance = (
        mpjax.ising(lattice.square(301, 260, periodic=[True, False])),
        ActivePaths.advance,
    )

    def failing(paths, steps):
        if steps.first_sweep > 7:
            raise InterruptedError
        return advance(paths, steps)

    with monkeypatch.context() as patch, pytest.raises(InterruptedError):
        patch.setattr(ActivePaths, "advance", failing)
        mpjax.quench(0, model, 1.5, TIMES, checkpoint=tmp_path / "run", checkpoint_every=0)
    assert Store(tmp_path / "run").load()["request"]["model"]["bonds"] is None
    main(["resume", str(tmp_path / "run"), "--output", str(tmp_path / "series.nc")])
    assert_same(mpjax.load(tmp_path / "series.nc"), mpjax.quench(0, model, 1.5, TIMES))

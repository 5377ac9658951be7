"""Paths that keep their spins along an axis: annealing, field cooling and hysteresis."""

import contextlib
import json
import signal

import numpy as np
import pytest

import mpjax
from mpjax import lattice
from mpjax._running import session, shapes
from tests import exact, jobs
from tests.helpers import (
    JAX_WHEN_SLOW,
    always,
    assert_agrees,
    assert_same,
    forbid_sweeps,
    python,
    simulate,
    slow,
)
from tests.jobs import interrupted, newest, wait_until

RING = lattice.chain(5)
COOLING = np.geomspace(3, 0.05, 25)


def fields(h, make=mpjax.ising):
    return mpjax.grid(lambda h: make(RING, field=h), h=h)


@pytest.mark.slow
@pytest.mark.longest
def test_annealing_finds_the_ground_states_of_twenty_glasses(backend):
    square = lattice.square(4, 5)
    couplings = np.random.default_rng(0).normal(size=(20, 40))
    glasses = mpjax.grid(lambda n: mpjax.ising(square, couplings[n]), n=range(20))
    result = simulate(
        0, glasses, COOLING, along="temperature", paths=32, sweeps=40, backend=backend
    )
    bits = (np.arange(2**19)[:, None] >> np.arange(20)) & 1  # the last spin may stay up
    aligned = 1.0 - 2 * (bits[:, square.bonds[:, 0]] ^ bits[:, square.bonds[:, 1]])
    ground = -(aligned @ couplings.T).max(axis=0)
    np.testing.assert_allclose(20 * result.lowest.energy, ground, rtol=1e-6)
    for n in range(20):
        assert exact.energy(glasses[n], result.lowest.spins[n]) == pytest.approx(ground[n])
    quenched = simulate(0, glasses, COOLING[-1], paths=32, sweeps=1000, backend=backend)
    assert result.energy.value[:, -1].mean() < quenched.energy.value.mean() - 0.05


@pytest.mark.parametrize("degrees", [slow(20), 45, slow(75)])
@pytest.mark.slow
def test_a_lone_spin_switches_at_the_stoner_wohlfarth_field(degrees, backend):
    angle = np.radians(degrees)
    astroid = 2 / (np.cos(angle) ** (2 / 3) + np.sin(angle) ** (2 / 3)) ** 1.5
    h, result = jobs.loop_fields(), jobs.loop(backend, degrees=degrees)
    along_axis = result.samples.magnetization[..., 0, 2]
    down = np.argmax(along_axis < 0, axis=0)
    up = len(h) // 2 + np.argmax(along_axis[len(h) // 2 :] > 0, axis=0)
    switching = np.median(-h[down]), np.median(h[up])
    print(degrees, switching, astroid)
    np.testing.assert_allclose(switching, astroid, rtol=0.03)
    assert all(verdict is None for verdict in result.equilibrated)
    assert "of that history" in " ".join(str(result).split())


@JAX_WHEN_SLOW
def test_stops_of_one_condition_are_one_long_path(backend):
    model, options = mpjax.heisenberg(RING), {"paths": 9, "backend": backend, "keep_spins": True}
    stops = simulate(
        0, model, [1.0] * 3, along="temperature", sweeps=4, measurements=2, interval=4, **options
    )
    straight = simulate(0, model, 1.0, sweeps=4, measurements=6, interval=4, **options)
    np.testing.assert_array_equal(np.hstack(stops.samples.energy), straight.samples.energy)
    np.testing.assert_array_equal(stops.spins[-1], straight.spins)


@pytest.mark.parametrize("along", ["h", "J", "temperature"])
def test_every_axis_gives_equilibrium_in_its_place(along):
    h, J, T = [0.0, 0.8, -0.3], [1.0, -0.5], [3.0, 1.5]
    models = mpjax.grid(lambda h, J: mpjax.ising(RING, J, field=h), h=h, J=J)
    options = {"paths": 256, "sweeps": 100, "measurements": 50, "keep_spins": True}
    result = simulate(0, models, T, along=along, **options)
    for index in np.ndindex(3, 2):
        assert_agrees(result.energy[index], exact.summed(models[index], T)["energy"], within=0.01)
        last = 5 * result.samples.energy[index][..., -1]
        np.testing.assert_allclose(
            last, exact.energy(models[index], result.spins[index]), atol=1e-5
        )
        lowest = exact.energy(models[index], result.lowest.spins[index])
        assert lowest == pytest.approx(5 * result.lowest.energy[index])
    assert result.equilibrated.sum() >= 11


def test_the_lowest_state_is_that_of_any_measurement(backend):
    model = mpjax.heisenberg(RING)
    result = simulate(
        0, model, [2.0, 0.5, 1.0], along="temperature", paths=20, sweeps=5, measurements=30,
        start="random", backend=backend,
    )  # fmt: skip
    assert (
        result.lowest.energy == result.samples.energy.min() < result.samples.energy[..., -1].min()
    )
    assert exact.energy(model, result.lowest.spins) == pytest.approx(5 * result.lowest.energy)


@pytest.mark.slow
def test_tempering_along_a_field():
    T, models = [0.8, 1.2, 2.0], fields([0.7, 0.0])
    options = {"paths": 512, "sweeps": 201, "measurements": 200, "tempering": True}
    result = simulate(0, models, T, along="h", keep_spins=True, **options)
    for i in range(2):
        assert_agrees(result.energy[i], exact.summed(models[i], T)["energy"], within=0.005)
        spins = exact.energy(models[i], result.spins[i])[..., None] / 5
        assert_agrees(mpjax.stats.mean(spins), result.energy.value[i], within=0.04)
    apart = simulate(1, models, T, **options)
    np.testing.assert_allclose(result.swap_rates, apart.swap_rates, atol=0.02)


def test_given_spins_start_each_schedule():
    spins = np.ones((2, 3, 5, 1)) * np.array([1, -1])[:, None, None, None]
    result = simulate(0, fields([0.0, 0.1]), [1, 2], along="h", paths=3, sweeps=0, start=spins)
    assert result.magnetization_vector.value[..., 0].tolist() == [[1, -1], [1, -1]]


def test_the_verdict_sees_paths_that_froze_after_forgetting_their_start():
    """Both starts melt at the first stop, so they agree with each other at every later one."""
    model, T = mpjax.ising(lattice.square(16)), [50.0, 5.0, 1.0]
    with pytest.warns(mpjax.EquilibriumWarning, match="at T = 1: .* the other way"):
        result = mpjax.simulate(0, model, T, along="temperature", paths=400, sweeps=40)
    assert result.equilibrated.tolist() == [True, True, False]
    gap = np.diff(result.samples.energy[-1].reshape(200, 2), axis=1)
    assert_agrees(mpjax.stats.mean(gap), 0, within=0.02)
    assert result.energy.value[-1] > exact.kaufman(16, 1.0)["energy"] + 10 * result.energy.error[-1]


def test_the_verdict_fails_inside_a_hysteresis_loop():
    square, h = lattice.square(8), [3.0, 0.1, -0.1, -3.0]
    models = mpjax.grid(lambda h: mpjax.ising(square, field=h), h=h)
    result = simulate(0, models, 1.2, along="h", paths=64, sweeps=100)
    assert result.equilibrated.tolist() == [True, False, False, True]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "T", "paths"),
    [slow(mpjax.xy(RING), 2.0, 64), (mpjax.ising(lattice.chain(1), field=1.0), 0.8, 200)],
    ids=["smooth", "rare excitations"],
)
@pytest.mark.longest
def test_false_alarms_along_an_axis_stay_near_one_in_a_thousand(model, T, paths, native):
    models = mpjax.grid(lambda n: model, n=range(20))
    result = simulate(0, models, np.full(500, T), along="n", paths=paths, sweeps=20)
    print(np.sum(~result.equilibrated))
    assert np.sum(~result.equilibrated) <= 23  # 10, give or take 4 sigma


def test_automatic_sweeps_anneal_slowly_enough(tmp_path):
    model, T = mpjax.ising(lattice.square(8)), [4.0, 2.5, 2.0, 1.5]

    def run(**options):
        return mpjax.simulate(0, model, T, along="temperature", paths=500, **options)

    for pauses in (3, 9):
        interrupted(lambda: run(checkpoint=tmp_path), pauses)
    result = run(checkpoint=tmp_path)
    assert_same(result, run())
    assert_agrees(result.energy, exact.kaufman(8, T)["energy"], within=0.02)
    with pytest.warns(RuntimeWarning, match="cap of 20 sweeps at each stop"):
        simulate(0, model, T, along="temperature", max_sweeps=80)


def test_automatic_sweeps_leave_a_loop_open():
    square = lattice.square(8)
    models = mpjax.grid(lambda h: mpjax.ising(square, field=h), h=[3.0, 0.0, -3.0, 0.0])
    result = mpjax.simulate(0, models, 1.2, along="h", start="ordered", paths=32)
    np.testing.assert_allclose(result.magnetization_vector.value[:, 0], [1, 1, -1, -1], atol=0.02)


def test_precision_files_and_merges(tmp_path):
    def run(key, **options):
        options = {"paths": 16, "sweeps": 30, "precision": {"energy": 0.03}} | options
        return simulate(key, fields([0.0, 0.5]), [3.0, 1.0], along="temperature", **options)

    first, second = run(0), run(1)
    assert 0.02 < first.energy.error.max() <= 0.03
    first.save(tmp_path / "run.nc")
    loaded = mpjax.load(tmp_path / "run.nc")
    assert_same(loaded, first)
    assert str(loaded) == str(first)
    merged = mpjax.merge(loaded, second)
    assert merged.equilibrated.all()
    assert merged._evidence.control.energy.shape[2] == sum(
        each.parameters["paths"] // 4 for each in (first, second)
    )
    np.testing.assert_array_equal(merged.lowest.energy, [-1, -1.5])
    assert merged.lowest.spins[1].min() == 1
    with pytest.raises(ValueError, match="sweeps is 30, not 31"):
        mpjax.merge(first, run(1, sweeps=31))
    with pytest.raises(ValueError, match="along is 'temperature', not None"):
        mpjax.merge(first, simulate(1, first.model, [3.0, 1.0], sweeps=30))


@pytest.mark.parametrize("name", ["anneal", "loop"])
@pytest.mark.slow
def test_batches_and_interruptions_change_nothing(name, backend, tmp_path, monkeypatch):
    def run(**options):
        return getattr(jobs, name)(backend, sweeps=8, **options)

    whole, seen = run(), set()
    monkeypatch.setattr(shapes, "MOST_BLOCKS", 1)
    monkeypatch.setattr(session, "_CALL_SECONDS", 0)
    for pauses in (1, 7, 8, 30):
        interrupted(lambda: run(checkpoint=tmp_path), pauses)
        with contextlib.suppress(ValueError):
            seen.add(str(mpjax.load(tmp_path).equilibrated))
    assert_same(run(checkpoint=tmp_path), whole)
    assert_same(mpjax.load(tmp_path), whole)
    assert not any("True" in verdicts for verdicts in seen)


def test_an_unfinished_run_has_no_verdict_yet(tmp_path):
    def run():
        T = [3.0, 2.0]
        return simulate(
            0, mpjax.ising(RING), T, along="temperature", sweeps=0, paths=16, checkpoint=tmp_path
        )

    interrupted(run, 1)
    with pytest.raises(ValueError, match="no samples yet"):
        mpjax.load(tmp_path)
    interrupted(run, 2)
    so_far = mpjax.load(tmp_path)
    assert so_far.equilibrated.tolist() == [None, None]
    assert "verdict waits" in str(so_far)
    np.testing.assert_array_equal(so_far.samples.energy, run().samples.energy)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "sweeps", "backend"),
    [
        always("anneal", 8000, "native"),
        slow("loop", 300, "native"),
        slow("anneal", 2000, "jax"),
        slow("loop", 300, "jax"),
    ],
    indirect=["backend"],
)
@pytest.mark.longest
def test_a_kill_changes_nothing(name, sweeps, backend, tmp_path):
    folder = tmp_path / "saved"
    settings = {"backend": backend, "sweeps": sweeps, "checkpoint": str(folder)}
    extra = {"job": name, "checkpoint_every": 0.01, "output": str(tmp_path / "run.nc")}
    process = python("-m", "tests.jobs", json.dumps(settings | extra))
    try:
        wait_until(lambda: newest(folder) and newest(folder).name >= "mpjax-00000008", process)
    finally:
        process.kill()
        process.communicate()
    assert process.returncode == -signal.SIGKILL
    with pytest.raises(ValueError, match=r"first paths are at sweep [1-9]"):
        mpjax.load(folder)
    job = getattr(jobs, name)
    assert_same(job(**settings), job(backend, sweeps))


def test_a_loop_is_drawn_in_the_order_that_it_was_run():
    h = [1.0, 0.0, -1.0, 0.0, 1.0]
    result = simulate(0, fields(h), [0.3, 2.0], along="h", start="ordered", paths=8, sweeps=3)
    ax = result.plot().axes[0]
    assert [list(each.lines[0].get_xdata()) for each in ax.containers] == [h, h]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"along": "field"}, "along must be one of 'h', 'temperature'"),
        ({"along": "h", "model": mpjax.ising(RING)}, "along must be one of 'temperature'"),
        ({"along": True}, "along must be one of"),
        ({"temperature": 1.0}, "flat list"),
        ({"temperature": np.ones((2, 2))}, "flat list"),
        ({"tempering": True}, "Use one of the two"),
        ({"sweeps": 2**30 + 1}, "over all stops"),
    ],
)
def test_bad_input_stops_before_any_work(options, message, monkeypatch):
    forbid_sweeps(monkeypatch)
    call = {"model": fields([0.0, 1.0]), "temperature": [2.0, 1.0], "along": "temperature"}
    with pytest.raises(ValueError, match=message):
        mpjax.simulate(0, **call | options)

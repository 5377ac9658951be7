"""Resuming changes no number, and no fault loses a good checkpoint."""

import contextlib
import json
import resource
import shutil
import signal
import time

import numpy as np
import pytest

import mpjax
from mpjax._running import checkpoint, driver, shapes
from mpjax._running.active import ActivePaths
from tests.helpers import JAX_WHEN_SLOW, assert_same, finish, python, simulate, slow
from tests.jobs import interrupted, job, newest, stop_after, wait_until

MODEL = mpjax.ising(mpjax.lattice.square(4))
CALL = {"key": 0, "model": MODEL, "temperature": [2.0, 3.0], "paths": 40, "sweeps": 20}


def contents(directory):
    return {p: (p.read_bytes(), p.stat().st_mtime_ns) for p in directory.rglob("*") if p.is_file()}


def resumed_to_the_end(run, pauses):
    """Interrupt a run again and again. Returns its result and the number of attempts."""
    for attempt in range(1, 200):
        with pytest.MonkeyPatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            stop_after(pauses, patch.setattr)
            return run(), attempt
    raise AssertionError("The run makes no headway.")


@pytest.fixture
def saved(tmp_path):
    simulate(**CALL, checkpoint=tmp_path / "saved")
    return tmp_path / "saved"


@JAX_WHEN_SLOW
@pytest.mark.parametrize("tempering", [False, True])
def test_interruptions_change_nothing(tempering, backend, tmp_path):
    def run(**options):
        return job(backend, tempering=tempering, **options)

    result, attempts = resumed_to_the_end(lambda: run(checkpoint=tmp_path), 3)
    assert attempts > 6
    assert_same(result, run())
    assert len(list(tmp_path.glob("mpjax-*"))) == 2


def test_automatic_runs_resume_in_their_pilots(tmp_path):
    call = CALL | {"sweeps": "auto", "precision": {"energy": 0.01}}
    result, attempts = resumed_to_the_end(lambda: simulate(**call, checkpoint=tmp_path), 2)
    assert attempts > 3
    assert_same(result, simulate(**call))
    assert_same(mpjax.load(tmp_path), result)


@pytest.mark.slow
@pytest.mark.longest
def test_sigkill_changes_nothing(backend, tmp_path):
    kills = 20
    random, folder = np.random.default_rng(kills), tmp_path / "saved"
    sweeps = (kills + 2) * (600 if backend == "native" else 80)
    settings = {
        "backend": backend,
        "sweeps": sweeps,
        "checkpoint": str(folder),
        "output": str(tmp_path / "run.nc"),
    }
    in_a_save = 0
    for kill in range(kills):
        before = newest(folder)
        process = python("-m", "tests.jobs", json.dumps(settings | {"checkpoint_every": 0.01}))
        try:
            wait_until(lambda: newest(folder) != before, process)  # noqa: B023
            time.sleep(random.uniform(0, 0.4))
            if kill % 2:
                wait_until((folder / "mpjax.partial").exists, process)
        finally:
            process.kill()
            process.communicate()
        assert process.returncode == -signal.SIGKILL
        in_a_save += (folder / "mpjax.partial").exists()
    print(f"{in_a_save} of {kills} kills fell in a save")
    assert in_a_save >= kills // 4
    finish(python("-m", "tests.jobs", json.dumps(settings)))
    assert_same(mpjax.load(tmp_path / "run.nc"), job(backend, sweeps))


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 143), slow(signal.SIGINT, 130)])
def test_a_live_run_is_locked_readable_and_saves_on_a_signal(number, code, tmp_path):
    command = (
        "run --model ising --lattice square --size 4 -T 2 3 --paths 40 --sweeps 1e9 --checkpoint"
    )
    process = python("-m", "mpjax", *command.split(), tmp_path)
    try:
        wait_until(lambda: newest(tmp_path), process)
        with pytest.raises(BlockingIOError, match="Another run is using"):
            simulate(**CALL | {"sweeps": 10**9}, checkpoint=tmp_path)
        with pytest.raises(ValueError, match="no samples yet: it is starting"):
            mpjax.load(tmp_path)
        process.send_signal(number)
        process.communicate(timeout=100)
    finally:
        process.kill()
    assert process.returncode == code
    with pytest.raises(ValueError, match="first paths are at sweep"):
        mpjax.load(tmp_path)


def test_more_paths_computes_only_the_new_ones(saved, monkeypatch):
    more, fewer = (simulate(**CALL | {"paths": paths}) for paths in (100, 10))
    begun = []
    monkeypatch.setattr(driver, "ActivePaths", lambda *a: begun.append(a[2]) or ActivePaths(*a))
    assert_same(simulate(**CALL | {"paths": 100}, checkpoint=saved), more)
    assert_same(simulate(**CALL | {"paths": 10}, checkpoint=saved), fewer)
    assert_same(mpjax.load(saved), more)
    assert begun == [range(80, 200)]


@pytest.mark.slow
def test_estimates_so_far(tmp_path, monkeypatch):
    monkeypatch.setattr(shapes, "MOST_BLOCKS", 1)
    call = CALL | {"paths": 5000, "measurements": 3}
    whole = simulate(**call).samples.energy
    for pauses, unfinished_axis in ((1, 2), (6, 1)):
        interrupted(lambda: simulate(**call, checkpoint=tmp_path), pauses)
        partial = mpjax.load(tmp_path)
        _, paths, measurements = partial.samples.energy.shape
        assert partial.samples.energy.shape[unfinished_axis] < whole.shape[unfinished_axis]
        np.testing.assert_array_equal(partial.samples.energy, whole[:, :paths, :measurements])
        assert "Unfinished" in str(partial)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": mpjax.ising(MODEL.lattice, 1.5)}, "J is 1, not 1.5"),
        ({"model": mpjax.xy(MODEL.lattice)}, "Ising, not XY"),
        ({"model": mpjax.ising(mpjax.lattice.square(2, 8))}, "4x4, periodic, not square 2x8"),
        ({"temperature": [2.0, 3.0 + 1e-13]}, r"temperature at index \[1\]"),
        ({"key": 1}, "seed is 0, not 1"),
        ({"update": mpjax.HeatBath()}, "update is 'metropolis.*not 'heat-bath'"),
        ({"sweeps": 21}, "sweeps is 20, not 21"),
        ({"start": np.ones((16, 1))}, "start is 'both'"),
    ],
)
def test_another_run_is_refused_and_left_alone(change, message, saved):
    before = contents(saved)
    with pytest.raises(ValueError, match=message):
        simulate(**CALL | change, checkpoint=saved)
    assert contents(saved) == before


def test_a_resumed_run_keeps_its_back_end(native, tmp_path):
    simulate(**CALL, backend="jax", checkpoint=tmp_path)
    assert simulate(**CALL, checkpoint=tmp_path).parameters["backend"] == "jax"
    with pytest.raises(ValueError, match="backend is 'jax', not 'native'"):
        simulate(**CALL, backend=native, checkpoint=tmp_path)


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "FORMAT", 99)
        simulate(**CALL, checkpoint=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        simulate(**CALL, checkpoint=tmp_path)
    assert contents(tmp_path) == before


def test_unrelated_files_are_refused(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    for path, message in (
        (tmp_path, "other files, such as 'thesis.tex'"),
        (tmp_path / "thesis.tex", "is a file"),
    ):
        with pytest.raises(ValueError, match=message):
            simulate(**CALL, checkpoint=path)
    with pytest.raises(OSError, match="Cannot write checkpoints"):
        simulate(**CALL, checkpoint=tmp_path / "thesis.tex" / "inside")
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


@pytest.mark.parametrize("fault", ["flip", "cut", "delete"])
def test_damage_to_any_file_falls_back(fault, saved, tmp_path):
    expected = simulate(**CALL | {"paths": 60}, checkpoint=saved)
    files = [
        p.relative_to(saved) for p in newest(saved).rglob("*") if p.is_file() and p.stat().st_size
    ]
    kinds = {name.name: name for name in sorted(files)}  # all arrays have files of the same names
    assert kinds.keys() >= {"manifest", "_METADATA", ".zarray", "0"}
    for number, name in enumerate(kinds.values()):
        copy = shutil.copytree(saved, tmp_path / str(number))
        content = bytearray((copy / name).read_bytes())
        content[len(content) // 2] ^= fault == "flip"
        (copy / name).write_bytes(content[:-1] if fault == "cut" else content)
        if fault == "delete":
            (copy / name).unlink()
        with pytest.warns(RuntimeWarning, match="damaged.*Falling back"):
            assert_same(simulate(**CALL | {"paths": 60}, checkpoint=copy), expected)
        assert_same(mpjax.load(copy), expected)


def test_every_file_has_a_checksum(saved):
    folder = newest(saved)
    listed = json.loads((folder / "manifest").read_bytes().partition(b"\n")[2])["files"]
    files = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    assert files == {"manifest", *listed}


def test_nothing_is_overwritten_when_all_is_damaged(saved):
    for manifest in saved.glob("*/manifest"):
        manifest.write_text("")
    before = contents(saved)
    with pytest.raises(ValueError, match="No checkpoint in"):
        simulate(**CALL, checkpoint=saved)
    assert contents(saved) == before


def test_a_full_disk_leaves_the_last_checkpoint(saved):
    """A limit on the size of files makes real writes fail."""
    call = CALL | {"paths": 50_000}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, limits[1]))
    try:
        with pytest.warns(RuntimeWarning, match="Cannot save a checkpoint.*goes on"):
            result = simulate(**call, checkpoint=saved)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert_same(result, simulate(**call))
    kept = mpjax.load(saved).samples.energy  # an early save may still have fitted
    assert CALL["paths"] <= kept.shape[1] < call["paths"]
    np.testing.assert_array_equal(kept, result.samples.energy[:, : kept.shape[1]])
    assert not (saved / "mpjax.partial").exists()

"""Checkpoints and results under odd names, and on file systems that lack something."""

import errno
import fcntl
import os
import shutil
import stat
from pathlib import Path

import numpy as np
import pytest

import mpjax
from mpjax._running import checkpoint, orbax_arrays
from tests.helpers import DATA, assert_same, forbid_sweeps, simulate
from tests.jobs import interrupted, newest

MODEL = mpjax.ising(mpjax.lattice.square(4))
NAMES = ["run[1]", "L=[4, 8", "two words", 'it\'s "this"', "all*?", "Stričević é 磁", "%41#{x}$y\\"]


def run(**options):
    return simulate(0, MODEL, [2.0, 3.0], paths=40, sweeps=20, measurements=3, **options)


def refusing(number):
    def refuse(*arguments):
        raise OSError(number, os.strerror(number))

    return refuse


@pytest.mark.parametrize("name", NAMES)
def test_any_name_resumes(name, tmp_path, monkeypatch):
    folder, expected = tmp_path / name / name, run()
    interrupted(lambda: run(checkpoint=folder), 1)
    assert checkpoint.Store(folder).load()["progress"]["sampling"]["begun"][0]["sweep"] > 0
    assert_same(run(checkpoint=folder), expected)
    forbid_sweeps(monkeypatch)
    run(checkpoint=folder).save(folder.parent / f"{name}.nc")
    assert_same(mpjax.load(folder.parent / f"{name}.nc"), expected)


@pytest.mark.parametrize("name", NAMES)
def test_format_1_opens_under_any_name(name, tmp_path):
    original = DATA / "format-1" / "run-native"
    copy = shutil.copytree(original, tmp_path / name)
    mine, theirs = (checkpoint.Store(each).load() for each in (copy, original))
    assert mpjax._tree.digest(mine) == mpjax._tree.digest(theirs)


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_run_is_saved_without_locks(number, tmp_path, monkeypatch):
    for name in ("flock", "lockf"):
        monkeypatch.setattr(fcntl, name, refusing(number))
    with pytest.warns(RuntimeWarning, match=f"has no locks .{os.strerror(number)}"):
        interrupted(lambda: run(checkpoint=tmp_path), 1)
        assert_same(run(checkpoint=tmp_path), run())
    assert_same(mpjax.load(tmp_path), run())


def test_a_second_run_is_found_without_locks(tmp_path):
    first, second = checkpoint.Store(tmp_path), checkpoint.Store(tmp_path)
    first.save({"by": "first"})
    with pytest.raises(BlockingIOError, match="Another run is using"):
        second.save({"by": "second"})
    first.save({"by": "first, again"})
    assert checkpoint.Store(tmp_path).load()["by"] == "first, again"


@pytest.mark.parametrize("number", [errno.EINVAL, errno.EOPNOTSUPP])
def test_files_are_saved_where_directories_cannot_be_flushed(number, tmp_path, monkeypatch):
    flush = os.fsync

    def files_only(descriptor):
        (refusing(number) if stat.S_ISDIR(os.fstat(descriptor).st_mode) else flush)(descriptor)

    monkeypatch.setattr(os, "fsync", files_only)
    result = run(checkpoint=tmp_path / "saved")
    result.save(tmp_path / "run.nc")
    for path in ("saved", "run.nc"):
        assert_same(mpjax.load(tmp_path / path), result)


@pytest.mark.parametrize(
    ("number", "remedy"), [(errno.EIO, "another file system"), (errno.EDQUOT, "Free some space")]
)
def test_the_true_cause_is_named_before_any_work(number, remedy, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", refusing(number))
    forbid_sweeps(monkeypatch)
    with pytest.raises(OSError, match=f"{os.strerror(number)}.*{remedy}"):
        run(checkpoint=tmp_path)


def cut_short(folder, array, write=orbax_arrays._write_zarr):
    write(folder, array)
    chunk = max(folder.iterdir())
    chunk.write_bytes(chunk.read_bytes()[:-1])


@pytest.mark.parametrize(
    "write",
    [
        lambda folder, array: None,
        cut_short,
        lambda folder, array, write=orbax_arrays._write_zarr: write(folder, np.flip(array)),
    ],
    ids=["lost", "cut", "changed"],
)
def test_a_checkpoint_is_read_back_before_any_work(write, tmp_path, monkeypatch):
    monkeypatch.setattr(orbax_arrays, "_write_zarr", write)
    forbid_sweeps(monkeypatch)
    with pytest.raises(OSError, match="what was written"):
        run(checkpoint=tmp_path)
    assert newest(tmp_path) is None


@pytest.mark.parametrize("address", ["gs://bucket/run", Path("gs://bucket/run"), "s3://bucket"])
def test_an_address_in_the_cloud_is_refused_by_name(address, tmp_path, monkeypatch):
    result = run()
    monkeypatch.chdir(tmp_path)
    forbid_sweeps(monkeypatch)
    for use in (lambda path: run(checkpoint=path), result.save, result.to_csv, mpjax.load):
        with pytest.raises(ValueError, match=f"cannot use {str(address)[:2]}:// addresses"):
            use(address)
    assert not list(tmp_path.iterdir())

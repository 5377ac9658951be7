"""The files and streams that commands write: refused before any work, or each of them tried."""

import os
import re
import resource
import shlex
import shutil
import subprocess
import sys
import threading

import pytest

import mpjax
from mpjax._cli import main, outputs
from tests.helpers import DATA, ROOT, forbid_sweeps, simulate
from tests.jobs import stop_after

RUN = shlex.split("run --model ising --lattice chain --size 4 -T 9 --paths 8 --sweeps 50")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def result():
    return simulate(0, mpjax.ising(mpjax.lattice.chain(4)), 9.0, paths=8, sweeps=50)


def error_of(arguments, capsys):
    with pytest.raises(SystemExit):
        main(arguments)
    (line,) = capsys.readouterr().err.splitlines()
    return line


def test_standard_output_is_added_to_a_log(result, tmp_path):
    log = tmp_path / "all.log"
    log.write_text("earlier runs\n")
    with log.open("a") as file:
        command = [sys.executable, "-m", "mpjax", *RUN, "--csv", "/dev/stdout"]
        subprocess.run(command, stdout=file, check=True, env=os.environ | {"PYTHONPATH": str(ROOT)})
    assert log.read_text() == f"earlier runs\n{result.to_csv()}{result}\n"


def test_pipes_and_descriptors_take_any_file(result, tmp_path):
    os.mkfifo("pipe")
    reader = threading.Thread(
        target=lambda: (tmp_path / "a.nc").write_bytes((tmp_path / "pipe").read_bytes())
    )
    reader.start()
    result.save("pipe")
    reader.join()
    assert str(mpjax.load("a.nc")) == str(result)

    with (tmp_path / "log").open("w") as file:
        (tmp_path / "link.csv").symlink_to(f"/dev/fd/{file.fileno()}")
        result.to_csv("link.csv"), result.to_csv("link.csv")
    assert (tmp_path / "log").read_text() == 2 * result.to_csv()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("-o same --checkpoint same", "named twice"),
        ("--csv same --checkpoint same/inner", "named twice"),
        ("--csv /dev/fd/987", "Cannot write /dev/fd/987"),
        ("-o gs://bucket/run.nc", "gs:// addresses"),
        ("--checkpoint gs://bucket/run", "gs:// addresses"),
        ("--plot x.pgf", "Cannot write .*x.pgf.*Plot as PNG"),
        ("-T 1:1e9999999:1", "finite numbers"),
        ("-T 1:2:1e-9999999", "over 1,000,000 values"),
    ],
)
def test_what_can_be_known_is_refused_before_any_work(more, message, monkeypatch, capsys, tmp_path):
    forbid_sweeps(monkeypatch)
    monkeypatch.setenv("PATH", "")  # so that there is no TeX
    assert re.search(message, error_of([*RUN, *more.split()], capsys))
    assert not list(tmp_path.iterdir())


def test_a_study_keeps_its_plot_apart_from_its_checkpoint(capsys):
    study = shlex.split("critical --sizes 4 6 8 --bracket 1 2 --plot same --checkpoint same")
    assert "named twice" in error_of(study, capsys)


def test_a_result_too_large_for_its_place_is_refused_before_any_work(monkeypatch, capsys):
    forbid_sweeps(monkeypatch)
    large = [*RUN, "--measurements", "1000", "-o", "big.nc", "--csv", "small.csv"]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (40 * 1024, limits[1]))
    try:
        assert "ulimit -f allows 40,960" in error_of(large, capsys)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(used=usage.total - 5000))
    assert "5,000 are free" in error_of(large, capsys)


@pytest.mark.parametrize("more", ["--paths 8", "--paths 4000 --keep-spins --measurements 3"])
def test_no_file_is_smaller_than_was_foreseen(more, monkeypatch, tmp_path):
    sizes = []
    monkeypatch.setattr(outputs, "require_writable", lambda path, size: sizes.append(size))
    main([*RUN[:-4], "--sweeps", "50", *more.split(), "-o", "a.nc"])
    assert 0.2 < sizes[0] / (tmp_path / "a.nc").stat().st_size <= 1


def test_a_file_that_fails_late_costs_no_other(monkeypatch, capsys, tmp_path):
    def fail(result, path):
        raise OSError(f"Cannot write {path}.")

    monkeypatch.setattr(mpjax.Result, "save", fail)
    with pytest.raises(SystemExit):
        main([*RUN, "-o", "a.nc", "--csv", "b.csv", "--plot", "c.png"])
    printed = capsys.readouterr()
    assert "Cannot write" in printed.err and "energy" in printed.out
    assert {path.name for path in tmp_path.iterdir()} == {"b.csv", "c.png"}


def test_a_resumed_material_keeps_its_notes(capsys):
    file = next(path for path in sorted(DATA.glob("materials/*.*")) if notes_of(path))
    command = ["run", str(file), *shlex.split("--size 4 -T 9000 --paths 8 --sweeps 40 --json")]
    main(command)
    unbroken = capsys.readouterr().out
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit, match="130"):
        stop_after(1, patch.setattr)
        main([*command, "--checkpoint", "run"])
    main(["resume", "run", "--json"])
    assert capsys.readouterr().out == unbroken
    assert set(notes_of(file)) <= set(mpjax.load("run").notes)


def notes_of(path):
    return mpjax.read_material(path, quiet=True).notes

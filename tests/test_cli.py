import json

import numpy as np
import pytest

import mpjax
from mpjax._cli import main
from tests.helpers import assert_same, forbid_sweeps, python

RUN = (
    "run --model ising --lattice square --size 4 6 --J -1 --temperature 3 4 --paths 50 --sweeps 100"
)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_run_show_and_plot(capsys, tmp_path):
    main(f"{RUN} --seed 3 --output run.nc --csv run.csv".split())
    expected = mpjax.simulate(
        3, mpjax.ising(mpjax.lattice.square(4, 6), -1), [3, 4], paths=50, sweeps=100
    )
    assert capsys.readouterr().out == f"{expected}\n"
    assert_same(mpjax.load("run.nc"), expected)
    assert (tmp_path / "run.csv").read_text() == expected.to_csv()
    main(["show", "run.nc", "--json"])
    shown = json.loads(capsys.readouterr().out)
    assert shown["binder"]["error"] == list(expected.binder.error)
    assert shown["equilibrated"] == [True, True]
    main(["plot", "run.nc"])
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


def test_automatic_run_with_a_cycle(capsys):
    command = "run --size 3 -T 2 --update heat-bath overrelaxation --precision energy=3e-3 --json"
    main(command.split())
    shown = json.loads(capsys.readouterr().out)
    assert shown["energy"]["error"][0] <= 3e-3
    assert [part["name"] for part in shown["parameters"]["update"]] == [
        "heat-bath",
        "overrelaxation",
    ]


def test_resume_writes_the_files_that_were_asked_for(tmp_path, capsys):
    main(f"{RUN} --checkpoint saved --output run.nc".split())
    first = mpjax.load("run.nc")
    (tmp_path / "run.nc").unlink()
    main(["resume", "saved"])
    assert_same(mpjax.load("run.nc"), first)
    capsys.readouterr()
    main(["show", "saved", "--json"])
    np.testing.assert_array_equal(
        json.loads(capsys.readouterr().out)["energy"]["value"], first.energy.value
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run -T 0", "greater than zero"),
        ("run -T nan", "finite"),
        ("run -T 1 --J nan", "J must be finite"),
        ("run -T 1 --paths 0", "at least 1"),
        ("run -T 1 --size 2.5", "whole number"),
        ("run -T 1 --size 1e5", "GB of memory"),
        ("run -T 1 --paths 1e9 --measurements 1e6", "GB of memory"),
        ("run -T 1 --model heisenburg", "Did you mean 'heisenberg'"),
        ("run -T 1 --sweps 5", "--sweps"),
        ("run -T 1 --precision 0.1", "magnetization=1e-4"),
        ("run -T 1 --update wolff --order random", "applies to metropolis"),
        ("run -T 1 --output missing/run.nc", "does not exist"),
        ("run -T 1 --output .", "is a directory"),
        ("run -T 1 --plot run.doc", "ending"),
        ("run -T 1 --output a --csv a", "named twice"),
        ("run", "--temperature"),
        ("show absent.nc", "Cannot read"),
        ("show notes.txt", "not an mpjax result"),
        ("plot notes.txt", "not an mpjax result"),
        ("resume absent", "no checkpoint"),
        ("resume .", "other files"),
    ],
)
def test_errors_are_one_line(command, message, capsys, tmp_path, monkeypatch):
    forbid_sweeps(monkeypatch)
    (tmp_path / "notes.txt").write_text("hello")
    with pytest.raises(SystemExit) as stop:
        main(command.split())
    out, err = capsys.readouterr()
    assert stop.value.code in (1, 2)
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_a_failed_verdict_is_one_line_of_warning():
    process = python("-m", "mpjax", "run", "-T", "1", "--size", "4", "--sweeps", "2", "--json")
    out, err = process.communicate()
    assert (process.returncode, json.loads(out)["equilibrated"]) == (0, [False])
    assert err.splitlines()[-1].startswith("mpjax: warning: Not equilibrated at T = 1")

import json
import re
import subprocess

import numpy as np
import pytest

import mpjax
from mpjax._cli import EXAMPLES, main
from tests.helpers import DATA, assert_same, forbid_sweeps, python, simulate
from tests.jobs import stop_after
from tests.test_fit_files import write_study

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


def as_json(command, capsys):
    main([*command.split(), "--json"])
    return json.loads(capsys.readouterr().out)


SMALL = "run --size 2 --paths 8 --sweeps 3 --start random"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("1:2:0.1", [1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2]),
        ("2:1:0.4 0.5", [2, 1.6, 1.2, 0.5]),
        ("2:1:-0.5,3,", [2, 1.5, 1, 3]),
        ("1:1:5", [1]),
        ("[1,2e0]", [1, 2]),
    ],
)
def test_ranges(words, expected, capsys):
    assert as_json(f"{SMALL} -T {words}", capsys)["temperature"] == expected


@pytest.mark.parametrize(
    ("words", "axes", "field"),
    [
        ("--field 0 0.5 1", None, [0, 0.5, 1]),
        ("--field [0,0.5,-1]", None, [0, 0.5, -1]),
        ("--field -1:1:1", {"field": [-1, 0, 1]}, [0, 0, 1]),
        ("--field 0.2 0 -.5,2", {"field_z": [-0.5, 2]}, [0.2, 0, 2]),
        ("--field 0,5 --field-direction 3 4 0", {"field": [0, 5]}, [3, 4, 0]),
        (
            "-J 1 0,-0.1 --anisotropy 1,2",
            {"J2": [0, 0, -0.1, -0.1], "anisotropy": [1, 2] * 2},
            [0] * 3,
        ),
    ],
)
@pytest.mark.slow
def test_a_field_is_one_vector_unless_it_is_a_scan(words, axes, field, capsys):
    assert as_json(f"{SMALL} -T 1 {words} -o run.nc", capsys).get("axes") == axes
    np.testing.assert_allclose(mpjax.load("run.nc")._conditions.models[-1].field, field)


def test_the_new_terms(capsys):
    terms = "--anisotropy-matrix 0.1 0.2 0.3 --cubic-anisotropy -0.4 --biquadratic 0.5"
    main(f"{SMALL} -T 1 -J 1 0.2 {terms} --bulk-dm 0.6 --interfacial-dm 0 0.7 -o run.nc".split())
    cubic = mpjax.lattice.cubic(2, shells=2)
    model = mpjax.heisenberg(
        cubic, mpjax.dzyaloshinskii_moriya(cubic, [1, 0.2], bulk=[0.6, 0], interfacial=[0, 0.7]),
        anisotropy_matrix=np.diag([0.1, 0.2, 0.3]), cubic_anisotropy=-0.4, biquadratic=[0.5, 0],
    )  # fmt: skip
    assert_same(mpjax.load("run.nc"), simulate(0, model, [1], paths=8, sweeps=3, start="random"))


def test_a_hysteresis_loop_resumes(capsys, tmp_path, monkeypatch):
    loop = "--field 3:-3:3,0,3 --along field --start ordered --checkpoint saved --plot loop.png"
    command = f"run --model ising --lattice square --size 6 -T 0.8 --paths 8 --sweeps 20 {loop}"
    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="130"):
        stop_after(2, patch.setattr)
        main(command.split())
    found = as_json("resume saved", capsys)
    np.testing.assert_allclose(found["magnetization_vector"]["value"], [1, 1, -1, -1, 1], atol=0.05)
    assert found["lowest_energy"] == [-5, -2, -5, -2, -5]
    assert (tmp_path / "loop.png").exists()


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


REFUSED = [
    ("run -T 0", "greater than zero"),
    ("run -T nan", "finite"),
    ("run -T 1 --J nan", "J must be finite"),
    ("run -T 1 --paths 0", "at least 1"),
    ("run -T 1 --size 2.5", "whole number"),
    ("run -T 1 --size 1e5", "GB of memory"),
    ("run -T 1 --paths 1e9 --measurements 1e6", "GB of memory"),
    ("run -T 1 --precision 0.1", "magnetization=1e-4"),
    ("run -T 1 --update wolff --order random", "applies to metropolis"),
    ("run -T 1 --output missing/run.nc", "does not exist"),
    ("run -T 1 --output .", "is a directory"),
    ("run -T 1 --plot run.doc", "ending"),
    ("run -T 1 --output a --csv a", "named twice"),
    ("run -T 1 --field 0 0.5", "--field 0,0.5,1"),
    ("run -T 1 --field 0 0 1 --field-direction 1 0 0", "only one"),
    ("run -T 1 --field 0,1 --along feild", "Did you mean 'field'"),
    ("run -T 1 --anisotropy-matrix 1 2", "diagonal or all 9"),
    ("run -T 1 --model xy --bulk-dm 1", "--model heisenberg"),
    ("run -T 1 --field 0:1:1e-5 --anisotropy 0:1:1e-5", "GB of memory"),
    ("critical --sizes 4 6 8 --bracket 1 2 --field 0,1", "takes one model"),
    ("show absent.nc", "Cannot read"),
    ("show notes.txt", "not an mpjax result"),
    ("plot notes.txt", "not an mpjax result"),
    ("resume absent", "no checkpoint"),
    ("resume .", "other files"),
]
UNREADABLE = [
    ("run -T 1 --model heisenburg", 'Did you mean "heisenberg"'),
    ("run -T 1:2", "first:last:step"),
    ("run -T warm", "neither a number nor a range"),
    ("run -T 1:2:0", "does not lead"),
    ("run -T 1:2:-0.1", "does not lead"),
    ("run -T 1:inf:1", "must be of finite numbers"),
    ("run -T 1:2:1e-12", "longer step"),
    ("run -T 1 --sweps 5", "--sweps"),
    ("run", "--temperature"),
]


@pytest.mark.parametrize(
    ("command", "message", "status"),
    [*((*case, 1) for case in REFUSED), *((*case, 2) for case in UNREADABLE)],
)
def test_errors_are_one_line(command, message, status, capsys, tmp_path, monkeypatch):
    forbid_sweeps(monkeypatch)
    (tmp_path / "notes.txt").write_text("hello")
    with pytest.raises(SystemExit) as stop:
        main(command.split())
    out, err = capsys.readouterr()
    assert stop.value.code == status
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_a_failed_verdict_is_one_line_of_warning():
    process = python("-m", "mpjax", "run", "-T", "1", "--size", "4", "--sweeps", "2", "--json")
    out, err = process.communicate()
    assert (process.returncode, json.loads(out)["equilibrated"]) == (0, [False])
    assert err.splitlines()[-1].startswith("mpjax: warning: Not equilibrated at T = 1")


@pytest.mark.parametrize("command", EXAMPLES, ids=lambda command: command.__name__)
def test_the_help_reads_as_one_types(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "250")
    main([command.__name__, "--help"])
    text = capsys.readouterr().out
    assert f"Example: mpjax {command.__name__} {EXAMPLES[command]}" in text
    assert not re.search(r"default: [(\]]|default: (None|False)|\bSTR\b", text)
    assert not re.search(r"--(sizes?|paths|measurements|interval|max-\w+) FLOAT", text)
    assert ("[choices: auto, native, jax]" in text) == ("--backend CHOICE" in text)


@pytest.mark.slow
@pytest.mark.longest
def test_the_examples_of_the_help_run(native, tmp_path):
    (tmp_path / "exchange.out").symlink_to(DATA / "materials" / "cubic.out")
    (tmp_path / "layer.cif").symlink_to(DATA / "materials/one-magnet/cif/layer.cif")
    write_study(tmp_path)
    for command, example in EXAMPLES.items():
        main([command.__name__, *example.partition(">")[0].split()])
    assert {"run.nc", "run.csv", "run.pdf", "curie.png"} <= {
        each.name for each in tmp_path.iterdir()
    }


def test_bash_completes_commands_flags_and_choices(capsys):
    main(["completion", "bash"])
    script = capsys.readouterr().out
    function = re.search(r"complete .*-F (\S+)", script)[1]

    def offered(line):
        words = line.split()
        typed = f'COMP_LINE="{line}"; COMP_POINT={len(line)}; COMP_WORDS=({line})'
        ask = f"{typed}; COMP_CWORD={len(words) - 1}; {function}; echo ${{COMPREPLY[@]}}"
        done = subprocess.run(["bash"], input=f"{script}\n{ask}", text=True, capture_output=True)
        return done.stdout.split()

    assert offered("mpjax cu") == ["curie"]
    assert offered("mpjax run --tempera") == ["--temperature"]
    assert offered("mpjax run --lattice py") == ["pyrochlore"]


def test_words_fit_their_numbers():
    square = mpjax.lattice.square(4).without([0])
    model = mpjax.ising(square, np.linspace(-1, 2, len(square.bonds)))
    text = str(simulate(0, model, 9.0, paths=1, sweeps=1, measurements=2000, start="random"))
    assert "1 vacant site, J = 28 values from -1 to 2" in text and "1 path, 1 sweep," in text


def test_automatic_sweeps_are_not_advised_once_they_have_failed():
    model = mpjax.ising(mpjax.lattice.square(8))
    assert "or sweeps='auto'" in str(simulate(0, model, 1.5, sweeps=2))
    with pytest.warns(RuntimeWarning, match="hit its cap"):
        capped = " ".join(str(simulate(0, model, 1.5, max_sweeps=2)).split())
    assert "or a faster update" in capped and "or sweeps='auto'" not in capped


def test_a_notebook_gets_a_table_in_which_text_stays_text():
    model = mpjax.ising(mpjax.lattice.from_cell([[1]], [[0]], 4, name="<b>$x$</b>"))
    result = simulate(0, model, [2.0, 3.0], sweeps=50)
    page = result._repr_html_()
    assert "&lt;b&gt;$x$" in page and "<b>" not in page and page.count("<tr>") == 3
    assert f"<td>{result.energy[1]}</td>" in page

"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import re
import shlex

import pytest

import mpjax
from mpjax._cli import main
from tests.helpers import DATA, ROOT, finish, python, slow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG = {"gradients.md", "materials.md"}  # whose examples take a minute
BLOCK = re.compile(r"(<!-- needs a cluster -->\n)?```(python|sh)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [slow(page) if page.name in LONG else page for page in PAGES],
    ids=lambda page: page.name,
)
def test_page(page, native, tmp_path, monkeypatch):
    """Python blocks share one namespace. Of shell blocks, the mpjax commands are run."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    text, namespace = page.read_text(), {}
    for cluster, language, code in BLOCK.findall(text):
        if language == "python":
            compiled = compile(code, page.name, "exec")
            if not cluster:
                exec(compiled, namespace)
        elif not cluster:
            for command in re.findall(r"(?m)(?:^|\.venv/bin/)mpjax (.*)", code.replace("\\\n", "")):
                main(shlex.split(command, comments=True))
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_the_tutorial_shows_its_file_and_what_is_printed():
    text, path = (ROOT / "docs" / "materials.md").read_text(), DATA / "materials" / "layer.toml"
    (typed,), (table,) = (
        re.findall(rf"(?s)```{kind}\n(.*?)```", text) for kind in ("toml", "text")
    )
    assert typed == path.read_text()
    assert table in str(mpjax.read_material(path, quiet=True))


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "reference.md").read_text()
    for module in (mpjax, mpjax.lattice, mpjax.stats, mpjax.plot):
        assert [name for name in module.__all__ if not re.search(rf"[`.]{name}\b", text)] == []


@pytest.mark.slow
def test_the_papers_studies_run_and_resume(native, tmp_path):
    first = finish(python("-m", "experiments.paper", "quick", tmp_path))
    shown = re.findall(r"figures/([\w-]+\.png)", (ROOT / "docs" / "paper.md").read_text())
    assert set(shown) == {path.name for path in tmp_path.glob("*.png")}
    saved = set(tmp_path.glob("checkpoints/*/*"))
    again = finish(python("-m", "experiments.paper.starts", "quick", tmp_path))
    assert (tmp_path / "starts.md").read_text() in set_of_tables(first) & set_of_tables(again)
    assert set(tmp_path.glob("checkpoints/*/*")) == saved


def set_of_tables(output):
    return set(re.findall(r"(?m)(?:^\|.*\n)+", output))

"""For a new format: python -m tests.write_fixtures CALL..., with calls of tests/halfway.py."""

import json
import shutil
import sys
import tempfile

import pytest

import mpjax
from mpjax._running import checkpoint, session
from tests import halfway
from tests.helpers import DATA
from tests.jobs import interrupted, newest

FOLDER = DATA / f"format-{checkpoint.FORMAT}" / "halfway"


def unbroken_with_its_pauses(call):
    pause, pauses = session.Session.pause, []
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as directory:
        patch.setattr(session.Session, "pause", lambda *a: pauses.append(None) or pause(*a))
        return call(checkpoint=directory), len(pauses)


def write(name):
    """Returns the figures of a study, which has no result file."""
    call, directory = getattr(halfway, name.replace("-", "_")), FOLDER / name
    directory.mkdir(parents=True)  # so that no fixture is written twice
    session._CALL_SECONDS = 0.002 if name.startswith("critical") else 0
    found, pauses = unbroken_with_its_pauses(call)
    share = 1 / 10 if name == "density" else 3 / 4  # whose last round would make a large file
    interrupted(lambda: call(checkpoint=directory), int(pauses * share))
    for path in set(directory.iterdir()) - {newest(directory), directory / "mpjax.start"}:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    if isinstance(found, mpjax.Result | mpjax.Motion | mpjax.Spectrum):
        return found.save(FOLDER / f"{name}.nc")
    if isinstance(found, mpjax.DensityOfStates):
        return {"log_density": found.log_density.value.tolist()}
    if isinstance(found, mpjax.Fit):
        numbers = {"parameters": float(found.parameters), "errors": float(found.errors)}
        return {"loss": list(map(float, found.loss)), **numbers}
    return {"temperature": float(found.temperature.value), "error": float(found.temperature.error)}


if __name__ == "__main__":
    figures = {name: found for name in sys.argv[1:] if (found := write(name))}
    path = FOLDER / "expected.json"
    earlier = json.loads(path.read_text()) if path.exists() else {}
    path.write_text(json.dumps(earlier | figures, indent=1) + "\n")

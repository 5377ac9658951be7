"""Installs into fresh environments, which need the network: `pytest -m slow`."""

import json
import os
import subprocess
import sys

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.slow
JOB = ["run", "--size", "4", "--temperature", "2", "--sweeps", "100", "--json"]


def test_wheel_git_url_and_no_compiler(tmp_path):
    """Of the last commit, run outside the checkout."""

    def run(*command, **variables):
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"} | variables
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    def backend_and_warnings():
        done = run(tmp_path / "env/bin/mpjax", *JOB)
        return json.loads(done.stdout)["parameters"]["backend"], done.stderr.count("compiler")

    run(sys.executable, "-m", "venv", "env")
    pip, url = tmp_path / "env/bin/pip", f"git+{ROOT.as_uri()}"
    again = ("install", "--force-reinstall", "--no-deps")
    run(pip, "install", url)
    assert backend_and_warnings() == ("native", 0)
    run(pip, *again, url, CXX="no-such-compiler")
    assert backend_and_warnings() == ("jax", 1)
    run(pip, "wheel", "--no-deps", ROOT)
    run(pip, *again, *tmp_path.glob("mpjax-*.whl"))
    assert backend_and_warnings() == ("native", 0)

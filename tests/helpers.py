import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import mpjax
from mpjax._order.breaking import broken_rotations
from mpjax._order.patterns import find_order
from mpjax._running.active import ActivePaths

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
FIVE = ("energy", "magnetization", "susceptibility", "heat_capacity", "binder")
ISING_TC = 2 / np.log(1 + np.sqrt(2))


def assert_agrees(estimate, expected, *, error=0.0, within=np.inf, name=""):
    """Within 4 sigma, with a sigma of at most `within`. The last term is float32 rounding."""
    sigma = np.hypot(estimate.error, error)
    allowed = 4 * sigma + 1e-6 * np.maximum(np.abs(expected), 1e-3)
    assert np.all(np.abs(estimate.value - expected) <= allowed), (
        f"{name}: {estimate} is not {expected}"
    )
    assert np.all(estimate.error <= within), f"{name}: {estimate} is too rough to test anything"


def assert_same(a, b):
    assert a.samples._arrays.keys() == b.samples._arrays.keys()
    for name, values in a.samples._arrays.items():
        np.testing.assert_array_equal(values, b.samples._arrays[name], err_msg=name)
    np.testing.assert_array_equal(a.spins, b.spins)
    np.testing.assert_array_equal(a.swap_rates, b.swap_rates)
    np.testing.assert_equal(a.lowest and vars(a.lowest), b.lowest and vars(b.lowest))
    for mine, theirs in zip(a._evidence, b._evidence, strict=True):
        np.testing.assert_equal(mine and mine._arrays, theirs and theirs._arrays)


def simulate(*arguments, **options):
    """For runs whose verdict is beside the point: too short, or so many that one will fail."""
    with warnings.catch_warnings(action="ignore", category=mpjax.EquilibriumWarning):
        warnings.filterwarnings("ignore", r"These \d+ paths mix ordered and random starts")
        return mpjax.simulate(*arguments, **options)


def forbid_sweeps(monkeypatch):
    """From here on, starting any path fails the test."""
    monkeypatch.setattr(ActivePaths, "__init__", lambda *_: pytest.fail("Paths were started."))


def slow(*values):
    """A case that only `pytest -m slow` runs."""
    return pytest.param(*values, marks=pytest.mark.slow)


def longest(*values):
    """A slow case that CI never samples."""
    return pytest.param(*values, marks=[pytest.mark.slow, pytest.mark.longest])


def always(*values):
    """A slow case that every run of CI includes."""
    return pytest.param(*values, marks=[pytest.mark.slow, pytest.mark.always])


# For a test that takes long to compile in JAX, where a quicker one covers the same code.
JAX_WHEN_SLOW = pytest.mark.parametrize("backend", ["native", slow("jax")], indirect=True)


def coverage(estimate, exact):
    low, high = estimate.interval(0.95)
    return np.mean((low <= exact) & (exact <= high))


def python(*arguments, **options):
    """Start Python on this checkout."""
    environment = (
        os.environ | {"PYTHONPATH": str(ROOT), "MPLBACKEND": "agg"} | options.pop("env", {})
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)], env=environment, **pipes, **options
    )


def finish(process, timeout=600):
    try:
        out, err = process.communicate(timeout=timeout)
    finally:
        process.kill()
    assert process.returncode == 0, err
    return out


def unit_spins(seed, *shape):
    spins = np.random.default_rng(seed).normal(size=shape)
    return spins / np.linalg.norm(spins, axis=-1, keepdims=True)


def can_order_in_a_plane(model):
    return not broken_rotations(model, find_order(model))

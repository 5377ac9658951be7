"""`mpjax check` passes where all is well, and fails where a fault is planted."""

import itertools

import numpy as np
import pytest

import mpjax
from mpjax._cli import check, main
from mpjax._running import orbax_arrays
from mpjax._running.plan import Plan
from mpjax._studies.check import exact as solutions
from mpjax._studies.check import values
from tests import exact
from tests.helpers import always, finish, python, slow


def failures(arguments, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["check", *map(str, arguments)])
    assert stop.value.code == 1
    return [line for line in capsys.readouterr().out.splitlines() if "FAILED" in line]


def leave_out(monkeypatch, *checks):
    for name in checks:
        monkeypatch.setattr(check, f"check_{name}", lambda *_, **__: [])


@pytest.mark.parametrize(
    ("backend", "devices"), [always("native", 4), slow("jax", 1), slow("jax", 4)]
)
@pytest.mark.slow
@pytest.mark.longest
def test_it_passes(backend, devices, native, tmp_path):
    command = "-m", "mpjax", "check", tmp_path, "--backend", backend
    report = finish(python(*command, env={"JAX_NUM_CPU_DEVICES": str(devices)}))
    assert f"{devices} x cpu" in report and "35 of 35 checks passed" in report
    assert report.count("updates per second") == 2
    assert str(tmp_path) not in report and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_biased_update_fails(tmp_path, monkeypatch, capsys):
    """Its temperature is 2% too low."""

    class Biased(mpjax.HeatBath):
        def _step(self, key, ensemble, *rest):
            return super()._step(key, ensemble._replace(beta=1.02 * ensemble.beta), *rest)

    monkeypatch.setattr(values, "KINDS", {"Heisenberg": mpjax.heisenberg})
    monkeypatch.setattr(values, "FOR_ANY_SPINS", (Biased(),))
    monkeypatch.setattr(values, "FOR_VECTORS", ())
    leave_out(monkeypatch, "repeats", "speed")
    (failed,) = failures([tmp_path, "--backend", "jax"], capsys)
    assert "errors from exact" in failed


def test_samples_that_do_not_repeat_fail(native, tmp_path, monkeypatch, capsys):
    keys, calls = Plan.keys, itertools.count()
    monkeypatch.setattr(Plan, "keys", lambda *given: keys(*given) + np.uint32(next(calls)))
    leave_out(monkeypatch, "values", "speed")
    assert len(failures([tmp_path, "--backend", native], capsys)) == 3


def test_a_folder_that_loses_files_fails(native, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(orbax_arrays, "_write_zarr", lambda *_: None)
    leave_out(monkeypatch, "values", "speed")
    (failed,) = failures([tmp_path, "--backend", native], capsys)
    assert "resumed" in failed and "cannot be read back" in failed


def test_a_missing_folder_is_refused_at_once(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["check", str(tmp_path / "absent")])
    printed = capsys.readouterr()
    assert "does not exist" in printed.err and not printed.out


def test_its_exact_values():
    model = mpjax.heisenberg(mpjax.lattice.chain(8), field=0.3, anisotropy=0.4)
    found = solutions.ring(3, 8, 0.3, 0.4, 1.2).energy
    assert found == pytest.approx(exact.ring_in_field(model, 1.2)["energy"], rel=1e-6)
    bonds = list(itertools.combinations(range(6), 2))
    model = mpjax.ising(mpjax.lattice.from_bonds(bonds), 0.2, field=0.1)
    found = solutions.all_coupled(6, 0.2, 0.1, 1.2).energy
    assert found == pytest.approx(exact.summed(model, 1.2)["energy"])

"""Devices and hosts change no number. JAX fixes its devices at start-up, hence the processes."""

import json
import re

import jax
import numpy as np
import pytest

import mpjax
from mpjax._backends.choice import choose
from mpjax._model.conditions import Conditions
from mpjax._running import checkpoint, engine, shapes
from mpjax._running.active import ActivePaths
from mpjax._running.devices import Devices
from mpjax._running.plan import Plan
from tests.cluster import free_port
from tests.helpers import always, assert_same, finish, python, slow
from tests.jobs import anneal, interrupted, job, newest, wait_until

COLLECTIVES = re.compile(r"\b(all[-_](reduce|gather|to)|collective[-_]|reduce[-_]scatter)")


def on_eight_devices(function, *arguments):
    code = f"""
import jax
jax.config.update("jax_num_cpu_devices", 8)
from {function.__module__} import {function.__name__}
{function.__name__}(*{arguments!r})
print("checked")
"""
    return finish(python("-c", code)).strip()


def check_device_counts(backend, folder):
    shapes.MOST_BLOCKS = 2
    expected = job(backend, devices=1)
    for devices in (2, jax.devices()[4:7], None):
        assert_same(job(backend, devices=devices), expected)
    for devices, pauses in ((8, 5), (1, 9), (2, 4)):
        interrupted(lambda: job(backend, devices=devices, checkpoint=folder), pauses)  # noqa: B023
    assert_same(job(backend, devices=8, checkpoint=folder), expected)
    assert_same(
        job(backend, devices=8, paths=3, tempering=True),
        job(backend, devices=1, paths=3, tempering=True),
    )
    interrupted(lambda: anneal(backend, devices=8, checkpoint=f"{folder}-anneal"), 5)
    assert_same(
        anneal(backend, devices=1, checkpoint=f"{folder}-anneal"), anneal(backend, devices=8)
    )


@pytest.mark.slow
def test_device_counts_change_nothing(backend, tmp_path):
    assert on_eight_devices(check_device_counts, backend, str(tmp_path)) == "checked"


def check_programs():
    update = mpjax.Cycle(
        mpjax.Metropolis(), mpjax.Metropolis("random"), mpjax.HeatBath(), mpjax.SwendsenWang()
    )
    model = mpjax.xy(mpjax.lattice.square(3))
    fields = mpjax.grid(lambda h: mpjax.xy(model.lattice, 1 + h, field=h, biquadratic=h), h=[0, 1])
    along_fields = Conditions(fields, np.array([1.0, 2.0]), "h")
    for backend, form in [
        (choose("auto", update, model, Devices()), "cpu"),
        ("jax", "cpu"),
        ("jax", "gpu"),
    ]:
        Devices.platform = form
        plan = Plan(
            seed=0, conditions=along_fields, paths=100, sweeps=5, update=update, backend=backend,
            tempering=True,
        )  # fmt: skip
        runner = engine.Engine(plan, Devices())
        paths = ActivePaths(runner, plan, range(200))
        batch, advance = paths.batch, runner.advance(paths.shape)
        arguments = runner.system, batch, runner.devices.scatter(np.zeros((8, 6), np.int32))
        assert len(batch.spins.sharding.device_set) == 8
        assert not (m := COLLECTIVES.search(advance.lower(*arguments).compile().as_text())), (
            m.string[m.start() - 100 : m.end() + 300]
        )
        for platform in ("cuda", "tpu") if form == "gpu" else ():
            exported = jax.export.export(advance, platforms=[platform])(*arguments)
            assert exported.nr_devices == 8
            assert not COLLECTIVES.search(exported.mlir_module())
    assert COLLECTIVES.search(jax.jit(jax.numpy.sum).lower(batch.spins).compile().as_text())

    keys, spins = jax.random.split(jax.random.key(0), 8), np.tile([0.0, 1.0], (9, 1))

    def sweep(key):
        return update.sweep(key, model, spins, 1.0)

    np.testing.assert_allclose(jax.pmap(sweep)(keys), jax.vmap(sweep)(keys), atol=1e-4)


@pytest.mark.slow
def test_sharded_programs_have_no_collectives_and_lower_for_accelerators():
    assert on_eight_devices(check_programs) == "checked"


@pytest.mark.parametrize("backend", [always("native"), slow("jax")], indirect=True)
@pytest.mark.longest
def test_two_processes_survive_the_death_of_one(backend, tmp_path):
    folder, sweeps = tmp_path / "saved", 4000 if backend == "native" else 600

    def start(**options):
        settings = {
            "backend": backend,
            "sweeps": sweeps,
            "checkpoint": str(folder),
            "port": free_port(),
        } | options
        return [
            python(
                "-m",
                "tests.jobs",
                json.dumps(settings | {"process": i, "output": str(tmp_path / f"{i}.nc")}),
            )
            for i in range(2)
        ]

    def headway():
        work = checkpoint.Store(folder).load()["progress"]["sampling"]
        return work["done"], sum(group["sweep"] for group in work["begun"])

    pair = start(checkpoint_every=0.01)
    try:
        wait_until(lambda: newest(folder) and newest(folder).name >= "mpjax-00000006", pair[0])
    finally:
        for process in reversed(pair):
            process.kill()
            process.communicate()
    before, last = headway(), newest(folder)
    assert (0, 0) < before < (303, 0)

    pair = start(checkpoint_every=0.5)
    try:
        wait_until(lambda: newest(folder) != last, pair[0])
        assert headway() > before
        for process in pair:
            finish(process)
    finally:
        for process in pair:
            process.kill()
    assert [path.name for path in tmp_path.glob("*.nc")] == ["0.nc"]
    assert_same(mpjax.load(tmp_path / "0.nc"), job(backend, sweeps))

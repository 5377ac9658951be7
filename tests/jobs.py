"""Runs to interrupt, also in a process of its own: python -m tests.jobs SETTINGS."""

import json
import sys
import time

import jax
import numpy as np
import pytest

import mpjax
from mpjax._running import session, shapes
from tests import cluster
from tests.helpers import simulate


def job(backend, sweeps=40, **options):
    """Tuning, many measurements and kept spins, so that all state matters."""
    model = mpjax.heisenberg(mpjax.lattice.cubic(5, 6, 6), field=0.05)
    return simulate(
        7, model, [1.3, 1.4, 1.5], sweeps=sweeps, measurements=10, interval=max(sweeps // 20, 1),
        update=mpjax.Metropolis(proposal="cone"), keep_spins=True, backend=backend,
        **{"paths": 101} | options,
    )  # fmt: skip


def anneal(backend, sweeps=40, **options):
    """Field cooling of a glass, with both starts, and so with paths that go the other way."""
    square = mpjax.lattice.square(4, 5)
    J = np.random.default_rng(0).normal(size=len(square.bonds))
    models = mpjax.grid(lambda h: mpjax.ising(square, J, field=h), h=[0.0, 0.2])
    return simulate(
        8, models, np.geomspace(3, 0.1, 8), along="temperature", paths=150, sweeps=sweeps,
        measurements=3, keep_spins=True, backend=backend, **options,
    )  # fmt: skip


def magnons(backend, **options):
    chain = mpjax.heisenberg(mpjax.lattice.chain(8), field=1.0)
    return mpjax.spectrum(
        10, chain, 0.3, [1.0, 2.0], np.arange(7), 50, powder=True, backend=backend, **options
    )


def loop_fields():
    falling = np.r_[2.0, 0.0, np.linspace(-0.9, -1.4, 26)]
    return np.r_[falling, -2.0, -falling[1:]]


def loop(backend, sweeps=400, degrees=45, **options):
    """Hysteresis of a lone easy-axis spin, in a field at an angle to the axis."""
    site, angle = mpjax.lattice.chain(1), np.radians(degrees)
    direction = np.array([np.sin(angle), 0, np.cos(angle)])
    models = mpjax.grid(
        lambda h: mpjax.heisenberg(site, field=h * direction, anisotropy=1.0), h=loop_fields()
    )
    return simulate(
        9, models, 1e-4, along="h", start="ordered", paths=40, sweeps=sweeps,
        update=mpjax.Metropolis(proposal="cone"), backend=backend, **options,
    )  # fmt: skip


def stop_after(pauses, patch=setattr):
    """Make the run stop as on Ctrl-C, after so many pauses."""
    pause, count = session.Session.pause, iter(range(1, 10**9))

    def counted(self, *arguments):
        if next(count) == pauses:
            self.signals.noted = 2
        return pause(self, *arguments)

    patch(session.Session, "pause", counted)


def newest(directory):
    return max(directory.glob("mpjax-*"), default=None)


def wait_until(condition, process):
    deadline = time.monotonic() + 200
    while not condition():
        assert process.poll() is None, process.communicate()[1]
        assert time.monotonic() < deadline
        time.sleep(0.001)


def interrupted(run, pauses):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        stop_after(pauses, patch.setattr)
        run()


if __name__ == "__main__":
    settings = json.loads(sys.argv[1])
    jax.config.update("jax_num_cpu_devices", settings.pop("local_devices", 1))
    if "port" in settings:
        cluster.join(settings.pop("port"), settings.pop("process"))
    shapes.MOST_BLOCKS = 2
    output = settings.pop("output")
    globals()[settings.pop("job", "job")](**settings).save(output)

"""Updates per second, over whole calls of `simulate`."""

import functools
import time
from collections.abc import Iterator
from typing import Any

from mpjax import lattice
from mpjax._model.model import Model
from mpjax._model.spaces.heisenberg import heisenberg
from mpjax._model.spaces.ising import ising
from mpjax._running.devices import Devices
from mpjax._running.simulate import simulate
from mpjax._studies.check.outcome import Outcome, attempt

_PATHS = 1024  # for each device, or for each two cores
_SECONDS = 0.5  # that the timed run takes at least


def check_speed(**where: Any) -> Iterator[Outcome]:
    for name, model, T in (
        ("Heisenberg 10^3", heisenberg(lattice.cubic(10)), 1.44),
        ("Ising 60^2", ising(lattice.square(60)), 2.269),
    ):
        yield attempt(f"speed, {name}", functools.partial(_speed, model, T, **where))


def _speed(model: Model, T: float, backend: str, devices: Any) -> tuple[bool, str]:
    hardware = Devices(devices)
    pairs_of_cores = max(hardware.cores_for_each() // 2, 1) if backend == "native" else 1
    paths = _PATHS * len(hardware) * pairs_of_cores

    def seconds(sweeps: int) -> float:
        began = time.perf_counter()
        options = {"backend": backend, "devices": devices, "start": "ordered", "progress": False}
        simulate(0, model, T, paths=paths, sweeps=sweeps, **options)
        return time.perf_counter() - began

    seconds(1)  # compiles
    sweeps = 32
    while (took := seconds(sweeps)) < _SECONDS:
        sweeps *= 4
    rate = paths * sweeps * model.lattice.sites / took
    return True, f"{rate:.2g} updates per second, with {paths} paths"

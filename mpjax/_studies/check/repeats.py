"""The same samples from the same key: again, with fewer paths, and after an interruption."""

import contextlib
import dataclasses
import functools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mpjax import lattice
from mpjax._model.conditions import Conditions
from mpjax._model.spaces.heisenberg import heisenberg
from mpjax._results.result import Result
from mpjax._running.devices import Devices
from mpjax._running.plan import Plan
from mpjax._running.progress import Progress
from mpjax._running.request import Request
from mpjax._running.session import Session
from mpjax._running.simulate import run
from mpjax._running.stored import SIMULATE
from mpjax._studies.check.outcome import Outcome, attempt
from mpjax._updates.metropolis import Metropolis

_FEWER_PATHS = 37


class _Stop(Exception):
    pass


class _Interrupted(Session[Request, Progress]):
    """Makes one sweep at a time, and stops after a few."""

    call_seconds = 0.0
    pauses_left = 5

    def pause(self, seconds: float, prepare: Callable[[], None]) -> float:
        self.pauses_left -= 1
        if self.pauses_left == 0:
            prepare()
            self.save()
            raise _Stop
        return super().pause(seconds, prepare)


def check_repeats(seed: int, folder: Path, backend: str, devices: Any) -> Iterator[Outcome]:
    plan = Plan(
        seed=seed,
        conditions=Conditions(heisenberg(lattice.cubic(6), field=0.1), np.array([1.4, 1.5])),
        update=Metropolis(),
        backend=backend,
        paths=200,
        sweeps=50,
        measurements=20,
        start="random",
        keep_spins=True,
    )

    def result(plan: Plan, devices: Any = devices) -> Result:
        return run(plan, Session(SIMULATE, Devices(devices), None, 60, False))

    first = functools.cache(lambda: result(plan))

    def resumed() -> tuple[bool, str]:
        with tempfile.TemporaryDirectory(prefix="mpjax-check-", dir=folder) as directory:
            with contextlib.suppress(_Stop):
                run(plan, _Interrupted(SIMULATE, Devices(devices), directory, 60, False))
            session = Session(SIMULATE, Devices(devices), directory, 60, False)
            if not any(group.sweep for group in session.progress.sampling.begun):
                return False, "the interrupted run left no paths to resume"
            return _same(first(), run(plan, session))

    fewer = dataclasses.replace(plan, paths=_FEWER_PATHS)
    yield attempt("the same call again", lambda: _same(first(), result(plan)))
    yield attempt("fewer paths, on one device", lambda: _same(first(), result(fewer, 1)))
    yield attempt("stopped, saved and resumed", resumed)


def _same(whole: Result, other: Result) -> tuple[bool, str]:
    paths = other.parameters["paths"]
    assert whole.spins is not None and other.spins is not None
    spins_differ = (whole.spins[:, :paths] != other.spins).any(axis=(-2, -1))
    energies_differ = (whole.samples.energy[:, :paths] != other.samples.energy).any(axis=-1)
    differ = spins_differ | energies_differ
    if differ.any():
        return False, f"{differ.sum()} of {differ.size} paths differ"
    return True, f"{differ.size} paths are the same, bit for bit"

"""`quench`: paths that are put at a temperature, and watched as time goes on."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._backends.base import Observable
from mpjax._files import FilePath
from mpjax._measurements.own import Measurement
from mpjax._model.disorder import Disorder
from mpjax._model.grid import Grid
from mpjax._model.model import Model
from mpjax._model.timed import TIME
from mpjax._results.result import Result
from mpjax._running.arguments import make_plan
from mpjax._running.devices import Devices
from mpjax._running.plan import MOST_SWEEPS
from mpjax._running.session import Session
from mpjax._running.simulate import run
from mpjax._running.stored import SIMULATE


def quench(
    key: Any,
    model: Model | Grid | Disorder,
    temperature: Any,
    times: Any,
    *,
    paths: int = 8,
    start: Any = "random",
    update: Any = None,
    observables: Mapping[str, Observable | Measurement] | None = None,
    correlation_length: bool = False,
    keep_spins: bool = False,
    backend: str = "auto",
    devices: Any = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    progress: bool | None = None,
) -> Result:
    """A time series: start paths far from equilibrium, and measure them as they relax.

    Time counts sweeps, so the series depends on the update. A cone keeps the width that the
    temperature sets.

    Args:
        key: A JAX key, or an integer seed.
        model: One model, a `grid` of them, or a `disorder` to average over.
        temperature: A number or an array.
        times: Whole numbers of sweeps after which to measure, rising. Time 0 is the start.
        paths: Independent quenches at each condition. The errors are from their spread.
        start: "random", "ordered", "angles", or spins, as for `simulate`.
        keep_spins: Keep the spins at every time, for `plot.spins` and `plot.animation`.
        update, observables, correlation_length: As for `simulate`.
        backend, devices, checkpoint, checkpoint_every, progress: As for `simulate`.

    Returns:
        A `Result`, whose first axis is "time". Those of any grid and the temperature follow.

    Example:
        >>> series = mpjax.quench(0, mpjax.ising(mpjax.lattice.square(64)), 1.0, [0, 10, 1000])
        >>> series.energy.value.round().tolist()[1:]
        [-2.0, -2.0]
    """
    if isinstance(start, str) and start == "both":
        raise ValueError("A quench has one history, so start cannot be 'both'. Run one for each.")
    plan = make_plan(
        key,
        model,
        temperature,
        along=None,
        paths=paths,
        sweeps=0,
        start=start,
        update=update,
        observables=observables,
        correlation_length=correlation_length,
        keep_spins=keep_spins,
        backend=backend,
    )
    if TIME in plan.conditions.axes:
        raise ValueError(f"A quench adds the axis {TIME!r}. Give the grid's another name.")
    plan = dataclasses.replace(plan, times=_times(times))
    return run(plan, Session(SIMULATE, Devices(devices), checkpoint, checkpoint_every, progress))


def _times(given: Any) -> tuple[int, ...]:
    times = np.atleast_1d(_checks.finite("times", given))
    if times.ndim > 1 or not times.size:
        raise ValueError(f"times must be a flat list of sweeps, but has shape {times.shape}.")
    whole = [_checks.whole_number("Each of times", time, 0, MOST_SWEEPS) for time in times.tolist()]
    _checks.require_rising("times", times)
    return tuple(whole)

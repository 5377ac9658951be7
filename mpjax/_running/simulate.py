"""`simulate`: many independent paths at many temperatures."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

from mpjax._files import FilePath
from mpjax._model.model import Model
from mpjax._results.result import Result
from mpjax._results.verdict import EquilibriumWarning, doubts, failure
from mpjax._running import automatic
from mpjax._running.driver import require_room, sample
from mpjax._running.engine import Engine
from mpjax._running.harvest import harvest
from mpjax._running.plan import Observable, Plan, differences, make_plan, pack
from mpjax._running.session import Session
from mpjax._running.team import Team


def simulate(
    key: Any,
    model: Model,
    temperature: Any,
    *,
    paths: int = 1000,
    sweeps: int | str = "auto",
    measurements: int = 1,
    interval: int = 1,
    start: Any = "both",
    update: Any = None,
    tempering: bool = False,
    observables: Mapping[str, Observable] | None = None,
    correlation_length: bool = False,
    keep_spins: bool = False,
    precision: Mapping[str, float] | None = None,
    max_paths: int = 1_000_000,
    max_sweeps: int = 100_000,
    backend: str = "auto",
    devices: Any = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    progress: bool | None = None,
) -> Result:
    """Sample a model with independent paths, and estimate its thermodynamics.

    Args:
        key: A JAX key, or an integer seed.
        temperature: A number or an array. Estimates come back in its shape.
        paths: Independent paths at each temperature. With `precision`, the fewest.
        sweeps: Sweeps before the first measurement, or "auto" to find them with pilot paths.
        measurements: Measurements on each path, `interval` sweeps apart.
        start: "both" (even paths ordered, odd ones random, which the verdict needs), "random",
            "ordered", "angles", or unit spins: (sites, components), or that for each path, or
            that for each temperature and path.
        update: By default `Metropolis()`.
        tempering: Make each path a ladder of all the temperatures, which swap after each sweep.
        observables: Functions `f(model, spins)` in JAX to measure too, by name.
        correlation_length: Measure the second-moment correlation length too.
        keep_spins: Keep every path's last spins, as `result.spins`.
        precision: Standard errors to reach at every temperature, like {"energy": 1e-4}.
        max_paths, max_sweeps: The caps of `precision` and of `sweeps="auto"`.
        backend: "native" (C++, on CPUs), "jax", or "auto" for the fastest that can serve.
        devices: A list of JAX devices, or how many to use. By default all.
        checkpoint: A directory to save progress in, every `checkpoint_every` seconds and on
            SIGINT or SIGTERM. The same call again resumes, or with more paths adds them.
        progress: Whether to show a bar. By default, on a terminal or in a notebook.
    """
    plan = make_plan(
        key,
        model,
        temperature,
        paths=paths,
        sweeps=sweeps,
        measurements=measurements,
        interval=interval,
        start=start,
        update=update,
        tempering=tempering,
        observables=observables,
        correlation_length=correlation_length,
        keep_spins=keep_spins,
        precision=precision,
        max_paths=max_paths,
        max_sweeps=max_sweeps,
        backend=backend,
    )
    return run(plan, Session(Team(devices), checkpoint, checkpoint_every, progress))


def run(plan: Plan, session: Session, outputs: dict[str, str] | None = None) -> Result:
    """`outputs` are the files that the command line will write, kept for `mpjax resume`."""
    plan = dataclasses.replace(plan, backend=session.backend("simulate", plan.backend, plan.update))
    engine = Engine(plan, session.team)
    require_room(plan, engine)
    request = pack(plan) | {
        "shapes": engine.probes.shapes,
        "checkpoint_every": session.every,
        "outputs": outputs or {},
    }
    with session.running("simulate", request, differences):
        notes: list[str] = []
        if plan.sweeps == "auto":
            sweeps, notes = automatic.thermalization(plan, engine, session)
            session.ledger["sweeps"] = sweeps
            plan = dataclasses.replace(plan, sweeps=sweeps)
        if plan.precision:
            plan, more = automatic.run_to_precision(plan, engine, session)
            notes += more
        session.ledger["notes"] = notes
        work = sample(plan, engine, session, "sampling")
    result = harvest(plan, engine.order, engine.probes, work, notes)
    for note in (*notes, *doubts(result)):
        warnings.warn(note, RuntimeWarning, stacklevel=3)
    if message := failure(result):
        warnings.warn(message, EquilibriumWarning, stacklevel=3)
    return result

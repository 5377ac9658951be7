"""A run as its checkpoint describes it: to look at, or to finish."""

import dataclasses

from mpjax._files import FilePath
from mpjax._results.result import Result
from mpjax._running import migrations
from mpjax._running.checkpoint import Store
from mpjax._running.plan import Plan
from mpjax._running.progress import Progress, Sampling
from mpjax._running.request import Request
from mpjax._running.results import make_result
from mpjax._running.session import Kind
from mpjax._text import counted

SIMULATE = Kind("simulate", Request, Progress, migrations.of_simulate)


class NothingYetError(ValueError):
    """The run has begun, but has no samples."""


def no_checkpoint(directory: object) -> FileNotFoundError:
    return FileNotFoundError(f"There is no checkpoint in {directory}. Check the path.")


def resumable_plan(request: Request) -> Plan:
    plan = request.plan()
    own_model = plan.conditions.disorder or plan.conditions.models[0].terms
    if plan.observables or not plan.update._built_in or own_model:
        raise ValueError(
            "This run has disorder, or an update, terms or observables of your own, and "
            "checkpoints hold no code. Run its script again to resume it."
        )
    return plan


def result_so_far(directory: FilePath) -> Result:
    """The finished paths, or if there are none, the measurements of those under way."""
    store = Store(directory)
    stored = store.load()
    if stored is None:
        raise no_checkpoint(store)
    if stored["kind"] != SIMULATE.name:
        raise ValueError(
            f"{store} is a checkpoint of {stored['kind']}. Repeat that call to see it."
        )
    request, progress = SIMULATE.read(stored)
    asked = request.plan()
    recorder = asked.recorder()
    whole = dataclasses.replace(
        asked,
        quenched=not asked.times and recorder.quenched,
        paths=max(progress.paths or 0, request.paths),
        sweeps=request.sweeps if progress.sweeps is None else progress.sweeps,
    )
    plan = _measured_part(whole, progress.sampling, store)
    notes, of_control = list(progress.notes), None
    if plan.paths < whole.paths or plan.measurements < whole.measurements:
        notes.append(
            f"Unfinished: {plan.paths:,} of {counted(whole.paths, 'path')}, "
            f"with {plan.measurements:,} of {counted(whole.measurements, 'measurement')}."
        )
    if plan.times != whole.times:
        notes.append(f"Unfinished: the paths have reached time {plan.times[-1]:,}.")
    if whole.control() and (control := plan.control()):
        if progress.control.done >= control.items:
            of_control = progress.control
        else:
            notes.append(f"Unfinished: the verdict waits for the {plan.control_kind} paths.")
    automatic = request.sweeps == "auto"
    return make_result(plan, recorder, progress.sampling, of_control, notes, automatic)


def _measured_part(plan: Plan, sampling: Sampling, store: Store) -> Plan:
    count = plan.schedules.count
    if finished := min(sampling.done // count, plan.paths):
        return dataclasses.replace(plan, paths=finished)
    if not sampling.begun:
        raise NothingYetError(f"The run in {store} has no samples yet: it is starting. Look later.")
    group = sampling.begun[0]
    paths = (sampling.done + group.count) // count
    if paths and plan.times and group.measured:
        return dataclasses.replace(plan, paths=paths, times=plan.times[: group.measured])
    # Every stop needs its measurements, so only those of the last can be cut short.
    measurements = group.measured - (plan.schedules.stops - 1) * plan.measurements
    if not paths or measurements < 1:
        raise NothingYetError(
            f"The run in {store} has no samples yet: its first paths are at sweep {group.sweep:,} "
            f"of {plan.length:,}. Look later."
        )
    sampling.lowest = None
    return dataclasses.replace(
        plan, paths=paths, measurements=measurements, keep_spins=False, tempering=False
    )

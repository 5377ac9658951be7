"""A run as its checkpoint describes it: to look at, or to finish."""

import dataclasses
from typing import Any

from mpjax._model import storage
from mpjax._model.order import find_order
from mpjax._results.result import Result
from mpjax._running.checkpoint import Store
from mpjax._running.harvest import harvest
from mpjax._running.plan import Plan
from mpjax._running.probes import make_probes
from mpjax._updates import catalogue
from mpjax._updates.metropolis import Metropolis


class NothingYetError(ValueError):
    """The run has begun, but has no samples."""


def found(stored: dict[str, Any] | None, store: Store | None) -> dict[str, Any]:
    if stored is None:
        raise FileNotFoundError(f"There is no checkpoint in {store}. Check the path.")
    return stored


def resumable_plan(request: dict[str, Any]) -> Plan:
    if request["observables"] or any(part["name"] == "custom" for part in request["update"]):
        raise ValueError(
            "This run has an update or observables of your own, and checkpoints hold no code. "
            "Run its script again to resume it."
        )
    return dataclasses.replace(_plan(request), update=catalogue.build(request["update"]))


def result_so_far(directory: Any) -> Result:
    """The finished paths, or if there are none, the measurements of those under way."""
    store = Store(directory)
    stored = found(store.load(), store)
    if stored["kind"] != "simulate":
        raise ValueError(
            f"{store} is a checkpoint of {stored['kind']}. Repeat that call to see it."
        )
    request, ledger = stored["request"], stored["ledger"]
    plan = _plan(request)
    work = ledger.get("sampling", {"done": 0, "waiting": []})
    wanted, count = max(ledger.get("paths", 0), plan.paths), plan.temperature.size
    paths, measurements = min(work["done"] // count, wanted), plan.measurements
    if not paths and work["waiting"]:
        group = work["waiting"][0]
        paths, measurements = (work["done"] + group["count"]) // count, group["measured"]
    if not paths or not measurements:
        sweep = (
            f"its first paths are at sweep {work['waiting'][0]['sweep']:,}"
            if work["waiting"]
            else "it is starting"
        )
        raise NothingYetError(f"The run in {store} has no samples yet: {sweep}. Look again later.")

    notes = []
    if paths < wanted or measurements < plan.measurements:
        notes.append(
            f"Unfinished: {paths:,} of {wanted:,} paths, "
            f"with {measurements:,} of {plan.measurements:,} measurements."
        )
        if measurements < plan.measurements:
            plan = dataclasses.replace(plan, keep_spins=False, tempering=False)
    sweeps = ledger.get("sweeps", plan.sweeps)
    plan = dataclasses.replace(plan, paths=paths, measurements=measurements, sweeps=sweeps)
    order = find_order(plan.model)
    shapes = {name: tuple(shape) for name, shape in request["shapes"].items()}
    probes = make_probes(plan.model, order, plan.correlation_length, shapes)
    return harvest(plan, order, probes, work, [*ledger.get("notes", []), *notes], request["update"])


def _plan(request: dict[str, Any]) -> Plan:
    """The stored plan, without its update and observables."""
    settings = {field.name: request[field.name] for field in dataclasses.fields(Plan)}
    settings.update(model=storage.unpack(request["model"]), update=Metropolis(), observables={})
    return Plan(**settings)

"""From a run's records to its result."""

import functools
import importlib.metadata
import platform
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpjax._model.order import Order
from mpjax._results.result import Result
from mpjax._running.plan import Plan
from mpjax._running.probes import Probes
from mpjax._updates import catalogue


def harvest(
    plan: Plan,
    order: Order,
    probes: Probes,
    work: dict[str, Any],
    notes: Sequence[str] = (),
    update: list[dict[str, Any]] | None = None,
) -> Result:
    """The result of the first `plan.paths` paths and `plan.measurements` measurements."""

    def arranged(items: np.ndarray) -> np.ndarray:
        by_path = items[: plan.items].reshape(plan.paths, *plan.temperature.shape, *items.shape[1:])
        return np.moveaxis(by_path, 0, plan.temperature.ndim)

    entries = update or catalogue.describe(plan.update)
    parameters = {
        "seeds": [plan.seed],
        **{name: getattr(plan, name) for name in ("paths", "sweeps", "measurements", "interval")},
        "start": plan.start if isinstance(plan.start, str) else "given",
        "update": entries,
        **{name: getattr(plan, name) for name in ("backend", "tempering", "precision")},
        "order": order.kind,
    }
    swap_rates = None
    if plan.tempering:
        counted = range(plan.sweeps // 2 + 1, plan.length + 1)
        offers = [len(counted[(pair - counted.start) % 2 :: 2]) for pair in range(plan.ladder - 1)]
        swap_rates = arranged(work["swaps"])[:-1].mean(axis=1) / np.maximum(offers, 1)
    return Result(
        plan.model,
        plan.temperature,
        probes.samples(arranged(work["records"][:, : plan.measurements])),
        parameters,
        dict(_versions()),
        (*_notes(plan, order, entries), *notes),
        arranged(work["spins"]).copy() if plan.keep_spins else None,
        swap_rates,
        plan.starts(np.arange(plan.paths)),
    )


@functools.cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in ("mpjax", "jax", "jaxlib", "numpy"):
        try:
            found[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            found[package] = "not installed"
    return found


def _notes(plan: Plan, order: Order, update: list[dict[str, Any]]) -> list[str]:
    notes = []
    if plan.model.components == 3 and any(part.get("proposal") == "angles" for part in update):
        notes.append(
            "The angles proposal samples another measure than the Heisenberg model's: "
            "it acts as an easy z axis."
        )
    if order.kind == "frustrated":
        notes.append(
            "The couplings are frustrated and pick no pattern: the order parameter is |M|."
        )
    if not order.fits:
        notes.append("The ordering pattern does not fit the periodic sides, which frustrates it.")
    return notes

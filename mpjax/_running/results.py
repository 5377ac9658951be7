"""From a run's records to its result."""

import functools
import importlib.metadata
import platform
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpjax._measurements.recorder import Recorder
from mpjax._measurements.samples import Samples
from mpjax._model.spaces.heisenberg import Heisenberg
from mpjax._model.timed import TIME, at_times
from mpjax._results.data import LowestState
from mpjax._results.evidence import WATCHED, Evidence
from mpjax._results.result import Result
from mpjax._running.plan import Plan
from mpjax._running.progress import Sampling
from mpjax._updates import catalogue


def make_result(
    plan: Plan,
    recorder: Recorder,
    sampling: Sampling,
    of_control: Sampling | None = None,
    notes: Sequence[str] = (),
    automatic_sweeps: bool = False,
) -> Result:
    """The result of the first `plan.paths` paths and `plan.measurements` measurements."""
    return Result(
        model=at_times(plan.conditions, plan.times) if plan.times else plan.conditions.model,
        temperature=plan.conditions.temperature,
        samples=read_samples(plan, recorder, sampling),
        parameters=_parameters(plan, recorder, automatic_sweeps),
        versions=versions(),
        notes=(*plan.notes, *_notes(plan, recorder), *notes),
        spins=_arranged(plan, sampling.spins).copy() if plan.keep_spins else None,
        swap_rates=_swap_rates(plan, sampling) if plan.tempering else None,
        _starts=plan.starts(np.arange(plan.paths)),
        lowest=_lowest(plan, recorder, sampling),
        _evidence=read_evidence(plan, recorder, sampling, of_control),
        _own=plan.observables,
        _fingerprints=plan.fingerprints,
    )


def read_samples(plan: Plan, recorder: Recorder, sampling: Sampling) -> Samples:
    records = _arranged(plan, sampling.records)[..., : plan.measurements, :]
    return recorder.samples(records, plan.schedules.model_index)


def read_evidence(
    plan: Plan, recorder: Recorder, sampling: Sampling, of_control: Sampling | None
) -> Evidence:
    """`of_control` is the finished sampling of `plan.control()`, if there is one."""
    control = plan.control()
    if control is None or of_control is None:
        return Evidence(windows=_windows(plan, sampling))

    def in_order(samples: Samples | None) -> Samples | None:
        if samples is None or plan.control_kind != "reverse":
            return samples
        return samples._map(lambda values: np.flip(values, plan.schedules.axis))

    found = read_samples(control, recorder, of_control)
    watched = Samples._from_arrays({k: v for k, v in found._arrays.items() if k in WATCHED})
    control_windows = in_order(_windows(control, of_control))
    return Evidence(in_order(watched), _windows(plan, sampling), control_windows)


def _windows(plan: Plan, sampling: Sampling) -> Samples | None:
    if sampling.windows is None or not plan.windows:
        return None
    means = _arranged(plan, sampling.windows) / len(plan.windows[0])
    return Samples(
        energy=means[..., 0],
        order_parameter=means[..., 1],
        magnetization=means[..., 2 : 2 + plan.conditions.model._space.dimension],
        overlap_squared=means[..., -1] if plan.conditions.disorder else None,
    )


def _arranged(plan: Plan, by_item: np.ndarray | None) -> np.ndarray:
    assert by_item is not None
    made = by_item[: plan.items, : plan.schedules.stops]
    by_path = made.reshape(plan.paths, plan.schedules.count, *made.shape[1:])
    return plan.schedules.arranged(by_path)


def _swap_rates(plan: Plan, sampling: Sampling) -> np.ndarray:
    """Even pairs are offered a swap after even sweeps, and odd pairs after odd ones.

    A pair that was never offered one has no rate.
    """
    assert sampling.swaps is not None
    offers = np.zeros((plan.ladder, plan.schedules.stops))
    for rung, stop in np.ndindex(offers.shape):
        counted = plan.counted_sweeps(stop)
        offers[rung, stop] = len(counted[(rung - counted.start) % 2 :: 2])
    swaps = sampling.swaps[: plan.items].reshape(plan.paths, -1, *offers.shape)
    rates = swaps.mean(axis=0) / np.where(offers > 0, offers, np.nan)
    return plan.schedules.arranged(rates.reshape(1, -1, plan.schedules.stops))[..., :-1, 0]


def _lowest(plan: Plan, recorder: Recorder, sampling: Sampling) -> LowestState | None:
    if sampling.lowest is None:
        return None
    shape, spins = plan.conditions.grid_shape, sampling.lowest.spins
    energy = recorder.energy(sampling.lowest.energy, np.arange(len(spins)))
    return LowestState(energy.reshape(shape)[()], spins.reshape(*shape, *spins.shape[1:]).copy())


def _parameters(plan: Plan, recorder: Recorder, automatic_sweeps: bool) -> dict[str, Any]:
    parameters = {
        "seeds": [plan.seed],
        "paths": plan.paths,
        "sweeps": plan.sweeps,
        "measurements": plan.measurements,
        "interval": plan.interval,
        "start": plan.start_word,
        "update": catalogue.describe(plan.update),
        "backend": plan.backend,
        "streams": [plan.streams],
        "tempering": plan.tempering,
        "precision": plan.precision,
        "order": " and ".join(dict.fromkeys(order.kind for order in recorder.orders)),
    }
    optional: dict[str, Any] = {
        "along": plan.conditions.along,
        "control": plan.control_kind,
        "automatic_sweeps": automatic_sweeps,
    }
    if plan.times:
        optional |= {"along": TIME, "quench": True, "sweeps": plan.length}
    return parameters | {name: value for name, value in optional.items() if value}


@functools.cache
def version(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"


def versions() -> dict[str, str]:
    packages = ("mpjax", "jax", "jaxlib", "numpy")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def _notes(plan: Plan, recorder: Recorder) -> list[str]:
    notes, orders = [], recorder.orders
    proposals = [part.get("proposal") for part in catalogue.describe(plan.update)]
    if isinstance(plan.conditions.model._space, Heisenberg) and "angles" in proposals:
        notes.append(
            "The angles proposal samples another measure than the Heisenberg model's: "
            "it acts as an easy z axis."
        )
    others = (order for order in orders if order is not orders[0])
    same_order = all(np.array_equal(order.patterns, orders[0].patterns) for order in others)
    if not same_order:
        notes.append("The models order differently, and each has its own order parameter.")
    if any(order.is_frustrated for order in orders):
        which = "The couplings" if same_order else "Some models' couplings"
        notes.append(f"{which} are frustrated and pick no pattern: the order parameter is |M|.")
    if any(order.is_unknown for order in orders):
        notes.append(
            "No pattern can be foreseen from terms of several spins alone: the order parameter is "
            "|M|. Give any other as an observable."
        )
    for doubt in dict.fromkeys(order.doubt for order in orders if order.doubt):
        notes.append(
            f"{doubt}, so the order parameter may show only a part of the order, or none. Look "
            "with a StructureFactor, or with an observable of your own."
        )
    if not all(order.fits for order in orders):
        which = "The" if same_order else "Some models'"
        notes.append(
            f"{which} ordering pattern does not fit the periodic sides, which frustrates it."
        )
    if plan.times:
        notes.append(
            "This is a quench: the estimates are of one moment each, not of equilibrium. The "
            "susceptibility and heat capacity are only the spread between paths, and no responses."
        )
    if plan.conditions.along and plan.start_word != "both":
        notes.append(
            f"Paths kept their spins along {plan.conditions.along}, so the estimates are of that "
            "history, and may change with the sweeps and the update."
        )
    return notes

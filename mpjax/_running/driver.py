"""The loop that takes a plan's paths through the engine, a batch and a leg at a time."""

import time
from typing import Any

import numpy as np

from mpjax._machine import require_memory
from mpjax._running.engine import Engine, Flight
from mpjax._running.plan import Plan
from mpjax._running.session import Session

_TUNING_ROUNDS = 20
_FIRST_GUESS = 2e-8  # seconds for an update, until a leg has been timed

# The progress of a plan, as it is checkpointed:
#   done     how many items are finished
#   waiting  the groups of items after those that have been begun, each with its `count`, the last
#            `sweep` made, how many times it was `measured`, and its `state`
#   records  (items, measurements, columns)
#   swaps    (items,), and with keep_spins `spins`, (items, sites, components)
Work = dict[str, Any]


def sample(plan: Plan, engine: Engine, session: Session, name: str) -> Work:
    """Run whatever is left of the plan. `name` is its entry in the session's ledger."""
    work = session.ledger.setdefault(name, {"done": 0, "waiting": []})
    _make_room(work, plan, engine)
    waiting = work["waiting"]
    cost = plan.length + 1
    begun = sum(group["count"] * group["sweep"] for group in waiting)
    pace = _FIRST_GUESS * plan.model.lattice.sites
    with session.progress(name, plan.items * cost, work["done"] * cost + begun) as report:
        while work["done"] < plan.items:
            if not waiting:
                count = min(engine.room, plan.items - work["done"])
                waiting.append({"count": count, "sweep": 0, "measured": 0, "state": None})
            waiting[:1] = _split(waiting[0], engine.room)
            pace = _fly(plan, engine, session, work, pace, report)
    return work


def require_room(plan: Plan, engine: Engine) -> None:
    require_memory(
        plan.items * bytes_per_item(plan, engine),
        f"The samples of {plan.items:,} paths with {plan.measurements:,} measurements each",
        "Use fewer paths or measurements, or a longer interval.",
    )


def bytes_per_item(plan: Plan, engine: Engine) -> int:
    # Records are float32; samples, and the statistics' temporaries, are float64.
    spins = plan.keep_spins * plan.model.lattice.sites * plan.model.components
    return plan.measurements * (12 * engine.probes.columns + 32) + 8 * spins + 8


def _make_room(work: Work, plan: Plan, engine: Engine) -> None:
    arrays: dict[str, Any] = {
        "records": ((plan.measurements, engine.probes.columns), np.float32),
        "swaps": ((), np.int32),
    }
    if plan.keep_spins:
        arrays["spins"] = (plan.model.lattice.sites, plan.model.components), np.float32
    if len(work.get("records", ())) < plan.items:
        require_room(plan, engine)
        for name, (shape, dtype) in arrays.items():
            grown = np.zeros((plan.items, *shape), dtype)
            if name in work:
                grown[: len(work[name])] = work[name]
            work[name] = grown


def _split(group: dict[str, Any], room: int) -> list[dict[str, Any]]:
    """A group begun on more devices than there are now goes on in pieces."""
    if group["count"] <= room:
        return [group]
    return [
        {
            **group,
            "count": min(room, group["count"] - first),
            "state": {
                name: values[first : first + room] for name, values in group["state"].items()
            },
        }
        for first in range(0, group["count"], room)
    ]


def _fly(
    plan: Plan, engine: Engine, session: Session, work: Work, pace: float, report: Any
) -> float:
    """Finish the first waiting group. `pace` is seconds for one sweep of one item."""
    group = work["waiting"][0]
    items = slice(work["done"], work["done"] + group["count"])
    flight = engine.board(plan, range(items.start, items.stop), group["state"])
    tuning = _tuning_sweeps(plan)
    attempts = np.array([n * tuning.step * plan.model.lattice.sites for _, n in plan.update._parts])
    # A block costs the same however few of its lanes are used.
    load = int(flight.blocks.max()) * engine.shape.lanes

    while group["measured"] < plan.measurements:
        sweep, measured = group["sweep"], group["measured"]
        budget = max(int(session.leg_seconds / (pace * load)), 1)
        steps, interval = _next_leg(plan, sweep, measured, budget, engine.shape.capacity, tuning)
        began = time.perf_counter()
        records = flight.advance(sweep + 1, steps, interval, plan.sweeps // 2 + 1)
        group["sweep"] += steps * interval
        if group["sweep"] >= plan.sweeps + measured * plan.interval:
            work["records"][items, measured : measured + steps] = flight.get(records, steps)
            group["measured"] += steps
        if group["sweep"] in tuning:
            flight.retune(attempts)
        report(group["count"] * steps * interval)

        seconds = time.perf_counter() - began
        if group["measured"] == plan.measurements:
            _land(plan, flight, work, items)
            report(group["count"])
        seconds = session.pause(seconds, lambda: group.update(state=flight.save()))
        pace = seconds / (max(steps * interval, 1) * load)
    return pace


def _tuning_sweeps(plan: Plan) -> range:
    """Tuning ends halfway to the first measurement, so the spins forget how it went."""
    tuned = plan.model.components > 1 and any(part._tuned for part, _ in plan.update._parts)
    window = max(plan.sweeps // 2 // _TUNING_ROUNDS, 1)
    return range(window, plan.sweeps // 2 + 1 if tuned else 0, window)


def _next_leg(
    plan: Plan, sweep: int, measured: int, budget: int, capacity: int, tuning: range
) -> tuple[int, int]:
    """The steps and interval of a leg of about `budget` sweeps that passes no appointment."""
    ahead = plan.sweeps + measured * plan.interval - sweep
    if measured and ahead == plan.interval <= budget:
        return min(budget // plan.interval, capacity, plan.measurements - measured), plan.interval
    return 1, min(budget, ahead, *(stop - sweep for stop in tuning if stop > sweep))


def _land(plan: Plan, flight: Flight, work: Work, items: slice) -> None:
    if plan.tempering:
        work["swaps"][items] = flight.save("swaps")["swaps"]
    if plan.keep_spins or not plan.update._built_in:
        state = flight.save("spins", "rung")
        worst = np.abs(np.linalg.norm(state["spins"], axis=-1) - 1).max()
        if not worst < 1e-3:
            raise ValueError(
                f"The update {plan.update} left spins whose length is off by {worst:.3g}. "
                "It must return unit vectors: divide each by its length."
            )
        if plan.keep_spins:
            own = np.arange(items.start, items.stop)
            work["spins"][own - own % plan.temperature.size + state["rung"]] = state["spins"]
    if not np.isfinite(work["records"][items]).all():
        raise ValueError("An observable gave NaN or infinity. Make it finite for all unit spins.")
    work["done"] = items.stop
    work["waiting"].pop(0)

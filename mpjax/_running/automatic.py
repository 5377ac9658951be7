"""Choosing the sweeps and the number of paths from pilot paths, which are then thrown away.

Deciding from the paths that are reported would favour those that happen to look settled or precise.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mpjax._machine import available_memory
from mpjax._results.result import Result
from mpjax._running.driver import bytes_per_item, sample
from mpjax._running.engine import Engine
from mpjax._running.harvest import harvest
from mpjax._running.plan import Plan, side_seed
from mpjax._running.session import Session

_PILOT_PATHS = 256
_WINDOW = 16  # measurements in a pilot's window
_MEMORY = 0.35  # a window of five autocorrelation times leaves this share of the variance
_MARGIN = 4
_PLANNING_PATHS = 512


def thermalization(plan: Plan, engine: Engine, session: Session) -> tuple[int, list[str]]:
    """Sweeps that equilibrate every temperature, and a note if the cap cut that short.

    Pilots make n sweeps, then are measured over n more, for n = 16, 32, ... A temperature is
    settled when the starts agree and each path has forgotten where it was within that window.
    """
    unsettled, sweeps = plan.temperature.ravel(), _WINDOW
    while True:
        pilot = dataclasses.replace(
            plan,
            seed=side_seed(plan.seed, sweeps.bit_length()),
            temperature=unsettled,
            paths=_PILOT_PATHS,
            sweeps=sweeps,
            measurements=_WINDOW,
            interval=sweeps // _WINDOW,
            start="both",
            keep_spins=False,
        )
        settled = np.array(_ask(pilot, engine, session, f"pilot of {sweeps} sweeps", _settled))
        if settled.all() and _MARGIN * sweeps <= plan.max_sweeps:
            return _MARGIN * sweeps, []
        if _MARGIN * sweeps >= plan.max_sweeps:
            late = unsettled if settled.all() else unsettled[~settled]
            return plan.max_sweeps, [
                f"sweeps='auto' hit its cap of {plan.max_sweeps:,} sweeps at T = "
                f"{', '.join(f'{t:g}' for t in late)}, so the estimates there may be biased. "
                "Raise max_sweeps, or use a faster update."
            ]
        unsettled, sweeps = unsettled if plan.tempering else unsettled[~settled], 2 * sweeps


def run_to_precision(plan: Plan, engine: Engine, session: Session) -> tuple[Plan, list[str]]:
    """Run enough paths for `plan.precision`. Returns the plan as it was run, and any notes."""
    memory = session.team.least(available_memory())
    fitting = int(memory / 2 / bytes_per_item(plan, engine) / plan.temperature.size)
    cap = max(min(plan.max_paths, fitting), plan.paths)

    def needed(result: Result) -> float:
        return result.parameters["paths"] * _excess(result, plan) ** 2

    # The margin covers the pilot's own uncertainty, so that a second round is rare.
    size, number = _PLANNING_PATHS, 0
    while True:
        seed = side_seed(plan.seed, 64 + number)
        pilot = dataclasses.replace(plan, seed=seed, paths=size, keep_spins=False)
        paths = _ask(pilot, engine, session, f"pilot of {size} paths for {plan.precision}", needed)
        if min(paths, cap) < 40 * size:
            break
        size, number = int(min(paths, cap)) // 20, number + 1
    paths *= 1.05 + 8 / math.sqrt(size)

    while True:
        plan = dataclasses.replace(plan, paths=max(math.ceil(min(paths, cap)), plan.paths, 16))
        session.ledger["paths"] = plan.paths
        result = harvest(
            plan, engine.order, engine.probes, sample(plan, engine, session, "sampling")
        )
        excess = _excess(result, plan)
        if excess <= 1:
            return plan, []
        if plan.paths >= cap:
            remedy = "Raise max_paths" if cap >= plan.max_paths else "Free some memory"
            return plan, [
                f"precision hit its cap of {plan.paths:,} paths with an error {excess:.3g} times "
                f"the one asked for. {remedy}, or take more measurements on each path."
            ]
        paths = 1.2 * needed(result)


def _ask(
    pilot: Plan, engine: Engine, session: Session, name: str, question: Callable[[Result], object]
) -> Any:
    def answer() -> object:
        work = sample(pilot, engine, session, name)
        del session.ledger[name]
        return question(harvest(pilot, engine.order, engine.probes, work))

    return session.remember(f"answer from the {name}", answer)


def _settled(result: Result) -> list[bool]:
    settled = np.array(result.equilibrated, bool)
    for x in (result.samples.energy, result.samples.order_parameter):
        x = x - x[:, :1, :1]
        settled &= x.mean(axis=2).var(axis=1) <= _MEMORY * x.var(axis=(1, 2))
    return settled.tolist()


def _excess(result: Result, plan: Plan) -> float:
    """The largest ratio of an error to the one asked for."""
    targets = plan.precision or {}
    ratios = [getattr(result, name).error / error for name, error in targets.items()]
    return float(np.nan_to_num(ratios, nan=1e6).max())

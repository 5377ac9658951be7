"""Choosing the sweeps and the number of paths from pilot paths, which are then thrown away.

Deciding from the paths that are reported would favour those that happen to look settled or precise.
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpjax._machine import available_memory
from mpjax._measurements import BUILT_IN
from mpjax._measurements.samples import OWN
from mpjax._model.conditions import Schedules
from mpjax._random import side_seed
from mpjax._results.evidence import energy_and_order
from mpjax._results.result import Result
from mpjax._running.collect import bytes_per_item
from mpjax._running.driver import sample
from mpjax._running.engine import Engine
from mpjax._running.plan import Plan
from mpjax._running.progress import PathsNeeded, Progress, Sampling
from mpjax._running.results import make_result, read_evidence, read_samples
from mpjax._running.session import Session
from mpjax._text import counted
from mpjax.stats import Estimate

_PILOT_PATHS = 256
_WINDOW = 16  # measurements in a pilot's window
_MEMORY = 0.35  # a window of five autocorrelation times leaves this share of the variance
_MARGIN = 4  # times the sweeps at which the pilots settled

_PLANNING_PATHS = 512
_PLANNING_SEED = 64  # the number of the first one's side seed
_PILOT_SHARE = 20  # a run has this many times its pilot's paths, and at most twice that
_FEWEST_PATHS = 16
_SECOND_MARGIN = 1.2  # on the paths of a run that has missed its precision

_REMEDY = "Raise max_sweeps, or use a faster update."
_QUENCH_REMEDY = "Raise max_sweeps, use tempering=True, or anneal with along='temperature'."


@dataclass(frozen=True)
class Pilots:
    engine: Engine
    session: Session[Any, Progress]
    progress: Progress

    def choose_sweeps(self, plan: Plan) -> tuple[int, list[str]]:
        """Sweeps that equilibrate every condition, and a note if the cap cut that short.

        Pilots make n sweeps, then are measured over n more, for n = 16, 32, ... A condition is
        settled when the verdict passes and each path has forgotten where it was in that window.
        Paths that go along an axis from one start are to show their history, which equilibrium
        would erase, so only their first stop counts.
        """
        cap = max(plan.max_sweeps // plan.schedules.stops, 1)
        whole_way = plan.start_word == "both"
        schedules = plan.schedules.flat if whole_way else plan.schedules.first_stop()
        sweeps, rounds = _WINDOW, 0
        while True:
            if len(self.progress.settled) == rounds:
                self.progress.settled.append(self._settled(plan, schedules, sweeps))
            settled = np.reshape(self.progress.settled[rounds], schedules.temperature.shape)
            if settled.all() and _MARGIN * sweeps <= cap:
                return _MARGIN * sweeps, []
            if _MARGIN * sweeps >= cap:
                late = plan.conditions.listed(settled if settled.all() else ~settled, schedules)
                each = " at each stop" if plan.conditions.along else ""
                return cap, [
                    f"sweeps='auto' hit its cap of {counted(cap, 'sweep')}{each} at {late}, so the "
                    "estimates there may be biased. "
                    f"{_QUENCH_REMEDY if plan.control_kind == 'annealed' else _REMEDY}"
                ]
            ladders = settled.reshape(-1, plan.ladder * schedules.stops).all(axis=1)
            schedules = schedules.chosen(~ladders.repeat(plan.ladder))
            sweeps, rounds = 2 * sweeps, rounds + 1

    def run_to_precision(self, plan: Plan) -> tuple[Plan, list[str]]:
        """Run enough paths for `plan.precision`. Returns the plan as it was run, and any notes."""
        recorder, sampling = self.engine.recorder, self.progress.sampling
        memory = self.session.devices.least(available_memory())
        fitting = int(memory / 2 / bytes_per_item(plan, recorder) / plan.schedules.count)
        cap = max(min(plan.max_paths, fitting), plan.paths)
        paths = self._plan_paths(plan, cap)
        while True:
            chosen = plan.whole_paths(max(math.ceil(min(paths, cap)), plan.paths, _FEWEST_PATHS))
            plan, self.progress.paths = dataclasses.replace(plan, paths=chosen), chosen
            sample(plan, self.engine, self.session, sampling, "sampling")
            excess = _excess(make_result(plan, recorder, sampling), plan)
            if excess <= 1:
                return plan, []
            if plan.paths >= cap:
                remedy = "Raise max_paths" if cap >= plan.max_paths else "Free some memory"
                missed = f"an error {excess:.3g} times the one asked for"
                return plan, [
                    f"precision hit its cap of {counted(plan.paths, 'path')} with "
                    f"{'no error at all' if math.isinf(excess) else missed}. "
                    f"{remedy}, or take more measurements on each path."
                ]
            paths = _SECOND_MARGIN * (plan.paths * excess**2)

    def _plan_paths(self, plan: Plan, cap: int) -> float:
        size, number = _PLANNING_PATHS, _PLANNING_SEED
        while min(needed := self._paths_needed(plan, size, number), cap) >= 2 * _PILOT_SHARE * size:
            size, number = int(min(needed, cap)) // _PILOT_SHARE, number + 1
        # The margin covers the pilot's own uncertainty, so that a second round is rare.
        return needed * (1.05 + 8 / math.sqrt(size))

    def _paths_needed(self, plan: Plan, size: int, number: int) -> float:
        assert plan.precision
        for known in self.progress.paths_needed:
            if (known.precision, known.pilot_paths) == (plan.precision, size):
                return known.needed
        seed = side_seed(plan.seed, number)
        pilot = dataclasses.replace(plan, seed=seed, paths=plan.whole_paths(size), keep_spins=False)
        sampling = self._run(pilot, f"pilot of {size} paths")
        needed = size * _excess(make_result(pilot, self.engine.recorder, sampling), plan) ** 2
        self.progress.paths_needed.append(PathsNeeded(plan.precision, size, needed))
        self.progress.pilots.clear()
        return needed

    def _settled(self, plan: Plan, schedules: Schedules, sweeps: int) -> list[bool]:
        pilot = dataclasses.replace(
            plan,
            seed=side_seed(plan.seed, sweeps.bit_length()),
            other_schedules=schedules,
            paths=_PILOT_PATHS,
            sweeps=sweeps,
            measurements=_WINDOW,
            interval=sweeps // _WINDOW,
            start="both",
            keep_spins=False,
        )
        recorder, title = self.engine.recorder, f"pilot of {sweeps} sweeps"
        sampling, control = self._run(pilot, title), pilot.control()
        of_control = self._run(control, title) if control else None
        self.progress.pilots.clear()

        found = read_samples(pilot, recorder, sampling)
        evidence = read_evidence(pilot, recorder, sampling, of_control)
        settled = evidence.verdict(pilot.starts(np.arange(pilot.paths)), found, energy_and_order)
        for samples in energy_and_order(found):
            if plan.conditions.disorder:
                samples = samples[..., ::2, :] - samples[..., 1::2, :]
            x = samples - samples[..., :1, :1]  # makes constant samples exactly zero
            settled &= x.mean(axis=-1).var(axis=-1) <= _MEMORY * x.var(axis=(-2, -1))
        return settled.ravel().tolist()

    def _run(self, pilot: Plan, title: str) -> Sampling:
        sampling = self.progress.pilots.setdefault(pilot.seed, Sampling())
        sample(pilot, self.engine, self.session, sampling, title)
        return sampling


def _excess(result: Result, plan: Plan) -> float:
    """The largest ratio of an error to the one asked for, and infinite if an error is unknown."""

    def estimate(name: str) -> Estimate:
        built_in = result._estimate(name) if name in BUILT_IN else None
        return built_in or result._estimate(OWN + name)

    ratios = [
        np.max(estimate(name).error / error, initial=0)
        for name, error in (plan.precision or {}).items()
    ]
    return float(np.max(ratios)) if np.isfinite(ratios).all() else math.inf

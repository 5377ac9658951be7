"""The runs of a finite-size study, on a budget of time, resumable one by one."""

import dataclasses
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from mpjax import stats
from mpjax._results.result import Result
from mpjax._running.driver import sample
from mpjax._running.engine import Engine
from mpjax._running.harvest import harvest
from mpjax._running.plan import Plan, side_seed
from mpjax._running.session import Session
from mpjax._studies.critical import series

_MOST_SAMPLES = 400_000  # in one run, which bounds the memory
_FORGET = 15  # autocorrelation times before the first measurement


class Sampler:
    """Every run's answer goes into the session's ledger with the time spent by then, so a resumed
    study retraces its decisions without sweeping, and then goes on."""

    def __init__(self, plans: list[Plan], session: Session, began: float) -> None:
        self.plans, self.session = plans, session
        self.engines = [Engine(plan, session.team) for plan in plans]
        self.runs: list[list[series.Run]] = [[] for _ in plans]
        self.warm = [0] * len(plans)  # sweeps that equilibrate each size; 0 until they are known
        self.spent = 0.0
        self.unsettled: set[int] = set()
        self.report: Callable[[float], None] = lambda seconds: None
        self._pace = [0.0] * len(plans)  # seconds for a sweep of one path
        self._compiled: set[int] = set()
        self._count, self._clock = 0, began

    def fewest_paths(self, size: int) -> int:
        shape = self.engines[size].shape
        full = shape.lanes * shape.threads * len(self.session.team.devices)
        return full * math.ceil(32 / full)

    def run(self, size: int, digest: Callable[[Result, float], Any], **settings: Any) -> Any:
        """`digest(result, seconds)` of a run of the size with that index, on its own streams."""
        self._count += 1
        name, engine, ledger = f"run {self._count}", self.engines[size], self.session.ledger
        settings = self.session.remember(f"settings of {name}", lambda: settings)

        def compute() -> dict[str, Any]:
            base = self.plans[size]
            if size not in self._compiled:  # outside the timing, or the pace would be far too slow
                engine.board(base, range(1), None).advance(1, 1, 0, 0)
                self._compiled.add(size)
            began = time.monotonic()
            own = {
                "seed": side_seed(base.seed, self._count),
                "temperature": np.array(settings["temperature"]),
            }
            plan = dataclasses.replace(base, **settings | own)
            resumed = name in ledger
            result = harvest(
                plan, engine.order, engine.probes, sample(plan, engine, self.session, name)
            )
            del ledger[name]
            seconds = float(self.session.team.greatest(time.monotonic() - began)[0])
            pace = seconds / (plan.items * (plan.length + 1))
            if resumed and self._pace[size]:  # only a part of it was timed
                pace, seconds = self._pace[size], self._pace[size] * plan.items * (plan.length + 1)
            answer = digest(result, seconds)
            lap = float(self.session.team.greatest(time.monotonic() - self._clock)[0])
            self._clock = time.monotonic()
            return {"answer": answer, "pace": pace, "spent": self.spent + max(lap, seconds)}

        record = self.session.remember(f"answer of {name}", compute)
        self.report(record["spent"] - self.spent)
        self.spent, self._pace[size] = record["spent"], record["pace"]
        return record["answer"]

    def settle(self, size: int, temperature: float, deadline: float) -> None:
        """Find the sweeps that a size needs, from paths that are watched from both starts."""
        length = 64
        while True:
            needed = self.run(
                size, _thermalization, temperature=temperature, paths=self.fewest_paths(size),
                sweeps=0, measurements=min(length, 512), interval=max(length // 512, 1),
            )  # fmt: skip
            self.warm[size] = needed
            if needed <= length:
                return
            length = max(2 * length, min(needed, 4 * length))
            if self.spent + length * self.fewest_paths(size) * self._pace[size] > deadline:
                self.unsettled.add(size)
                self.warm[size] = min(needed, length)
                return

    def shortest(self, size: int) -> float:
        """Seconds for a run that measures for twice as long as it warms up."""
        return 3 * self.warm[size] * self.fewest_paths(size) * self._pace[size]

    def measure(self, size: int, temperature: float, seconds: float) -> None:
        """Add runs for about `seconds`. One whose starts disagree only lengthens the warm-up."""
        until = self.spent + seconds
        while True:
            warm, fewest = self.warm[size], self.fewest_paths(size)
            interval = max(warm // (2 * _FORGET), 1)
            sweeps = min((until - self.spent) / self._pace[size], _MOST_SAMPLES * interval)
            paths = fewest * int(np.clip(sweeps // (30 * warm * fewest), 1, 8))
            run = self.run(
                size,
                lambda result, took: series.condense(result, took) | {"sound": result.equilibrated},
                temperature=temperature,
                paths=paths,
                sweeps=warm,
                interval=interval,
                measurements=int(max(sweeps / paths - warm, 2 * warm)) // interval,
            )
            if run["sound"]:
                self.runs[size].append(run)
            else:
                self.warm[size] = math.ceil(1.5 * warm)
            if until - self.spent < max(run["seconds"] / 2, self.shortest(size)):
                return


def _thermalization(result: Result, seconds: float) -> int:
    """Many autocorrelation times, and well past the sweep at which the starts first meet."""
    needed = 10.0
    for x in (result.samples.energy, result.samples.order_parameter):
        tau = stats.autocorrelation_time(x[:, x.shape[1] // 2 :]).value
        gap = np.abs(x[::2].mean(axis=0) - x[1::2].mean(axis=0))
        met = np.append(gap <= 0.5 * x[:, x.shape[1] // 2 :].std(), True).argmax()
        needed = max(needed, _FORGET * tau + met, 3 * met)
    return math.ceil(needed * result.parameters["interval"])

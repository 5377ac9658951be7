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
    """All that it has learnt lives in the session's ledger, so a study resumes where it was."""

    def __init__(
        self, plans: list[Plan], engines: list[Engine], session: Session, began: float
    ) -> None:
        self.plans, self.engines, self.session = plans, engines, session
        self.state = session.ledger.setdefault(
            "study",
            {
                "spent": 0.0,
                "count": 0,  # of the runs begun, each of which has its own streams
                "runs": [[] for _ in plans],
                "warm": [0] * len(plans),  # sweeps that equilibrate each size, once known
                "pace": [0.0] * len(plans),  # seconds for a sweep of one path
                "unsettled": [],
                "pending": None,  # the run under way
            },
        )
        self.runs: list[list[series.Run]] = self.state["runs"]
        self.warm, self._pace = self.state["warm"], self.state["pace"]
        self.report: Callable[[float], None] = lambda seconds: None
        self._compiled: set[int] = set()
        self._clock = began

    @property
    def spent(self) -> float:
        return self.state["spent"]

    def fewest_paths(self, size: int) -> int:
        shape = self.engines[size].shape
        full = shape.lanes * shape.threads * len(self.session.team.devices)
        return full * math.ceil(32 / full)

    def ask(self, size: int, question: Callable[[Result], Any], **settings: Any) -> Any:
        """The answer from a run of the size with that index. It is made only once."""
        return self.session.remember(
            f"size {size}: {settings}", lambda: question(self._run(size, settings, False)[0])
        )

    def settle(self, size: int, temperature: float, deadline: float) -> None:
        """Find the sweeps that a size needs, from paths that are watched from both starts."""
        length, paths = 64, self.fewest_paths(size)
        while not self.warm[size]:
            watched = {"measurements": min(length, 512), "interval": max(length // 512, 1)}
            needed = self.ask(
                size, _thermalization, temperature=temperature, paths=paths, sweeps=0, **watched
            )
            longer = max(2 * length, min(needed, 4 * length))
            if needed <= length:
                self.warm[size] = needed
            elif self.spent + longer * paths * self._pace[size] > deadline:
                self.state["unsettled"].append(size)
                self.warm[size] = min(needed, longer)
            length = longer

    def shortest(self, size: int) -> float:
        """Seconds for a run that measures for twice as long as it warms up."""
        return 3 * self.warm[size] * self.fewest_paths(size) * self._pace[size]

    def measure(self, size: int, temperature: float, seconds: float) -> None:
        """Add runs for about `seconds`."""
        until = self.spent + seconds
        while True:
            warm, fewest = self.warm[size], self.fewest_paths(size)
            interval = max(warm // (2 * _FORGET), 1)
            sweeps = min((until - self.spent) / self._pace[size], _MOST_SAMPLES * interval)
            paths = fewest * int(np.clip(sweeps // (30 * warm * fewest), 1, 8))
            settings = {
                "temperature": temperature,
                "paths": paths,
                "sweeps": warm,
                "interval": interval,
                "measurements": int(max(sweeps / paths - warm, 2 * warm)) // interval,
            }
            took = self._add(size, settings)
            if until - self.spent < max(took / 2, self.shortest(size)):
                return

    def finish_pending(self) -> None:
        if (pending := self.state["pending"]) and pending["kept"]:
            self._add(pending["size"], pending["settings"])

    def _add(self, size: int, settings: dict[str, Any]) -> float:
        """A run whose starts disagree only lengthens the warm-up."""
        result, seconds = self._run(size, settings, True)
        if result.equilibrated:
            self.runs[size].append(series.condense(result, seconds))
        else:
            self.warm[size] = math.ceil(1.5 * self.warm[size])
        self._tick(0)
        return seconds

    def _run(self, size: int, settings: dict[str, Any], kept: bool) -> tuple[Result, float]:
        base, engine, ledger = self.plans[size], self.engines[size], self.session.ledger
        wanted = {"size": size, "settings": settings, "kept": kept}
        resumed = self.state["pending"] == wanted
        if not resumed:
            self.state.update(pending=wanted, count=self.state["count"] + 1)
            ledger.pop("run", None)
        if size not in self._compiled:  # outside the timing, or the pace would be far too slow
            engine.board(base, range(1), None).advance(1, 1, 0, 0)
            self._compiled.add(size)
        own: dict[str, Any] = {
            "seed": side_seed(base.seed, self.state["count"]),
            "temperature": np.array(settings["temperature"]),
        }
        plan, began = dataclasses.replace(base, **settings | own), time.monotonic()
        result = harvest(
            plan, engine.order, engine.probes, sample(plan, engine, self.session, "run")
        )
        del ledger["run"]
        self.state["pending"] = None

        sweeps = plan.items * (plan.length + 1)
        if not (resumed and self._pace[size]):  # or only a part of it was timed
            self._pace[size] = self._since(began) / sweeps
        self._tick(self._pace[size] * sweeps)
        return result, self._pace[size] * sweeps

    def _tick(self, at_least: float) -> None:
        lap = max(self._since(self._clock), at_least)
        self.state["spent"], self._clock = self.spent + lap, time.monotonic()
        self.report(lap)

    def _since(self, moment: float) -> float:
        return float(self.session.team.greatest(time.monotonic() - moment)[0])


def _thermalization(result: Result) -> int:
    """Many autocorrelation times, and well past the sweep at which the starts first meet."""
    needed = 10.0
    for x in (result.samples.energy, result.samples.order_parameter):
        tau = stats.autocorrelation_time(x[:, x.shape[1] // 2 :]).value
        gap = np.abs(x[::2].mean(axis=0) - x[1::2].mean(axis=0))
        met = int(np.append(gap <= 0.5 * x[:, x.shape[1] // 2 :].std(), True).argmax())
        needed = max(needed, _FORGET * tau + met, 3 * met)
    return math.ceil(needed * result.parameters["interval"])

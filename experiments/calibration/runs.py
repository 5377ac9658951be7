"""The studies of one case, each judged against its known temperature."""

import math
import sys
import time
import warnings
from typing import NamedTuple

import mpjax
from experiments.calibration.cases import CASES, Case
from mpjax.stats import Estimate, NoCrossingError


class Run(NamedTuple):
    kind: str
    temperature: Estimate
    miss: float  # in errors, with that of the known value
    covers: bool  # whether the 95% interval does
    took: float  # over the budget, by the wall clock


def runs_of(number: int, keys: int, short: float, long: float) -> tuple[list[Run], Run | None]:
    """Of the case with that number: the short runs that gave a temperature, and the long one."""
    made = [_run(CASES[number], key, short) for key in range(keys)]
    return [each for each in made if each], _run(CASES[number], keys, long) if long else None


def _run(case: Case, key: int, seconds: float) -> Run | None:
    """None if the study gave a reason in the place of a temperature."""
    began = time.monotonic()
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            point = case.study(key, seconds=seconds, progress=False)
        except NoCrossingError as reason:
            print(f"{case.name}, key {key}: {reason}", file=sys.stderr)
            return None
    took = (time.monotonic() - began) / seconds
    if others := [each for each in caught or () if str(each.message) not in point.notes]:
        raise RuntimeError(f"{case.name}, key {key}: {others[0]}")
    if point.kind not in (case.kind, "unresolved"):
        print(f"{case.name}, key {key}: wrongly called {point.kind}.", file=sys.stderr)
    return _judged(case, point, took)


def _judged(case: Case, point: mpjax.CriticalPoint, took: float) -> Run:
    T = point.temperature
    if not 0 < T.error < math.inf:
        raise RuntimeError(f"{case.name} gave {T}.")
    both = Estimate(T.value, math.hypot(T.error, case.error), T.dof)
    low, high = both.interval(0.95)
    return Run(point.kind, T, (T.value - case.known) / both.error, low <= case.known <= high, took)

"""Run every known transition with many short budgets and one long, and judge the error bars.

python -m experiments.calibration [WORD ...] [--keys 10] [--short 4] [--long 90] [--tuning]

It takes about 100 minutes, which --jobs divides by running cases side by side. Words pick the cases
whose names hold one of them. While you change the method, give --tuning. It exits with 1 if a limit
is missed.
"""

import argparse
import functools
import math
import pickle
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from experiments.calibration.cases import CASES, Case
from experiments.calibration.runs import Run, runs_of
from experiments.workers import side_by_side
from mpjax._files import replacing
from mpjax.stats import Estimate

LEAST_COVERAGE, WORST_MISS, USUAL_MISS = 0.92, 5, (0.7, 1.3)
LARGEST_ERROR = 0.02  # of the temperature, at the long budget


def root_mean_square(runs: list[Run]) -> float:
    return math.sqrt(np.mean([each.miss**2 for each in runs])) if runs else math.nan


def row(case: Case, short: list[Run], keys: int, long: Run | None) -> str:
    known = Estimate(case.known, case.error) if case.error > 1e-5 else f"{case.known:.6g}"
    resolved = sum(each.kind != "unresolved" for each in short)
    errors = [each.temperature.error / case.known for each in short]
    cells = [
        case.name + " *" * case.unseen,
        known,
        f"{resolved}, {len(short) - resolved}, {keys - len(short)}",
        f"{np.median(errors):.2%}" if short else "",
        f"{root_mean_square(short):.1f}" if short else "",
        *((long.temperature, f"{long.miss:+.1f}", long.kind) if long else ("", "", "")),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def summary(title: str, runs: list[Run]) -> bool:
    """Prints how true the errors are, and returns whether they are within the limits."""
    coverage, worst = np.mean([each.covers for each in runs]), max(abs(each.miss) for each in runs)
    usual = root_mean_square([each for each in runs if each.kind != "unresolved"])
    kinds = ", ".join(f"{n} {kind}" for kind, n in Counter(each.kind for each in runs).items())
    print(
        f"{title}: {kinds}. {coverage:.1%} of the 95% intervals cover, the worst miss is "
        f"{worst:.1f} errors, and resolved runs miss by {usual:.2f} in the root mean square."
    )
    is_true = coverage >= LEAST_COVERAGE and worst < WORST_MISS
    return bool(is_true and USUAL_MISS[0] <= usual <= USUAL_MISS[1])


def kept_runs(folder: Path | None, number: int, **budget: Any) -> tuple[list[Run], Run | None]:
    """Those of one case, from the folder if an earlier call has left them there."""
    if folder is None:
        return runs_of(number, **budget)
    path = folder / f"{'-'.join(map(str, [number, *budget.values()]))}.pickle"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        runs = runs_of(number, **budget)
        with replacing(path) as temporary:
            temporary.write_bytes(pickle.dumps(runs))
    return pickle.loads(path.read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--keys", type=int, default=10)
    parser.add_argument("--short", type=float, default=4, help="seconds")
    parser.add_argument("--long", type=float, default=90, help="seconds, or 0 for no long run")
    parser.add_argument("--tuning", action="store_true", help="leave out the cases marked *")
    parser.add_argument("--jobs", type=int, default=1, help="that share the cores")
    parser.add_argument("--keep", type=Path, help="a folder for finished cases, to go on from")
    given = parser.parse_args()
    cases = [case for case in CASES if any(word in case.name for word in given.words or [""])]
    cases = [case for case in cases if not (given.tuning and case.unseen)]
    if not cases:
        sys.exit(f"No case is named by {' or '.join(given.words)}.")
    study = functools.partial(
        kept_runs, given.keep, keys=given.keys, short=given.short, long=given.long
    )
    made = side_by_side(study, map(CASES.index, cases), given.jobs)

    print("| model | known | resolved, not, refused | error | miss | long run | miss | kind |")
    print("|" + " --- |" * 8)
    every: list[Run] = []
    unseen: list[Run] = []
    overruns, faulty = [], []
    for case, (short, long) in zip(cases, made, strict=True):
        print(row(case, short, given.keys, long), flush=True)
        runs = [*short, long] if long else short
        every += runs
        unseen += runs if case.unseen else []
        overruns += [each.took for each in runs[1:]]  # the first compiles
        is_sharp = long and long.temperature.error < LARGEST_ERROR * case.known
        is_misnamed = any(each.kind not in (case.kind, "unresolved") for each in short)
        kinds = (case.kind, "unresolved") if case.is_weak else (case.kind,)
        if is_misnamed or (given.long and not (long and is_sharp and long.kind in kinds)):
            faulty.append(case.name)

    print()
    is_true = summary("All", every)
    if unseen:
        summary("Kept out of tuning (*)", unseen)
    if overruns:
        usual, most = np.median(overruns), max(overruns)
        print(f"Runs took {usual:.2f} times their budget as a rule, and at most {most:.2f} times.")
    if faulty:
        print(f"A run is of the wrong kind, or the long one too rough, for: {'; '.join(faulty)}.")
    sys.exit(0 if is_true and not faulty else 1)


if __name__ == "__main__":
    main()

"""Independent studies side by side, each on cores of its own.

It does not import JAX, whose threads must start only after a worker is pinned.
"""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


def side_by_side(
    function: Callable[[Any], Outcome], items: Iterable[Any], jobs: int
) -> Iterator[Outcome]:
    """Like `map`. A study's seconds then buy only its share of the cores."""
    if jobs == 1:
        yield from map(function, items)
        return
    cores = sorted(os.sched_getaffinity(0))
    if not 0 < jobs <= len(cores):
        raise SystemExit(f"--jobs is {jobs}, but must be from 1 to the {len(cores)} cores.")
    context = multiprocessing.get_context("spawn")
    shares = context.Queue()
    for job in range(jobs):
        shares.put(cores[job::jobs])
    with ProcessPoolExecutor(jobs, context, _pin, (shares,)) as workers:
        yield from workers.map(function, items)


def _pin(shares: Any) -> None:
    os.sched_setaffinity(0, shares.get())

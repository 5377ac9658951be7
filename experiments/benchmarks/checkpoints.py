"""What checkpoints cost at the default interval, in time and on disk.

Two runs' times differ by more than this cost, so the time spent on saving is taken within one run.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import mpjax
from experiments.benchmarks.timing import seconds, target, update_cost
from mpjax._running.active import ActivePaths
from mpjax._running.checkpoint import Store

SECONDS = 190


def main() -> None:
    model = mpjax.heisenberg(mpjax.lattice.cubic(10))
    paths = int(
        1e9 * SECONDS / update_cost(model, 1.44, 1024, 1000)() / (2000 * model.lattice.sites)
    )
    spent, sizes = [], []

    def clocked(function: Callable[..., Any]) -> Callable[..., Any]:
        def wrapper(*arguments: Any) -> Any:
            began = time.perf_counter()
            value = function(*arguments)
            spent.append(time.perf_counter() - began)
            return value

        return wrapper

    def save(store: Store, state: Any, original: Any = clocked(Store.save)) -> None:  # noqa: B008
        original(store, state)
        sizes.append(sum(path.stat().st_size for path in store.directory.rglob("*")) / 1e6)

    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(Store, "save", save),
        mock.patch.object(ActivePaths, "save", clocked(ActivePaths.save)),
    ):
        total = seconds(
            lambda: mpjax.simulate(
                0, model, 1.44, paths=paths, sweeps=2000, checkpoint=Path(folder)
            )
        )
    print(
        f"{paths:,} paths in {total:.0f} s; MB on disk after each save:",
        *(f"{s:.0f}" for s in sizes),
    )
    target("percent of the time spent on checkpoints", 100 * sum(spent) / total, most=1)


if __name__ == "__main__":
    main()

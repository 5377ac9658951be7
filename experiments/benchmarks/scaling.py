"""Two cores against one, a million paths, and the time to a first result. Each is a new process."""

import os
import subprocess
import sys

from experiments.benchmarks.timing import in_turns, seconds, target

RUN = """
import os, resource, time
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:{cores}])
import mpjax
model = mpjax.heisenberg(mpjax.lattice.cubic(10))
mpjax.simulate(0, model, 1.44, paths=2, sweeps=1)
began = time.perf_counter()
mpjax.simulate(0, model, 1.44, paths={paths}, sweeps={sweeps}, start="random").binder
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""
SMALL = """
import jax, mpjax
model = mpjax.heisenberg(mpjax.lattice.cubic(10))
print(mpjax.simulate(jax.random.key(0), model, 2.0, paths=100, sweeps=200))
"""


def python(code: str) -> str:
    return subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True
    ).stdout


def run(cores: int, paths: int, sweeps: int) -> list[float]:
    """Seconds, and the peak of resident bytes."""
    return [
        float(word) for word in python(RUN.format(cores=cores, paths=paths, sweeps=sweeps)).split()
    ]


def main() -> None:
    first = in_turns({"first": lambda: seconds(lambda: python(SMALL))}, 3)["first"]
    target("seconds from starting Python to a small run's table", first, most=5)
    if len(os.sched_getaffinity(0)) > 1:
        times = in_turns(
            {"one": lambda: run(1, 1024, 2000)[0], "two": lambda: run(2, 1024, 2000)[0]}, 3
        )
        target("two cores, times as fast as one", times["one"] / times["two"], least=1.8)
    before, million, after = run(2, 10**5, 20), run(2, 10**6, 20), run(2, 10**5, 20)
    target("GB for a million paths", million[1] / 1e9, most=1.5)
    target(
        "time for a million paths over 100,000", 2 * million[0] / (before[0] + after[0]), most=11
    )


if __name__ == "__main__":
    main()

"""Many paths, many sites, and the time to a first result. Each run is a new process."""

import subprocess
import sys
from typing import NamedTuple

from experiments.benchmarks.timing import in_turns, seconds, target

RUN = """
import os, resource, time, warnings
os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
import mpjax
warnings.simplefilter("ignore")
def run(paths, sweeps):
    return mpjax.simulate(0, mpjax.{model}, {T}, paths=paths, sweeps=sweeps, start="random").binder
run(min({paths}, 1024), 1)
began = time.perf_counter()
run({paths}, {sweeps})
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""
SMALL = """
import jax, mpjax
model = mpjax.heisenberg(mpjax.lattice.cubic(10))
print(mpjax.simulate(jax.random.key(0), model, 2.0, paths=100, sweeps=200))
"""


class Job(NamedTuple):
    model: str
    T: float
    paths: int
    sweeps: int


class Cost(NamedTuple):
    seconds: float
    peak_bytes: float


def heisenberg(side: int, paths: int, sweeps: int) -> Job:
    return Job(f"heisenberg(mpjax.lattice.cubic({side}))", 1.44, paths, sweeps)


def ising(side: int, paths: int, sweeps: int) -> Job:
    return Job(f"ising(mpjax.lattice.square({side}))", 2.269, paths, sweeps)


def python(code: str) -> str:
    return subprocess.run(
        [sys.executable, "-c", code], check=True, capture_output=True, text=True
    ).stdout


def run(job: Job) -> Cost:
    return Cost(*map(float, python(RUN.format(**job._asdict())).split()))


def ten_times_the_sites(name: str, small: Job, large: Job, most_bytes: float) -> None:
    before, found, after = run(small), run(large), run(small)
    target(f"{name}: GB", found.peak_bytes / 1e9, most=most_bytes / 1e9)
    target("  over a tenth of the sites", found.peak_bytes / before.peak_bytes, most=12)
    target("  and the time", 2 * found.seconds / (before.seconds + after.seconds), most=15)


def main() -> None:
    first = in_turns({"first": lambda: seconds(lambda: python(SMALL))}, 3)["first"]
    target("seconds from starting Python to a small run's table", first, most=5)
    ten_times_the_sites("Ising 4096^2", ising(1295, 1, 5000), ising(4096, 1, 5000), 1.5e9)
    ten_times_the_sites("Heisenberg 256^3", heisenberg(119, 1, 500), heisenberg(256, 1, 500), 2e9)

    before, million, after = (run(heisenberg(10, paths, 20)) for paths in (10**5, 10**6, 10**5))
    target("GB for a million paths", million.peak_bytes / 1e9, most=1.5)
    ratio = 2 * million.seconds / (before.seconds + after.seconds)
    target("time for a million paths over 100,000", ratio, most=11)


if __name__ == "__main__":
    main()

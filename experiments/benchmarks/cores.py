"""Two cores against one, beside what the machine itself gives to two processes that share nothing.

A shared machine changes its speed within seconds, so the processes stay, and each ratio is the
median of those within a round.
"""

import os
import statistics
import subprocess
import sys

from experiments.benchmarks.scaling import Job, heisenberg, ising
from experiments.benchmarks.timing import processor, target

WORKER = """
import os, sys, time, warnings
os.sched_setaffinity(0, {cores})
import mpjax
warnings.simplefilter("ignore")
model = mpjax.{model}
for sweeps in sys.stdin:
    began = time.perf_counter()
    mpjax.simulate(0, model, {T}, paths={paths}, sweeps=int(sweeps), start="ordered")
    print(time.perf_counter() - began, flush=True)
"""
JOBS = {
    "1024 paths of Heisenberg 10^3": heisenberg(10, 1024, 2000),
    "one path of Heisenberg 128^3": heisenberg(128, 1, 1600),
    "one path of Ising 4096^2": ising(4096, 1, 6000),
}
ROUNDS = 11


def worker(job: Job, cores: list[int]) -> subprocess.Popen[str]:
    code, pipe = WORKER.format(cores=cores, **job._asdict()), subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", code], stdin=pipe, stdout=pipe, text=True)


def rate(sweeps: int, *workers: subprocess.Popen[str]) -> float:
    """Runs a second, of all together."""
    for each in workers:
        print(sweeps, file=each.stdin, flush=True)
    return sum(1 / float(each.stdout.readline()) for each in workers if each.stdout)


def compare(name: str, job: Job) -> None:
    cores = sorted(os.sched_getaffinity(0))[:2]
    with (
        worker(job, cores[:1]) as first,
        worker(job, cores[1:]) as second,
        worker(job, cores) as both,
    ):
        rate(1, first, second, both)  # compiles
        turns = [[(first, second)[number % 2]] for number in range(ROUNDS)]
        rounds = [
            [rate(job.sweeps, *each) for each in (alone, [both], [first, second])]
            for alone in turns
        ]
    together = statistics.median(two / one for one, two, _ in rounds)
    apart = statistics.median(side_by_side / one for one, _, side_by_side in rounds)
    target(f"{name}: two cores, times as fast as one", together, least=1.8)
    print(f"  two processes side by side: {apart:.3g}")


def main() -> None:
    if len(os.sched_getaffinity(0)) < 2:
        return print("There is only one core.")
    print(processor())
    for name, job in JOBS.items():
        compare(name, job)


if __name__ == "__main__":
    main()

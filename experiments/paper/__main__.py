"""Run every study: python -m experiments.paper [quick | standard | paper] [OUTPUT]."""

import importlib

from experiments.paper.study import Study, duration

NAMES = (
    "distributions",
    "clouds",
    "convergence",
    "starts",
    "thermodynamics",
    "binder",
    "ising",
    "strategies",
)

study = Study.from_command_line(__doc__)
scripts = {name: importlib.import_module(f"experiments.paper.{name}") for name in NAMES}
total = sum(
    study.seconds(run) for script in scripts.values() for run in script.runs(study).values()
)
print(f"All studies: about {duration(total)} of sweeps from scratch.", flush=True)
for script in scripts.values():
    study.perform(script.runs, script.report)

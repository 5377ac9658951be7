"""Run the named benchmarks, or all: python -m experiments.benchmarks [NAME ...]."""

import subprocess
import sys

from experiments.benchmarks import NAMES

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"There is no benchmark {unknown.pop()!r}. Choose from {', '.join(NAMES)}.")
codes = [
    subprocess.run([sys.executable, "-m", f"experiments.benchmarks.{name}"]).returncode
    for name in sys.argv[1:] or NAMES
]
sys.exit(any(codes))

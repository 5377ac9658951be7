"""The command check."""

import collections
import platform
import sys
import time
from pathlib import Path

from mpjax import _checks, _machine
from mpjax._backends.choice import checked_name, choose
from mpjax._cli.options import Backend
from mpjax._files import require_writable
from mpjax._model.spaces.ising import ising
from mpjax._native import binding
from mpjax._running.devices import Devices
from mpjax._running.results import versions
from mpjax._studies.check.repeats import check_repeats
from mpjax._studies.check.speed import check_speed
from mpjax._studies.check.values import check_values
from mpjax._updates.metropolis import Metropolis
from mpjax.lattice import chain

_NAME_WIDTH = 46


def check(
    folder: Path = Path(),
    /,
    *,
    backend: Backend = "auto",
    devices: int | None = None,
    seed: int = 0,
) -> None:
    """Test this installation on these devices, in about a minute, and print a report.

    It compares each update with exact values, repeats and resumes a run, and measures the speed.
    It exits with 1 if a check fails.

    Args:
        folder: Where to try a checkpoint. Give one on the file system that your runs will use.
        backend: The kernels to test. auto tests each that can run here.
        devices: How many to use. By default all.
        seed: Of the random numbers.
    """
    began, hardware = time.monotonic(), Devices(devices)
    seed = _checks.whole_number("--seed", seed, 0)
    fastest = choose(checked_name(backend), Metropolis(), ising(chain(2)), hardware)
    folder = folder.expanduser()
    require_writable(folder / "mpjax-check")
    print(*_surroundings(hardware), sep="\n", flush=True)

    counts: collections.Counter[bool] = collections.Counter()
    for name in dict.fromkeys([fastest, "jax"] if backend == "auto" else [fastest]):
        print(f"\nThe {name} back end, with seed {seed}")
        where = {"backend": name, "devices": devices}
        checks = (
            check_values(seed, **where),
            check_repeats(seed, folder, name, devices),
            check_speed(**where),
        )
        for outcome in (outcome for outcomes in checks for outcome in outcomes):
            counts[outcome.passed] += 1
            verdict = "ok" if outcome.passed else "FAILED"
            print(f"  {verdict:7}{outcome.name:{_NAME_WIDTH}}{outcome.finding}", flush=True)

    seconds = time.monotonic() - began
    print(f"\n{counts[True]} of {counts.total()} checks passed, in {seconds:.0f} s.")
    if counts[False]:
        print("Do not rely on what failed. Please paste this report into a bug report.")
        sys.exit(1)


def _surroundings(hardware: Devices) -> list[str]:
    kinds = collections.Counter(device.device_kind for device in hardware.all)
    library = binding.library()
    return [
        "Versions: " + ", ".join(f"{name} {number}" for name, number in versions().items()),
        f"System: {platform.platform()}",
        f"Cores: {_machine.cores()}. Free memory: {_machine.available_memory() / 1e9:.1f} GB",
        f"Devices ({hardware.platform}): "
        + ", ".join(f"{n} x {kind}" for kind, n in kinds.items()),
        f"Native kernels: {library.problem or f'{library.lanes[0]} lanes'}",
    ]

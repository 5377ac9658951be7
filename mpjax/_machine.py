"""The cores and memory that this process may use."""

import math
import os
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_TRIFLE = 2**22  # bytes that take less time to use than the limits take to read


def cores() -> int:
    """Cores in the affinity mask, or fewer under a container's quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = [math.ceil(quota / period) for quota, period in _limits("cpu.max")]
    return min([allowed or 1, *quotas])


def require_memory(size: float, what: str, remedy: str) -> None:
    if size > _TRIFLE and size > (free := available_memory()):
        raise MemoryError(
            f"{what} would need {size / 1e9:,.1f} GB of memory, "
            f"but {free / 1e9:,.1f} GB is available. {remedy}"
        )


def available_memory() -> int:
    process = psutil.Process()
    used = process.memory_info()
    limits = _limits("memory.max") + _limits("memory.limit_in_bytes")
    room = [psutil.virtual_memory().available, *(limit - used.rss for (limit,) in limits)]
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(limit - used.vms)
    return max(min(room), 0)


def _limits(name: str) -> list[tuple[int, ...]]:
    """The numbers in the file `name` of each control group that holds this process."""
    try:
        groups = [line.split(":", 2) for line in Path("/proc/self/cgroup").read_text().splitlines()]
    except OSError:
        return []
    found = []
    for _, controller, group in groups:
        relative = Path(group.lstrip("/"))
        for level in (relative, *relative.parents):
            try:
                words = (_CGROUPS / controller / level / name).read_text().split()
                found.append(tuple(map(int, words)))
            except (OSError, ValueError):  # absent, or "max"
                continue
    return found

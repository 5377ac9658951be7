"""Large machines, and containers on them."""

import os

import numpy as np
import pytest

import mpjax
from mpjax import _machine, lattice
from mpjax._running import driver
from mpjax._running.active import ActivePaths
from tests.helpers import assert_same, forbid_sweeps, simulate

GB = 10**9


@pytest.fixture
def container(tmp_path, monkeypatch):
    """A function that puts this process in control groups with these files, on 128 cores."""

    def enter(groups, files):
        for name, text in {"own": groups, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(_machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(_machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(128), raising=False)
    return enter


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 128),
        *(
            (
                "3:cpuacct,cpu:/docker/abc\n0::/",
                {f"{folder}/cpu.cfs_quota_us": quota, f"{folder}/cpu.cfs_period_us": 50000},
                cores,
            )
            for folder, quota, cores in (
                ("cpu", 100000, 2),
                ("cpuacct,cpu/docker/abc", 200000, 4),
                ("cpu", -1, 128),
            )
        ),
    ],
)
def test_a_quota_of_cores(groups, files, cores, container):
    container(groups, files)
    assert _machine.cores() == cores


@pytest.mark.parametrize(
    ("groups", "folder", "limit", "use", "prefix"),
    [
        ("0::/job/step", "job", "memory.max", "memory.current", ""),
        ("4:memory:/job", "memory/job", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    ],
)
def test_other_tasks_use_memory_but_cached_files_do_not(
    groups, folder, limit, use, prefix, container
):
    counts = f"anon 1\n{prefix}inactive_file 300000\n{prefix}active_file 200000"
    files = {limit: 4_000_000, use: 3_900_000, "memory.stat": counts}
    container(groups, {f"{folder}/{name}": text for name, text in files.items()})
    assert _machine.available_memory() == 600_000


@pytest.fixture
def batches(monkeypatch):
    """The bytes of each batch's spins and records."""
    sizes = []

    def watched(*arguments):
        paths = ActivePaths(*arguments)
        sizes.append((paths.batch.spins.nbytes, paths.shape.lanes * paths.shape.capacity))
        return paths

    monkeypatch.setattr(driver, "ActivePaths", watched)
    return sizes


@pytest.mark.parametrize(
    ("T", "options"),
    [
        (1.4, {"paths": 8}),
        (np.linspace(1.4, 1.45, 8), {"paths": 2, "tempering": True}),
        (1.4, {"paths": 8, "observables": {"first": lambda model, spins: spins[0]}}),
    ],
)
def test_a_small_run_on_128_cores_and_4_gb(T, options, native, container, batches, monkeypatch):
    model, results = mpjax.heisenberg(lattice.cubic(16)), []
    for quota in ("200000 100000", "max 100000"):
        container("0::/", {"cpu.max": quota, "memory.max": 4 * GB, "memory.current": GB // 2})
        results.append(simulate(0, model, T, sweeps=40, start="ordered", **options))
    assert _machine.cores() == 128
    assert batches[0] == batches[1]
    assert_same(*results)


def test_a_large_run_takes_the_cores_as_far_as_memory_allows(native, container, batches):
    model, sizes = mpjax.heisenberg(lattice.cubic(16)), []
    for free in (GB // 5, 4 * GB):
        container("0::/", {"memory.max": free, "memory.current": 0})
        batches.clear()
        simulate(0, model, 1.4, paths=2000, sweeps=1, start="random")
        sizes.append([spins for spins, _ in batches])
    tight, roomy = sizes
    assert 3 * max(tight) < GB // 5 and len(tight) > 1 and len(roomy) == 1


def test_a_lattice_that_cannot_fit(native, container, monkeypatch):
    container("0::/", {"memory.max": GB // 10, "memory.current": 0})
    forbid_sweeps(monkeypatch)
    with pytest.raises(MemoryError, match=r"64,000 sites would need.*about 3.x3.x3. cells"):
        simulate(0, mpjax.heisenberg(lattice.cubic(40)), np.linspace(1, 2, 64), tempering=True)

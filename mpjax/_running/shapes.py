"""The shape of a batch on one device, which follows the work as far as memory allows.

Each shape is compiled, so there are few. On a CPU the smallest serves any run that two cores would
sweep in one batch, and a machine with more cores doubles it as the paths need.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from mpjax import _machine
from mpjax._backends.accelerator import MOST_SPINS
from mpjax._backends.base import Backend
from mpjax._backends.batch import System
from mpjax._model.model import Model
from mpjax._model.tables import Varying
from mpjax._running.devices import Devices
from mpjax._running.plan import Plan
from mpjax._text import counted

BATCH_BYTES = 2**24  # of spins, for each thread
MOST_BLOCKS = 64  # for each thread

_FEWEST_THREADS = 2  # that the smallest shape has room for
_RECORD_BYTES = 2**22  # for each two threads
_ACCELERATOR_RECORD_BYTES = 2**25
_MOST_MEASUREMENTS = 512  # in one call
_SPIN_COPIES = 3  # at the peak: on the device, and on the way to or from it
_SHARE = 0.5  # of the free memory, that a batch takes if it can be smaller


class Shape(NamedTuple):
    backend: Backend  # with its lanes and threads
    blocks: int
    capacity: int  # measurements in one call

    @property
    def lanes(self) -> int:
        return self.blocks * self.backend.lanes


class Shapes:
    """Those of a plan's batches."""

    def __init__(
        self, plan: Plan, backend: Backend, devices: Devices, system: System, columns: int
    ) -> None:
        self._backend, self._devices, self._columns = backend, devices, columns
        self._together, self._observes = plan.together, bool(plan.observables)
        model = plan.conditions.model
        self._lattice, self._sites = model.lattice, model.lattice.sites
        self._spin_bytes = 4 * self._sites * model.components * (2 if plan.keeps_lowest else 1)
        self._working_bytes = backend.working_bytes_of_a_path(system, self._sites)
        self._working_bytes += _own_table_bytes(system)

        fitting = BATCH_BYTES // (backend.lanes * self._spin_bytes)
        self._blocks_of_a_thread = int(np.clip(fitting, 1, MOST_BLOCKS))
        self._most = self._most_lanes()

    def room(self, plan: Plan) -> int:
        """The most items in a batch, over all devices."""
        return (self._most - self._most % plan.together) * len(self._devices)

    def of(self, plan: Plan, items: int) -> Shape:
        share = math.ceil(items / plan.together / len(self._devices)) * plan.together
        backend = self._backend.for_paths(share)
        if backend.accelerated:
            return self._shape(backend, 1)
        needed = math.ceil(share / backend.lanes)
        blocks = min(backend.threads, _FEWEST_THREADS) * self._blocks_of_a_thread
        # Spare blocks sweep nothing, but each call makes room for their records.
        while blocks % 2 == 0 and self._record_bytes(backend, blocks) > _RECORD_BYTES:
            blocks //= 2
        while blocks < needed:
            blocks *= 2
        if needed == 1 and self._spin_bytes * backend.lanes > BATCH_BYTES:
            blocks = 1  # spare ones would cost more memory than they save compiling
        if self._observes and backend.observes:
            # Each thread stores states, and such a run is compiled anyway.
            threads = max(2 ** math.ceil(math.log2(needed)), _FEWEST_THREADS)
            backend = dataclasses.replace(backend, threads=min(backend.threads, threads))
        return self._shape(backend, min(blocks, self._most // backend.lanes))

    def _shape(self, backend: Backend, blocks: int) -> Shape:
        pairs = max(blocks // (_FEWEST_THREADS * self._blocks_of_a_thread), 1)
        room = _ACCELERATOR_RECORD_BYTES if backend.accelerated else pairs * _RECORD_BYTES
        fitting = room // self._record_bytes(backend, blocks)
        return Shape(backend, blocks, int(np.clip(fitting, 1, _MOST_MEASUREMENTS)))

    def _record_bytes(self, backend: Backend, blocks: int) -> int:
        """Of one measurement."""
        return 4 * blocks * backend.lanes * self._columns

    def _most_lanes(self) -> int:
        """On one device. Raises MemoryError if not even the items that stay together fit."""
        backend = self._backend
        if backend.accelerated:
            fewest = backend.for_paths(self._together).lanes
            lanes = 2 ** int(math.log2(max(MOST_SPINS // self._sites, 1)))
            unit = 1
        else:
            fewest = math.ceil(self._together / backend.lanes) * backend.lanes
            lanes = backend.threads * self._blocks_of_a_thread * backend.lanes
            unit = backend.lanes

        for kind, free, need in self._memories():
            while lanes > fewest and need(lanes) > _SHARE * free:
                lanes = lanes // 2 // unit * unit
            if need(fewest) > free:
                batch = f"A batch of {counted(fewest, 'path')} of {self._sites:,} sites"
                remedy = self._lattice._tiling.smaller(free / need(fewest))
                remedy += " Or use fewer conditions." * (self._together > 1)
                raise _machine.too_large(need(fewest), free, batch, remedy, kind)
        return max(lanes, fewest)

    def _memories(self) -> list[tuple[str, float, Callable[[int], int]]]:
        """Each one's name, its free bytes, and those that so many lanes on each device need."""
        devices, backend = self._devices, self._backend

        def spins(lanes: int) -> int:
            return _SPIN_COPIES * lanes * self._spin_bytes

        def on_a_device(lanes: int) -> int:
            at_once = lanes if backend.accelerated else min(lanes, backend.threads * backend.lanes)
            return spins(lanes) + at_once * self._working_bytes

        free_for_each = devices.least(_machine.available_memory() / len(devices.local))
        if devices.platform == "cpu":
            return [("memory", free_for_each, on_a_device)]
        return [
            ("memory", free_for_each, spins),
            ("the device's memory", devices.free_memory(), on_a_device),
        ]


def require_room_for_a_block(backend: Backend, model: Model) -> None:
    """The least that `Shapes` will ask for, which is known before any table is made."""
    sites, each = model.lattice.sites, _SPIN_COPIES * 4 * model.components
    each += 0 if backend.accelerated else backend.working_bytes
    what = f"A batch of {counted(backend.lanes, 'path')} of {sites:,} sites"
    model.lattice._tiling.require_room(backend.lanes * sites * each, what)


def _own_table_bytes(system: System) -> int:
    """Of one path, where tables differ between models."""
    tables = jax.tree.leaves(
        (system.tables, system.weights), is_leaf=lambda table: isinstance(table, Varying)
    )
    return sum(table.values[0].nbytes for table in tables if isinstance(table, Varying))

"""The loop that takes paths along their course, a group and a call at a time."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any, Protocol

import jax
import numpy as np
from jax.sharding import Mesh

from mpjax import _machine
from mpjax._backends.accelerator import MOST_SPINS
from mpjax._backends.base import Backend
from mpjax._dynamics.course import Course
from mpjax._dynamics.journey import Journey, keys_of
from mpjax._dynamics.program import Paths, Sight, follow
from mpjax._dynamics.progress import Arrays, Group, Progress
from mpjax._dynamics.setting import Method
from mpjax._running.engine import on_each_device
from mpjax._running.pace import Pace
from mpjax._running.session import Session
from mpjax._running.shapes import BATCH_BYTES, MOST_BLOCKS, require_room_for_a_block

_MOST_LEGS = 64  # in a call
_RECORD_BYTES = 2**24  # of a call, on one device
_NOTE_BYTES = 2**28  # of a group
_SHARE = 0.5  # of the free memory
_BYTES_PER_SPIN = 96  # of a batch, with its copies and the fields of any dipoles


class Watcher(Protocol):
    """What is recorded, and what is kept of it. `run` is 0, or 1 with the coarser steps."""

    @property
    def columns(self) -> int: ...

    @property
    def bytes_of_a_path(self) -> int:
        """Those of its notes."""

    def sight(self, layout: Any) -> Sight: ...

    def own(self, paths: np.ndarray) -> Any:
        """What the sight needs to know of the paths with those numbers. They are its first axis."""

    def notes(self, count: int) -> Arrays:
        """Blank ones, with a first axis of so many paths."""

    def note(self, notes: Arrays, paths: np.ndarray, run: int, first: int, records: Any) -> None:
        """Take (paths, times, columns) records, from time number `first` on."""

    def keep(self, kept: Arrays, notes: Arrays, paths: np.ndarray) -> None:
        """Add those of paths that have ended."""


class Driver:
    def __init__(
        self,
        journey: Journey,
        backend: Backend,
        watcher: Watcher,
        session: Session[Any, Progress],
        checks_step: bool,
    ) -> None:
        self.journey, self.backend, self.watcher = journey, backend, watcher
        self.session, self.devices = session, session.devices
        self.courses = [journey.course, journey.course.coarser()][: 1 + checks_step]
        require_room_for_a_block(backend, journey.model)
        setting = journey.setting(backend)
        self.layout = setting.system.tables.layout
        with self.devices.memory_watched():
            self.setting = self.devices.replicate(setting)
            self.sight = self.devices.replicate(watcher.sight(self.layout))
        self.pace = Pace(journey.model.lattice.sites, session.call_seconds)
        # Users' terms may depend on values that have changed since another run compiled them.
        self.compile = functools.cache(_compiled.__wrapped__) if journey.model.terms else _compiled

    def run(self, words: np.ndarray, starts: np.ndarray, title: str, keeps_spins: bool) -> None:
        """Whatever is left of the paths that begin at those (paths, sites, 3) spins."""
        progress, room = self.session.progress, self._room()
        cost = sum(course.cost() for course in self.courses)
        spent = progress.done * cost + sum(each.count * self._cost(each) for each in progress.begun)
        with self.session.progress_bar(title, len(starts) * cost, spent) as report:
            while progress.done < len(starts):
                if not progress.begun:
                    count = min(room, len(starts) - progress.done)
                    progress.begun.append(Group(count, self.watcher.notes(count)))
                progress.begun[:1] = progress.begun[0].in_pieces(room)
                group = progress.begun[0]
                numbers = progress.done + np.arange(group.count)
                while group.run < len(self.courses):
                    spins = starts[numbers] if group.spins is None else group.spins
                    batch = _Batch(self, keys_of(words, numbers), spins, self.watcher.own(numbers))
                    self._finish(group, numbers, batch, report)
                    if keeps_spins and not group.run:
                        group.notes["spins"] = batch.spins()
                    group.run, group.leg, group.spins = group.run + 1, 0, None
                self.watcher.keep(progress.kept, group.notes, numbers)
                progress.done += progress.begun.pop(0).count
                self.session.changed()

    def _finish(
        self, group: Group, numbers: np.ndarray, batch: "_Batch", report: Callable[[float], None]
    ) -> None:
        course = self.courses[group.run]

        def keep_spins() -> None:
            group.spins = batch.spins()

        while group.leg < course.legs:
            began, before = time.perf_counter(), group.leg
            count, records = batch.advance(course, before, self.pace.sweeps(batch.lanes))
            if not np.isfinite(records).all():
                raise ValueError(
                    "A path gave NaN or infinity. Make each observable finite, and each term of "
                    "your own differentiable, also just inside the sphere of unit spins."
                )
            first = int(course.recorded_by(before))
            self.watcher.note(group.notes, numbers, group.run, first, records)
            group.leg += count
            steps = course.cost(group.leg) - course.cost(before)
            report(group.count * steps)
            seconds = self.session.pause(time.perf_counter() - began, keep_spins)
            self.pace.note(seconds, steps, batch.lanes)

    def _cost(self, group: Group) -> int:
        """That which each of its paths has had."""
        ended = sum(course.cost() for course in self.courses[: group.run])
        return ended + self.courses[group.run].cost(group.leg)

    def _room(self) -> int:
        """The most paths in a group."""
        backend, devices, sites = self.backend, self.devices, self.journey.model.lattice.sites
        free = devices.least(_machine.available_memory() / len(devices.local))
        fitting = min(
            _SHARE * min(free, devices.free_memory()) / (_BYTES_PER_SPIN * sites),
            _NOTE_BYTES / len(devices.local) / self.watcher.bytes_of_a_path,
        )
        if backend.accelerated:
            return max(int(min(fitting, MOST_SPINS / sites)), 1) * len(devices)
        of_a_thread = np.clip(BATCH_BYTES // (12 * sites * backend.lanes), 1, MOST_BLOCKS)
        blocks = np.clip(fitting // backend.lanes, 1, backend.threads * of_a_thread)
        return int(blocks) * backend.lanes * len(devices)


class _Batch:
    """A group's paths on the devices. Their blocks come in powers of two, so few are compiled."""

    def __init__(self, driver: Driver, keys: Any, spins: np.ndarray, own: Any) -> None:
        self.driver, devices = driver, driver.devices
        share = math.ceil(len(spins) / len(devices))
        self.backend = driver.backend.for_paths(share)
        lanes = self.backend.lanes
        needed = math.ceil(share / lanes)
        blocks, self.lanes = 2 ** math.ceil(math.log2(needed)), needed * lanes
        device, place = np.divmod(np.arange(len(spins)), share)
        self.block, self.lane = device * blocks + place // lanes, place % lanes
        path_at = np.zeros((len(devices) * blocks, lanes), int)  # spare lanes get a valid copy
        path_at[self.block, self.lane] = np.arange(len(spins))

        def in_blocks(values: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(np.moveaxis(values[path_at], 1, -1))

        packed = self.backend.pack_on_host(spins, driver.layout, in_blocks)
        in_use = np.full(len(devices), needed, np.int32)
        paths = Paths(packed, in_blocks(keys), jax.tree.map(in_blocks, own), in_use)
        with devices.memory_watched():
            self.paths = devices.scatter(paths)
        of_a_record = 4 * blocks * lanes * driver.watcher.columns
        self.capacity = int(np.clip(_RECORD_BYTES // of_a_record, 1, _MOST_LEGS))

    def advance(self, course: Course, first: int, affordable: int) -> tuple[int, np.ndarray]:
        """How many legs it made, and the (paths, times, columns) records of those that have one."""
        driver, devices = self.driver, self.driver.devices
        legs = course.part(first, self.capacity)
        fitting = np.count_nonzero(np.cumsum(legs.steps + 1) <= affordable)
        count = int(np.clip(fitting, 1, course.legs - first))
        in_units = driver.journey.for_kernels(legs, count, driver.journey.corrections(course))
        given = devices.replicate((in_units, np.int32(count)))
        rest = self.paths._replace(spins=None)
        with devices.memory_watched():
            compiled = driver.compile(driver.journey.method(self.backend), devices.mesh)
            spins, records = compiled(
                (driver.setting, driver.sight, *given), self.paths.spins, rest
            )
            self.paths, records = rest._replace(spins=spins), devices.gather(records)
        recorded = np.flatnonzero(legs.records[:count])
        return count, records[self.block[:, None], recorded, :, self.lane[:, None]]

    def spins(self) -> np.ndarray:
        blocks = self.driver.devices.gather(self.paths.spins)
        return self.backend.unpack_on_host(blocks, self.driver.layout, self.block, self.lane)


@functools.lru_cache(maxsize=64)
def _compiled(method: Method, mesh: Mesh) -> Any:
    def on_one_device(shared: Any, spins: jax.Array, rest: Paths) -> tuple[jax.Array, jax.Array]:
        setting, sight, legs, count = shared
        return follow(method, setting, sight, legs, count, rest._replace(spins=spins))

    return on_each_device(on_one_device, 3, mesh, donate_argnums=1)

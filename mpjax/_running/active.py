"""Paths that are on the devices, and their way there and back."""

import math
from typing import Any

import jax
import numpy as np

from mpjax._backends.batch import Batch, Lowest, Steps, new_paths
from mpjax._backends.start import STARTS
from mpjax._model.tables import inverse_temperature
from mpjax._running.engine import Engine
from mpjax._running.plan import Plan
from mpjax._running.progress import PathState
from mpjax._running.realisations import Realised
from mpjax._updates.base import States


class ActivePaths:
    """Some items of a plan. Each device has an equal run of them, in whole ladders and pairs."""

    def __init__(
        self,
        engine: Engine,
        plan: Plan,
        items: range,
        stop: int = 0,
        heat: float = 0,
        saved: PathState | None = None,
    ) -> None:
        self._engine, self._plan, self._devices = engine, plan, engine.devices
        self._items = np.arange(items.start, items.stop)
        self._path, self._schedule = np.divmod(self._items, plan.schedules.count)
        self.shape = engine.shapes.of(plan, len(items))
        self._assign_lanes()
        self._system, self._stride, self._place = self._realised()

        rung = (self._schedule % plan.ladder).astype(np.int32) if saved is None else saved.rung
        conditions = self._conditions(stop, rung, heat)
        paths = new_paths(
            plan.update,
            engine.stiffness[conditions["model_index"] // self._stride],
            plan.conditions.model._space,
            keys=plan.keys(self._items),
            rung=rung,
            **conditions,
        )
        self.batch: Batch = self._on_devices(paths)
        if plan.conditions.disorder:
            self._set(partner=self._partners())
        if saved is not None:
            self._restore(saved, paths.states)
            return
        if isinstance(plan.start, str):
            spins = self._drawn_spins(conditions["model_index"] // self._stride)
        else:
            given = plan.start[self._schedule % len(plan.start), self._path % plan.start.shape[1]]
            spins = self._packed(given)
        self.batch = self.batch._replace(spins=spins)
        if plan.keeps_lowest:
            self._forget_lowest(spins.copy())

    @property
    def lanes_in_use(self) -> int:
        """On the busiest device. A block costs the same however few of its lanes are used."""
        return int(self._blocks.max()) * self.shape.backend.lanes

    def advance(self, steps: Steps) -> jax.Array:
        """Returns records, for `read_records`. Each device is told its own number of blocks."""
        steps = steps._replace(blocks=self._blocks)
        for_devices = np.stack(np.broadcast_arrays(*steps), axis=1).astype(np.int32)
        with self._devices.memory_watched():
            self.batch, records = self._engine.advance(self.shape)(
                self._system, self.batch, self._devices.scatter(for_devices)
            )
            return jax.block_until_ready(records)

    def read_records(self, records: jax.Array, measurements: int) -> np.ndarray:
        """(items, measurements, columns)."""
        return self._devices.gather(records)[:, :measurements][self._block, ..., self._lane]

    def retune(self, visits: np.integer) -> None:
        """`visits` is the number of sites times that of the sweeps since the last time."""
        self._set(states=self._plan.update._tuned(self.read(self.batch.states), visits))

    def cool(self, heat: float) -> None:
        self._set(**self._conditions(0, self.read(self.batch.rung), heat))

    def move_to(self, stop: int) -> None:
        """The spins and the cones' widths carry over, and all counts begin again."""
        self._set(
            **self._conditions(stop, self.read(self.batch.rung)),
            states=tuple(state and state.afresh() for state in self.read(self.batch.states)),
            swaps=np.zeros(len(self._items), np.int32),
        )
        if self.batch.lowest:
            self._forget_lowest(self.batch.lowest.spins)

    def save(self) -> PathState:
        batch = self.batch
        return PathState(
            spins=self.read_spins(batch.spins),
            updates=[state._asdict() if state else {} for state in self.read(batch.states)],
            rung=self.read(batch.rung),
            swaps=self.read(batch.swaps),
            lowest_energy=self.read(batch.lowest.energy) if batch.lowest else None,
            lowest_spins=self.read_spins(batch.lowest.spins) if batch.lowest else None,
        )

    def read(self, part: Any) -> Any:
        """Any part of the batch but its spins, as NumPy arrays shaped (items, ...)."""
        return jax.tree.map(lambda x: self._devices.gather(x)[self._block, ..., self._lane], part)

    def read_spins(self, spins: jax.Array) -> np.ndarray:
        """(items, sites, components), in the user's numbering."""
        blocks, layout = self._devices.gather(spins), self._engine.layout
        return self.shape.backend.unpack_on_host(blocks, layout, self._block, self._lane)

    def owners(self) -> np.ndarray:
        """The item whose temperature each item's spins now have, which tempering changes."""
        return self._items - self._items % self._plan.ladder + self.read(self.batch.rung)

    def _assign_lanes(self) -> None:
        count, devices, together = len(self._items), len(self._devices), self._plan.together
        blocks, lanes = self.shape.blocks, self.shape.backend.lanes
        share = math.ceil(count / together / devices) * together
        device, place = np.divmod(np.arange(count), share)
        self._block, self._lane = device * blocks + place // lanes, place % lanes
        self._blocks = np.ceil(np.bincount(device, minlength=devices) / lanes).astype(np.int32)
        last_blocks = np.arange(devices) * blocks + self._blocks - 1
        self._last_blocks = last_blocks[self._blocks > 0]

    def _realised(self) -> Realised:
        engine, plan = self._engine, self._plan
        if engine.realisations is None:
            tables = engine.system.tables._replace(bias=self._devices.replicate(plan.bias))
            return Realised(engine.system._replace(tables=tables), 1, np.zeros_like(self._path))
        most = self.shape.lanes // plan.together * len(self._devices)
        room = 2 ** math.ceil(math.log2(max(most, 1)))
        found = engine.realisations.of_paths(plan.seed, self._path, room)
        with self._devices.memory_watched():
            return found._replace(system=self._devices.replicate(found.system))

    def _partners(self) -> np.ndarray:
        lanes = self._block % self.shape.blocks * self.shape.backend.lanes + self._lane
        return (lanes + self._plan.schedules.count * (1 - 2 * (self._path % 2))).astype(np.int32)

    def _conditions(self, stop: int, rung: np.ndarray, heat: float = 0) -> dict[str, np.ndarray]:
        """A `heat` of 1 stands for the mean-field temperature, which is above any transition."""
        flat = self._plan.schedules.flat
        schedule = self._schedule - self._schedule % self._plan.ladder + rung
        model_index, temperature = (
            flat.model_index[schedule, stop],
            flat.temperature[schedule, stop],
        )
        scale = self._engine.recorder.scales[model_index]
        model = self._plan.conditions.model
        if heat:
            field = self._engine.stiffness[model_index] * scale
            hot = field / (model._space.coupling_over_mean_field * model.boltzmann)
            temperature = temperature * np.maximum(hot / temperature, 1) ** heat
        beta = inverse_temperature(scale, model.boltzmann, temperature)
        return {
            "model_index": (model_index * self._stride + self._place).astype(np.int32),
            "temperature": temperature.astype(np.float32),
            "beta": np.asarray(beta),
        }

    def _drawn_spins(self, model_index: np.ndarray) -> jax.Array:
        starts = self._plan.starts(self._path)
        ordered = self._engine.origins(STARTS.index("ordered") in starts)
        which, kinds = self._in_blocks(ordered.of_model[model_index]), self._in_blocks(starts)
        which, kinds, blocks = self._devices.scatter((which, kinds, self._blocks))
        return self._engine.start(ordered.origin, which, self.batch.keys, kinds, blocks)

    def _restore(self, saved: PathState, first_states: States) -> None:
        pairs = zip(first_states, saved.updates, strict=True)
        states = tuple(state and type(state)(**fields) for state, fields in pairs)
        self._set(states=states, swaps=saved.swaps)
        self.batch = self.batch._replace(spins=self._packed(saved.spins))
        if saved.lowest_spins is not None:
            lowest = Lowest(self._on_devices(saved.lowest_energy), self._packed(saved.lowest_spins))
            self.batch = self.batch._replace(lowest=lowest)

    def _forget_lowest(self, room: jax.Array) -> None:
        energy = self._on_devices(np.full(len(self._items), np.inf, np.float32))
        self.batch = self.batch._replace(lowest=Lowest(energy, room))

    def _set(self, **fields: Any) -> None:
        self.batch = self.batch._replace(**self._on_devices(fields))

    def _on_devices(self, by_item: Any) -> Any:
        return self._devices.scatter(jax.tree.map(self._in_blocks, by_item))

    def _packed(self, spins: np.ndarray) -> jax.Array:
        blocks = self.shape.backend.pack_on_host(spins, self._engine.layout, self._in_blocks)
        return self._devices.scatter(blocks)

    def _in_blocks(self, values: np.ndarray) -> np.ndarray:
        """From (items, ...). Spare lanes in a block are swept too, so they get a valid copy."""
        count = len(self._devices) * self.shape.blocks
        blocks = np.zeros((count, *values.shape[1:], self.shape.backend.lanes), values.dtype)
        blocks[self._last_blocks] = values[0][..., None]
        blocks[self._block, ..., self._lane] = values
        return blocks

"""A run's kernels compiled for its devices, and the traffic of paths to and from them."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from mpjax._machine import require_memory
from mpjax._model.order import find_order, ordered_spins
from mpjax._model.tables import inverse_temperature, tabulate
from mpjax._promotion import usual_promotion
from mpjax._running import kernels
from mpjax._running.kernels import Batch, Leg, System
from mpjax._running.plan import Plan
from mpjax._running.probes import make_probes, observable_shapes
from mpjax._running.stepwise import stepwise
from mpjax._running.team import AXIS, Team
from mpjax._updates.base import Update, first_widths, retuned

BATCH_BYTES = 2**24  # of spins, for each thread
MOST_BLOCKS = 64  # for each thread
_RECORD_BYTES = 2**22
_SAVED = ("spins", "tally", "widths", "rung", "swaps")  # the rest follows from the plan


class Shape(NamedTuple):
    """All that a compiled program depends on, beside the update and the sizes of the tables."""

    lanes: int
    blocks: int  # on each device
    threads: int
    capacity: int  # measurements in one leg
    ladder: int


def block_lanes(sites: int, platform: str) -> int:
    """Paths in a block of the JAX back end: a cache's worth on a CPU, or a whole accelerator's."""
    power = math.ceil(math.log2(sites))
    if platform == "cpu":
        return int(np.clip(2 ** (12 - power), 32, 256)) if power <= 15 else 8
    return int(np.clip(2 ** (22 - power), 8, 2**14))


def compiler_options(platform: str) -> dict[str, Any]:
    return {"xla_cpu_prefer_vector_width": 512} if platform == "cpu" else {}


class Engine:
    """Serves any plans that differ only in their key, temperatures, start and lengths."""

    def __init__(self, plan: Plan, team: Team) -> None:
        model, self.team = plan.model, team
        self.order = find_order(model)
        shapes = observable_shapes(model, plan.observables)
        self.probes = make_probes(model, self.order, plan.correlation_length, shapes)
        self.shape = _shape(plan, team, self.probes.columns)
        self.tables = tabulate(model, team.platform)
        slots = self.shape.blocks * self.shape.lanes
        self.room = (slots - slots % plan.ladder) * len(team.devices)

        users_code = bool(plan.observables) or not plan.update._built_in
        sites = self.tables.layout.order
        system = System(self.tables, self.probes.weights.T[sites], model if users_code else None)
        ordered = ordered_spins(model, self.order)[sites].astype(np.float32)
        self._system, self._ordered = team.replicate((system, ordered))
        # Users' code may depend on values that have changed since it was last compiled.
        build = programs.__wrapped__ if users_code else programs
        self._start, self._advance = build(
            plan.update, plan.backend, self.shape, team.mesh, *plan.observables.values()
        )

    def board(self, plan: Plan, items: range, saved: dict[str, Any] | None) -> "Flight":
        """Put paths on the devices: new ones, or ones that `Flight.save` returned."""
        flight = Flight(self, len(items))
        path, index = np.divmod(np.asarray(items), plan.temperature.size)
        state = dict(saved or {})
        rung = state.setdefault("rung", index.astype(np.int32))
        temperature = plan.temperature.ravel()[rung]
        beta = inverse_temperature(plan.model, temperature)
        state |= {"keys": plan.keys(np.asarray(items)), "beta": beta}
        state["temperature"] = temperature.astype(np.float32)
        if saved is None:
            state["widths"] = first_widths(plan.update, self.tables, beta).T.astype(np.float32)
            state["tally"], state["swaps"] = np.zeros_like(state["widths"]), np.zeros_like(rung)
            if not isinstance(plan.start, str):
                state["spins"] = plan.start[index % len(plan.start), path % plan.start.shape[1]]
        if "spins" in state:
            state["spins"] = state["spins"][:, self.tables.layout.order]
        placed = {name: flight.put(values) for name, values in state.items()}
        if "spins" not in placed:
            kinds, blocks = flight.put(plan.starts(path)), self.team.scatter(flight.blocks)
            placed["spins"] = self._start(self._ordered, placed["keys"], kinds, blocks)
        flight.batch = Batch(**placed)
        return flight


class Flight:
    """Paths on the devices. Each device has an equal run of them, in whole ladders."""

    batch: Batch

    def __init__(self, engine: Engine, count: int) -> None:
        self.engine, self.team, shape = engine, engine.team, engine.shape
        devices = len(self.team.devices)
        share = math.ceil(count / shape.ladder / devices) * shape.ladder
        device, slot = np.divmod(np.arange(count), share)
        self._block, self._lane = device * shape.blocks + slot // shape.lanes, slot % shape.lanes
        self.blocks = (-(-np.bincount(device, minlength=devices) // shape.lanes)).astype(np.int32)
        self._last_blocks = (np.arange(devices) * shape.blocks + self.blocks - 1)[self.blocks > 0]

    def advance(self, first: int, steps: int, interval: int, warm: int) -> jax.Array:
        legs = np.stack(np.broadcast_arrays(self.blocks, first, steps, interval, warm), axis=1)
        control = self.team.scatter(legs.astype(np.int32))
        self.batch, records = self.engine._advance(self.engine._system, self.batch, control)
        return jax.block_until_ready(records)

    def retune(self, attempts: np.ndarray) -> None:
        """`attempts` is the number of moves offered by each part since the last time."""
        widths = retuned(self.get(self.batch.widths), self.get(self.batch.tally) / attempts)
        widths = widths.astype(np.float32)
        self.batch = self.batch._replace(widths=self.put(widths), tally=self.put(0 * widths))

    def save(self, *names: str) -> dict[str, np.ndarray]:
        """The paths' state, in a form that does not depend on devices, lanes or tables."""
        state = {name: self.get(getattr(self.batch, name)) for name in names or _SAVED}
        if "spins" in state:
            state["spins"] = state["spins"][:, self.engine.tables.layout.rank]
        return state

    def put(self, values: np.ndarray) -> jax.Array:
        """From (items, ...). Spare lanes in a block are swept too, so they get a valid copy."""
        shape = self.engine.shape
        size = len(self.team.devices) * shape.blocks, *values.shape[1:], shape.lanes
        blocks = np.zeros(size, values.dtype)
        blocks[self._last_blocks] = values[0][..., None]
        blocks[self._block, ..., self._lane] = values
        return self.team.scatter(blocks)

    def get(self, blocks: jax.Array, rows: int | None = None) -> np.ndarray:
        return self.team.gather(blocks)[:, :rows][self._block, ..., self._lane]


@functools.lru_cache(maxsize=64)
def programs(
    update: Update, backend: str, shape: Shape, mesh: Mesh, *observables: Callable[..., Any]
) -> tuple[Any, Any]:
    kernel = stepwise(kernels.kernel(update, backend, shape.threads), shape.ladder, observables)

    def start(
        ordered: jax.Array, keys: jax.Array, kinds: jax.Array, blocks: jax.Array
    ) -> jax.Array:
        return kernels.start(ordered, keys, kinds, blocks[0])

    def advance(system: System, batch: Batch, control: jax.Array) -> tuple[Batch, jax.Array]:
        return kernel(system, batch, Leg(*control[0]), shape.capacity)

    def compiled(function: Callable[..., Any], arguments: int, **options: Any) -> Any:
        split = PartitionSpec(AXIS)
        specs = (PartitionSpec(), *[split] * (arguments - 1))
        sharded = jax.shard_map(
            usual_promotion()(function), mesh=mesh, in_specs=specs, out_specs=split, check_vma=False
        )
        platform = mesh.devices.flat[0].platform
        return jax.jit(sharded, compiler_options=compiler_options(platform), **options)

    return compiled(start, 4), compiled(advance, 3, donate_argnums=1)


def _shape(plan: Plan, team: Team, columns: int) -> Shape:
    sites, components = plan.model.lattice.sites, plan.model.components
    native = plan.backend == "native"
    lanes = team.lanes() if native else block_lanes(sites, team.platform)
    threads = team.threads() if native else 1
    block_bytes = 4 * sites * components * lanes
    blocks = threads * int(np.clip(BATCH_BYTES // block_bytes, 1, MOST_BLOCKS))
    blocks = max(blocks, math.ceil(plan.ladder / lanes))
    if team.platform == "cpu":
        working = threads * lanes * sites * (24 if native else 96)
        require_memory(
            len(team.local) * (3 * blocks * block_bytes + working),
            f"A batch of {blocks * lanes} paths of {sites:,} sites",
            "Use a smaller lattice.",
        )
    capacity = int(np.clip(_RECORD_BYTES // (4 * blocks * lanes * columns), 1, 512))
    return Shape(lanes, blocks, threads, capacity, plan.ladder)

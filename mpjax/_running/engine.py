"""A plan's programs compiled for its devices, with the tables that they share."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from mpjax._backends.advance import Program, advance
from mpjax._backends.base import Advanced, Backend
from mpjax._backends.batch import Batch, Steps, System
from mpjax._backends.choice import make_backend
from mpjax._backends.start import start
from mpjax._machine import require_memory
from mpjax._model.layout import Layout
from mpjax._model.ordered import ordered_spins
from mpjax._model.stacking import stack
from mpjax._model.tables import site_table, tabulate
from mpjax._promotion import usual_promotion
from mpjax._running.devices import AXIS, Devices
from mpjax._running.plan import Plan

BATCH_BYTES = 2**24  # of spins, for each thread
MOST_BLOCKS = 64  # for each thread
_RECORD_BYTES = 2**22
_MOST_MEASUREMENTS = 512  # in one call
_SPIN_COPIES = 3  # at the peak: on the device, and on the way to or from it


class OrderedStates(NamedTuple):
    spins: jax.Array  # (different states, sites, components), on every device
    of_model: np.ndarray  # (models,) indices into those


class Engine:
    """Serves any plans that differ only in their key, schedules, start and lengths."""

    def __init__(self, plan: Plan, devices: Devices) -> None:
        self.devices, self._models = devices, plan.conditions.models
        self.recorder = plan.recorder()
        sites = self._models[0].lattice.sites
        self.backend = make_backend(plan.backend, sites, devices, plan.streams)
        self.blocks = _blocks(plan, self.backend, devices)  # on each device
        lanes = self.blocks * self.backend.lanes
        self.room = (lanes - lanes % plan.ladder) * len(devices)  # for items
        fitting = _RECORD_BYTES // (4 * lanes * self.recorder.columns)
        self.capacity = int(np.clip(fitting, 1, _MOST_MEASUREMENTS))

        tables = tabulate(self._models, self.recorder.scales, devices.platform)
        self.layout: Layout = tables.layout
        self.stiffness = tables.stiffness
        observables = tuple(own.record for own in plan.observables.values())
        needs_models = bool(observables) or not plan.update._built_in
        weights = site_table(self.recorder.weights, self.layout)
        system = System(tables, weights, stack(self._models) if needs_models else None)
        self.system = devices.replicate(system)

        program = Program(plan.update, self.backend, self.capacity, plan.ladder, observables)
        # Users' code may depend on values that have changed since it was last compiled.
        users_code = needs_models or self._models[0].terms
        compile_ = _compiled_advance.__wrapped__ if users_code else _compiled_advance
        self.advance = compile_(program, devices.mesh)
        self.start = _compiled_start(devices.mesh)

    @functools.cached_property
    def ordered(self) -> OrderedStates:
        numbers: dict[bytes, int] = {}
        states: list[np.ndarray] = []
        of_model = []
        for model, order in zip(self._models, self.recorder.orders, strict=True):
            spins = ordered_spins(model, order)[self.layout.to_kernel].astype(np.float32)
            of_model.append(numbers.setdefault(spins.tobytes(), len(states)))
            if of_model[-1] == len(states):
                states.append(spins)
        spins = self.devices.replicate(np.stack(states))
        return OrderedStates(spins, np.array(of_model, np.int32))


@functools.lru_cache(maxsize=64)
def _compiled_advance(program: Program, mesh: Mesh) -> Any:
    def on_one_device(system: System, batch: Batch, steps: jax.Array) -> Advanced:
        return advance(program, system, batch, Steps(*steps[0]))

    return _on_each_device(on_one_device, 3, mesh, donate_argnums=1)


@functools.lru_cache(maxsize=8)
def _compiled_start(mesh: Mesh) -> Any:
    def on_one_device(
        ordered: jax.Array, which: jax.Array, keys: jax.Array, kinds: jax.Array, blocks: jax.Array
    ) -> jax.Array:
        return start(ordered, which, keys, kinds, blocks[0])

    return _on_each_device(on_one_device, 5, mesh)


def _on_each_device(
    function: Callable[..., object], arguments: int, mesh: Mesh, **options: Any
) -> Any:
    """The first argument is the same on every device, and the others are split between them."""
    split = PartitionSpec(AXIS)
    specs = (PartitionSpec(), *[split] * (arguments - 1))
    sharded = jax.shard_map(
        usual_promotion()(function), mesh=mesh, in_specs=specs, out_specs=split, check_vma=False
    )
    on_cpu = mesh.devices.flat[0].platform == "cpu"
    compiler_options = {"xla_cpu_prefer_vector_width": 512} if on_cpu else {}
    return jax.jit(sharded, compiler_options=compiler_options, **options)


def _blocks(plan: Plan, backend: Backend, devices: Devices) -> int:
    model = plan.conditions.model
    spins = backend.lanes * model.lattice.sites
    block_bytes = 4 * spins * model.components * (2 if plan.keeps_lowest else 1)
    blocks = backend.threads * int(np.clip(BATCH_BYTES // block_bytes, 1, MOST_BLOCKS))
    blocks = max(blocks, math.ceil(plan.ladder / backend.lanes))
    if devices.platform == "cpu":
        working = backend.threads * spins * backend.working_bytes
        require_memory(
            len(devices.local) * (_SPIN_COPIES * blocks * block_bytes + working),
            f"A batch of {blocks * backend.lanes} paths of {model.lattice.sites:,} sites",
            "Use a smaller lattice.",
        )
    return blocks

"""A plan's programs compiled for its devices, with the tables that they share."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from mpjax._backends.advance import Program, advance
from mpjax._backends.base import Advanced
from mpjax._backends.batch import Batch, Steps, System
from mpjax._backends.choice import make_backend
from mpjax._backends.start import start
from mpjax._measurements.correlation_length import longest_waves
from mpjax._model.layout import Layout
from mpjax._model.spaces.space import Space
from mpjax._model.stacking import stack
from mpjax._model.tables import spread_site_table, tabulate
from mpjax._order.starts import ordered_spins
from mpjax._promotion import usual_promotion
from mpjax._running.devices import AXIS, Devices
from mpjax._running.plan import Plan
from mpjax._running.realisations import Realisations
from mpjax._running.shapes import Shape, Shapes


class OrderedStates(NamedTuple):
    spins: jax.Array  # (different states, sites, components), on every device
    of_model: np.ndarray  # (models,) indices into those


class Engine:
    """Serves any plans that differ only in their key, schedules, start, bias and lengths."""

    def __init__(self, plan: Plan, devices: Devices) -> None:
        self.devices, self._models = devices, plan.conditions.models
        self.recorder = plan.recorder()
        backend = make_backend(plan.backend, self._models[0].lattice.sites, devices, plan.streams)
        tables = tabulate(self._models, self.recorder.scales, backend.accelerated)
        self.layout: Layout = tables.layout
        self.stiffness = tables.stiffness
        observables = tuple(own.record for own in plan.observables.values())
        needs_models = bool(observables) or not plan.update._built_in
        weights = spread_site_table(stack(self.recorder.weights), self.layout)
        system = System(tables, weights, stack(self._models) if needs_models else None)
        self.realisations = None
        if disorder := plan.conditions.disorder:
            waves = longest_waves(disorder.lattice).reshape(-1, disorder.lattice.sites).T
            system = system._replace(waves=waves[self.layout.to_kernel].astype(np.float32))
            self.realisations = Realisations(disorder, self.recorder, backend, system)
            system = self.realisations.of_examples()
        with devices.memory_watched():
            self.system = devices.replicate(system)
        self.shapes = Shapes(plan, backend, devices, system, self.recorder.columns)

        self._program = Program(plan.update, backend, 1, plan.ladder, observables)
        # Users' code may depend on values that have changed since another run compiled it.
        users_code = needs_models or self._models[0].terms
        own_cache = functools.cache(_compiled_advance.__wrapped__)
        self._compile = own_cache if users_code else _compiled_advance
        self.used_shapes: set[Shape] = set()
        self.start = _compiled_start(tables.space, devices.mesh)

    def advance(self, shape: Shape) -> Any:
        """The compiled function of a system, a batch of that shape, and steps."""
        self.used_shapes.add(shape)
        program = self._program._replace(backend=shape.backend, capacity=shape.capacity)
        return self._compile(program, self.devices.mesh)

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


@functools.lru_cache(maxsize=32)
def _compiled_start(space: Space, mesh: Mesh) -> Any:
    def on_one_device(
        ordered: jax.Array, which: jax.Array, keys: jax.Array, kinds: jax.Array, blocks: jax.Array
    ) -> jax.Array:
        return start(space, ordered, which, keys, kinds, blocks[0])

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

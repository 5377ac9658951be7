"""A plan's programs compiled for its devices, with the tables that they share."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from mpjax._backends.advance import Program, advance
from mpjax._backends.base import Advanced, Observable
from mpjax._backends.batch import Batch, Steps, System
from mpjax._backends.choice import for_domains, make_backend
from mpjax._backends.start import Origin, start
from mpjax._measurements.correlation_length import longest_waves
from mpjax._model.layout import Layout
from mpjax._model.spaces.space import Space
from mpjax._model.stacking import stack
from mpjax._model.tables import tabulate
from mpjax._order.starts import ordered_spins
from mpjax._promotion import usual_promotion
from mpjax._random import is_large
from mpjax._repeats import in_few_rows, is_repeated
from mpjax._running.devices import AXIS, Devices
from mpjax._running.plan import Plan
from mpjax._running.realisations import Realisations
from mpjax._running.shapes import Shape, Shapes, require_room_for_a_block


class Origins(NamedTuple):
    origin: Origin  # on every device
    of_model: np.ndarray  # (models,) indices into its ordered states


class Engine:
    """Serves any plans that differ only in their key, schedules, start, lengths and bias.

    It shares the programs of an engine that it is `like`, which must have the same users' code.
    """

    def __init__(self, plan: Plan, devices: Devices, like: "Engine | None" = None) -> None:
        self.devices, self._models = devices, plan.conditions.models
        model, disorder = self._models[0], plan.conditions.disorder
        update = None if plan.biased else for_domains(plan.update, model)
        backend = make_backend(plan.backend, model.lattice, update, devices, plan.streams)
        require_room_for_a_block(backend, model)
        spread = backend.spreader(model)
        self.layout: Layout = spread.layout
        self.recorder = plan.recorder()
        summation = plan.summation()
        tables = tabulate(self._models, self.recorder.scales, spread, summation)
        tables = plan.update._with_tables(tables, model)
        self._is_large = is_large(model.lattice.sites, plan.streams)
        self.stiffness = tables.stiffness
        own = (each.as_it_is_now(model) for each in plan.observables.values())
        observables: tuple[Observable, ...] = like._program.observables if like else tuple(own)
        needs_models = bool(observables) or not plan.update._built_in
        weights = spread.on_sites(stack(in_few_rows(self.recorder.weights)))
        system = System(tables, weights, stack(self._models) if needs_models else None)
        self.realisations = None
        if disorder:
            waves = longest_waves(disorder.lattice).reshape(-1, disorder.lattice.sites).T
            system = system._replace(waves=self.layout.for_kernels(waves).astype(np.float32))
            self.realisations = Realisations(disorder, self.recorder, backend, system, summation)
            system = self.realisations.of_examples()
        with devices.memory_watched():
            self.system = devices.replicate(system)
        self.shapes = Shapes(plan, backend, devices, system, self.recorder.columns)

        self._program: Program = Program(plan.update, backend, 1, plan.ladder, observables)
        # Terms and updates may depend on values that have changed since another run compiled them.
        users_code = not plan.update._built_in or model.terms
        own_cache = like._compile if like else functools.cache(_compiled_advance.__wrapped__)
        self._compile: Any = own_cache if users_code else _compiled_advance
        self.used_shapes: set[Shape] = set()
        self.start = _compiled_start(tables.space, model.lattice.sites, devices.mesh)

    def advance(self, shape: Shape) -> Any:
        """The compiled function of a system, a batch of that shape, and steps."""
        self.used_shapes.add(shape)
        program = self._program._replace(backend=shape.backend, capacity=shape.capacity)
        return self._compile(program, self.devices.mesh)

    def origins(self, are_ordered: bool) -> Origins:
        """A large lattice is slow to put in order, so that waits until some path starts so."""
        if are_ordered or not self._is_large:
            return self._ordered
        unused = np.zeros((1, 1, self._models[0].components), np.float32)
        return self._origins(unused, [0] * len(self._models))

    @functools.cached_property
    def _ordered(self) -> Origins:
        numbers: dict[bytes, int] = {}
        states: list[np.ndarray] = []
        of_model = []
        for model, order in zip(self._models, self.recorder.orders, strict=True):
            spins = ordered_spins(model, order)
            if self._is_large and is_repeated(spins):
                spins = spins[:1].astype(np.float32)
            else:
                spins = self.layout.for_kernels(spins).astype(np.float32)
            of_model.append(numbers.setdefault(spins.tobytes(), len(states)))
            if of_model[-1] == len(states):
                states.append(spins)
        return self._origins(np.stack(np.broadcast_arrays(*states)), of_model)

    def _origins(self, ordered: np.ndarray, of_model: list[int]) -> Origins:
        origin = Origin(ordered, self.layout.to_kernel if self._is_large else None)
        return Origins(self.devices.replicate(origin), np.array(of_model, np.int32))


@functools.lru_cache(maxsize=64)
def _compiled_advance(program: Program, mesh: Mesh) -> Any:
    def on_one_device(system: System, batch: Batch, steps: jax.Array) -> Advanced:
        return advance(program, system, batch, Steps(*steps[0]))

    return on_each_device(on_one_device, 3, mesh, donate_argnums=1)


@functools.lru_cache(maxsize=32)
def _compiled_start(space: Space, sites: int, mesh: Mesh) -> Any:
    def on_one_device(
        origin: Origin, which: jax.Array, keys: jax.Array, kinds: jax.Array, blocks: jax.Array
    ) -> jax.Array:
        return start(space, sites, origin, which, keys, kinds, blocks[0])

    return on_each_device(on_one_device, 5, mesh)


def on_each_device(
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

"""The back end that is written in C++. It runs the built-in terms and updates on CPUs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mpjax._backends import tempering
from mpjax._backends.base import Advanced, Backend, Observable, Regularity
from mpjax._backends.batch import Batch, Steps, System
from mpjax._backends.native_states import advance_observing
from mpjax._model.dipoles.summation import AuxiliaryField, Pairs
from mpjax._model.layout import Layout
from mpjax._model.model import Model
from mpjax._model.spaces.space import Space
from mpjax._model.tables import Tables, Varying
from mpjax._model.terms.supports import SITES, Support
from mpjax._native import binding
from mpjax._tracing import Array
from mpjax._updates.base import States, Update
from mpjax._updates.clusters import EasyClusters
from mpjax._updates.cones import Cone
from mpjax._updates.overrelaxation import Overrelaxation

_UPDATES_IN_A_START = 2**17  # of a thread, roughly
_COPIES_IN_A_START = 2**19
_NO_FLOATS, _NO_INTS = np.zeros(0, np.float32), np.zeros(0, np.int32)


@dataclass(frozen=True)
class Native(Backend):
    name = "native"
    working_bytes = 24
    bytes_on_the_grid = 4

    @staticmethod
    def obstacle(update: Update, model: Model, platform: str) -> str | None:
        """Why it cannot serve, even where it is installed."""
        if platform != "cpu":
            return f"The native kernels run on CPUs, not on a {platform.upper()}."
        if not update._built_in:
            return "The native kernels cannot run an update that is written in JAX."
        if not model._space.native:
            return f"The native kernels cannot run {model._space} spins, which are written in JAX."
        for term in model._terms:
            if not term.native:
                return f"The native kernels cannot run {term.describe()}, which is written in JAX."
        is_random = any(str(part._kind).startswith("random") for part, _ in update._parts)
        if is_random and model.dipolar is not None:
            return "The native kernels cannot visit dipoles in random order."
        return None

    @property
    def tempers(self) -> bool:
        return self.streams > 1

    @property
    def observes(self) -> bool:
        return self.streams > 1

    def regularity(self, examples: np.ndarray, space: Space) -> Regularity | None:
        """The kernels choose their method by whether a table is uniform, or of one magnitude."""
        if (examples == examples[0]).all():
            return lambda rows: (rows == examples[0]).all(axis=1)
        is_used = examples.any(axis=0)

        def has_one_magnitude(rows: np.ndarray) -> Any:
            sizes = np.abs(rows).astype(np.float32)
            return (sizes == sizes.max(axis=1, keepdims=True) * is_used).all(axis=1)

        return has_one_magnitude if space.is_sign and has_one_magnitude(examples).all() else None

    def pack(self, spins: jax.Array, layout: Layout) -> jax.Array:
        paths, *one = spins.shape
        return self._repack(spins, layout, (math.ceil(paths / self.lanes), *one, self.lanes))

    def unpack(self, blocks: jax.Array, layout: Layout, paths: int) -> jax.Array:
        return self._repack(blocks, layout, (paths, *blocks.shape[1:3]))

    def _repack(self, spins: jax.Array, layout: Layout, shape: tuple[int, ...]) -> jax.Array:
        worthwhile = math.ceil(math.sqrt(spins.size / _COPIES_IN_A_START))
        return binding.repack(spins, layout.to_user, shape, min(worthwhile, self.threads))

    def sweep_and_measure(
        self, update: Update, system: System, batch: Batch, steps: Steps, capacity: int, ladder: int
    ) -> Advanced:
        return self._call(update, system, batch, steps, capacity, ladder, stores=False)[:2]

    def sweep_and_observe(
        self,
        update: Update,
        observables: tuple[Observable, ...],
        system: System,
        batch: Batch,
        steps: Steps,
        capacity: int,
        ladder: int,
    ) -> Advanced:
        def kernel(batch: Batch, steps: Steps, capacity: int) -> tuple[Batch, jax.Array, jax.Array]:
            return self._call(update, system, batch, steps, capacity, ladder, stores=True)

        # On a long way to one measurement the whole batch goes together, which bits do faster.
        lead = jnp.where(steps.measurements == 1, jnp.maximum(steps.interval - 1, 0), 0)
        leading = steps._replace(blocks=steps.blocks * (lead > 0), measurements=1, interval=lead)
        batch, _ = self.sweep_and_measure(update, system, batch, leading, 1, ladder)
        rest = steps._replace(first_sweep=steps.first_sweep + lead, interval=steps.interval - lead)
        sizes = {"capacity": capacity, "ladder": ladder, "threads": self.threads}
        return advance_observing(kernel, observables, system, batch, rest, **sizes)

    def call_kernel(
        self, name: str, tables: Sequence[binding.Table], system: System, batch: Batch, steps: Steps
    ) -> Advanced:
        """One that makes no sweeps, and reads those tables in the place of an update."""
        return self._call(Overrelaxation(), system, batch, steps, 1, 1, False, name, tables)[:2]

    def _call(
        self,
        update: Update,
        system: System,
        batch: Batch,
        steps: Steps,
        capacity: int,
        ladder: int,
        stores: bool,
        kernel: str | None = None,
        own_tables: Sequence[binding.Table] = (),
    ) -> tuple[Batch, jax.Array, jax.Array]:
        batch, places = tempering.to_places(batch, ladder)
        cones = _cones(batch)
        tables = [
            _table(name, getattr(term, name), rank, self._slots(term.support))
            for term in system.tables.terms
            for name, rank in term.ranks.items()
        ]
        for part, _ in update._parts:
            if isinstance(part, EasyClusters):  # a cycle holds one kind of them
                normals = np.array(part.normals, np.float32)
                tables.append(binding.Table("normals", normals.size, normals, None))
        if bias := system.tables.bias:
            row = jnp.hstack(bias)
            tables.append(binding.Table("bias", len(row), row, None))
        program = [(binding.KINDS.index(str(part._kind)), n) for part, n in update._parts]
        control = [
            steps.blocks,
            steps.first_sweep,
            steps.measurements,
            steps.interval,
            steps.count_swaps_from,
            self._threads_for(batch, steps),
        ]
        arguments = binding.Arguments(
            spins=batch.spins,
            accepted=cones.accepted,
            places=places,
            swaps=batch.swaps,
            keys=batch.keys,
            beta=batch.beta,
            model_index=batch.model_index,
            widths=cones.width,
            control=jnp.stack(control).astype(jnp.int32),
            program=np.array(program, np.int32),
        )
        spins, accepted, places, swaps, records, states = binding.call(
            arguments,
            [*tables, *own_tables, _table("weights", system.weights, 1, self._slots(SITES))],
            self._layout_arrays(system.tables),
            (capacity, system.columns),
            binding.Options(
                system.tables.space, self.streams, ladder, stores, self._vector_lanes, kernel
            ),
        )
        batch = batch._replace(spins=spins, states=_counted(batch.states, accepted), swaps=swaps)
        return tempering.from_places(batch, places, ladder), records, states

    @property
    def _vector_lanes(self) -> int:
        return self.lanes

    def _slots(self, support: Support) -> int:
        """As `binding.Table` has them."""
        return 0

    def _layout_arrays(self, tables: Tables) -> list[Array]:
        layout = tables.layout
        arrays = [layout.neighbours, layout.lower, layout.to_user]
        if tables.pairs is None and tables.ice is None:
            return arrays
        return [*arrays, *_of_dipoles(tables.pairs), *(tables.ice or (_NO_INTS, _NO_INTS))]

    def _threads_for(self, batch: Batch, steps: Steps) -> jax.Array:
        """Each call starts its threads anew, so a short one takes few of a large machine's."""
        _, sites, _, lanes = batch.spins.shape
        sweeps = jnp.float32(steps.measurements) * jnp.float32(steps.interval)
        updates = jnp.float32(steps.blocks) * sweeps * float(sites * lanes)
        worthwhile = jnp.sqrt(updates / _UPDATES_IN_A_START)  # they start in turn
        return jnp.minimum(jnp.maximum(worthwhile, 2), self.threads).astype(jnp.int32)


def _cones(batch: Batch) -> Cone:
    """(blocks, parts, lanes), with zeros for the parts that have none."""
    none = Cone(*[jnp.zeros_like(batch.beta)] * 2)
    cones = [state if isinstance(state, Cone) else none for state in batch.states]
    return jax.tree.map(lambda *of_parts: jnp.stack(of_parts, axis=1), *cones)


def _counted(states: States, accepted: jax.Array) -> States:
    return tuple(
        state._replace(accepted=accepted[:, part]) if isinstance(state, Cone) else state
        for part, state in enumerate(states)
    )


def _of_dipoles(pairs: Pairs | None) -> list[Array]:
    """As `read_dipoles` in handler.cc takes them."""
    if isinstance(pairs, AuxiliaryField):
        return [_NO_FLOATS, pairs.factor, pairs.sites, np.array(pairs.padded.sides, np.int32)]
    return [_NO_FLOATS if pairs is None else pairs.matrix, _NO_FLOATS, _NO_INTS, _NO_INTS]


def _table(name: str, table: Array | Varying, rank: int, slots: int) -> binding.Table:
    """An entry has the last `rank` axes."""
    values, rows = table if isinstance(table, Varying) else (table, None)
    return binding.Table(name, math.prod(values.shape[values.ndim - rank :]), values, rows, slots)

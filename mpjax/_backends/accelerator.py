"""The JAX back end in the form that suits a GPU or TPU.

There the host waits at each turn of a loop whose length is traced, and at each branch. So sweeps go
in runs of a fixed length, with the swaps and measurements inside them. Blocks are as wide as the
paths need, so that a batch is usually one.
"""

import dataclasses
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from mpjax._backends import tempering
from mpjax._backends.base import Advanced
from mpjax._backends.batch import NO_SPINS, Batch, Steps, System
from mpjax._backends.in_jax import InJax
from mpjax._backends.measure import measure
from mpjax._model.vectors import Vector, to_components, where
from mpjax._updates.base import Ensemble, Update, sweep_paths
from mpjax._updates.sites import for_paths, round_length

RUN = 16  # sweeps without the host
MOST_SPINS = 2**25  # in a block

_FEWEST_LANES = 8
_WIDTHS_IN_AN_OCTAVE = 8  # so that padding adds under an eighth, and few widths are ever compiled
_BUSY_SPINS = 2**18  # in a sweep, for a launch to cost less than its work
_MOST_FILLING_PATHS = 1024


class _State(NamedTuple):
    made: jax.Array  # sweeps of this call
    spins: Vector
    rest: Batch  # of one block, without its spins
    records: jax.Array  # (capacity, columns, lanes)


@dataclass(frozen=True)
class OnAccelerator(InJax):
    accelerated = True

    @property
    def tempers(self) -> bool:
        return True

    def for_paths(self, paths: int) -> "OnAccelerator":
        """With the fewest lanes that hold them, among a few widths."""
        octave = 2 ** (paths.bit_length() - 1)
        step = max(octave // _WIDTHS_IN_AN_OCTAVE, _FEWEST_LANES)
        return dataclasses.replace(self, lanes=math.ceil(paths / step) * step)

    def filling_paths(self, sites: int) -> int:
        return self.for_paths(min(math.ceil(_BUSY_SPINS / sites), _MOST_FILLING_PATHS)).lanes

    def working_bytes_of_a_path(self, system: System, sites: int) -> int:
        """A measurement holds a field for each round of neighbours."""
        degree = system.tables.layout.neighbours.shape[1]
        rounds = degree // round_length(degree)
        return super().working_bytes_of_a_path(system, sites) + 4 * 3 * rounds * sites

    def sweep_and_measure(
        self, update: Update, system: System, batch: Batch, steps: Steps, capacity: int, ladder: int
    ) -> Advanced:
        """A ladder must not reach from one block into the next."""
        lanes = batch.beta.shape[1]
        blank = jnp.zeros((capacity, system.columns, lanes), jnp.float32)

        def of_block(block: Batch) -> Advanced:
            rest = jax.tree.map(lambda values: values[None], block._replace(spins=NO_SPINS))
            start = _State(jnp.int32(0), to_components(block.spins), rest, blank)
            end = _Call(update, self, system, steps, ladder, block.model_index).run(start)
            block = jax.tree.map(lambda values: values[0], end.rest)
            return block._replace(spins=jnp.stack(end.spins, axis=1)), end.records

        swept, records = lax.map(of_block, batch._replace(lowest=None))
        return swept._replace(lowest=batch.lowest), records


class _Call:
    def __init__(
        self,
        update: Update,
        backend: OnAccelerator,
        system: System,
        steps: Steps,
        ladder: int,
        model_index: jax.Array,
    ) -> None:
        self.update, self.backend, self.steps, self.ladder = update, backend, steps, ladder
        self.tables, self.weights = for_paths((system.tables, system.weights), model_index)
        self.models = system.models
        self.interval = jnp.maximum(steps.interval, 1)  # one of no sweeps still needs a turn

    def run(self, state: _State) -> _State:
        total = jnp.where(self.steps.blocks > 0, self.steps.measurements * self.interval, 0)
        forms: list[Callable[[_State], _State]] = [
            self.measured_sweep,
            functools.partial(_repeated, self.measured_sweep),
        ]
        if self.ladder == 1:
            forms.append(functools.partial(_repeated, self.sweep))

        def next_sweeps(state: _State) -> _State:
            has_a_run = total - state.made >= RUN
            before_measuring = self.interval - state.made % self.interval - 1
            needs_no_energy = (before_measuring >= RUN) & (self.ladder == 1)
            return lax.switch(jnp.where(needs_no_energy, 2, has_a_run), forms, state)

        return lax.while_loop(lambda state: state.made < total, next_sweeps, state)

    def sweep(self, state: _State) -> _State:
        """Between barriers, so that XLA compiles it alike in each of the forms."""
        made, spins, rest = lax.optimization_barrier(state[:3])
        block = jax.tree.map(lambda values: values[0], rest)
        key = self.backend.key_of_sweep(block.keys, self.steps.first_sweep + made)
        ensemble = Ensemble(
            self.tables, block.beta, self.models, block.model_index, block.temperature
        )
        swept = sweep_paths(self.update, key, ensemble, spins, block.states)
        spins, states = lax.optimization_barrier(swept)
        rest = rest._replace(states=jax.tree.map(lambda values: values[None], states))
        return _State(made + 1, spins, rest, state.records)

    def measured_sweep(self, before: _State) -> _State:
        """Each one writes its interval's record, so that the last one's stays."""
        made, spins, rest, records = self.sweep(before)
        is_wanted = self.steps.interval > 0
        spins = where(is_wanted, spins, before.spins)
        if_wanted = functools.partial(jnp.where, is_wanted)
        rest = rest._replace(states=jax.tree.map(if_wanted, rest.states, before.rest.states))
        record = measure(self.tables, self.weights, spins)[None]
        if self.ladder > 1:
            just_made = self.steps._replace(first_sweep=self.steps.first_sweep + before.made)
            rest = tempering.swap(rest, record[:, 0], self.ladder, just_made)
            record = tempering.by_temperature(record, rest.rung, self.ladder)
        records = lax.dynamic_update_slice_in_dim(records, record, before.made // self.interval, 0)
        return _State(made, spins, rest, records)


def _repeated(step: Callable[[_State], _State], state: _State) -> _State:
    return lax.scan(lambda state, _: (step(state), None), state, length=RUN)[0]

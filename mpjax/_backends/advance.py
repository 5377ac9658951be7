"""`advance`: the one function through which every run, gradient and fit makes its sweeps."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike

from mpjax._backends import tempering
from mpjax._backends.base import Advanced, Backend
from mpjax._backends.batch import Batch, Steps, System
from mpjax._model.model import Model
from mpjax._model.stacking import pick
from mpjax._updates.base import Update

Observable = Callable[[Model, jax.Array], Any]


class Program(NamedTuple):
    """All that the compiled function depends on, beside the shapes of its arguments."""

    update: Update
    backend: Backend
    capacity: int = 1  # the most measurements in one call
    ladder: int = 1  # temperatures that swap, in neighbouring lanes
    observables: tuple[Observable, ...] = ()


def advance(program: Program, system: System, batch: Batch, steps: Steps) -> Advanced:
    """Sweep and measure a batch. A record is the kernel's, followed by the observables' values."""
    if _kernel_suffices(program) and not program.observables and batch.lowest_spins is None:
        return program.backend.sweep_and_measure(
            program.update, system, batch, steps, program.capacity, program.ladder
        )

    def step(index: ArrayLike, batch: Batch) -> Advanced:
        first_sweep = steps.first_sweep + index * steps.interval
        one = steps._replace(first_sweep=first_sweep, measurements=jnp.int32(1))
        return _measured_step(program, system, batch, one)

    def recorded_step(index: jax.Array, state: Advanced) -> Advanced:
        batch, records = state
        batch, record = step(index, batch)
        return batch, records.at[:, index].set(record)

    _, record = jax.eval_shape(step, jnp.int32(0), batch)
    blocks, columns, lanes = record.shape
    blank = jnp.zeros((blocks, program.capacity, columns, lanes), jnp.float32)
    return lax.fori_loop(0, steps.measurements, recorded_step, (batch, blank))


def _kernel_suffices(program: Program) -> bool:
    return program.ladder == 1 or program.backend.tempers


def _measured_step(program: Program, system: System, batch: Batch, steps: Steps) -> Advanced:
    """One interval, and its (blocks, columns, lanes) record, which is by temperature."""
    batch, record = _interval(program, system, batch, steps)
    if batch.lowest_spins is not None:
        energy = tempering.by_holder(record[:, 0], batch.rung, program.ladder)
        batch = _keep_lowest(batch, energy, steps)
    if program.observables:
        observed = _observe(program.observables, system, batch, steps.blocks)
        observed = tempering.by_temperature(observed, batch.rung, program.ladder)
        record = jnp.concatenate([record, observed], axis=1)
    return batch, record


def _interval(program: Program, system: System, batch: Batch, steps: Steps) -> Advanced:
    def kernel(batch: Batch, steps: Steps, ladder: int = 1) -> Advanced:
        sweep = program.backend.sweep_and_measure
        batch, records = sweep(program.update, system, batch, steps, 1, ladder)
        return batch, records[:, 0]

    if _kernel_suffices(program):
        return kernel(batch, steps, program.ladder)

    # An interval of no sweeps still needs one call, to measure.
    sweeps = jnp.minimum(steps.interval, 1)

    def sweep_and_swap(offset: jax.Array, state: Advanced) -> Advanced:
        batch, _ = state
        one = steps._replace(first_sweep=steps.first_sweep + offset, interval=sweeps)
        batch, record = kernel(batch, one)
        return tempering.swap(batch, record[:, 0], program.ladder, one), record

    blocks, _, components, lanes = batch.spins.shape
    blank = jnp.zeros((blocks, system.columns(components), lanes), jnp.float32)
    batch, record = lax.fori_loop(0, jnp.maximum(steps.interval, 1), sweep_and_swap, (batch, blank))
    return batch, tempering.by_temperature(record, batch.rung, program.ladder)


def _keep_lowest(batch: Batch, energy: jax.Array, steps: Steps) -> Batch:
    """Only of measured states, since where a run pauses depends on the clock."""
    lower = (energy < batch.lowest_energy) & (steps.kept > 0)

    def in_block(block: jax.Array, lowest: jax.Array) -> jax.Array:
        return lowest.at[block].set(jnp.where(lower[block], batch.spins[block], lowest[block]))

    return batch._replace(
        lowest_energy=jnp.where(lower, energy, batch.lowest_energy),
        lowest_spins=lax.fori_loop(0, steps.blocks, in_block, batch.lowest_spins),
    )


def _observe(
    observables: tuple[Observable, ...], system: System, batch: Batch, blocks: jax.Array
) -> jax.Array:
    def of_path(model_index: jax.Array, spins: jax.Array) -> jax.Array:
        model = pick(system.models, model_index)
        assert model is not None
        values = [jnp.ravel(function(model, spins)) for function in observables]
        return jnp.concatenate([value.astype(jnp.float32) for value in values])

    def of_block(block: ArrayLike) -> jax.Array:
        spins = batch.spins[block][system.tables.layout.to_user]
        return jax.vmap(of_path, -1, -1)(batch.model_index[block], spins)

    def fill(block: jax.Array, values: jax.Array) -> jax.Array:
        return values.at[block].set(of_block(block))

    blank = jnp.zeros((len(batch.spins), *jax.eval_shape(of_block, 0).shape), jnp.float32)
    return lax.fori_loop(0, blocks, fill, blank)

"""`advance`: the one function through which every run, gradient and fit makes its sweeps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike

from mpjax._backends import tempering
from mpjax._backends.base import Advanced, Backend
from mpjax._backends.batch import Batch, Steps, System
from mpjax._backends.observe import Observable, advance_observing, observe
from mpjax._backends.overlaps import overlaps
from mpjax._updates.base import Update


class Program(NamedTuple):
    """All that the compiled function depends on, beside the shapes of its arguments."""

    update: Update
    backend: Backend
    capacity: int = 1  # the most measurements in one call
    ladder: int = 1  # temperatures that swap, in neighbouring lanes
    observables: tuple[Observable, ...] = ()


def advance(program: Program, system: System, batch: Batch, steps: Steps) -> Advanced:
    """Sweep and measure a batch. A record is the kernel's, then any observables and overlaps."""
    needs_the_batch = batch.lowest_spins is not None or system.waves is not None  # at each step
    if _kernel_suffices(program) and not program.observables and not needs_the_batch:
        return program.backend.sweep_and_measure(
            program.update, system, batch, steps, program.capacity, program.ladder
        )

    if program.backend.stores and not needs_the_batch:
        return _with_stored_states(program, system, batch, steps)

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


def _with_stored_states(program: Program, system: System, batch: Batch, steps: Steps) -> Advanced:
    backend = program.backend

    def kernel(batch: Batch, steps: Steps, capacity: int) -> tuple[Batch, jax.Array, jax.Array]:
        return backend.sweep_and_store(
            program.update, system, batch, steps, capacity, program.ladder
        )

    # On a long way to one measurement the whole batch goes together, which Ising spins do faster.
    lead = jnp.where(steps.measurements == 1, jnp.maximum(steps.interval - 1, 0), 0)
    leading = steps._replace(blocks=steps.blocks * (lead > 0), measurements=1, interval=lead)
    batch, _ = backend.sweep_and_measure(program.update, system, batch, leading, 1, program.ladder)
    rest = steps._replace(first_sweep=steps.first_sweep + lead, interval=steps.interval - lead)
    return advance_observing(
        kernel,
        program.observables,
        system,
        batch,
        rest,
        capacity=program.capacity,
        ladder=program.ladder,
        threads=backend.threads,
    )


def _kernel_suffices(program: Program) -> bool:
    return program.ladder == 1 or program.backend.tempers


def _measured_step(program: Program, system: System, batch: Batch, steps: Steps) -> Advanced:
    """One interval, and its (blocks, columns, lanes) record, which is by temperature."""
    batch, record = _interval(program, system, batch, steps)
    if batch.lowest_spins is not None:
        energy = tempering.by_holder(record[:, 0], batch.rung, program.ladder)
        batch = _keep_lowest(batch, energy, steps)
    if program.observables:
        observed = observe(program.observables, system, batch, steps.blocks * steps.kept)
        observed = tempering.by_temperature(observed, batch.rung, program.ladder)
        record = jnp.concatenate([record, observed], axis=1)
    if system.waves is not None:
        record = jnp.concatenate(
            [record, overlaps(system, batch, steps.blocks, program.ladder)], axis=1
        )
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

    blocks, lanes = batch.beta.shape
    blank = jnp.zeros((blocks, system.columns, lanes), jnp.float32)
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

"""`advance`: the one function through which every run, gradient and fit makes its sweeps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike

from mpjax._backends import tempering
from mpjax._backends.base import Advanced, Backend, Observable
from mpjax._backends.batch import Batch, Lowest, Steps, System
from mpjax._backends.observe import observe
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
    needs_the_batch = batch.lowest is not None or system.waves is not None  # at each step
    if _kernel_suffices(program) and not program.observables and not needs_the_batch:
        return program.backend.sweep_and_measure(
            program.update, system, batch, steps, program.capacity, program.ladder
        )

    if program.backend.observes and not needs_the_batch:
        return program.backend.sweep_and_observe(
            program.update,
            program.observables,
            system,
            batch,
            steps,
            program.capacity,
            program.ladder,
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
    if batch.lowest is not None:
        energy = tempering.by_holder(record[:, 0], batch.rung, program.ladder)
        batch = batch._replace(lowest=_lower(batch.lowest, Lowest(energy, batch.spins), steps))
    if program.observables:
        observed = observe(
            program.observables, program.backend, system, batch, steps.blocks * steps.kept
        )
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


def _lower(before: Lowest, now: Lowest, steps: Steps) -> Lowest:
    """Only of measured states, since where a run pauses depends on the clock."""
    is_lower = (now.energy < before.energy) & (steps.kept > 0)

    def in_block(block: jax.Array, spins: jax.Array) -> jax.Array:
        return spins.at[block].set(jnp.where(is_lower[block], now.spins[block], spins[block]))

    spins = lax.fori_loop(0, steps.blocks, in_block, before.spins)
    return Lowest(jnp.where(is_lower, now.energy, before.energy), spins)

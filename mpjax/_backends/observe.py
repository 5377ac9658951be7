"""Users' observables, evaluated on many states at once."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike

from mpjax._backends.base import Backend, Observable
from mpjax._backends.batch import Batch, System
from mpjax._model.stacking import pick


def observe(
    observables: tuple[Observable, ...],
    backend: Backend,
    system: System,
    batch: Batch,
    blocks: jax.Array,
) -> jax.Array:
    """(blocks, values, lanes), of the batch's present spins."""
    of_path = evaluation(observables, system)

    def of_block(block: ArrayLike) -> jax.Array:
        spins = backend.spins_of_block(batch.spins, system.tables.layout, block)
        return jax.vmap(of_path, -1, -1)(batch.model_index[block], spins)

    def fill(block: jax.Array, values: jax.Array) -> jax.Array:
        return values.at[block].set(of_block(block))

    blank = jnp.zeros((len(batch.spins), *jax.eval_shape(of_block, 0).shape), jnp.float32)
    return lax.fori_loop(0, blocks, fill, blank)


def evaluation(
    observables: tuple[Observable, ...], system: System
) -> Callable[[jax.Array, jax.Array], jax.Array]:
    def of_path(model_index: jax.Array, spins: jax.Array) -> jax.Array:
        model = pick(system.models, model_index)
        assert model is not None
        values = [jnp.ravel(function(model, model._present(spins))) for function in observables]
        return jnp.concatenate([value.astype(jnp.float32) for value in values])

    return of_path

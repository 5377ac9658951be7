"""Trajectories as values inside JAX programs, which can be differentiated."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mpjax._backends.choice import on_accelerator
from mpjax._backends.in_jax import InJax
from mpjax._dynamics.journey import Journey, keys_of
from mpjax._dynamics.program import Paths, Sight, block_in_jax
from mpjax._dynamics.setting import Leg
from mpjax._random import STREAMS
from mpjax._tracing import Array, is_traced


def followed(journey: Journey, sight: Sight, words: Array, spins: Array) -> tuple[Any, Any]:
    """The last spins, and (paths, times, columns) records.

    A derivative keeps the spins at the start of each leg, and those at each step of one leg.
    """
    course, on_cpu = journey.course, jax.default_backend() == "cpu"
    backend = InJax(len(spins), threads=1, streams=STREAMS) if on_cpu else on_accelerator(STREAMS)
    legs, corrections = course.part(0, course.legs), journey.corrections(course)
    method = journey.method(backend)._replace(longest_leg=int(legs.steps.max()))
    setting = jax.tree.map(jnp.asarray, journey.setting(backend))
    # Tables that XLA knew as constants would undo `once`, on which the speed rests.
    setting = lax.optimization_barrier(setting)
    keys, layout = keys_of(words, np.arange(len(spins))).T, setting.system.tables.layout

    @jax.checkpoint
    def one_leg(spins: jax.Array, leg: Leg) -> tuple[jax.Array, jax.Array]:
        leg = leg._replace(corrections=corrections[0], dipolar_corrections=corrections[1])
        return block_in_jax(method, setting, sight, leg, Paths(spins, keys, None, None))

    start = layout.for_kernels(jnp.moveaxis(jnp.asarray(spins, jnp.float32), 0, -1))
    end, records = lax.scan(one_leg, start, journey.for_kernels(legs, course.legs, corrections))
    return jnp.moveaxis(layout.for_users(end), -1, 0), jnp.moveaxis(records[legs.records], -1, 0)


def known_values(tree: Any) -> Any:
    """Those under a derivative, in NumPy. None if jit or vmap hides any."""
    values = jax.tree.map(lambda leaf: lax.stop_gradient(leaf) if is_traced(leaf) else leaf, tree)
    return None if is_traced(values) else jax.tree.map(np.asarray, values)

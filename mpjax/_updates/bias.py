"""A weight that is any function of the total energy, as multicanonical sampling needs.

Paths sample exp(-E / T - bias(E)). A local rule is exact for the first factor, and each move that
it accepts is then accepted again with the chance min(1, exp(-change of the bias)).
"""

import jax
import jax.numpy as jnp
from jax import lax

from mpjax._model.tables import Bias
from mpjax._updates.sites import take

BIAS_STREAM = 2**31


def bias_at(bias: Bias, place: jax.Array) -> jax.Array:
    """`place` is an energy, counted in knots from the first."""
    piece = jnp.clip(place, 0, bias.last_piece).astype(jnp.int32)
    return take(bias.values, piece) + take(bias.slopes, piece) * (place - piece.astype(jnp.float32))


def accept_in_turn(
    bias: Bias, place: jax.Array, gains: jax.Array, uniforms: jax.Array
) -> tuple[jax.Array, jax.Array]:
    """The new places of the paths, and which of some (sites, paths) moves they make.

    The sites must not feel each other, so that no move changes what another one gains.
    """

    def step(place: jax.Array, move: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        shift, log_uniform = move
        accept = bias_at(bias, place) - bias_at(bias, place + shift) > log_uniform
        return jnp.where(accept, place + shift, place), accept

    return lax.scan(step, place, (-gains * bias.per_energy, jnp.log(uniforms)))

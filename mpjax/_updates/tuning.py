"""The widths of cones: where they start, when they are tuned, and how.

A width is the share of all directions that lie in the cone.
"""

from jax.typing import ArrayLike

from mpjax._model.spaces.space import Space
from mpjax._model.spaces.unit_vectors import TurningVectors
from mpjax._tracing import Array, array_module

_ROUNDS = 20
_TARGET = 0.45  # the acceptance to aim for
_CUSHION = 0.05  # added to the acceptance, so that a round without a move leaves some width
_NARROWEST = 1e-12


def first_width(stiffness: ArrayLike, beta: Array, space: Space) -> Array:
    """About the thermal spread of a spin that feels the field `stiffness`."""
    xp = array_module((stiffness, beta))
    spread = 1 / xp.maximum(beta * stiffness, 1e-3)
    return xp.minimum(
        space.thermal_width(spread) if isinstance(space, TurningVectors) else spread, 1
    )


def retuned(widths: Array, acceptance: Array) -> Array:
    return (widths * (acceptance + _CUSHION) / (_TARGET + _CUSHION)).clip(_NARROWEST, 1)


def tuning_rounds(sweeps: int | Array) -> tuple[Array, Array]:
    """How many rounds there are, and the sweeps in each.

    They end halfway to the first measurement, so that the spins forget how the tuning went.
    """
    length = array_module(sweeps).maximum(sweeps // 2 // _ROUNDS, 1)
    return sweeps // 2 // length, length

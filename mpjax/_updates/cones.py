"""The cones of Metropolis's trials: where they start, when they are tuned, and how."""

from typing import NamedTuple

import numpy as np
from jax.typing import ArrayLike

from mpjax._model.spaces.unit_vectors import TurningVectors
from mpjax._tracing import Array, array_module

_ROUNDS = 20
_TARGET = 0.45  # the acceptance to aim for
_CUSHION = 0.05  # added to the acceptance, so that a round without a move leaves some width
_NARROWEST = 1e-12


class Cone(NamedTuple):
    width: Array  # the share of all directions that lie in it
    accepted: Array  # moves since it was last tuned

    @staticmethod
    def first(space: TurningVectors, stiffness: ArrayLike, beta: Array) -> "Cone":
        """About as wide as the thermal spread of a spin that feels the field `stiffness`."""
        xp = array_module((stiffness, beta))
        softness = 1 / xp.maximum(beta * stiffness, 1e-3)
        width = xp.minimum(space.thermal_width(softness), 1).astype(np.float32)
        return Cone(width, xp.zeros_like(width))

    def tuned(self, attempts: ArrayLike) -> "Cone":
        acceptance = self.accepted / attempts
        width = self.width * (acceptance + _CUSHION) / (_TARGET + _CUSHION)
        return self._replace(width=width.clip(_NARROWEST, 1).astype(np.float32)).afresh()

    def afresh(self) -> "Cone":
        return self._replace(accepted=array_module(self).zeros_like(self.accepted))


def tuning_rounds(sweeps: int | Array) -> tuple[Array, Array]:
    """How many rounds there are, and the sweeps in each.

    They end halfway to the first measurement, so that the spins forget how the tuning went.
    """
    length = array_module(sweeps).maximum(sweeps // 2 // _ROUNDS, 1)
    return sweeps // 2 // length, length

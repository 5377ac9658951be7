"""The over-relaxation update."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp

from mpjax._model.model import Model
from mpjax._model.spaces.moves import Move, Surroundings
from mpjax._model.spaces.unit_vectors import NO_FIELD, renormalised
from mpjax._model.vectors import Vector, add, dot, scaled
from mpjax._random import Draw, Key
from mpjax._updates.base import Ensemble, SimpleUpdate
from mpjax._updates.local import sweep_in_order


@jax.tree_util.register_static
@dataclass(frozen=True)
class Overrelaxation(SimpleUpdate):
    """Mirror each spin about the field h that it feels: S becomes 2 (S.h) h / h^2 - S.

    This is the cheapest way to move far, but it conserves the energy, so use it in a `Cycle` with
    another update. Terms that are not linear in the spin, such as anisotropies, accept the move
    with their Metropolis probability.

    Example:
        >>> update = mpjax.Cycle(mpjax.HeatBath(), *[mpjax.Overrelaxation()] * 4)
        >>> model = mpjax.xy(mpjax.lattice.square(4))
        >>> result = mpjax.simulate(0, model, 0.5, sweeps=100, update=update)
    """

    def _step(
        self, key: Key, ensemble: Ensemble, spins: Vector, state: None
    ) -> tuple[Vector, None]:
        def rule(draw: Draw, spin: Vector, near: Surroundings, _: jax.Array) -> Move:
            squared = dot(near.field, near.field)
            along = 2 * dot(spin, near.field) / jnp.maximum(squared, NO_FIELD)
            trial = renormalised(add(scaled(-1, spin), along, near.field))
            accept = draw.chance(jnp.exp(ensemble.beta * near.nonlinear_gain(spin, trial)))
            return trial, accept & (squared > NO_FIELD)

        return sweep_in_order(rule, key, ensemble.tables, spins).spins, None

    def _check(self, model: Model) -> None:
        if not model._space.is_continuous:
            raise ValueError(
                f"Overrelaxation needs XY or Heisenberg spins, since {model._space} spins cannot "
                "turn freely about their field. Use Metropolis or HeatBath."
            )

    @property
    def _kind(self) -> str:
        return "overrelaxation"

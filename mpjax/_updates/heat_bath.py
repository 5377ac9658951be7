"""The heat-bath update."""

from dataclasses import dataclass

import jax

from mpjax._model.spaces.moves import Draws, Move, Surroundings
from mpjax._model.vectors import Vector
from mpjax._random import Draw, Key
from mpjax._updates.base import Ensemble, SimpleUpdate
from mpjax._updates.local import sweep_in_order


@jax.tree_util.register_static
@dataclass(frozen=True)
class HeatBath(SimpleUpdate):
    """Draw each spin afresh from exp(h.S / T), where h is the field that it feels.

    It needs no tuning and beats Metropolis at low temperatures. Terms that are not linear in
    the spin, such as anisotropies, then accept the new direction with their Metropolis probability.
    A spin with a list of states is drawn from all of them, with the weights that all terms give.

    Example:
        >>> model = mpjax.xy(mpjax.lattice.square(4))
        >>> result = mpjax.simulate(0, model, 1.5, sweeps=100, update=mpjax.HeatBath())
    """

    def _step(
        self, key: Key, ensemble: Ensemble, spins: Vector, state: None
    ) -> tuple[Vector, None]:
        tables = ensemble.tables

        def rule(draw: Draw, spin: Vector, near: Surroundings, site: jax.Array) -> Move:
            def further(number: jax.Array) -> Draw:
                return Draw(*key.words(2 + number, site))

            draws = Draws(draw, further, may_loop=not tables.layout.target.accelerated)
            return tables.space.heat_bath(draws, spin, near, ensemble.beta)

        return sweep_in_order(rule, key, tables, spins).spins, None

    @property
    def _kind(self) -> str:
        return "heat bath"

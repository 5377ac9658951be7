"""The Metropolis update."""

from dataclasses import dataclass

import jax

from mpjax import _checks
from mpjax._model.spaces.moves import Move, Surroundings
from mpjax._model.vectors import Vector
from mpjax._random import Draw, Key
from mpjax._updates.base import Ensemble, SimpleUpdate
from mpjax._updates.local import Swept, sweep_at_random, sweep_in_order

ORDERS = ("checkerboard", "random")
PROPOSALS = ("sphere", "cone", "angles")


@jax.tree_util.register_static
@dataclass(frozen=True)
class Metropolis(SimpleUpdate):
    """Offer each spin a new direction and accept it with probability min(1, exp(-dE / T)).

    Args:
        order: "checkerboard" visits every site once, colour by colour. "random" visits as many
            randomly chosen sites as there are sites, and is several times slower.
        proposal: "sphere" offers any direction. "cone" offers one near the spin, which suits low
            temperatures; `simulate` tunes its width before measuring. "angles" draws both
            spherical angles uniformly, and so does not sample the Heisenberg model: it acts as an
            easy z axis. An Ising spin is offered its flip nine times in ten, whatever the proposal.

    Example:
        >>> model = mpjax.xy(mpjax.lattice.square(4))
        >>> cone = mpjax.Metropolis(proposal="cone")
        >>> result = mpjax.simulate(0, model, 1.5, sweeps=100, update=cone)
    """

    order: str = "checkerboard"
    proposal: str = "sphere"

    def __post_init__(self) -> None:
        _checks.choice("order", self.order, ORDERS)
        _checks.choice("proposal", self.proposal, PROPOSALS)

    def _step(self, key: Key, ensemble: Ensemble, spins: Vector, width: jax.Array) -> Swept:
        space = ensemble.tables.space
        cone = width if self._has_width and space.is_continuous else None

        def rule(draw: Draw, spin: Vector, near: Surroundings, _: jax.Array) -> Move:
            trial = space.propose(draw, spin, self.proposal, cone)
            return trial, space.accepts(draw, ensemble.beta * near.gain(spin, trial))

        if self.order == "random":
            return sweep_at_random(rule, key, ensemble.tables, spins)
        return sweep_in_order(rule, key, ensemble.tables, spins, count=self._has_width)

    @property
    def _kind(self) -> str:
        return f"{self.order} {self.proposal}"

    @property
    def _has_width(self) -> bool:
        return self.proposal == "cone"

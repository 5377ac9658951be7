"""The Metropolis update."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from mpjax import _checks
from mpjax._model.spaces.moves import Move, Surroundings
from mpjax._model.spaces.space import Space
from mpjax._model.spaces.unit_vectors import TurningVectors
from mpjax._model.vectors import Vector
from mpjax._random import Draw, Key
from mpjax._tracing import Array
from mpjax._updates.base import Ensemble, SimpleUpdate
from mpjax._updates.cones import Cone
from mpjax._updates.local import sweep_at_random, sweep_in_order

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
            easy z axis. Whatever the proposal, a spin with a list of states is offered any other
            one. If there are only two, it is offered its flip nine times in ten.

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

    def _step(
        self, key: Key, ensemble: Ensemble, spins: Vector, state: Cone | None
    ) -> tuple[Vector, Cone | None]:
        space, width = ensemble.tables.space, jnp.asarray(state.width) if state else None

        def rule(draw: Draw, spin: Vector, near: Surroundings, _: jax.Array) -> Move:
            trial = space.propose(draw, spin, self.proposal, width)
            return trial, space.accepts(draw, ensemble.beta * near.gain(spin, trial))

        if self.order == "random":
            spins, moves = sweep_at_random(rule, key, ensemble.tables, spins)
        else:
            spins, moves = sweep_in_order(rule, key, ensemble.tables, spins, count=bool(state))
        return spins, state and state._replace(accepted=state.accepted + moves.astype(jnp.float32))

    def _steps(
        self, key: Key, numbers: jax.Array, ensemble: Ensemble, spins: Vector, state: Cone | None
    ) -> tuple[Vector, Cone | None]:
        """Their moves are counted apart, since float32 rounds each addition to a large count."""
        spins, apart = super()._steps(key, numbers, ensemble, spins, state and state.afresh())
        return spins, state and state._replace(accepted=state.accepted + apart.accepted)

    def _first_state(self, space: Space, stiffness: ArrayLike, beta: Array) -> Cone | None:
        if self.proposal == "cone" and isinstance(space, TurningVectors):
            return Cone.first(space, stiffness, beta)
        return None

    @property
    def _kind(self) -> str:
        return f"{self.order} {self.proposal}"

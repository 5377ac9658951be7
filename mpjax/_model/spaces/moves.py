"""What a space is given when it moves a spin, and what it gives back."""

from collections.abc import Callable
from typing import NamedTuple

import jax

from mpjax._model.terms.term import Term
from mpjax._model.vectors import Vector, add, dot
from mpjax._random import Draw

Move = tuple[Vector, jax.Array]  # a trial for each spin, and whether to accept it
# From (sites, paths) values, those at the two ends of each of every site's bonds.
Ends = Callable[[jax.Array], tuple[jax.Array, jax.Array]]
Store = Callable[[Callable[[], jax.Array]], jax.Array]  # computes an array just once


class Surroundings(NamedTuple):
    field: Vector
    # The energy that the terms outside `field` release when a spin becomes a trial.
    nonlinear_gain: Callable[[Vector, Vector], jax.Array]

    def gain(self, spin: Vector, trial: Vector) -> jax.Array:
        """The energy released when `spin` becomes `trial`."""
        return dot(add(trial, -1, spin), self.field) + self.nonlinear_gain(spin, trial)


class Draws(NamedTuple):
    """The random bits of each spin, for a method that may need several attempts."""

    first: Draw
    further: Callable[[jax.Array], Draw]  # by their number, from 0
    may_loop: bool  # until all have succeeded; on an accelerator the host would wait for that


class Reflection(NamedTuple):
    """All spins in one mirror, for clusters."""

    images: Vector
    cost: Callable[[Term], jax.Array]  # of mirroring the first end of each bond

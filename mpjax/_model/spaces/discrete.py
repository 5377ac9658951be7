"""What all spins with a finite list of states have in common."""

import abc
import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mpjax._model.spaces.moves import Draws, Ends, Move, Reflection, Store, Surroundings
from mpjax._model.spaces.space import FLIP_OFFERED, LOOSE_TOLERANCE, Space, generic_numbers
from mpjax._model.terms.term import Term
from mpjax._model.vectors import Vector, add, dot, where
from mpjax._random import Draw
from mpjax._tracing import Array, array_module

MOST_STATES = 1024

_MOST_TRIED = 48  # of the states, for an ordered start or to find what a term does
_ROUNDING = 1e-4  # of a sum over states that are held in float32
_UNROLLED = 16  # states in one turn of a loop


class Discrete(Space):
    """The states are numbered from 0. Mirror m takes state k to state m - k, modulo their count.

    A kind says how a spin and its number give each other, and inherits every update. Clusters use
    those mirrors that keep the products of its vectors, so number the states in a ring, or with
    opposite ones at opposite ends.
    """

    @property
    @abc.abstractmethod
    def count(self) -> int:
        """Of the states."""

    @abc.abstractmethod
    def state(self, number: Array) -> Vector:
        """Elementwise, in float32. It must take NumPy's arrays as well as traced ones."""

    @abc.abstractmethod
    def number(self, spin: Vector) -> Array:
        """Of the nearest state, as a whole number in int32. Likewise."""

    @property
    def states(self) -> np.ndarray:
        return np.stack(self.state(np.arange(self.count)), axis=-1).astype(float)

    @property
    def volume(self) -> float:
        return self.count

    def misses(self, spins: Array) -> Array:
        return array_module(spins).linalg.norm(spins - self.nearest(spins), axis=-1)

    def nearest(self, spins: Array) -> Array:
        xp = array_module(spins)
        with np.errstate(invalid="ignore"):  # NaN has no number
            number = self.number(tuple(xp.moveaxis(spins, -1, 0)))
        return xp.stack(self.state(number), axis=-1)

    def fault_of(self, spin: np.ndarray) -> str:
        shown = ", ".join(f"{number:.6g}" for number in spin)
        return f"one is [{shown}]. Take each from model.states."

    def exact(self, spins: jax.Array) -> jax.Array:
        is_near = self.misses(spins)[..., None] <= LOOSE_TOLERANCE
        return jnp.where(is_near, self.nearest(spins), spins)

    def scattered(self, numbers: np.ndarray) -> np.ndarray:
        late_digits = 1000 * numbers[..., 0] % 1
        return self.states[(late_digits * self.count).astype(int) % self.count]

    def trials(self, count: int, size: int) -> np.ndarray:
        """Also sets of equal spins, which with many states chance would seldom give."""
        equal = np.broadcast_to(self.states[self._tried], (size, len(self._tried), self.components))
        return np.concatenate([super().trials(count, size), equal], axis=1)

    def along(self, directions: np.ndarray) -> np.ndarray:
        distinct, which = np.unique(directions, axis=0, return_inverse=True)
        best = np.argmax(distinct @ self.embedded(self.states).T, axis=1)
        return self.states[best[which.ravel()]]

    def variants(self, spins: jax.Array) -> tuple[jax.Array, Callable[[jax.Array], jax.Array]]:
        """The states counted from another one, forwards or backwards."""
        numbers = self.number(tuple(spins.T))

        def counted(choice: jax.Array) -> jax.Array:
            return jnp.stack(self.state((choice[0] * numbers + choice[1]) % self.count), axis=-1)

        choices = [(sense, first) for sense in (1, -1) for first in self._tried]
        return jnp.array(choices, jnp.int32), counted

    def any_spin(self, draw: Draw) -> Vector:
        return self.state(draw.site(self.count))

    def propose(self, draw: Draw, spin: Vector, proposal: str, width: jax.Array | None) -> Vector:
        """Any other state. The last one stands in where the draw is the spin's own."""
        drawn, last = self.state(draw.site(self.count - 1)), self.state(np.array(self.count - 1))
        step = add(drawn, -1, spin)
        return where(dot(step, step) == 0, last, drawn)

    def accepts(self, draw: Draw, log_ratio: jax.Array) -> jax.Array:
        offered = FLIP_OFFERED if self.count == 2 else 1.0
        return draw.chance(offered * jnp.exp(jnp.minimum(log_ratio, 0)))

    def heat_bath(self, draws: Draws, spin: Vector, near: Surroundings, beta: jax.Array) -> Move:
        """The likeliest state takes what the others leave, so rare ones keep all their digits."""
        numbers = jnp.arange(self.count, dtype=jnp.int32)

        def gain(number: jax.Array) -> jax.Array:
            return near.gain(spin, self.state(jnp.broadcast_to(number, spin[0].shape)))

        gains = jax.vmap(gain)(numbers)
        likeliest = jnp.argmax(gains, axis=0).astype(jnp.int32)
        is_likeliest = numbers[:, None, None] == likeliest
        sums = _running_sums(jnp.where(is_likeliest, 0, jnp.exp(beta * (gains - gains.max(0)))))
        passed = jnp.sum(sums <= draws.first.fine * (1 + sums[-1]), axis=0, dtype=jnp.int32)
        chosen = jnp.where(passed < self.count, passed, likeliest)
        return self.state(chosen), jnp.ones_like(chosen, bool)

    @property
    def mirrors(self) -> np.ndarray:
        return _symmetric_mirrors(self)

    @property
    def mirrors_reach_every_state(self) -> bool:
        """Two mirrors in a row shift every number by their difference."""
        shift = np.gcd.reduce([self.count, *np.diff(self.mirrors)])
        return bool(shift == 1 or (shift == 2 and self.mirrors[0] % 2))

    def any_mirror(self, draw: Draw) -> jax.Array:
        return jnp.asarray(self.mirrors)[draw.site(len(self.mirrors))]

    def reflection(self, mirror: jax.Array, spins: Vector, ends: Ends, store: Store) -> Reflection:
        images = self.state(store(lambda: (mirror - self.number(spins)) % self.count))

        def cost(term: Term) -> jax.Array:
            own, others = zip(*map(ends, spins), strict=True)
            return -term.gain(own, tuple(ends(part)[0] for part in images), others)

        return Reflection(images, cost)

    @property
    def _tried(self) -> np.ndarray:
        return np.unique(np.arange(_MOST_TRIED) * self.count // _MOST_TRIED)


def rounded(values: Array, count: int) -> Array:
    """The nearest of the numbers from 0 to `count` - 1."""
    xp = array_module(values)
    return xp.clip(xp.round(values).astype(np.int32), 0, count - 1)


@functools.lru_cache(maxsize=64)
def _symmetric_mirrors(space: Discrete) -> np.ndarray:
    """Those that move some state and keep all products, as generic weights of the states show."""
    numbers, vectors = np.arange(space.count), space.embedded(space.states)
    images = (numbers - numbers[:, None]) % space.count  # (states, mirrors)
    weights = generic_numbers(space.count, 1)[:, 0]
    products = vectors @ vectors.T / space.length**2
    mirrored, plain = products @ weights[images], products @ weights
    keeps = np.isclose(mirrored, plain[images], rtol=0, atol=_ROUNDING).all(axis=0)
    moves = (images != numbers[:, None]).any(axis=0)
    return np.flatnonzero(keeps & moves).astype(np.int32)


def _running_sums(weights: jax.Array) -> jax.Array:
    """Along the first axis in a fixed order, which jnp.cumsum does not promise."""

    def include(before: jax.Array, weight: jax.Array) -> tuple[jax.Array, jax.Array]:
        return before + weight, before + weight

    return lax.scan(include, jnp.zeros_like(weights[0]), weights, unroll=_UNROLLED)[1]

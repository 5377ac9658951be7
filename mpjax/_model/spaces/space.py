"""What every kind of spin has in common."""

import abc
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn

import jax
import jax.numpy as jnp
import numpy as np

from mpjax import _checks
from mpjax._model.spaces.moves import Draws, Ends, Move, Reflection, Store, Surroundings
from mpjax._model.terms.term import Term
from mpjax._model.vectors import Vector
from mpjax._random import Draw
from mpjax._tracing import Array

# Were every flip offered, those that cost nothing would be certain, and in a fixed site order
# some states could never be left: the Ising ring would not be ergodic, nor any lattice at high T.
FLIP_OFFERED = 0.9

TOLERANCE = 1e-4  # by which a spin that a user gives may miss its space
LOOSE_TOLERANCE = 1e-3  # the same for one that a user's update returns, after any number of sweeps

KINDS: dict[str, type["Space"]] = {}  # each class that has a `name` of its own


@dataclass(frozen=True)
class Space(abc.ABC):
    """The values that a spin can take. Files hold a kind's `name` and its fields.

    Methods that take arrays of spins find the components last. Those that move spins take a
    `Vector`, and are elementwise as a term's formulas are.
    """

    name: ClassVar[str]
    components: ClassVar[int]  # the numbers that hold one spin
    terms: ClassVar[tuple[type[Term], ...]]  # the built-in ones that it can have
    is_continuous: ClassVar[bool] = False
    # Whether a spin is +1 or -1. Any term then acts on it as a field, and an even one as none.
    is_sign: ClassVar[bool] = False
    # The dimensions of real space that its values span: 1 along z, 2 in a plane, or 0 for labels.
    span: ClassVar[int]
    native: ClassVar[bool] = False  # whether it has a twin in _native/src/spaces

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            KINDS[cls.name] = jax.tree_util.register_static(cls)

    @property
    def settings(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        return self.name

    # Its shape.

    @property
    def states(self) -> np.ndarray | None:
        """(states, components), unless it is continuous."""
        return None

    @property
    @abc.abstractmethod
    def volume(self) -> float:
        """The partition function of one free spin."""

    @property
    def length(self) -> float:
        """Of the longest of the vectors that `embedded` gives."""
        return 1.0

    @property
    def coupling_over_mean_field(self) -> float:
        """The sum of a ferromagnet's J over neighbours, over its k T_c in mean field, or less."""
        return self.components

    @property
    def generators(self) -> np.ndarray:
        """(rotations, components, components), of those that take the space into itself."""
        return np.zeros((0, self.components, self.components))

    # The vectors that measurements see.

    @property
    def dimension(self) -> int:
        return self.components

    @property
    def axes(self) -> list[str]:
        """A name for each of those dimensions."""
        return list("xyz"[: self.dimension]) if self.dimension > 1 else [""]

    @property
    def field_coupling(self) -> float:
        """How much of the model's `field` acts on those vectors."""
        return 1.0

    def embedded(self, spins: Array, axis: int = -1) -> Array:
        """With `dimension` entries in the place of the components. Their mean is zero."""
        return spins

    def in_space(self, spins: jax.Array, local_axes: Array | None) -> jax.Array:
        """From (sites, components) to (sites, 3)."""
        if self.span > 1:
            return jnp.pad(spins, [(0, 0), (0, 3 - self.span)])
        return spins * jnp.asarray([0, 0, 1] if local_axes is None else local_axes, spins.dtype)

    def with_vacancies(self, spins: jax.Array, occupied: jax.Array) -> jax.Array:
        """A vacancy gets a value whose vector is zero."""
        return spins * occupied

    # Spins that users give.

    @property
    @abc.abstractmethod
    def described(self) -> str:
        """Words for its values, as in "start must hold ..."."""

    @abc.abstractmethod
    def misses(self, spins: Array) -> Array:
        """How far each spin is from the space."""

    @abc.abstractmethod
    def nearest(self, spins: Array) -> Array:
        """The values in the space that are nearest to these."""

    @abc.abstractmethod
    def fault_of(self, spin: np.ndarray) -> str:
        """What is wrong with a spin that misses the space, and the remedy."""

    def exact(self, spins: jax.Array) -> jax.Array:
        """Without any error of rounding that would mislead an update."""
        return spins

    def checked(self, name: str, value: object) -> np.ndarray:
        """In float32. Spins a little off are mended, and those within rounding are left alone."""
        spins = _checks.finite(name, value)
        misses = self.misses(spins)[..., None]
        if (misses > TOLERANCE).any():
            self.refuse(name, spins)
        rounding = 1e-6 if self.is_continuous else 0
        return np.where(misses > rounding, self.nearest(spins), spins).astype(np.float32)

    def refuse(self, name: str, spins: np.ndarray) -> NoReturn:
        flat = _checks.finite(name, spins).reshape(-1, self.components)
        fault = self.fault_of(flat[self.misses(flat).argmax()])
        raise ValueError(f"{name} must hold {self.described}, but {fault}")

    # Fixed spins, on which to try a model or a user's code.

    @abc.abstractmethod
    def scattered(self, numbers: np.ndarray) -> np.ndarray:
        """Spins without any symmetry, from (..., components) numbers that have none."""

    def generic(self, count: int) -> np.ndarray:
        """(count, components) such spins."""
        return self.scattered(generic_numbers(count, self.components))

    def trials(self, count: int, size: int) -> np.ndarray:
        """(size, count or more, components): sets of spins that show what a term does."""
        return self.generic(size * count).reshape(size, count, self.components)

    # The ordered start.

    @abc.abstractmethod
    def along(self, directions: np.ndarray) -> np.ndarray:
        """The longest spins whose vectors point most nearly in (sites, dimension) directions."""

    @abc.abstractmethod
    def variants(self, spins: jax.Array) -> tuple[jax.Array, Callable[[jax.Array], jax.Array]]:
        """Choices, and what gives for each one other spins of the same pattern. These are first."""

    # Moves.

    @abc.abstractmethod
    def any_spin(self, draw: Draw) -> Vector:
        """Uniform in the space."""

    def any_angles(self, draw: Draw) -> Vector:
        """Uniform in the angles that describe a spin, which is the same but on a sphere."""
        return self.any_spin(draw)

    @abc.abstractmethod
    def propose(self, draw: Draw, spin: Vector, proposal: str, width: jax.Array | None) -> Vector:
        """A trial for Metropolis, by a rule that is as likely to lead back."""

    @abc.abstractmethod
    def accepts(self, draw: Draw, log_ratio: jax.Array) -> jax.Array:
        """Metropolis's test, with the bits that `propose` leaves."""

    @abc.abstractmethod
    def heat_bath(self, draws: Draws, spin: Vector, near: Surroundings, beta: jax.Array) -> Move:
        """A spin from its distribution among its neighbours."""

    @property
    def mirrors(self) -> np.ndarray | None:
        """Those that `any_mirror` chooses from, if they can be listed."""
        return None

    @property
    def mirrors_reach_every_state(self) -> bool:
        return True

    @abc.abstractmethod
    def any_mirror(self, draw: Draw) -> Any:
        """For each path, a symmetry of the couplings that is its own inverse."""

    @abc.abstractmethod
    def reflection(self, mirror: Any, spins: Vector, ends: Ends, store: Store) -> Reflection:
        """Of (sites, paths) spins."""


def generic_numbers(rows: int, columns: int) -> np.ndarray:
    """Numbers that have no symmetry, and are the same in every release."""
    return np.cos(np.arange(1.0, rows * columns + 1) ** 2).reshape(rows, columns)


def unit_vectors(components: int) -> Space:
    """The space of a model that names no other."""
    return KINDS[{1: "Ising", 2: "XY", 3: "Heisenberg"}[components]]()


@jax.jit
def lie_in(space: Space, spins: jax.Array) -> jax.Array:
    """For each path of (..., sites, components) spins."""
    tolerance = max(TOLERANCE, float(jnp.finfo(spins.dtype).eps))
    return jnp.all(space.misses(spins.astype(jnp.float32)) <= tolerance, axis=-1)

"""Blume and Capel's spins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from mpjax import _checks
from mpjax._model.building import built
from mpjax._model.model import Model
from mpjax._model.spaces.discrete import MOST_STATES, Discrete, rounded
from mpjax._model.terms.biquadratic import Biquadratic
from mpjax._model.terms.exchange import Exchange
from mpjax._model.terms.field import Field
from mpjax._model.terms.own import OwnTerm
from mpjax._model.terms.term import Term
from mpjax._model.vectors import Vector
from mpjax._tracing import Array
from mpjax.lattice import Lattice


def blume_capel(
    lattice: Lattice,
    J: Any = 1.0,
    crystal_field: Any = 0.0,
    field: Any = 0.0,
    spin: float = 1,
    *,
    biquadratic: Any = None,
    terms: Sequence[OwnTerm] = (),
) -> Model:
    """Spins of one component, which goes from -spin to spin in steps of 1.

    H = -sum_bonds [J s_i s_j + biquadratic (s_i s_j)^2] + sum_sites (crystal_field s^2 - field s).
    Magnetizations are means of s, and so reach `spin`.

    Args:
        lattice: From `mpjax.lattice`.
        J: Positive is ferromagnetic. A number, or one for each shell or for each bond.
        crystal_field: Positive favours small spins. A number, or one for each site.
        field: A number, or one for each site.
        spin: The largest value: 0.5, 1, 1.5 and so on.
        biquadratic: In the shapes of J. It gives the model of Blume, Emery and Griffiths.
        terms: Your own, as for `heisenberg`.

    Returns:
        A `Model`.

    Example:
        >>> model = mpjax.blume_capel(mpjax.lattice.chain(4), crystal_field=0.5)
        >>> float(model.energy([[1], [1], [0], [-1]]))
        1.5
    """
    arguments = dict(locals())
    largest = _checks.positive_number("spin", arguments.pop("spin"))
    if 2 * largest % 1 or 2 * largest >= MOST_STATES:
        raise ValueError(
            f"spin must be a multiple of 0.5 below {MOST_STATES // 2}, such as 1 or 1.5, "
            f"but is {spin}."
        )
    return built(BlumeCapel(largest), **arguments)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class CrystalField(Term):
    """crystal_field s^2 on each site."""

    crystal_field: Any

    ranks: ClassVar = {"crystal_field": 0}
    degree = 2
    steepness = 2
    even = True
    isotropic = True
    native = True

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        return self.crystal_field * spin[0] ** 2


@dataclass(frozen=True)
class BlumeCapel(Discrete):
    spin: float

    name = "Blume-Capel"
    components = span = 1
    terms = (Exchange, Field, Biquadratic, CrystalField)
    native = True

    def __str__(self) -> str:
        return f"spin-{self.spin:g} Blume-Capel"

    @property
    def described(self) -> str:
        return f"numbers from {-self.spin:g} to {self.spin:g} in steps of 1"

    @property
    def count(self) -> int:
        return round(2 * self.spin) + 1

    def state(self, number: Array) -> Vector:
        return (np.float32(self.spin) - number.astype(np.float32),)  # type: ignore[return-value]

    def number(self, spin: Vector) -> Array:
        return rounded(self.spin - spin[0], self.count)

    @property
    def length(self) -> float:
        return self.spin

    @property
    def coupling_over_mean_field(self) -> float:
        """Where the crystal field leaves only the longest spins."""
        return 1 / self.spin**2

    def variants(self, spins: jax.Array) -> tuple[jax.Array, Callable[[jax.Array], jax.Array]]:
        """The same signs, or their opposites, with each length."""
        lengths = self.state(np.union1d(self._tried, [self.count // 2, self.count - 1]))[0]
        return jnp.asarray(lengths), lambda length: length * jnp.sign(spins)

"""The Hamiltonian, as a pytree whose parameters are leaves."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mpjax import _checks
from mpjax._promotion import usual_promotion
from mpjax.lattice import Lattice

NAMES = {1: "Ising", 2: "XY", 3: "Heisenberg"}
PARAMETERS = ("J", "field", "anisotropy", "axis")


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """H = -sum_bonds S_i.J S_j - sum_i field.S_i - sum_i anisotropy (axis.S_i)^2.

    Build one with `heisenberg`, `xy` or `ising`.

    Attributes:
        J: () or (bonds,), or as tensors (components, components) or one of those for each bond.
        field, axis: (components,) or (sites, components).
        anisotropy: () or (sites,).
        boltzmann: Energy per unit of temperature: 1, except for materials.
    """

    lattice: Lattice = dataclasses.field(metadata={"static": True})
    components: int = dataclasses.field(metadata={"static": True})
    J: Any
    field: Any
    anisotropy: Any
    axis: Any
    boltzmann: float = dataclasses.field(default=1.0, metadata={"static": True})

    @usual_promotion()
    def energy(self, spins: Any) -> jax.Array:
        """The total energy of one path's spins, shaped (sites, components)."""
        spins = self._one_path(spins)
        first, second = (spins[self.lattice.bonds[:, end]] for end in (0, 1))
        # Products and sums, because accelerators round the operands of a matrix product.
        if np.ndim(self.J) >= 2:
            J = jnp.broadcast_to(self.J, (len(first), self.components, self.components))
            exchange = jnp.sum(first[:, :, None] * J * second[:, None, :])
        else:
            exchange = jnp.sum(self.J * jnp.sum(first * second, axis=1))
        axis = jnp.broadcast_to(self.axis, spins.shape)
        along = jnp.sum(spins * axis, axis=1) ** 2 / jnp.sum(axis**2, axis=1)
        applied = jnp.sum(spins * jnp.broadcast_to(self.field, spins.shape))
        return -exchange - applied - jnp.sum(self.anisotropy * along)

    def _energy_of_moments(
        self, pairs: jax.Array, means: jax.Array, squares: jax.Array
    ) -> jax.Array:
        """The mean energy, from the means of S_i S_j^T on bonds, of S_i, and of S_i S_i^T."""
        exchange = self.J * (pairs if np.ndim(self.J) >= 2 else jnp.trace(pairs, axis1=1, axis2=2))
        axis = jnp.broadcast_to(self.axis, means.shape)
        along = jnp.sum(axis[:, :, None] * squares * axis[:, None], axis=(1, 2)) / jnp.sum(
            axis**2, axis=1
        )
        return -jnp.sum(exchange) - jnp.sum(self.field * means) - jnp.sum(self.anisotropy * along)

    def _one_path(self, spins: Any) -> jax.Array:
        spins = jnp.asarray(spins)
        if spins.shape != (self.lattice.sites, self.components):
            raise ValueError(
                f"spins must have shape (sites, components) = ({self.lattice.sites}, "
                f"{self.components}), but have shape {spins.shape}. Use jax.vmap for many paths."
            )
        return spins if jnp.issubdtype(spins.dtype, jnp.floating) else spins.astype(jnp.float32)

    def __repr__(self) -> str:
        shown = ["J", *(name for name in PARAMETERS[1:3] if _is_set(getattr(self, name)))]
        if "anisotropy" in shown:
            shown.append("axis")
        values = ", ".join(f"{name} = {brief(getattr(self, name))}" for name in shown)
        return f"{NAMES[self.components]} model on {self.lattice}, {values}"


def heisenberg(
    lattice: Lattice, J: Any = 1.0, *, field: Any = 0.0, anisotropy: Any = 0.0, axis: Any = None
) -> Model:
    """Unit spins with three components.

    Args:
        J: Positive is ferromagnetic, and each bond counts once. A number or a 3 x 3 tensor, or a
            list of either with one for each shell or for each bond.
        field: A number (along z), a vector, or a list of either with one for each site.
        anisotropy: Positive makes `axis` easy and negative makes it hard. One, or one per site.
        axis: The direction of the anisotropy, by default z. One, or one per site.
    """
    return checked(Model(lattice, 3, J, field, anisotropy, axis), by_shell=True)


def xy(
    lattice: Lattice, J: Any = 1.0, *, field: Any = 0.0, anisotropy: Any = 0.0, axis: Any = None
) -> Model:
    """Unit spins with two components. As `heisenberg`, with the second in the place of z."""
    return checked(Model(lattice, 2, J, field, anisotropy, axis), by_shell=True)


def ising(
    lattice: Lattice, J: Any = 1.0, *, field: Any = 0.0, anisotropy: Any = 0.0, axis: Any = None
) -> Model:
    """Spins of +1 or -1. As `heisenberg`; an anisotropy only shifts the energy."""
    return checked(Model(lattice, 1, J, field, anisotropy, axis), by_shell=True)


def checked(model: Model, by_shell: bool = False) -> Model:
    """Check a model's parameters and bring them to the shapes that `Model` lists.

    `by_shell` decides how to read J where a lattice has as many shells as bonds.
    """
    if not isinstance(model, Model):
        raise TypeError(
            f"model must come from mpjax.heisenberg, mpjax.xy or mpjax.ising, but is {model!r:.80}."
        )
    if not isinstance(model.lattice, Lattice):
        raise TypeError(
            "lattice must come from mpjax.lattice, as in mpjax.lattice.cubic(10), "
            f"but is {model.lattice!r:.80}."
        )
    sites, count = model.lattice.sites, model.components
    z = np.eye(count)[-1]
    field = _numbers("field", model.field)
    if field.shape != (count,) and field.shape in ((), (sites,)):
        field = field[..., None] * np.broadcast_to(z, (*field.shape, count))
    axis = _numbers("axis", z if model.axis is None else model.axis)
    anisotropy = _numbers("anisotropy", model.anisotropy)
    _require_shape("field", field, (), (count,), (sites,), (sites, count))
    _require_shape("axis", axis, (count,), (sites, count))
    _require_shape("anisotropy", anisotropy, (), (sites,))
    if not is_traced(axis) and not axis.any(axis=-1).all():
        raise ValueError("axis has length zero. Give a direction, and set anisotropy to 0 instead.")
    J = _couplings(_numbers("J", model.J), model.lattice, count, by_shell)
    return dataclasses.replace(model, J=J, field=field, anisotropy=anisotropy, axis=axis)


def is_traced(tree: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def brief(value: Any) -> str:
    """A parameter in a few characters."""
    if not isinstance(value, np.ndarray | np.generic | jax.Array) or is_traced(value):
        return repr(value)
    if value.size > 3 or value.ndim > 1:
        return f"array{value.shape}"
    text = ", ".join(f"{number:.10g}" for number in np.ravel(value))
    return f"({text})" if value.size > 1 else text


def _is_set(value: Any) -> bool:
    return is_traced(value) or bool(np.any(value))


def _numbers(name: str, value: Any) -> Any:
    return jnp.asarray(value) * 1.0 if is_traced(value) else _checks.finite(name, value)


def _couplings(J: Any, lattice: Lattice, components: int, by_shell: bool) -> Any:
    bonds, shells = len(lattice.bonds), int(lattice._link_shells.max(initial=0)) + 1
    each = (components, components) if J.ndim >= 2 else ()
    listed = len(lattice._links)
    if not lattice.shape and J.shape == (listed, *each):
        J = J[lattice._bond_links]  # a list of bonds may have held some from a site to itself
    elif J.shape == (shells, *each) and (by_shell or shells != bonds):
        J = J[0] if shells == 1 else J[lattice.shells]
    elif J.shape not in (each, (bonds, *each)):
        raise ValueError(
            f"J has shape {J.shape}, but must be a number or a {components} x {components} tensor, "
            f"or a list with one for each of the {shells} shells or {bonds} bonds. "
            "For more shells, build the lattice with shells=."
        )
    return J[..., 0, 0] if each == (1, 1) else J


def _require_shape(name: str, value: Any, *shapes: tuple[int, ...]) -> None:
    if value.shape not in shapes:
        options = " or ".join(map(str, dict.fromkeys(shapes)))
        raise ValueError(f"{name} must have shape {options}, but has shape {value.shape}.")

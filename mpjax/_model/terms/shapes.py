"""Checking a parameter against the lattice that it is for."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax.typing import ArrayLike

from mpjax import _checks
from mpjax._tracing import Array, is_traced
from mpjax.lattice import Lattice


@dataclass(frozen=True)
class Shapes:
    """`by_shell` says how to read a list where a lattice has as many shells as bonds."""

    lattice: Lattice
    components: int
    by_shell: bool

    def per_site(self, name: str, value: ArrayLike, rank: int = 0) -> Array:
        """One number, vector or matrix, as `rank` says, or one of those for each site."""
        array, one = numbers(name, value), (self.components,) * rank
        each = (self.lattice.sites, *one)
        if array.shape not in (one, each):
            raise ValueError(
                f"{name} must have shape {one}, or {each} with one for each site, "
                f"but has shape {array.shape}."
            )
        return array

    def per_bond(self, name: str, value: ArrayLike, tensors: bool = False) -> Array:
        """One value or one for each bond. One for each shell is spread over its bonds."""
        array, lattice, size = numbers(name, value), self.lattice, self.components
        one = (size, size) if tensors and array.ndim >= 2 else ()
        bonds, shells = lattice._bond_count, int(lattice._link_shells.max(initial=0)) + 1
        if not lattice.shape and array.shape == (len(lattice._links), *one):
            return array[lattice._bond_links]  # without any listed from a site to itself
        if array.shape == (shells, *one) and (self.by_shell or shells != bonds):
            return array[0] if shells == 1 else array[lattice.shells]
        if array.shape not in (one, (bonds, *one)):
            kinds = f"a number or a {size} x {size} tensor" if tensors else "a number"
            raise ValueError(
                f"{name} has shape {array.shape}, but must be {kinds}, "
                f"or a list with one for each shell ({shells}) or bond ({bonds}). "
                "For more shells, build the lattice with shells=."
            )
        return array


def numbers(name: str, value: ArrayLike) -> Array:
    """Finite floats. Traced values cannot be looked at, so they pass."""
    return jnp.asarray(value) * 1.0 if is_traced(value) else _checks.finite(name, value)

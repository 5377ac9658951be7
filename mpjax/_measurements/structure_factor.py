"""The structure factor at any wavevectors."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from mpjax import _checks
from mpjax._machine import require_memory
from mpjax._measurements.own import Measurement
from mpjax._model.conditions import Conditions
from mpjax._model.correlations import on_grid
from mpjax._model.model import Model
from mpjax.lattice import Lattice

_BYTES_PER_PHASE = 64  # at the peak, while it is compiled


class StructureFactor(Measurement):
    """S(q) = <|F|^2> / sites, with F = sum_i S_i exp(-i q.r_i) over all atoms of all cells.

    Args:
        wavevectors: (..., space) Cartesian q, in radians per unit of `lattice.positions`. The
            estimate has their shape, without the last axis.
        neutron: Count only the part of F across q, as unpolarised neutrons do. At q = 0 that is
            the mean over the directions of q, 2/3.

    Example:
        >>> model = mpjax.heisenberg(mpjax.lattice.square(4), J=-1.0)
        >>> peak = {"S": mpjax.StructureFactor([[np.pi, np.pi], [0, 0]])}
        >>> found = mpjax.simulate(0, model, 0.5, sweeps=500, observables=peak).observables["S"]
        >>> bool(found.value[0] > 10 * found.value[1])
        True
    """

    label = "S(q)"

    def __init__(self, wavevectors: ArrayLike, *, neutron: bool = False) -> None:
        self.wavevectors = _checks.finite("wavevectors", wavevectors)
        self.neutron = _checks.flag("neutron", neutron)

    def record(self, model: Model, spins: jax.Array) -> jax.Array:
        lattice = model.lattice
        q = self.wavevectors.reshape(-1, self.wavevectors.shape[-1])
        vectors = on_grid(model, model._correlated(spins))
        vectors = vectors.reshape(-1, *vectors.shape[-2:])
        cells = np.indices(lattice.shape).reshape(len(lattice.shape), -1).T
        of_cells, of_atoms = (q @ (each @ lattice._cell).T for each in (cells, lattice._basis))

        def summed(phases: np.ndarray) -> jax.Array:
            return jnp.tensordot(phases.astype(np.float32), vectors, 1, precision="highest")

        by_atom = jax.lax.complex(summed(np.cos(of_cells)), -summed(np.sin(of_cells)))
        F = jnp.sum(np.exp(-1j * of_atoms).astype(np.complex64)[..., None] * by_atom, axis=1)
        if self.neutron:
            F = jnp.sum(across(q) * F[:, None], axis=-1)
        power = jnp.sum(F.real**2 + F.imag**2, axis=-1)
        return power.reshape(self.wavevectors.shape[:-1]) / model._atom_count

    def _settings(self) -> dict[str, Any]:
        return {"wavevectors": self.wavevectors, "neutron": self.neutron}

    def _check(self, conditions: Conditions) -> None:
        lattice, shape = conditions.model.lattice, self.wavevectors.shape
        require_wavevectors(lattice, self.wavevectors)
        if self.neutron and not conditions.model._space.span:
            raise ValueError(
                f"{conditions.model._space} spins have no direction for neutrons to see. "
                "Leave neutron out."
            )
        count = math.prod(shape[:-1])
        require_memory(
            _BYTES_PER_PHASE * count * math.prod(lattice.shape),
            f"The phases of {count:,} wavevectors",
            "Take fewer, or mpjax.structure_factor for those that fit the lattice.",
        )


def require_wavevectors(lattice: Lattice, wavevectors: np.ndarray) -> None:
    space, shape = lattice._cell.shape[1], wavevectors.shape
    if not 0 < space <= 3:
        raise ValueError("A structure factor needs positions. Build the lattice from a cell.")
    if shape[-1:] != (space,) or not wavevectors.size:
        raise ValueError(
            f"wavevectors must have a last axis of {space} Cartesian components on this lattice, "
            f"but have shape {shape}."
        )


def across(q: np.ndarray) -> np.ndarray:
    """(wavevectors, 3, 3) projections."""
    q = np.pad(q, [(0, 0), (0, 3 - q.shape[1])])
    length = np.linalg.norm(q, axis=1)[:, None, None]
    along = q[:, :, None] * q[:, None] / np.where(length > 0, length, 1) ** 2
    return np.where(length > 0, np.eye(3) - along, np.sqrt(2 / 3) * np.eye(3)).astype(np.float32)

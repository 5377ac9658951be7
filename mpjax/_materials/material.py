"""A magnetic crystal, in meV, Å and kelvin."""

import dataclasses
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from mpjax import _checks, lattice
from mpjax._materials.pairs import Pair, as_bonds, require_volume
from mpjax._model.kinds import heisenberg
from mpjax._model.model import Model
from mpjax._model.order import find_order
from mpjax._model.waves import Waves, strongest_waves
from mpjax._text import render, wrapped

BOLTZMANN = 1.380649e-23 / 1.602176634e-22  # meV per kelvin, exact in the SI
UNITS = {  # in meV
    "meV": 1.0,
    "eV": 1e3,
    "K": BOLTZMANN,
    "J": 1 / 1.602176634e-22,
    "mRy": 13.605693123,
    "Ry": 13605.693123,
}


class Material:
    """A crystal's exchange parameters, with the convention that they were given in.

    Args:
        cell: (3, 3) lattice vectors as rows, in Å.
        positions: (atoms, 3) in units of the lattice vectors. Atoms without bonds are left out.
        bonds: (i, j, offset, J) from atom i to atom j of the cell at `offset`, for every pair of
            one cell. J is a number or a 3 x 3 tensor. A reverse may be listed too, if it agrees.
        units: Of J and `anisotropy`: "meV", "eV", "K", "J", "mRy" or "Ry".
        sign: "-" if H = -sum J S_i.S_j, so that positive J is ferromagnetic; otherwise "+".
        pairs: "once" if that sum is over bonds, or "twice" if it is over all i != j.
        spin_length: The length of S in that sum: 1 for unit spins. One, or one per atom.
        anisotropy: K in -K (axis.S)^2, so positive is easy whatever `sign`. One, or one per atom.
        moments: In Bohr magnetons, to tell a ferrimagnet from an antiferromagnet.
    """

    def __init__(
        self,
        cell: ArrayLike,
        positions: ArrayLike,
        bonds: Sequence[tuple[int, int, Sequence[int], Any]],
        *,
        units: str,
        sign: str,
        pairs: str,
        spin_length: ArrayLike,
        anisotropy: ArrayLike = 0.0,
        axis: ArrayLike = (0, 0, 1),
        names: Sequence[str] | None = None,
        moments: ArrayLike | None = None,
    ) -> None:
        self.cell, places = _checks.finite("cell", cell), _checks.finite("positions", positions)
        if self.cell.shape != (3, 3) or places.shape[1:] != (3,):
            raise ValueError(
                f"cell must have shape (3, 3) and positions (atoms, 3), "
                f"not {self.cell.shape} and {places.shape}."
            )
        require_volume(self.cell, partial(_fail, "In cell"))
        count = len(places)
        unit = UNITS[_checks.choice("units", units, UNITS)]
        factor = unit * {"-": 1, "+": -1}[_checks.choice("sign", sign, ("-", "+"))]
        factor *= {"once": 1, "twice": 2}[_checks.choice("pairs", pairs, ("once", "twice"))]
        length = _per_atom("spin_length", _checks.positive("spin_length", spin_length), count)
        if not len(bonds):
            raise ValueError("bonds is empty. Give (i, j, offset, J) for each pair.")
        links, parts = as_bonds([_pair(bond, count) for bond in bonds], 0, need_reverse=False)
        J = parts[:, 0] * (factor * length[links[:, 0]] * length[links[:, 1]])[:, None, None]
        links, J = links[J.any(axis=(1, 2))], J[J.any(axis=(1, 2))]
        if not len(links):
            raise ValueError("Every coupling is zero. Give at least one bond with J other than 0.")

        magnetic, renumbered = np.unique(links[:, :2], return_inverse=True)
        links[:, :2] = renumbered.reshape(-1, 2)
        shifts = _gathered(links, len(magnetic))
        links[:, 2:] += shifts[links[:, 0]] - shifts[links[:, 1]]
        self._links, self.positions = links, places[magnetic] + shifts
        self._J = J[:, 0, 0] if np.array_equal(J, J[:, :1, :1] * np.eye(3)) else J
        self._axes = links[:, 2:].any(axis=0)
        single_ion = _per_atom("anisotropy", _checks.finite("anisotropy", anisotropy), count)
        self._anisotropy, self._axis = (
            (unit * single_ion * length**2)[magnetic],
            _checks.finite("axis", axis),
        )
        if self._axis.shape != (3,) or not self._axis.any():
            raise ValueError(f"axis must be one direction, like (0, 0, 1), but is {axis!r}.")
        labels = [f"atom{i}" for i in range(count)] if names is None else list(names)
        self.names = _per_atom("names", np.array(labels, str), count)[magnetic].tolist()
        sizes = (
            length
            if moments is None
            else _per_atom("moments", _checks.finite("moments", moments), count)
        )
        self._moments = np.abs(sizes)[magnetic]
        self.convention = (
            f"H = {sign}sum J S_i.S_j with each pair {pairs}, "
            f"spins of length {np.asarray(spin_length).tolist()}, {units}."
        )
        self.terms = "isotropic exchange only" if self._J.ndim == 1 else "exchange tensors"
        self.terms += ", and single-ion anisotropy" if self._anisotropy.any() else ""
        self.notes: tuple[str, ...] = ()

    @property
    def dimension(self) -> int:
        """Along how many axes the bonds run on: 2 for a monolayer."""
        return int(self._axes.sum())

    def model(self, size: int | Sequence[int]) -> Model:
        """The model on `size` cells along each periodic axis, in meV and kelvin."""
        axes = self._axes if self.dimension else np.array([True, False, False])
        sites = lattice.from_cell(
            self.cell[axes],
            self.positions[:, axes],
            size,
            bonds=[(link[0], link[1], link[2:][axes]) for link in self._links],
            name=" ".join(self.names[:6]) + " ..." * (len(self.names) > 6),
        )
        anisotropy = self._anisotropy[sites._atoms] if self._anisotropy.any() else 0.0
        model = heisenberg(sites, self._J, anisotropy=anisotropy, axis=self._axis)
        return dataclasses.replace(model, boltzmann=BOLTZMANN)

    @property
    def mean_field_temperature(self) -> float:
        """In kelvin, from the exchange alone. The true ordering temperature is lower."""
        return self._waves.eigenvalue / (3 * BOLTZMANN)

    @property
    def wavevector(self) -> np.ndarray:
        """Of the order that the couplings favour, in reciprocal lattice units."""
        return self._waves.wavevectors[0] if self._waves.commensurate else self._waves.peak

    @cached_property
    def order(self) -> str:
        """One of ferromagnet, antiferromagnet, ferrimagnet, incommensurate and frustrated."""
        if self._waves.degenerate or not self._waves.commensurate:
            return "frustrated" if self._waves.degenerate else "incommensurate"
        model = self.model(
            self._period * (int(np.abs(self._links[:, 2:]).max()) // self._period + 1)
        )
        found = find_order(model)
        if len(found.patterns) > 1 or found.kind not in ("antiferromagnet", "ferrimagnet"):
            return found.kind
        moments = self._moments[model.lattice._atoms]
        return (
            "ferrimagnet"
            if abs(found.patterns[0] @ moments) > 0.01 * moments.sum()
            else "antiferromagnet"
        )

    @cached_property
    def _waves(self) -> Waves:
        return strongest_waves(self.cell, len(self.positions), self._links, self._J)

    @property
    def _period(self) -> int:
        """The cells along an axis after which the order repeats."""
        return math.lcm(
            *(Fraction(q).limit_denominator(24).denominator for q in self._waves.wavevectors.flat)
        )

    def __repr__(self) -> str:
        first, second = self._links[:, 0], self._links[:, 1]
        vectors = (self.positions[second] + self._links[:, 2:] - self.positions[first]) @ self.cell
        distances = np.linalg.norm(vectors, axis=1)
        ranked = np.argsort(distances, kind="stable")
        shells = np.split(ranked, 1 + np.flatnonzero(np.diff(distances[ranked]) > 5e-3))
        J = self._J if self._J.ndim == 1 else np.trace(self._J, axis1=1, axis2=2) / 3
        rows = [
            (
                f"{distances[shell].mean():.3f}",
                f"{2 * len(shell) / len(self.names):.4g}",
                f"{J[shell].mean():.4f}",
            )
            for shell in shells[:6]
        ]
        i, j = self._links[ranked[0], :2]
        shape = {
            0: "a molecule",
            1: "a chain",
            2: "a two-dimensional layer",
            3: "three-dimensional",
        }
        q = ", ".join(f"{each:.3g}" for each in self.wavevector)
        lines = [
            f"Magnetic atoms: {', '.join(self.names)}; {shape[self.dimension]}",
            f"Convention read: {self.convention}",
            f"Terms used: {self.terms}",
            f"Bonds: {len(J)} per cell, in {len(shells)} shells "
            f"out to {distances.max():.2f} Angstrom",
            f"First coupling: {self.names[i]}-{self.names[j]}, "
            f"{J[ranked[0]]:.4f} meV per bond of unit "
            f"spins{' (a third of its trace)' * (self._J.ndim > 1)}; positive is ferromagnetic",
        ]
        closing = [
            f"Order: {self.order}, q = ({q})",
            f"Mean-field temperature: {self.mean_field_temperature:.1f} K",
        ]
        body = render(["distance (Angstrom)", "neighbours", "mean J (meV)"], rows)
        return "\n".join([*wrapped(lines), body, *closing])


def _fail(where: str, problem: str) -> NoReturn:
    raise ValueError(f"{where}: {problem}. Correct it.")


def _pair(bond: Any, atoms: int) -> Pair:
    where = f"the bond {bond!r:.80}"
    fail = partial(_fail, f"In {where}")
    try:
        i, j, (x, y, z), coupling = bond
    except (TypeError, ValueError):
        fail("expected (i, j, (x, y, z), J)")
    ends = [_checks.whole_number(f"An atom of {where}", n, 0, atoms - 1) for n in (i, j)]
    offset = [_checks.whole_number(f"The offset of {where}", n, -(10**9)) for n in (x, y, z)]
    J = _checks.finite(f"J of {where}", coupling)
    if J.shape not in ((), (3, 3)):
        fail("J must be a number or a 3 x 3 tensor")
    return Pair((*ends, *offset), (J if J.ndim else J * np.eye(3))[None], where, fail)


def _per_atom(name: str, values: np.ndarray, count: int) -> np.ndarray:
    if values.shape not in ((), (count,)):
        raise ValueError(f"{name} must be one value or {count}, one per atom, not {values.shape}.")
    return np.broadcast_to(values, count)


def _gathered(links: np.ndarray, atoms: int) -> np.ndarray:
    """Cells to move each atom by, so that a layer across a face of the cell is whole."""
    shifts, placed = np.zeros((atoms, 3), int), np.zeros(atoms, bool)
    while not placed.all():
        frontier = links[placed[links[:, 0]] != placed[links[:, 1]]]
        if not len(frontier):
            placed[placed.argmin()] = True
            continue
        i, j, *offset = frontier[np.abs(frontier[:, 2:]).sum(axis=1).argmin()]
        old, new, sign = (i, j, 1) if placed[i] else (j, i, -1)
        shifts[new], placed[new] = shifts[old] + sign * np.array(offset), True
    return shifts

"""A magnetic crystal, in meV, Å and kelvin."""

import dataclasses
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpjax import _checks, lattice
from mpjax._materials.from_shells import FromShells
from mpjax._materials.pairs import require_volume
from mpjax._materials.summary import summary, terms_in_words
from mpjax._materials.typed import fail, gathered, typed_bonds
from mpjax._model.model import Model
from mpjax._model.spaces.heisenberg import heisenberg
from mpjax._model.terms.shapes import numbers
from mpjax._order.fourier import (
    MOST_MODES,
    Bands,
    Waves,
    has_twist,
    strongest_waves,
    twisted_stiffness,
)
from mpjax._order.local_axes import NON_COLLINEAR, checked_order
from mpjax._order.patterns import find_order
from mpjax._promotion import usual_promotion
from mpjax._tracing import is_traced
from mpjax._units import BOHR_MAGNETON, BOLTZMANN, UNITS

_NOTABLE = 0.2  # of the largest moment, for one that is left out


class Material(FromShells):
    """A crystal's exchange parameters, with the convention that they were given in.

    Args:
        cell: (3, 3) lattice vectors as rows, in Å.
        positions: (atoms, 3) in units of the lattice vectors. Atoms without bonds are left out.
        bonds: (i, j, offset, J) from atom i to atom j of the cell at `offset`, for every pair of
            one cell. J is a number or a 3 x 3 tensor. A reverse may be listed too, if it agrees.
        units: Of all energies: "meV", "eV", "K", "J", "mRy" or "Ry".
        sign: "-" if H = -sum J S_i.S_j, so that positive J is ferromagnetic; otherwise "+".
        pairs: "once" if that sum is over bonds, or "twice" if it is over all i != j.
        spin_length: The length of S in every term: 1 for unit spins. One, or one per atom.
        anisotropy: K in -K (axis.S)^2, so positive is easy whatever `sign`. One, or one per atom.
        axis: The direction of `anisotropy`. One, or one per atom.
        anisotropy_matrix: A in -S.A S, whatever `sign`. One 3 x 3 matrix, or one per atom.
        cubic_anisotropy: K in -K (Sx^4 + Sy^4 + Sz^4), whatever `sign`. One, or one per atom.
        biquadratic: (i, j, offset, B) as in `bonds`, for -sum B (S_i.S_j)^2 whatever `sign`. That
            sum counts its pairs as `pairs` says.
        names: One for each atom.
        moments: In Bohr magnetons. One, or one per atom. A field in tesla and `result.moment` need
            them.

    Attributes:
        names, positions, moments: Of the atoms that have bonds. `model.lattice.atoms` says which of
            them each site is. `moments` is None if they were not given.
        convention, terms: In words, how it was read.
        notes: What was left out or decided.

    Example:
        >>> chain = mpjax.Material(
        ...     3.0 * np.eye(3), [[0, 0, 0]], [(0, 0, (1, 0, 0), 5.0)],
        ...     units="meV", sign="+", pairs="once", spin_length=1.5,
        ... )
        >>> chain.dimension, chain.order
        (1, 'antiferromagnet')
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
        anisotropy_matrix: ArrayLike | None = None,
        cubic_anisotropy: ArrayLike | None = None,
        biquadratic: Sequence[tuple[int, int, Sequence[int], float]] | None = None,
        names: Sequence[str] | None = None,
        moments: ArrayLike | None = None,
    ) -> None:
        self.cell, places = _checks.finite("cell", cell), _checks.finite("positions", positions)
        if self.cell.shape != (3, 3) or places.shape[1:] != (3,):
            raise ValueError(
                f"cell must have shape (3, 3) and positions (atoms, 3), "
                f"not {self.cell.shape} and {places.shape}."
            )
        require_volume(self.cell, partial(fail, "In cell"))
        count = len(places)
        unit = UNITS[_checks.choice("units", units, UNITS)]
        direction = {"-": 1, "+": -1}[_checks.choice("sign", sign, ("-", "+"))]
        per_pair = unit * {"once": 1, "twice": 2}[_checks.choice("pairs", pairs, ("once", "twice"))]
        length = _per_atom("spin_length", _checks.positive("spin_length", spin_length), count)
        if not len(bonds):
            raise ValueError("bonds is empty. Give (i, j, offset, J) for each pair.")
        links, J, B = typed_bonds(bonds, () if biquadratic is None else biquadratic, count)
        first, second = length[links[:, :2].T]
        J = J * (direction * per_pair * first * second)[:, None, None]
        self._biquadratic = B * per_pair * (first * second) ** 2 if B.any() else None

        magnetic, renumbered = np.unique(links[:, :2], return_inverse=True)
        links[:, :2] = renumbered.reshape(-1, 2)
        shifts = gathered(links, len(magnetic))
        links[:, 2:] += shifts[links[:, 0]] - shifts[links[:, 1]]
        self._links, self.positions = links, places[magnetic] + shifts
        self._J = J[:, 0, 0] if np.array_equal(J, J[:, :1, :1] * np.eye(3)) else J
        self._axes = links[:, 2:].any(axis=0)

        def per_atom(name: str, value: ArrayLike, power: int, *own: int) -> np.ndarray:
            """In meV for unit spins, for a term of that power in the spin."""
            values = _per_atom(name, _checks.finite(name, value), count, own)
            return (unit * values.T * length**power).T[magnetic]

        self._anisotropy = per_atom("anisotropy", anisotropy, 2)
        self._axis = _axis(axis, count, magnetic)
        self._on_atoms: dict[str, np.ndarray] = {}  # the other terms on sites
        if anisotropy_matrix is not None:
            matrices = per_atom("anisotropy_matrix", anisotropy_matrix, 2, 3, 3)
            self._on_atoms["anisotropy_matrix"] = matrices
        if cubic_anisotropy is not None:
            self._on_atoms["cubic_anisotropy"] = per_atom("cubic_anisotropy", cubic_anisotropy, 4)
        labels = [f"atom{i}" for i in range(count)] if names is None else list(names)
        labels = _per_atom("names", np.array(labels, str), count).tolist()
        self.names = [labels[atom] for atom in magnetic]
        self.moments: np.ndarray | None = None
        self.notes: tuple[str, ...] = ()
        if moments is not None:
            sizes = np.abs(_per_atom("moments", _checks.finite("moments", moments), count))
            self.moments = sizes[magnetic] if sizes[magnetic].any() else None
            self.notes = _left_out(labels, sizes, magnetic)
        self._spin_lengths = length[magnetic]
        self.convention = (
            f"H = {sign}sum J S_i.S_j with each pair {pairs}, "
            f"spins of length {np.asarray(spin_length).tolist()}, {units}."
        )
        exchange = "isotropic exchange only" if self._J.ndim == 1 else "exchange tensors"
        self.terms = terms_in_words(self, exchange)

    @property
    def dimension(self) -> int:
        """Along how many axes the bonds run on: 2 for a monolayer."""
        return int(self._axes.sum())

    def model(self, size: int | Sequence[int], *, field: Any = None) -> Model:
        """The model of a periodic supercell, in meV and kelvin.

        Args:
            size: Cells along every axis that has bonds, or along each. A layer or a chain takes
                three sides too, and leaves out those along which it has none.
            field: In tesla: a number (along z) or a vector. It adds -moment B.S on each atom.

        Returns:
            A `Model`.

        Example:
            >>> layer = mpjax.read_material("tests/data/materials/layer.toml", quiet=True)
            >>> models = mpjax.grid(lambda B: layer.model(12, field=B), B=[0.0, 1.0, 2.0])
        """
        axes = self._axes if self.dimension else np.array([True, False, False])
        if np.shape(size) == (3,):
            size = np.array(size, object)[axes].tolist()
        sites = lattice.from_cell(
            self.cell[axes],
            self.positions[:, axes],
            size,
            bonds=[(link[0], link[1], link[2:][axes]) for link in self._links],
            name=" ".join(self.names[:6]) + " ..." * (len(self.names) > 6),
        )
        anisotropy = self._anisotropy[sites.atoms] if self._anisotropy.any() else 0.0
        on_sites: dict[str, Any] = {k: v[sites.atoms] for k, v in self._on_atoms.items()}
        model = heisenberg(
            sites,
            self._J,
            field=0.0 if field is None else self._zeeman(field, sites.atoms),
            anisotropy=anisotropy,
            axis=self._axis if self._axis.ndim == 1 else self._axis[sites.atoms],
            biquadratic=self._biquadratic,
            **on_sites,
        )
        return dataclasses.replace(
            model,
            lattice=sites._replace(_of_a_material=True),
            boltzmann=BOLTZMANN,
            moments=None if self.moments is None else tuple(self.moments.tolist()),
        )

    @usual_promotion()
    def _zeeman(self, field: Any, atoms: np.ndarray) -> Any:
        """In meV: one vector if all moments are alike, or else one for each site."""
        tesla = numbers("field", field)
        if tesla.shape not in ((), (3,)):
            raise ValueError(
                f"field must be a number or a vector of 3, in tesla, but has shape {tesla.shape}. "
                "To scan it, use mpjax.grid."
            )
        if self.moments is None:
            if is_traced(tesla) or tesla.any():
                raise ValueError(
                    "A field in tesla needs the atoms' moments, and this material has none. Give "
                    "`moments` in Bohr magnetons, or for VAMPIRE atomic-spin-moment in a .mat file."
                )
            return 0.0
        vector = tesla if tesla.ndim else tesla * np.array([0.0, 0, 1])
        moments = self.moments[atoms, None] if np.ptp(self.moments) else self.moments[0]
        return vector * (BOHR_MAGNETON * moments)

    @property
    def mean_field_temperature(self) -> float:
        """In kelvin, from the exchange alone. The true ordering temperature is lower."""
        return self._waves.height / (3 * BOLTZMANN)

    @property
    def wavevector(self) -> np.ndarray:
        """Of the order that the couplings favour, in reciprocal lattice units."""
        return self._waves.wavevectors[0] if self._waves.commensurate else self._waves.peak

    @cached_property
    def order(self) -> str:
        """In a word or two, what the couplings favour.

        It is one of ferromagnet, antiferromagnet, ferrimagnet, non-collinear magnet, spiral,
        incommensurate and frustrated. A spiral is one that tensors twist, with a whole period.
        """
        if self._waves.degenerate or not self._waves.commensurate:
            return "frustrated" if self._waves.degenerate else "incommensurate"
        model = self._smallest_model
        found = checked_order(model, find_order(model), may_replace=True)
        if found.kind == NON_COLLINEAR and has_twist(self._J) and self.wavevector.any():
            return "spiral"
        if len(found.patterns) > 1 or found.kind not in ("antiferromagnet", "ferrimagnet"):
            return found.kind
        sizes = self._spin_lengths if self.moments is None else self.moments
        moments = sizes[model.lattice.atoms]
        return (
            "ferrimagnet"
            if abs(found.patterns[0] @ moments) > 0.01 * moments.sum()
            else "antiferromagnet"
        )

    @property
    def _smallest_model(self) -> Model:
        """That holds the order and every bond."""
        return self.model(
            self._period * (int(np.abs(self._links[:, 2:]).max()) // self._period + 1)
        )

    @property
    def _beyond_exchange(self) -> float:
        """In kelvin, a generous bound on what the other terms add to the ordering temperature."""
        energy = self._anisotropy.clip(0).max()
        energy += sum(np.abs(values).max() for values in self._on_atoms.values())
        if self._biquadratic is not None:
            energy += 2 * np.abs(self._biquadratic).sum() / len(self.names)
        return energy / BOLTZMANN

    @cached_property
    def _waves(self) -> Waves:
        return strongest_waves(self.cell, len(self.positions), self._links, self._J)

    @property
    def _periods(self) -> np.ndarray:
        """The cells along each axis after which the order repeats."""
        return np.array(
            [
                math.lcm(*(Fraction(q).limit_denominator(24).denominator for q in along))
                for along in self._waves.wavevectors.T
            ]
        )

    @property
    def _period(self) -> int:
        return math.lcm(*self._periods)

    def _stiffness(self, one_wave: bool = False) -> np.ndarray:
        """That of the best wave, or the mean over all that are as good."""
        atoms, count = len(self.positions), 1 if one_wave else MOST_MODES
        if has_twist(self._J):
            return twisted_stiffness(self.cell, atoms, self._links, self._J, count)
        return Bands(atoms, self._links, self._J).stiffness(self._waves.peaks[:count])

    def __repr__(self) -> str:
        return summary(self)


def _per_atom(name: str, values: np.ndarray, count: int, own: tuple[int, ...] = ()) -> np.ndarray:
    if values.shape not in (own, (count, *own)):
        one = f"{' x '.join(map(str, own))} matrix" if own else "value"
        raise ValueError(f"{name} must be one {one} or {count}, one per atom, not {values.shape}.")
    return np.broadcast_to(values, (count, *own))


def _axis(given: ArrayLike, count: int, magnetic: np.ndarray) -> np.ndarray:
    axis = _checks.finite("axis", given)
    if axis.shape not in ((3,), (count, 3)) or not axis.any(axis=-1).all():
        raise ValueError(
            f"axis must be one direction, like (0, 0, 1), or one per atom, but is {given!r:.80}."
        )
    return axis if axis.ndim == 1 else axis[magnetic]


def _left_out(names: list[str], moments: np.ndarray, magnetic: np.ndarray) -> tuple[str, ...]:
    """A note on atoms with notable moments but no bonds."""
    notable = np.setdiff1d(np.flatnonzero(moments > _NOTABLE * moments.max()), magnetic)
    listed = ", ".join(names[atom] for atom in notable)
    return (f"{listed} had moments but no couplings, and are left out.",) if listed else ()

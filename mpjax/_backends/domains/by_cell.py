"""Tables for domains: in the user's order, and for one cell where all cells are alike.

The kernels find for themselves which tables repeat, so that choice changes no sample. A bond that
an open side or a vacancy takes away has the value of its link's first copy, and acts on no spin.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from mpjax._backends.domains.crystal import Crystal, Slots, slots_of, used_links
from mpjax._model.layout import Layout, Vacancies, as_given
from mpjax._model.stacking import PerModel, varies
from mpjax._model.tables import Spreader, Varying, read_rows
from mpjax._model.terms.supports import SITES
from mpjax._model.terms.term import Term
from mpjax._model.vectors import total
from mpjax._repeats import is_repeated
from mpjax._tracing import Array, is_traced
from mpjax.lattice import Lattice


@dataclass(frozen=True)
class ByCell(Spreader):
    lattice: Lattice

    @functools.cached_property
    def layout(self) -> Layout:
        lattice = self.lattice
        if not lattice._has_vacancies:
            return as_given(None)
        stand_ins = np.resize(self._first_sites, lattice._tiling.places)
        stand_ins[lattice._places] = np.arange(lattice.sites)
        return as_given(Vacancies(lattice._places, stand_ins))

    def term(self, term: Term) -> Term:
        spread = self.on_sites if term.support == SITES else self._on_bonds
        return jax.tree.map(spread, term, is_leaf=varies)

    def on_sites(self, rows: Array | PerModel) -> Array | Varying:
        values = _by_row(rows)
        if len(values) == 1 or is_repeated(values):
            return read_rows(rows, np.zeros_like(self._first_sites))
        if not is_traced(values):
            of_cell = values[self._first_sites]
            if (values == of_cell[self.lattice.atoms]).all():
                return read_rows(rows, self._first_sites)
        return read_rows(rows, np.arange(len(values), dtype=np.int32))

    def stiffness(self, bounds: Sequence[Array]) -> Array:
        return total(each.max() for each in bounds)

    def _on_bonds(self, rows: Array | PerModel) -> Array | Varying:
        """The rows are as seen from each bond's first site, then from its second, then zeros."""
        lattice, slots, values = self.lattice, self._slots, _by_row(rows)
        count = len(values) // 2
        first_copies = np.cumsum(lattice._copies) - lattice._copies
        firsts = np.minimum(first_copies, count - 1)[used_links(lattice)]
        of_cell = np.full(slots.link.shape, 2 * count, np.int32)
        is_used = slots.link >= 0
        of_cell[is_used] = firsts[slots.link[is_used]] + count * slots.backwards[is_used]
        if count <= 1 or _repeats(values, first_copies, lattice._copies):
            return read_rows(rows, of_cell)

        index = of_cell[lattice.atoms]
        for end in (0, 1):
            atom, slot = np.nonzero(is_used & (slots.backwards == end))
            slot_of_link = np.zeros(len(lattice._links), np.int32)
            slot_of_link[used_links(lattice)[slots.link[atom, slot]]] = slot
            own_rows = end * count + np.arange(count)
            index[lattice.bonds[:, end], slot_of_link[lattice._bond_links]] = own_rows
        return read_rows(rows, index)

    @property
    def _slots(self) -> Slots:
        return slots_of(Crystal.of(self.lattice))

    @functools.cached_property
    def _first_sites(self) -> np.ndarray:
        """(atoms,) of each, or 0 if all of its places are vacant."""
        firsts = np.arange(len(self.lattice._basis), dtype=np.int32)
        if self.lattice._has_vacancies:
            atoms, sites = np.unique(self.lattice.atoms, return_index=True)
            firsts[:], firsts[atoms] = 0, sites
        return firsts


def _by_row(rows: Array | PerModel) -> Any:
    return rows.values.swapaxes(0, 1) if isinstance(rows, PerModel) else rows


def _repeats(values: Array, firsts: np.ndarray, copies: np.ndarray) -> bool:
    runs = (values[first : first + count] for first, count in zip(firsts, copies, strict=True))
    return not is_traced(values) and all((run == run[:1]).all() for run in runs)

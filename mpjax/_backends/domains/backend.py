"""The native back end for large crystals, where a path fills all lanes and may take all cores."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mpjax._backends.base import Backend, Regularity
from mpjax._backends.batch import Batch, System
from mpjax._backends.domains.by_cell import ByCell
from mpjax._backends.domains.crystal import Crystal, slots_of
from mpjax._backends.domains.cuts import make_cut
from mpjax._backends.domains.plan import OF_BITS, OF_NUMBERS, plan_cut
from mpjax._backends.native import Native
from mpjax._model.layout import Layout, Vacancies
from mpjax._model.model import Model
from mpjax._model.spaces.space import Space
from mpjax._model.tables import Spreader, Tables, Varying
from mpjax._model.terms.supports import SITES, Support
from mpjax._native import binding
from mpjax._tracing import Array
from mpjax._updates.base import Update
from mpjax.lattice import Lattice


@dataclass(frozen=True)
class InDomains(Native):
    """A block is one path, with its spins as the user holds them."""

    vector_lanes: int
    crystal: Crystal

    working_bytes = 4  # beside the kernel's copy of the spins

    @staticmethod
    def serves(lattice: Lattice, update: Update) -> bool:
        """For a lattice that is large enough."""
        is_local = all(part._kind in binding.IN_ORDER for part, _ in update._parts)
        if not (lattice.shape and is_local):
            return False
        return bool(plan_cut(Crystal.of(lattice), OF_NUMBERS)) and lattice._follows_its_cell

    @property
    def observes(self) -> bool:
        return False

    def spreader(self, model: Model) -> Spreader:
        return ByCell(model.lattice)

    def regularity(self, examples: np.ndarray, space: Space) -> Regularity | None:
        return None

    def pack(self, spins: jax.Array, layout: Layout) -> jax.Array:
        return Backend.pack(self, spins, layout)

    def unpack(self, blocks: jax.Array, layout: Layout, paths: int) -> jax.Array:
        return Backend.unpack(self, blocks, layout, paths)

    def _call(
        self, update: Update, system: System, batch: Batch, *rest: Any, **options: Any
    ) -> tuple[Batch, jax.Array, jax.Array]:
        vacancies = system.tables.layout.vacancies
        if vacancies is None:
            return super()._call(update, system, batch, *rest, **options)

        def at_all_places(table: Any) -> Any:
            if isinstance(table, Varying):
                return table._replace(rows=at_all_places(table.rows))
            return table[vacancies.stand_ins] if len(table) == len(vacancies.places) else table

        terms, weights = jax.tree.map(
            at_all_places,
            (system.tables.terms, system.weights),
            is_leaf=lambda table: isinstance(table, Varying),
        )
        system = system._replace(tables=system.tables._replace(terms=terms), weights=weights)
        batch = batch._replace(spins=batch.spins[:, vacancies.stand_ins])
        batch, records, states = super()._call(update, system, batch, *rest, **options)
        return batch._replace(spins=batch.spins[:, vacancies.places]), records, states

    @property
    def _vector_lanes(self) -> int:
        return self.vector_lanes

    def _slots(self, support: Support) -> int:
        return 1 if support == SITES else slots_of(self.crystal).degree

    def _layout_arrays(self, tables: Tables) -> list[Array]:
        counts = [OF_NUMBERS, *[OF_BITS] * tables.space.is_sign]
        plans = (plan_cut(self.crystal, count) for count in counts)
        cuts = [make_cut(self.crystal, plan) for plan in plans if plan]
        return [_occupied(tables.layout.vacancies), *(array for cut in cuts for array in cut)]


def _occupied(vacancies: Vacancies | None) -> Array:
    if vacancies is None:
        return np.zeros(0, np.int32)
    places = jnp.asarray(vacancies.places)[vacancies.stand_ins]
    return -(places == jnp.arange(len(places))).astype(jnp.int32)

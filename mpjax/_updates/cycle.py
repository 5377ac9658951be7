"""Several updates as one."""

import itertools
from dataclasses import dataclass
from typing import Any

import jax

from mpjax._model.model import Model
from mpjax._updates.base import Ensemble, Update
from mpjax._updates.custom import as_update
from mpjax._updates.random import Key
from mpjax._updates.spin import Vector


@jax.tree_util.register_static
@dataclass(frozen=True, init=False, repr=False)
class Cycle(Update):
    """One sweep is a sweep of each update in turn. An update may stand several times."""

    updates: tuple[Update, ...]

    def __init__(self, *updates: Any) -> None:
        if not updates:
            raise ValueError("Cycle needs at least one update, as in Cycle(HeatBath()).")
        nested = (as_update(update) for update in updates)
        flat = [
            part for update in nested for part, repeats in update._parts for _ in range(repeats)
        ]
        object.__setattr__(self, "updates", tuple(flat))

    @property
    def _parts(self) -> tuple[tuple[Update, int], ...]:
        return tuple((part, len(list(run))) for part, run in itertools.groupby(self.updates))

    def _step(
        self, key: Key, ensemble: Ensemble, spins: Vector, width: jax.Array
    ) -> tuple[Vector, jax.Array]:
        raise AssertionError("A cycle is run through its parts.")

    def _check(self, model: Model) -> None:
        for part, _ in self._parts:
            part._check(model)

    def __repr__(self) -> str:
        shown = (repr(part) if n == 1 else f"*[{part!r}] * {n}" for part, n in self._parts)
        return f"Cycle({', '.join(shown)})"

"""An applied field: -field.S on each site."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import numpy as np

from mpjax._model.terms.shapes import Shapes, numbers
from mpjax._model.terms.term import LinearTerm, Parameters
from mpjax._model.vectors import Vector


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Field(LinearTerm):
    field: Any

    ranks: ClassVar = {"field": 1}
    native = True

    @classmethod
    def checked(cls, given: Mapping[str, Any], shapes: Shapes) -> Parameters:
        """A number, or one for each site, lies along the last component."""
        field, count = numbers("field", given["field"]), shapes.components
        sites = shapes.lattice.sites
        if field.shape != (count,) and field.shape in ((), (sites,)):
            last = np.broadcast_to(np.eye(count)[-1], (*field.shape, count))
            field = field[..., None] * last
        if field.shape not in ((count,), (sites, count)):
            raise ValueError(
                f"field must have shape () or {(count,)}, or {(sites,)} or {(sites, count)} with "
                f"one for each site, but has shape {field.shape}. To scan it, use mpjax.grid."
            )
        return {"field": field}

    def local_field(self, *other: Vector) -> Vector:
        return tuple(self.field)

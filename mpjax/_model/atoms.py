"""What neutrons need to know of a material's atoms, beside their moments."""

from typing import Any, NamedTuple

import numpy as np


class AtomsInSpace(NamedTuple):
    """A layer's lattice has lost the heights of its atoms, and so this keeps the whole cell.

    All is in tuples, since a model's static fields must be hashable.
    """

    cell: tuple[Any, ...]  # (3, 3) in Å
    positions: tuple[Any, ...]  # (atoms, 3) fractional
    axes: tuple[int, ...]  # those of the cell's vectors that the lattice has
    ions: tuple[str, ...]

    @staticmethod
    def of(cell: Any, positions: Any, axes: Any, ions: Any) -> "AtomsInSpace":
        arrays = (as_tuples(np.asarray(each).tolist()) for each in (cell, positions, axes))
        return AtomsInSpace._make([*arrays, tuple(ions)])

    def as_lists(self) -> dict[str, Any]:
        """The arguments of `of`, for files."""
        return {name: np.array(each).tolist() for name, each in self._asdict().items()}


def as_tuples(values: Any) -> Any:
    return tuple(map(as_tuples, values)) if isinstance(values, list) else values

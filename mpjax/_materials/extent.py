"""The size and the sides of the sample that a program would simulate."""

from typing import NamedTuple

import numpy as np

from mpjax._materials.contents import Notes
from mpjax._materials.text import Line


class Extent(NamedTuple):
    """A material repeats without end, so only an open side of one cell can be used."""

    program: str
    line: Line  # for notes
    is_thin: np.ndarray  # (3,) one cell
    is_periodic: np.ndarray

    def keeps(self, links: np.ndarray) -> np.ndarray:
        """(links,) those that cross no such side."""
        crossings = links[:, 2:][:, self.is_thin & ~self.is_periodic]
        return np.count_nonzero(crossings, axis=1) == 0

    def note(self, links: np.ndarray, notes: Notes) -> None:
        """Of the links that it keeps."""
        crossed = links[:, 2:].any(axis=0)
        if axes := _in_words(crossed & ~self.is_periodic):
            text = f"the open sides along {axes} are not used: mpjax repeats the cell without end"
            notes.warnings.append(self.line.remark(text))
        if axes := _in_words(crossed & self.is_periodic & self.is_thin):
            notes.warnings.append(
                self.line.remark(
                    f"{self.program} would simulate one layer of cells, joined to itself along "
                    f"{axes}, where mpjax repeats it without end. For a film, make that side open"
                )
            )


def _in_words(is_meant: np.ndarray) -> str:
    return " and ".join(np.array(["a", "b", "c"])[is_meant])

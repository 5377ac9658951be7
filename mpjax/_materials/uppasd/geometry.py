"""The atoms of an UppASD cell, and the bonds that a line of couplings stands for."""

import itertools
from collections.abc import Iterator

import numpy as np

from mpjax._materials.contents import Notes
from mpjax._materials.pairs import FURTHEST, MOST_ATOMS, Link, require_volume
from mpjax._materials.text import Line, companion, read_lines
from mpjax._materials.uppasd.keywords import Keywords, rows_of, words_of

_ON_A_FACE = 1e-5  # of the cell: an atom this little outside it is not folded in
_HIT = 0.1  # in the file's unit of length, within which a vector ends on an atom
_ROUNDED = 0.01  # of the shortest lattice vector, which a miss may be without a note
_SAME_IMAGE = 3  # decimals
_MOST_OPERATIONS = 48


class Geometry:
    """Lengths are in the file's own unit. `positions` are fractional, and folded into the cell."""

    def __init__(self, keywords: Keywords, notes: Notes) -> None:
        self._notes, self._has_missed = notes, False
        self.cell = np.reshape(keywords.numbers("cell", 9), (3, 3))
        require_volume(self.cell, keywords.line("cell").fail)
        self._inverse = np.linalg.inv(self.cell)
        self._is_cartesian = keywords.choice("posfiletype", "CD") == "C"
        self._maptype = keywords.choice("maptype", "123")

        rows = keywords.table("posfile", inline="positions")
        if len(rows) > MOST_ATOMS:
            rows[MOST_ATOMS].fail(f"the cell has more than the limit of {MOST_ATOMS} atoms")
        self.count = len(rows)
        rows = self.by_site(rows)
        self.types = np.array([row.whole("".join(words_of(row)[1:2]), "a type") for row in rows])
        given = np.array([row.reals(words_of(row)[2:5], "a position", 3) for row in rows])
        self._as_written = given @ self._inverse if self._is_cartesian else given
        self.positions = self._as_written - np.floor(self._as_written + _ON_A_FACE)
        self.operations = _operations(keywords)

    def site(self, row: Line, column: int) -> int:
        """From 0."""
        number = row.whole("".join(words_of(row)[column : column + 1]), "a site")
        if not 1 <= number <= self.count:
            row.fail(f"site {number} is not among the sites, 1 to {self.count}")
        return number - 1

    def by_site(self, rows: list[Line]) -> list[Line]:
        """Rows that begin with a site, one for each."""
        found: dict[int, Line] = {}
        for row in rows:
            if found.setdefault(self.site(row, 0), row) is not row:
                row.fail("the site is listed twice")
        if missing := sorted(set(range(self.count)) - set(found)):
            rows[-1].fail(f"site {missing[0] + 1} is missing, so the file may be cut short")
        return [found[site] for site in range(self.count)]

    def vector(self, row: Line, is_cartesian: bool) -> np.ndarray:
        """`is_cartesian` says that it is so whatever `maptype` and `posfiletype` are."""
        given = np.array(row.reals(words_of(row)[2:5], "a vector", 3))
        if is_cartesian or (self._maptype == "1" and self._is_cartesian):
            return given
        if self._maptype == "1":
            return given @ self.cell
        positions = self.positions if self._maptype == "2" else self._as_written
        return (positions[self.site(row, 1)] + given - positions[self.site(row, 0)]) @ self.cell

    def links(self, row: Line, vector: np.ndarray, operations: np.ndarray) -> Iterator[Link]:
        """For the vector and each of its images, between any atoms of the two sites' types."""
        first, second = self.site(row, 0), self.site(row, 1)
        if np.abs(vector @ self._inverse).max() > FURTHEST + 1:
            row.fail(f"the pair reaches further than the limit of {FURTHEST} cells")
        starts, ends = (np.flatnonzero(self.types == self.types[site]) for site in (first, second))
        images = operations @ vector
        images = images[np.unique(images.round(_SAME_IMAGE) + 0, axis=0, return_index=True)[1]]
        links, miss = self._hits(starts, images, ends)
        if not len(links):
            row.fail(
                f"the vector from site {first + 1} ends on no atom like site {second + 1}",
                "Check maptype and posfiletype.",
            )
        # A line for whole types names the first site of each, wherever it ends.
        reached = links[links[:, 0] == first, 1]
        if first != second and second not in reached and (second != ends[0] or first in reached):
            row.fail(
                f"the vector from site {first + 1} ends on another site than {second + 1}",
                "Check maptype and posfiletype.",
            )
        self._note_a_miss(row, miss)
        yield from map(tuple, links.tolist())

    def _hits(
        self, starts: np.ndarray, vectors: np.ndarray, ends: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Rows of (start, end, offset) that one of the vectors joins, and the widest miss."""
        reached = self.positions[starts, None] + vectors @ self._inverse
        offsets = reached[:, :, None] - self.positions[ends]  # (starts, vectors, ends, 3)
        misses = np.linalg.norm((offsets - offsets.round()) @ self.cell, axis=-1)
        is_hit = misses < _HIT
        start, _, end = np.nonzero(is_hit)
        links = np.c_[starts[start], ends[end], offsets[is_hit].round().astype(int)]
        return links, misses[is_hit].max(initial=0)

    def _note_a_miss(self, row: Line, miss: float) -> None:
        if miss > _ROUNDED * np.linalg.norm(self.cell, axis=1).min() and not self._has_missed:
            self._has_missed = True
            text = f"a vector misses its atom by {miss:.2g}, and counts, as UppASD allows {_HIT}"
            self._notes.remarks.append(row.remark(text))


def _operations(keywords: Keywords) -> np.ndarray:
    """(operations, 3, 3) Cartesian rotations and mirrors, as `sym` chooses them."""
    kind = keywords.choice("sym", "01234")
    if kind == "0":
        return np.eye(3)[None]
    if kind == "4":
        return _from_file(keywords.line("sym"))
    mirrors = np.array([np.diag(signs) for signs in itertools.product((1, -1), repeat=3)])
    if kind == "3":
        cosine, sine = 0.5, np.sqrt(3) / 2
        sixth = np.array([[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]])
        turns = np.array([np.eye(3), sixth, sixth @ sixth])
    else:
        turns = np.eye(3)[list(map(list, itertools.permutations(range(3))))]
    operations = (turns[:, None] @ mirrors).reshape(-1, 3, 3)
    return operations[operations[:, 2, 2] == 1] if kind == "2" else operations


def _from_file(line: Line) -> np.ndarray:
    """A count, and then three rows for each operation."""
    heading, *rows = rows_of(read_lines(companion(line, "sym.mat"))) or [line]
    count = heading.whole(words_of(heading)[0], "the number of operations")
    if not 0 < count <= _MOST_OPERATIONS or len(rows) != 3 * count:
        heading.fail(f"expected 1 to {_MOST_OPERATIONS} operations, with three rows for each")
    matrices = [row.reals(words_of(row)[:3], "a row of an operation", 3) for row in rows]
    return np.reshape(matrices, (count, 3, 3)).swapaxes(1, 2)

"""The keywords of Spirit's configuration. Each begins a line, and a table may follow it."""

import itertools
import re

import numpy as np

from mpjax._materials.contents import Notes
from mpjax._materials.text import (
    Line,
    beside,
    companion,
    is_number,
    note_if_cut,
    read_lines,
    without_comments,
)

_SIGNS = {"hamiltonian", "bravais_lattice", "bravais_vectors", "bravais_matrix", "n_basis_cells"}
_SIGNS |= {"n_shells_exchange", "n_interaction_pairs", "interaction_pairs_file"}
# Settings of solvers and of output, and what acts only through another keyword.
_HARMLESS = re.compile(
    r"(llg|mc|gneb|mmf|ema|log|output|save)_\w+|external_field_normal"
    r"|ddi_(n_periodic_images|radius|pb_zero_padding)|pinning_cell"
)
_NOT_AT_REST = ("llg_stt_magnitude", "llg_temperature_gradient_inclination")


def is_spirit(lines: list[Line]) -> bool:
    return len({line.text.split()[0].lower() for line in lines} & _SIGNS) > 1


class Table:
    """Rows under a line that names their columns, in any order."""

    def __init__(self, heading: Line, rows: list[Line], known: str, notes: Notes) -> None:
        self.heading, self.rows, self._notes = heading, rows, notes
        names = heading.text.lower().split()
        values = [row.reals(row.text.split()[: len(names)], "a row", len(names)) for row in rows]
        self._columns = dict(zip(names, np.reshape(values, (-1, len(names))).T, strict=True))
        if unknown := [name for name in names if name not in known.split()]:
            notes.warnings.append(heading.remark(f"the column {unknown[0]!r:.20} is not used"))

    def column(self, name: str) -> np.ndarray | None:
        return self._columns.get(name)

    def whole_numbers(self, *names: str) -> np.ndarray:
        """(rows, names). An offset without a column is 0, but an atom must have one."""
        if missing := [name for name in names if name in "ij" and name not in self._columns]:
            self.heading.fail(f"the table has no column {missing[0]}")
        values = np.stack([self._columns.get(name, np.zeros(len(self.rows))) for name in names], 1)
        if (is_broken := (values != values.round()).any(axis=1)).any():
            self.rows[is_broken.argmax()].fail("atoms and offsets must be whole numbers")
        return values.astype(int)

    def vectors(self, stem: str, cell: np.ndarray, as_read: np.ndarray) -> np.ndarray | None:
        """(rows, 3) from columns that end in x, y and z, or in a, b and c.

        The manual multiplies the second kind by the `cell`, but Spirit multiplies it by `as_read`.
        """
        for endings, basis in (("xyz", np.eye(3)), ("abc", as_read)):
            names = [stem + end for end in endings]
            found = [self._columns[name] for name in names if name in self._columns]
            if 0 < len(found) < len(names):
                self.heading.fail(f"the table has only some of {', '.join(names)}")
            if found and basis is as_read and not np.allclose(as_read, cell):
                text = "are read as Spirit 2.2 does, which is not along the lattice vectors"
                self._notes.warnings.append(self.heading.remark(f"{', '.join(names)} {text}"))
            if found:
                return np.transpose(found) @ basis
        return None


class Keywords:
    """It keeps count of the lines that were read."""

    def __init__(self, lines: list[Line], notes: Notes) -> None:
        self._lines, self._notes, self.last = without_comments(lines), notes, lines[-1]
        self._read: set[int] = set()
        self._places: dict[str, int] = {}
        for place, line in enumerate(self._lines):
            self._places.setdefault(line.text.split()[0].lower(), place)  # the first counts

    def __contains__(self, keyword: str) -> bool:
        return keyword in self._places

    def line(self, keyword: str) -> Line:
        self._read.add(self._places[keyword])
        return self._lines[self._places[keyword]]

    def word(self, keyword: str, default: str) -> str:
        return "".join(self.line(keyword).text.lower().split()[1:2]) if keyword in self else default

    def numbers(self, keyword: str, *default: float) -> np.ndarray:
        """As many as the default has."""
        if keyword not in self:
            return np.array(default, float)
        line = self.line(keyword)
        return np.array(line.reals(line.text.split()[1:][: len(default)], keyword, len(default)))

    def all_numbers(self, keyword: str) -> list[float]:
        line = self.line(keyword)
        words = list(itertools.takewhile(is_number, line.text.split()[1:]))
        return line.reals(words, keyword, max(len(words), 1))

    def count(self, keyword: str, most: int) -> int:
        if keyword not in self:
            return 0
        count = self.line(keyword).whole(self.word(keyword, ""), keyword)
        return count if 0 <= count <= most else self.line(keyword).fail(f"it must be 0 to {most}")

    def rows(self, keyword: str, count: int, skipped: int = 0) -> list[Line]:
        """Those that follow it."""
        first = self._places[keyword] + 1 + skipped
        if len(rows := self._lines[first : first + count]) < count:
            self.line(keyword).fail("more rows should follow, so the file may be cut short")
        self._read |= {self._places[keyword], *range(first, first + count)}
        return rows

    def named_file(self, keyword: str) -> list[Line]:
        """Spirit counts a path from where it runs, which is often the folder above."""
        line = self.line(keyword)
        name = line.text.partition(" ")[2]
        bare = name.replace("\\", "/").rpartition("/")[2]
        path = beside(line.file, name) or beside(line.file, bare) or companion(line, name)
        return without_comments(read_lines(path)) or line.fail(f"{path} holds only comments")

    def table(self, counted_by: str, in_file: str, known: str) -> Table | None:
        if in_file in self:
            lines = self.named_file(in_file)
            inner = Keywords(lines, self._notes)
            if counted_by in inner:
                return inner.table(counted_by, "", known)
        elif count := self.count(counted_by, 10**6):
            lines = self.rows(counted_by, 1 + count)
        else:
            return None
        note_if_cut(lines[1:], self._notes)
        return Table(lines[0], lines[1:], known, self._notes)

    def note_unused(self) -> None:
        """Rows of numbers belong to the keyword above them, and share its note."""
        is_in_a_table = False
        for place, line in enumerate(self._lines):
            keyword, *values = line.text.lower().split()
            is_row = is_number(keyword) or keyword == "i"
            is_zero = all(is_number(each) and not line.reals([each], "", 1)[0] for each in values)
            is_off = bool(values) and (is_zero or values[0] == "none")
            is_harmless = bool(_HARMLESS.fullmatch(keyword)) and keyword not in _NOT_AT_REST
            if place in self._read:
                is_in_a_table = False
            elif is_row and not is_in_a_table:
                text = "this row and those after it are beyond their count, and are not used"
                self._notes.warnings.append(line.remark(text))
                is_in_a_table = True
            elif not is_row:
                is_in_a_table = True
                if not is_off and not is_harmless:
                    self._notes.warnings.append(line.remark(f"{keyword:.40} is not used"))

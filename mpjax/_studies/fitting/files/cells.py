"""How a text file parts its cells and writes its numbers, told from the file itself."""

import csv
import functools
import itertools
import math
import re
from typing import NamedTuple

_SEPARATORS = ("\t", ";", ",", "|", None)  # the last is any run of spaces
_LINES_TRIED = 400
_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n\.?/?a\.?|null|none|-+|\N{EM DASH}|\?|\*+|#[a-z/0]+[!?]?",
    re.IGNORECASE,
)
_GAPS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
_WORD = re.compile(r""""[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?\S*|\S+""")


class Dialect(NamedTuple):
    separator: str | None
    mark: str  # before the decimals

    def cells(self, line: str) -> list[str]:
        """Between spaces, a unit in brackets stays with the word before it."""
        if self.separator is None:
            return [word.strip('"') for word in _WORD.findall(line)]
        row = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        return [cell.strip() for cell in row]

    def number(self, cell: str) -> float | None:
        """NaN for an empty cell or a mark of a missing value, and None for other text."""
        if not cell or _MISSING.fullmatch(cell):
            return math.nan
        if not _number_pattern(self.mark).fullmatch(cell):
            return None
        digits = re.sub(rf"[^-+\ded{self.mark}]", "", cell.lower())
        return float(digits.replace(self.mark, ".").replace("d", "e"))


def dialect_of(lines: list[str]) -> Dialect:
    """The one that reads most of the digits. "1,234" has thousands only if other cells say so."""
    tried = lines[:: max(len(lines) // _LINES_TRIED, 1)]

    def merit(dialect: Dialect) -> tuple[int, bool, int]:
        rows = (cells for cells in map(dialect.cells, tried) if len(cells) > 1)
        numbers = "".join(cell for row in rows for cell in row if dialect.number(cell) is not None)
        groupings = sum(map(numbers.count, ".,".replace(dialect.mark, "")))
        return sum(map(str.isdigit, numbers)), dialect.separator is not None, -groupings

    return max(itertools.starmap(Dialect, itertools.product(_SEPARATORS, ".,")), key=merit)


@functools.cache
def _number_pattern(mark: str) -> re.Pattern[str]:
    between_thousands = f"[{'.,'.replace(mark, '')}{_GAPS}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{between_thousands}\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)

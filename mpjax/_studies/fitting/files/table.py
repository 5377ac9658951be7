"""Columns of numbers in a text file, as instruments and spreadsheets save them."""

import collections
import math
import re
from typing import NamedTuple

import numpy as np

from mpjax._files import FilePath
from mpjax._materials.text import Line, read_text
from mpjax._studies.fitting.files.cells import Dialect, dialect_of

_COMMENT = re.compile(r"""["\s]*(?:#(?![a-z/0]+[!?]|n/a)|%|!|//)+""", re.IGNORECASE)
_REMARK = re.compile(r"\s+(?:#(?![a-z/0]+[!?]|n/a)|!|//).*", re.IGNORECASE)  # after a row's cells
_LONGEST_LINE = 100_000
_FORM = "Give columns of numbers, as text or CSV."


class Row(NamedTuple):
    line: Line
    cells: list[str]
    numbers: list[float | None]  # None for text

    @property
    def is_data(self) -> bool:
        filled = [number for cell, number in zip(self.cells, self.numbers, strict=True) if cell]
        texts = filled.count(None)
        begins_with_a_number = bool(filled) and filled[0] is not None
        return len(self.cells) > 1 and len(filled) - texts + begins_with_a_number > texts

    @property
    def is_blank(self) -> bool:
        """Or it is a rule, such as a row of dashes."""
        return not any(character.isalnum() for character in self.line.text)


class Table(NamedTuple):
    file: str
    rows: list[Row]
    width: int
    headings: list[list[str]]  # each line above the rows that has a cell for each column
    plain_headings: list[str]  # those of the last line, unless that is a comment
    notes: list[str]

    def column(self, number: int) -> np.ndarray:
        """NaN where a value is missing."""
        values = []
        for row in self.rows:
            value = row.numbers[number] if number < len(row.numbers) else math.nan
            if value is None or math.isinf(value):
                row.line.fail(f"{row.cells[number]!r:.40} in column {number + 1} is not a number")
            values.append(value)
        return np.array(values)

    def has_numbers(self, number: int) -> bool:
        found = (row.numbers[number] for row in self.rows if number < len(row.numbers))
        return any(value is not None and math.isfinite(value) for value in found)


def read_table(path: FilePath) -> Table:
    lines = _lines(path)
    plain = [line for line in lines if not _COMMENT.match(line.text)]
    dialect = dialect_of([_REMARK.sub("", line.text) for line in plain])
    rows = [row for line in plain if not (row := _row(line, dialect)).is_blank]
    # A spreadsheet pads a title such as 2024 with empty cells.
    whole = [row for row in rows if row.is_data and sum(map(bool, row.cells)) > 1]
    if not whole:
        raise ValueError(f"{path} has no rows of two or more numbers. {_FORM}")
    widths = collections.Counter(len(row.cells) for row in whole)
    width = max(widths, key=lambda each: (widths[each], each))
    first = next(row for row in whole if len(row.cells) >= width)

    above = [line for line in lines if line.number < first.line.number]
    below = [row for row in rows if row.line.number >= first.line.number]
    kept, notes = _body(below, {line.text for line in above}, dialect, width)
    early = [row.line for row in whole if row.line.number < first.line.number]
    notes += [
        line.remark("this row is shorter than the others, and is left out") for line in early[-1:]
    ]
    while not any(any(row.cells[width - 1 :]) for row in kept):
        width -= 1

    headings, last = _headings(above, dialect, width), []
    if above and not _COMMENT.match(above[-1].text):
        last = next(iter(_headings(above[-1:], dialect, width)), [])
        if not headings:
            _refuse_decimal_commas(above[-1], dialect, width)
    return Table(str(path), kept, width, headings, last, notes)


def _lines(path: FilePath) -> list[Line]:
    """Those after any line "[Data]". They keep their tabs, which may part empty cells."""
    texts = read_text(path, "Put its points into bins.").split("\n")
    lines = [
        Line(str(path), number, text, is_ended=number < len(texts))
        for number, text in enumerate(texts, 1)
        if text.strip()
    ]
    for line in lines:
        if "\0" in line.text or len(line.text) > _LONGEST_LINE:
            line.fail("this is not a line of text", _FORM)
    marks = [n for n, line in enumerate(lines) if line.text.strip(' \t,;"').lower() == "[data]"]
    return lines[marks[0] + 1 :] if marks else lines


def _row(line: Line, dialect: Dialect) -> Row:
    cells = dialect.cells(_REMARK.sub("", line.text))
    return Row(line, cells, list(map(dialect.number, cells)))


def _refuse_decimal_commas(line: Line, dialect: Dialect, width: int) -> None:
    """Between commas they look like further columns."""
    if dialect.separator == "," and 1 < (count := sum(map(bool, dialect.cells(line.text)))) < width:
        line.fail(
            f"this line names {count} columns, but the rows have {width}",
            "Name each, part cells by semicolons if commas mark decimals, or begin a title with #.",
        )


def _body(
    rows: list[Row], above: set[str], dialect: Dialect, width: int
) -> tuple[list[Row], list[str]]:
    """Without repeats of the heading, and without any text at the end."""
    rows = [row for row in rows if row.is_data or row.line.text not in above]
    last = max(number for number, row in enumerate(rows) if row.is_data)
    notes = [
        row.line.remark("this line and all after it are no data, and are left out")
        for row in rows[last + 1 : last + 2]
    ]
    for row in rows[: last + 1]:
        is_short = len(row.cells) < width and dialect.separator is None
        if not row.is_data and row.numbers[0] is None:
            row.line.fail(
                "there is text among the rows of numbers",
                "Begin a comment with #, and give each table its own file.",
            )
        if is_short or any(row.cells[width:]):
            row.line.fail(
                f"this row has {len(row.cells)} cells, where the others have {width}",
                "Write NaN for a missing value.",
            )
    return rows[: last + 1], notes + _if_cut(rows[: last + 1])


def _if_cut(rows: list[Row]) -> list[str]:
    """A file that stops within its last number, where all the others are of one length."""
    lengths = {len(row.cells[-1].lstrip("-+")) for row in rows[:-1]}
    last = rows[-1]
    if last.line.is_ended or len(lengths) != 1 or len(last.cells[-1].lstrip("-+")) >= min(lengths):
        return []
    return [last.line.remark("the file stops within this row, so it may be cut")]


def _headings(above: list[Line], dialect: Dialect, width: int) -> list[list[str]]:
    found = []
    for line in above:
        text = line.text[match.end() :] if (match := _COMMENT.match(line.text)) else line.text
        own = dialect.cells(text) if dialect.separator else []
        ways = [own, re.split(r"\s{2,}", text.strip())]
        ways += [Dialect(separator, ".").cells(text) for separator in (None, ",")]
        fitting = [cells[:width] for cells in ways if _names_each(cells, width, cells is own)]
        found += fitting[:1] if any(map(str.isalpha, text)) else []
    return found


def _names_each(cells: list[str], width: int, is_parted_like_the_rows: bool) -> bool:
    """Only then can further cells belong to columns that are empty."""
    is_longer = len(cells) > width and is_parted_like_the_rows
    return len(cells) == width or is_longer

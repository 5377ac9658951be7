"""Text files as people really save them, as numbered lines."""

import codecs
import math
import re
from pathlib import Path
from typing import NamedTuple, NoReturn

from mpjax._files import FilePath

MOST_BYTES = 64 * 2**20
_LONGEST_LINE = 10_000
_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"[-+]?\d{1,9}", re.ASCII)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Typographic minus and dash; byte-order mark, zero-width space and DOS's end of file.
_LOOKALIKES = {0x2212: "-", 0x2013: "-", 0xFEFF: None, 0x200B: None, 0x1A: None}


class Line(NamedTuple):
    """A line that is not blank, with single spaces between its words."""

    file: str
    number: int
    text: str

    def fail(self, problem: str, remedy: str = "Correct it, or write the file again.") -> NoReturn:
        raise ValueError(f"{self.file}, line {self.number}: {problem}. {remedy}")

    def reals(self, words: list[str], what: str, *counts: int) -> list[float]:
        if len(words) not in counts:
            self.fail(f"{what} needs {' or '.join(map(str, counts))} numbers, but has {len(words)}")
        values = [
            float(w.lower().replace("d", "e")) if _NUMBER.fullmatch(w) else math.nan for w in words
        ]
        for word, value in zip(words, values, strict=True):
            if not abs(value) < 1e12:
                self.fail(f"{word!r:.40} in {what} is not a finite number of a usable size")
        return values

    def whole(self, word: str, what: str) -> int:
        if not _WHOLE.fullmatch(word):
            self.fail(f"{what} must be a whole number, but is {word!r:.40}")
        return int(word)


def read_lines(path: FilePath) -> list[Line]:
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise type(error)(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(content) > MOST_BYTES:
        raise ValueError(
            f"{path} is larger than the limit of {MOST_BYTES >> 20} MiB. Cut off distant pairs."
        )
    lines = []
    for number, text in enumerate(
        re.split(r"\r*\n|\r", _decode(content).translate(_LOOKALIKES)), 1
    ):
        if words := text.split():
            lines.append(Line(str(path), number, " ".join(words)))
            if len(lines[-1].text) > _LONGEST_LINE or "\0" in text:
                lines[-1].fail("this is not a line of text", "Give an exchange.out or a .UCF file.")
    if not lines:
        raise ValueError(f"{path} is empty. Give a TB2J exchange.out or a VAMPIRE .UCF file.")
    return lines


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, "replace")
    for zeros, encoding in ((content[1:80:2], "utf-16-le"), (content[0:80:2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return content.decode(encoding, "replace")
    try:
        return content.decode()
    except UnicodeDecodeError:  # an old code page, which can differ only in comments and names
        return content.decode("cp1252", "replace")

"""The keywords of a .mcin file, and its blocks between `Begin` and `End`."""

import re
from typing import NamedTuple

from mpjax._materials.contents import Notes
from mpjax._materials.text import Line
from mpjax._units import BOHR_RADIUS, UNITS

_MARK = re.compile(r"(begin|end) ?(\w+)", re.IGNORECASE)
_KEYWORD = re.compile(r"([^\s=:]*)[\s=:]*(.*)")
_LENGTHS, _ENERGIES = {"ang": 1.0, "bohr": BOHR_RADIUS}, {"ev": UNITS["eV"], "ryd": UNITS["Ry"]}
_TRUE = re.compile(r"\.?t", re.IGNORECASE)
# The sampling, the measurements, and the units and form of the output.
_HARMLESS = re.compile(
    r"(tems?|steps|pt|sfactor|staggered|order_parameter|binning|energy|shells|tilt)(_\w+)?"
    r"|seeds|initial_sconfig|mcarlo_mode|supercell_size|spin_correlation|neighbors_tol"
    r"|parameter_unit|length_unit|coordinate|spin_glass_seed|field_axes_(cart|frac)"
)


def is_espins(lines: list[Line]) -> bool:
    return any(re.match("begin ?unit_cell_cart", line.text, re.IGNORECASE) for line in lines)


class Block(NamedTuple):
    heading: Line
    rows: list[Line]
    angstroms: float = 1.0  # in its unit of length
    millielectronvolts: float = UNITS["eV"]


class Blocks:
    """It keeps count of what was read."""

    def __init__(self, lines: list[Line]) -> None:
        self.last = lines[-1]
        self._blocks: dict[str, Block] = {}
        self._keywords: dict[str, Line] = {}  # with only the value as their text
        self._read: set[str] = set()
        bare = (line._replace(text=re.split("[!#]", line.text)[0].strip()) for line in lines)
        name = None
        for line in (each for each in bare if each.text):
            if mark := _MARK.fullmatch(line.text):
                name = self._after_the_mark(line, mark[1].lower(), mark[2].lower(), name)
            elif name:
                self._blocks[name].rows.append(line)
            elif match := _KEYWORD.fullmatch(line.text):
                self._keywords[match[1].lower()] = line._replace(text=match[2])
        if name:
            self.last.fail(f"the block {name:.40} has no End, so the file may be cut short")

    def __contains__(self, name: str) -> bool:
        return name in self._blocks

    def block(self, *names: str) -> tuple[str, Block]:
        """The one of these that it has, in the units that its first row may name."""
        found = [name for name in names if name in self._blocks]
        if len(found) != 1:
            self.last.fail(f"the file needs one block {' or '.join(names)}", "Add or remove one.")
        self._read.add(found[0])
        block = self._blocks[found[0]]
        words = re.split("[ ,;:-]+", block.rows[0].text.lower()) if block.rows else []
        if words and set(words) <= {*_LENGTHS, *_ENERGIES}:
            lengths = [_LENGTHS[word] for word in words if word in _LENGTHS]
            energies = [_ENERGIES[word] for word in words if word in _ENERGIES]
            block = Block(block.heading, block.rows[1:], *(lengths[:1] or [1.0]), *energies[:1])
        return found[0], block if block.rows else block.heading.fail("the block is empty")

    def is_on(self, keyword: str) -> bool:
        self._read.add(keyword)
        return keyword in self._keywords and bool(_TRUE.match(self._keywords[keyword].text))

    def note_unused(self, notes: Notes) -> None:
        for name, line in self._keywords.items():
            is_off = re.match(r"\.?f|peri", line.text, re.IGNORECASE)
            if name not in self._read and not is_off and not _HARMLESS.fullmatch(name):
                notes.warnings.append(line.remark(f"{name:.40} = {line.text:.40} is not used"))
        for name, block in self._blocks.items():
            if name not in self._read and not _HARMLESS.fullmatch(name):
                text = f"the block {name:.40} is not used, as no keyword Ham_... switches it on"
                notes.warnings.append(block.heading.remark(text))

    def _after_the_mark(self, line: Line, mark: str, name: str, open_one: str | None) -> str | None:
        """The block that is then open."""
        if mark == "end":
            return None if name == open_one else line.fail(f"no block {name:.40} has begun")
        if open_one:
            line.fail(f"the block {open_one:.40} has no End before this one")
        if name in self._blocks:
            line.fail(f"this is a second block {name:.40}")
        self._blocks[name] = Block(line, [])
        return name

"""TB2J's exchange.out."""

import itertools
import re
from collections.abc import Callable

import numpy as np

from mpjax._materials.pairs import Contents, Pair, as_bonds, require_volume
from mpjax._materials.text import Line
from mpjax._model.dzyaloshinskii_moriya import cross_product_tensor

_CONVENTION = (
    "TB2J's E = -sum over i != j of S_i.J S_j, unit spins, meV. "
    "Each pair is summed twice, so a bond has twice the file's J."
)
_RECORD = re.compile(r"([^\s(]+) ([^\s(]+) ?\(([^()]*)\)([^()]*)\(([^()]*)\)([^()]*)")
_FIELD = re.compile(r"(?:\[\w+!\] ?)?(J_iso|DMI|J_ani|Orbital contributions) ?:(.*)")
_ROUNDING = 1.5e-3  # the tensors are printed to three decimals


def is_tb2j(lines: list[Line]) -> bool:
    return any(line.text.startswith(("=====", "Cell (Angstrom)", "Exchange:")) for line in lines)


def parse(lines: list[Line]) -> Contents:
    section = _sections(lines)
    heading, *rows = section("Cell")
    if len(rows) != 3:
        heading.fail(f"the cell needs 3 rows, but has {len(rows)}")
    cell = np.array([row.reals(row.text.split(), "a cell vector", 3) for row in rows])
    require_volume(cell, heading.fail)
    atoms = _atoms(section("Atoms"))
    links, parts = as_bonds(_pairs(section("Exchange"), list(atoms)), _ROUNDING)
    table = np.array(list(atoms.values()))
    merged = any(line.text.startswith("Merged from") for line in lines)
    doubt = "the file is from one spin orientation, which leaves J_ani and DMI partly meaningless"
    return Contents(
        cell,
        list(atoms),
        table[:, :3] @ np.linalg.inv(cell),
        table[:, 3],
        links,
        2 * parts[:, 0, 0, 0],
        2 * parts[:, 1],
        _CONVENTION,
        None if merged else doubt,
    )


def _sections(lines: list[Line]) -> Callable[[str], list[Line]]:
    blocks: list[list[Line]] = [[]]
    for line in lines:
        if re.fullmatch("={3,}", line.text):
            blocks.append([])
        else:
            blocks[-1].append(line)

    def section(name: str) -> list[Line]:
        found = [b for b in blocks if b and re.match(rf"{name}( ?\(.*\))? ?:", b[0].text)]
        if not found:
            lines[-1].fail(f"the file ends without a section {name!r}, so it may be cut short")
        if len(found) > 1:
            found[1][0].fail(f"this is a second section {name!r}", "Give one calculation's file.")
        return found[0]

    return section


def _atoms(lines: list[Line]) -> dict[str, list[float]]:
    """Each atom's Cartesian position and the size of its moment."""
    atoms = {}
    for line in lines[1:]:
        name, *words = line.text.split()
        if name in ("Total", "Atom", "Atom_number") or name.startswith("("):
            continue
        values = line.reals(words, f"atom {name!r:.20}", 5, 7)
        if name in atoms:
            line.fail(f"atom {name!r:.20} is listed twice")
        atoms[name] = [*values[:3], float(np.linalg.norm(values[4:]))]
    return atoms


def _pairs(lines: list[Line], names: list[str]) -> list[Pair]:
    records: list[list[Line]] = []
    for previous, line in itertools.pairwise(lines):
        if _is_rule(line):
            continue
        if _is_rule(previous) or (_RECORD.fullmatch(line.text) and "J_iso" not in line.text):
            records.append([line])
        elif records:
            records[-1].append(line)
    if not records or _is_rule(lines[-1]):
        lines[-1].fail("a pair should follow, so the file may be cut short")
    index = {name: number for number, name in enumerate(names)}
    fields = [_fields(record[1:]) for record in records]
    # Orbital matrices may be printed for some pairs only, but the others are all or none.
    expected = set().union(*fields) - {"Orbital contributions"}
    for record, own in zip(records, fields, strict=True):
        if missing := sorted(expected - set(own)):
            record[-1].fail(
                f"the pair lacks the {missing[0]} that others have, so it may be cut short"
            )
    return [_pair(record[0], own, index) for record, own in zip(records, fields, strict=True)]


def _is_rule(line: Line) -> bool:
    return not line.text.strip("-")


def _fields(lines: list[Line]) -> dict[str, tuple[Line, list[float]]]:
    fields = {}
    for number, line in enumerate(lines):
        if not (match := _FIELD.fullmatch(line.text)):
            continue
        name, text = match.groups()
        if name in fields:
            line.fail(f"the pair has a second {name}")
        values = []
        if name in ("J_iso", "DMI"):
            values = line.reals(_words(text), name, 1 if name == "J_iso" else 3)
        else:
            rows = [line._replace(text=text), *lines[number + 1 :]]
            end = next((k for k, row in enumerate(rows) if row.text.endswith("]]")), None)
            if end is None:
                rows[-1].fail(f"the matrix of {name} has no end, so the file may be cut short")
            if name == "J_ani":
                values = [
                    v for r in rows[: end + 1] for v in r.reals(_words(r.text), name, 0, 3, 9)
                ]
                if len(values) != 9:
                    line.fail(f"J_ani needs 9 numbers, but has {len(values)}")
        fields[name] = line, values
    return fields


def _words(text: str) -> list[str]:
    # Fixed-width columns can run together, as in (-100.0000-100.0000).
    return re.sub(r"[][()]|(?<=\d)(?=-)", " ", text).split()


def _pair(line: Line, fields: dict[str, tuple[Line, list[float]]], index: dict[str, int]) -> Pair:
    if not (match := _RECORD.fullmatch(line.text)):
        line.fail(
            "expected a pair, as 'i j (R) J_iso (vector) distance'; the file may be cut short"
        )
    first, second, offset, coupling, vector, distance = match.groups()
    for name in (first, second):
        if name not in index:
            line.fail(f"atom {name!r:.20} is not among the atoms, {', '.join(index):.200}")
    cells = [line.whole(word, "each part of R") for word in offset.replace(",", " ").split()]
    if len(cells) != 3:
        line.fail(f"R needs 3 numbers, but has {len(cells)}")
    (J,) = line.reals(coupling.split(), "J_iso", 1)
    line.reals([*vector.replace(",", " ").split(), *distance.split()], "the vector and distance", 4)
    values = {name: numbers for name, (_, numbers) in fields.items()}
    if abs(values.get("J_iso", [J])[0] - J) > 1.5e-4:
        fields["J_iso"][0].fail(
            f"J_iso disagrees with the {J:g} of its pair, at line {line.number}"
        )
    rest = np.reshape(values.get("J_ani", np.zeros(9)), (3, 3))
    rest = rest + cross_product_tensor(np.array(values.get("DMI", np.zeros(3)), float))
    link = (index[first], index[second], *cells)
    return Pair(link, np.stack([J * np.eye(3), rest]), f"line {line.number}", line.fail)

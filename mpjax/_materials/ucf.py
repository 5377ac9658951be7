"""VAMPIRE's unit cell files."""

import re
from pathlib import Path

import numpy as np

from mpjax._materials.material import UNITS
from mpjax._materials.pairs import Contents, Pair, as_bonds, require_volume
from mpjax._materials.text import Line, read_lines

_CONVENTION = (
    "VAMPIRE's H = -sum over bonds of S_i.J S_j, unit spins, joules. Both directions are listed, "
    "but a bond counts once. Single-ion terms of a .mat file are not read."
)
_VALUES = {"isotropic": 1, "vectorial": 3, "tensorial": 9, "0": 1, "1": 3, "2": 9}
_STRENGTH = re.compile(r"material\[(\d{1,4})\] ?: ?exchange-matrix\[(\d{1,4})\] ?= ?(\S+)( ?! ?J)?")


def parse(every_line: list[Line]) -> Contents:
    lines = iter(_without_comments(every_line))

    def take(what: str) -> tuple[Line, list[str]]:
        line = next(lines, None) or every_line[-1].fail(
            f"the file ends before {what}; it may be cut short"
        )
        return line, line.text.split()

    rows = []
    for what in ("the cell's lengths", *["a lattice vector"] * 3):
        line, words = take(what)
        rows.append(line.reals(words, what, 3))
    cell = np.array(rows[0])[:, None] * rows[1:]
    require_volume(cell, line.fail)

    heading, words = take("the number of atoms")
    positions, materials = [], []
    for atom in range(_count(heading, words, "atoms")):
        line, words = take(f"atom {atom}, of those that line {heading.number} announces")
        if not 4 <= len(words) <= 7 or line.whole(words[0], "an atom's id") != atom:
            line.fail(
                f"expected atom {atom} as 'id x y z', "
                f"since line {heading.number} announces {heading.text.split()[0]}"
            )
        positions.append(line.reals(words[1:4], "a position", 3))
        materials.append(line.whole(words[4], "a material") if words[4:] else 0)

    heading, words = take("the number of interactions")
    count, kind = _count(heading, words, "interactions"), "".join(words[1:]).lower()
    plain = re.sub("^normali[sz]ed-", "", kind)
    if plain not in (*_VALUES, ""):
        heading.fail(f"the type {kind!r:.40} is not isotropic, vectorial or tensorial")
    strengths = _strengths(heading) if plain != kind else None
    pairs = []
    for number in range(count):
        line, words = take(
            f"interaction {number + 1} of the {count} that line {heading.number} announces"
        )
        values = line.reals(words[6:], "a coupling", *([_VALUES[plain]] if plain else [1, 3, 9]))
        _, *link = (line.whole(word, "an id or offset") for word in words[:6])
        if unknown := [atom for atom in link[:2] if not 0 <= atom < len(positions)]:
            line.fail(f"atom {unknown[0]} is not among the atoms, 0 to {len(positions) - 1}")
        J = np.reshape(values, (3, 3)) if len(values) == 9 else np.eye(3) * values
        if strengths is not None:
            kinds = tuple(materials[atom] + 1 for atom in link[:2])
            if kinds not in strengths:
                line.fail("the .mat file has no material[{}]:exchange-matrix[{}]".format(*kinds))
            J = J * strengths[kinds]
        if np.abs(J).max() > 1e-16:
            line.fail(
                "the coupling is over 600 eV", "Give it in joules, or use a normalised- type."
            )
        pairs.append(Pair(tuple(link), J[None] * UNITS["J"], f"line {line.number}", line.fail))
    if extra := next(lines, None):
        extra.fail(
            f"the file goes on after the {count} interactions that line {heading.number} announces"
        )

    links, parts = as_bonds(pairs, 1e-6)
    tensors = parts[:, 0]
    isotropic = np.trace(tensors, axis1=1, axis2=2) / 3
    halved = (
        f"{heading.file} looks like the work of TB2J before 0.7.1, which wrote half the right "
        "coupling. It is read as it stands, so temperatures may be halved. "
        "Use its exchange.out."
    )
    return Contents(
        cell,
        [f"atom{atom}" for atom in range(len(positions))],
        np.array(positions),
        None,
        links,
        isotropic,
        tensors - isotropic[:, None, None] * np.eye(3),
        _CONVENTION,
        None,
        (halved,) if kind == "2" and rows[0] == [1, 1, 1] else (),
    )


def _without_comments(lines: list[Line]) -> list[Line]:
    bare = (line._replace(text=line.text.partition("#")[0].strip()) for line in lines)
    return [line for line in bare if line.text]


def _count(line: Line, words: list[str], what: str) -> int:
    if len(words) > 2 or line.whole(words[0], f"the number of {what}") < 1:
        line.fail(f"expected the number of {what}, 1 or more; a count above may be wrong")
    return int(words[0])


def _strengths(heading: Line) -> dict[tuple[int, ...], float]:
    """The scale of normalised couplings between each two materials, from the .mat file beside."""
    path = Path(heading.file).expanduser()
    beside = sorted(path.parent.glob("*.mat"))
    beside = [each for each in beside if each.stem == path.stem] or beside
    if len(beside) != 1:
        heading.fail(
            "normalised couplings take their scale from a .mat file",
            f"Put it beside this file as {path.stem}.mat.",
        )
    strengths: dict[tuple[int, ...], float] = {}
    for line in _without_comments(read_lines(beside[0])):
        if "exchange-matrix" in line.text:
            match = _STRENGTH.fullmatch(line.text) or line.fail(
                "expected material[i]:exchange-matrix[j] = one value in joules"
            )
            i, j = int(match[1]), int(match[2])
            strengths[i, j] = line.reals([match[3]], "the exchange", 1)[0]
            strengths.setdefault((j, i), strengths[i, j])
    return strengths

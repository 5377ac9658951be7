"""Which column of a table holds what, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from mpjax import _checks
from mpjax._studies.fitting.files.table import Table

VALUE, ERROR = "value", "error"

_COORDINATE = r"(t|temp|temperature|q|b|h|field)"
_SPREAD = r"(error|err|sigma|uncert|std|\N{GREEK SMALL LETTER SIGMA})"
_NAMES = {  # of headings without their units, in lower case, and without spaces or signs
    "temperature": r"t|temp|(sample)?temperature",
    "field": r"(mu0|\N{GREEK SMALL LETTER MU}0)?h|b|(magnetic|applied)?field",
    **{index: f"q?{index}" for index in "hkl"},
    **{f"q{axis}": f"q{axis}" for axis in "xyz"},
    "q": r"(mod)?q|qmod",
    # Not the errors of a coordinate, nor E, which may be an energy.
    ERROR: rf"(?!{_COORDINATE}{_SPREAD}|{_SPREAD}{_COORDINATE}$).*{_SPREAD}.*|e?sd|sig|"
    r"(d|delta)(i|y|c|cp|chi)",
    VALUE: r"value|y|i|int|intensity|counts|signal|sq?|iq|chi|\N{GREEK SMALL LETTER CHI}|"
    r"susceptibility|m|moment|magneti[sz]ation|c[pvm]?|cmag|heatcapacity|specificheat",
}
_PER_LENGTH = {"a": 1.0, "ang": 1.0, "angstrom": 1.0, "aa": 1.0, "nm": 0.1}
_UNITS = {  # in kelvin, tesla and 1 / Angstrom
    "temperature": {"k": 1.0, "kelvin": 1.0, "mk": 1e-3},
    "field": {"t": 1.0, "tesla": 1.0, "mt": 1e-3, "oe": 1e-4, "koe": 0.1, "g": 1e-4, "kg": 0.1},
    **dict.fromkeys(["q", "qx", "qy", "qz"], _PER_LENGTH),
}
_MOST_TESLA = 100
_WITH_A_UNIT = re.compile(r"(?P<name>.+?)\s*(?:[(\[](?P<bracketed>.*)[)\]]|/\s*(?P<divided>.+))")


class Column(NamedTuple):
    number: int
    heading: str  # with any unit
    values: np.ndarray


def columns_of(
    table: Table, needed: Sequence[str], optional: Sequence[str], chosen: Mapping[str, Any]
) -> dict[str, Column]:
    """`needed` ends with the value. `chosen` gives some roles a heading, a number or False."""
    roles = [*needed, *optional]
    for role in chosen:
        _checks.choice("A key of columns", role, roles)
    headings = _best_headings(table, roles, chosen)
    places = {role: _chosen(table, headings, given) for role, given in chosen.items() if given}
    left = [n for n in range(table.width) if table.has_numbers(n) and n not in places.values()]
    named = {number: _role(headings[number], roles) for number in left}
    for role in roles:
        found = [number for number in left if named[number] == role and role not in chosen]
        if len(found) > 1:
            _cannot_tell(table, headings, role)
        if found:
            places[role] = found[0]

    unnamed = [number for number in left if named[number] is None]
    if missing := [role for role in needed if role not in places]:
        # Without headings the order tells, as in a file of x, y and error.
        is_in_order = not any(headings)
        if is_in_order and len(unnamed) > len(missing) and ERROR not in chosen:
            missing.append(ERROR)
        if len(unnamed) != len(missing) or not (is_in_order or missing == [VALUE]):
            _cannot_tell(table, headings, missing[0])
        places |= dict(zip(missing, unnamed, strict=True))
    if len(set(places.values())) < len(places):
        raise ValueError("columns names one column twice. Give each its own.")
    return {role: _column(table, role, places[role], headings) for role in roles if role in places}


def hints_at(table: Table, role: str) -> bool:
    return any(_role(cell, [role]) for row in table.headings for cell in row)


def _best_headings(table: Table, roles: Sequence[str], chosen: Mapping[str, Any]) -> list[str]:
    """Of the line that names most. A line of units may follow it. Without any, all are empty."""

    def merit(row: list[str]) -> int:
        named = [each for each in chosen.values() if isinstance(each, str)]
        return sum(bool(_role(cell, roles)) or any(_is(cell, n) for n in named) for cell in row)

    merits = list(map(merit, table.headings))
    if not any(merits):
        return table.plain_headings or [""] * table.width
    # A line of units has the K that is also an index, and the T that is also a temperature.
    best = merits.index(max(merits))
    names, *later = table.headings[best:]
    if not later or not (later[0] == table.plain_headings or _has_units(later[0])):
        return names
    return [
        f"{name} ({unit.strip('()[]')})" if unit and not _parts(name)[1] else name
        for name, unit in zip(names, later[0], strict=True)
    ]


def _has_units(cells: list[str]) -> bool:
    known = {unit for units in _UNITS.values() for unit in units} - {"a"}  # which is a word
    return any(_plain_unit(cell) in known or "/" in cell for cell in cells)


def _parts(heading: str) -> tuple[str, str]:
    """Its name and its unit."""
    match = _WITH_A_UNIT.fullmatch(unicodedata.normalize("NFKC", heading))
    if match is None:
        return heading, ""
    return match["name"], match["bracketed"] or match["divided"] or ""


def _plain(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).lower()))


def _plain_unit(unit: str) -> str:
    """All spellings of 1 / Angstrom become one."""
    return re.sub(r"^(1|inv(erse)?|deg)|s?1?$", "", _plain(unit))


def _role(heading: str, roles: Sequence[str]) -> str | None:
    """Of those roles, the first that it may name."""
    name = _plain(_parts(heading)[0])
    return next((role for role in roles if re.fullmatch(_NAMES[role], name)), None)


def _is(heading: str, name: str) -> bool:
    return name.strip().casefold() in (heading.casefold(), _parts(heading)[0].casefold())


def _chosen(table: Table, headings: list[str], given: Any) -> int:
    if not isinstance(given, str):
        return _checks.whole_number("The number of a column", given, 1, table.width) - 1
    found = [number for number, heading in enumerate(headings) if _is(heading, given)]
    if len(found) != 1:
        raise ValueError(
            f"{table.file} has {len(found) or 'no'} columns called {given!r:.40}. "
            f"{_listed(table, headings)} Give one's heading, or its number from 1."
        )
    return found[0]


def _cannot_tell(table: Table, headings: list[str], role: str) -> NoReturn:
    remedy = f"Name it by its heading or its number, as in columns = {{{role} = 2}}"
    remedy += ", or give one temperature for all" * (role == "temperature")
    raise ValueError(
        f"Cannot tell which column of {table.file} holds the {role}. "
        f"{_listed(table, headings)} {remedy}."
    )


def _listed(table: Table, headings: list[str]) -> str:
    if not any(headings):
        return f"It has {table.width} columns, and no line that names each."
    return f"Its headings are {', '.join(map(repr, headings)):.400}."


def _column(table: Table, role: str, number: int, headings: list[str]) -> Column:
    heading, values, factor = headings[number], table.column(number), 1.0
    unit = _parts(heading)[1]
    if role == "field" and not unit and np.nanmax(np.abs(values)) > _MOST_TESLA:
        raise ValueError(
            f"In {table.file}, the field has no unit, and is too large to be in tesla. Write its "
            "unit in the heading, like H (Oe)."
        )
    if role in _UNITS and unit:
        if _plain_unit(unit) not in _UNITS[role]:
            wanted = {"temperature": "kelvin", "field": "tesla or oersted"}.get(role, "1/Angstrom")
            raise ValueError(
                f"In {table.file}, {heading!r:.60} has a unit that mpjax does not know for the "
                f"{role}. Convert the column to {wanted}."
            )
        factor = _UNITS[role][_plain_unit(unit)]
    return Column(number, heading, factor * values)

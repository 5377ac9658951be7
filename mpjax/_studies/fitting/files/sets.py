"""From a [[data]] table and the file that it names to a `Data`."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpjax import _checks
from mpjax._measurements.scattering.crystal import NeutronScattering
from mpjax._measurements.scattering.powder import PowderScattering
from mpjax._studies.fitting.files.roles import ERROR, VALUE, Column, columns_of, hints_at
from mpjax._studies.fitting.files.table import Table, read_table
from mpjax._studies.fitting.measured.data import QUANTITIES, Data
from mpjax._text import counted

_AS_THEY_ARE = ("direction", "scale", "background", "subtract", "weight", "name")
KEYS = (
    *("file", "measurement", "temperature", "field", "errors"),
    *("columns", "within", "without", *_AS_THEY_ARE),
)
_CRYSTAL, _POWDER = "neutron_scattering", "powder_scattering"
_CONDITIONS = ("temperature", "field")
_KEY_OF = {"temperature": "temperature", "field": "field", ERROR: "errors"}
_MOST_PATTERNS = 64  # conditions in one file of scattering
_DRIFT = 0.05  # by which a column may differ from the one temperature or field that is given


class ReadSet(NamedTuple):
    data: Data
    path: Path
    remarks: list[str]  # on how it was read


def read_set(path: Path, given: Mapping[str, Any]) -> ReadSet:
    kind, table = _kind(given.get("measurement")), read_table(path)
    chosen = _mapping("columns", given.get("columns", {}), "{temperature = 1, value = 3}")
    places = _places(kind, table, chosen)
    needed = [*["temperature"] * ("temperature" not in given), *places, VALUE]
    optional = [role for role in (*_CONDITIONS, ERROR) if role not in needed]
    columns = columns_of(table, needed, optional, chosen)
    # A key takes the place of a column.
    used = {role: each for role, each in columns.items() if _KEY_OF.get(role) not in given}

    is_whole = np.all([np.isfinite(each.values) for each in used.values()], axis=0)
    kept = is_whole & _in_ranges({role: each.values for role, each in columns.items()}, given)
    if not kept.any():
        raise ValueError(f"No row of {path} is whole and within the ranges. Check them.")
    for role, column in columns.items():
        if role in used:
            _require_positive(table, role, column.values, kept)
        elif role in _CONDITIONS:
            _require_agreement(role, given[role], column.values[kept], column)

    found = {role: each.values[kept] for role, each in used.items()}
    data = _data(kind, places, found, {"name": path.stem, **given})
    remarks = [_how_it_was_read(table, used, np.asarray(is_whole), kept), *table.notes]
    return ReadSet(data, path, remarks)


def _data(
    kind: str, places: list[str], found: dict[str, np.ndarray], given: Mapping[str, Any]
) -> Data:
    """From the columns that were `found`, and the keys that were `given`."""
    options = {key: given[key] for key in _AS_THEY_ARE if key in given}
    options |= {role: _one(role, given[role]) for role in _CONDITIONS if role in given}
    if "errors" in given:
        found = found | {ERROR: _errors(given["errors"], found[VALUE])}
    if "field" in found:
        options.setdefault("direction", (0, 0, 1))  # or three rows would be one vector

    measurement: Any = kind
    if places:
        measurement, found = _as_patterns(kind, places, found)
    elif "temperature" in options:
        options["temperature"] = np.full(len(found[VALUE]), options["temperature"])
    options |= {role: found[role] for role in _CONDITIONS if role in found}
    return Data(measurement, values=found[VALUE], errors=found.get(ERROR), **options)


def _kind(given: Any) -> str:
    """It may be written like its class, or with spaces."""
    kinds = {name.replace("_", ""): name for name in (_CRYSTAL, _POWDER, *QUANTITIES)}
    plain = re.sub(r"[-_ ]", "", str(given).lower())
    return kinds.get(plain) or _checks.choice("measurement", given, list(kinds.values()))


def _mapping(name: str, given: Any, example: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise ValueError(f"{name} must be like {example}, but is {given!r:.80}.")
    return {key.lower(): value for key, value in given.items()}


def _places(kind: str, table: Table, chosen: Mapping[str, Any]) -> list[str]:
    """The roles of the columns that say where each point was measured."""
    if kind != _CRYSTAL:
        return ["q"] * (kind == _POWDER)
    is_cartesian = "qx" in chosen or ("h" not in chosen and hints_at(table, "qx"))
    return ["qx", "qy", "qz"] if is_cartesian else ["h", "k", "l"]


def _one(role: str, given: Any) -> np.ndarray:
    value = _checks.finite(role, given)
    if value.shape not in ((), (3,) if role == "field" else ()):
        raise ValueError(f"{role} must be one for the whole file. Give several as a column.")
    return value


def _in_ranges(found: Mapping[str, np.ndarray], given: Mapping[str, Any]) -> np.ndarray:
    """A row is kept if it is in all that `within` names, and not in all that `without` does."""
    kept = np.ones(len(found[VALUE]), bool)
    for key in ("within", "without"):
        boxes = given.get(key, [])
        inside = [
            _in_box(key, box, found) for box in (boxes if isinstance(boxes, list) else [boxes])
        ]
        if inside:
            kept &= np.any(inside, axis=0) == (key == "within")
    return kept


def _in_box(key: str, box: Any, found: Mapping[str, np.ndarray]) -> np.ndarray:
    inside = np.ones(len(found[VALUE]), bool)
    for role, ends in _mapping(key, box, "{temperature = [19, 300]}").items():
        values = found[_checks.choice(f"A key of {key}", role, found)]
        limits = _checks.real(f"{key}.{role}", ends)
        if limits.shape != (2,) or not limits[0] <= limits[1]:
            raise ValueError(f"{key}.{role} must be [lowest, highest], but is {ends!r:.80}.")
        inside &= (limits[0] <= values) & (values <= limits[1])
    return inside


def _require_positive(table: Table, role: str, values: np.ndarray, kept: np.ndarray) -> None:
    if role in ("temperature", ERROR) and (wrong := np.flatnonzero(kept & (values <= 0))).size:
        table.rows[wrong[0]].line.fail(
            f"the {role} is {values[wrong[0]]:g}, but must be greater than zero",
            f"Correct it, or leave such rows out by without = {{{role} = [-inf, 0]}}.",
        )


def _require_agreement(role: str, given: Any, values: np.ndarray, column: Column) -> None:
    size = np.linalg.norm(_one(role, given))
    if np.any(np.abs(np.abs(values) - size) > _DRIFT * size):
        raise ValueError(
            f"{role} is {given}, but the file's column {column.heading!r:.40} has "
            f"{np.nanmin(values):g} to {np.nanmax(values):g}. Leave out the key, or the column by "
            f"columns = {{{role} = false}}."
        )


def _errors(given: Any, values: np.ndarray) -> np.ndarray:
    if not isinstance(given, str):
        return np.full(len(values), _checks.positive_number("errors", given))
    if not (match := re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", given)):
        raise ValueError(
            f'errors must be a number or a share like "2%", but is {given!r:.40}. Name a column of '
            "them as in columns = {error = 3}."
        )
    return float(match[1]) / 100 * np.abs(values)


def _as_patterns(
    kind: str, places: list[str], found: dict[str, np.ndarray]
) -> tuple[Any, dict[str, np.ndarray]]:
    """With a row of values for each condition, in which a point that it lacks is NaN."""
    points = np.transpose([found[role] for role in places])
    varying = [role for role in _CONDITIONS if role in found]
    if varying:
        conditions, rows = np.unique([found[r] for r in varying], axis=1, return_inverse=True)
        if conditions.shape[1] > _MOST_PATTERNS:
            raise ValueError(
                f"The file has {conditions.shape[1]:,} values of the {' and '.join(varying)}, each "
                "of which needs its own simulation. Give one for the whole file, or round them."
            )
        points, entries = _shared_points(points, rows.ravel())
        tables = dict(zip(varying, conditions, strict=True))
        for role in {VALUE, ERROR} & found.keys():
            tables[role] = np.full((conditions.shape[1], len(points)), np.nan)
            tables[role][rows.ravel(), entries] = found[role]
        found = tables
    if kind == _POWDER:
        return PowderScattering(points[:, 0]), found
    return NeutronScattering(hkl=points) if "h" in places else NeutronScattering(points), found


def _shared_points(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of all conditions, and each one's number. One that a condition repeats stands twice."""
    seen: dict[tuple[float, ...], int] = {}
    repeats = []
    for key in map(tuple, np.column_stack([points, rows]).tolist()):
        seen[key] = seen.get(key, -1) + 1
        repeats.append(seen[key])
    shared, entries = np.unique(np.column_stack([points, repeats]), axis=0, return_inverse=True)
    return shared[:, :-1], entries.ravel()


def _how_it_was_read(
    table: Table, columns: Mapping[str, Column], is_whole: np.ndarray, kept: np.ndarray
) -> str:
    sources = [
        f"{role} from "
        + (repr(column.heading) if column.heading else f"column {column.number + 1}")
        for role, column in columns.items()
    ]
    text = f"{table.file}: {counted(int(kept.sum()), 'row')}, with {', '.join(sources)}."
    if lacking := int(np.sum(~is_whole)):
        text += f" Left out for a missing value: {counted(lacking, 'row')}."
    if outside := int(np.sum(is_whole & ~kept)):
        text += f" Left out by the ranges: {counted(outside, 'row')}."
    return text

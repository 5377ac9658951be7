"""A result as a table with a row for each condition: for people, as CSV, and as JSON."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpjax._files import FilePath, csv_of
from mpjax._results import array_table, columns
from mpjax._results.arrays import arrays, named_array
from mpjax._results.data import ResultData
from mpjax._results.doubts import doubts, failure, too_few_to_tell
from mpjax._results.verdict import failed
from mpjax._text import counted, csv_text, render, render_html, wrapped
from mpjax._updates.catalogue import in_words
from mpjax.stats._estimate import concise

_FEW_SAMPLES = 100


def to_text(result: ResultData) -> str:
    body = render(*_headings_and_rows(result))
    lines = [repr(result.model), _heading(result), body, *wrapped(remarks(result))]
    return "\n\n".join(["\n".join(lines), *(render(*each) for each in _of_arrays(result))])


def to_html(result: ResultData) -> str:
    before = [repr(result.model), _heading(result)]
    main = render_html(before, *_headings_and_rows(result), remarks(result))
    return main + "".join(render_html([], *each, []) for each in _of_arrays(result))


def _of_arrays(result: ResultData) -> list[tuple[Sequence[str], list[Sequence[str]]]]:
    return [array_table.headings_and_rows(result, each) for each in arrays(result).values()]


def _headings_and_rows(result: ResultData) -> tuple[Sequence[str], list[Sequence[str]]]:
    conditions = result._conditions
    table = [
        (heading, [f"{value:.7g}" for value in values.flat])
        for heading, values in zip(
            conditions.headings, conditions.coordinates.values(), strict=True
        )
    ]
    for column in columns.shown(result):
        value, error = np.ravel(column.estimate.value), np.ravel(column.estimate.error)
        table.append((column.heading, list(map(concise, value, error))))
    if result.swap_rates is not None:
        ladders = result.swap_rates.reshape(-1, result.temperature.size - 1)
        rates = [text for ladder in ladders for text in (*map(_percentage, ladder), "")]
        table.append(("swaps with next", rates))
    table.append(("equilibrated", _verdicts_in_words(result)))
    headings, cells = zip(*table, strict=True)
    return headings, list(zip(*cells, strict=True))


def remarks(result: ResultData) -> list[str]:
    found = [*result.notes, *doubts(result), failure(result)]
    if _only_direction_fails(result).any():
        found.append(result._direction_doubt())
    paths, measurements = result.samples.energy.shape[-2:]
    if paths > 1 and paths * measurements < _FEW_SAMPLES:
        found.append(
            f"With fewer than {_FEW_SAMPLES} samples, the errors of the susceptibility, heat "
            "capacity and Binder cumulant tend to be too small."
        )
    found.append(too_few_to_tell(result))
    if result.lowest is not None and not result._conditions.axes:
        energy = f"{result.lowest.energy:.7g}{' meV' if result._conditions.units else ''}"
        found.append(f"The lowest energy found is {energy} per site.")
    return [remark for remark in found if remark]


def to_csv(result: ResultData, path: FilePath | None, observable: str | None = None) -> str:
    if observable is None:
        table = _csv_columns(result)
    else:
        table = array_table.csv_columns(result, named_array(result, observable))
    return csv_of(table, path if result._writes_files else None)


def _csv_columns(result: ResultData) -> dict[str, Any]:
    table: dict[str, Any] = dict(result._conditions.coordinates)
    # Columns keep their places from release to release, so the moment's come late.
    scalars = columns.scalars(result)
    table |= _with_errors([each for each in scalars if each.name != "moment"])
    table["equilibrated"] = result.equilibrated
    if columns.exports_direction(result):
        table |= _with_errors(columns.signed(result))
        table["direction_equilibrated"] = result._direction_equilibrated
    table |= _with_errors([each for each in scalars if each.name == "moment"])
    if result._conditions.units:
        table = _with_units(table, _units(result), result)
    if late := columns.late(result):
        table |= _with_errors(late) | {"direction_equilibrated": result._direction_equilibrated}
        table = _with_units(table, {each.name: each.unit for each in late}, result)
    return table


def to_json(result: ResultData) -> dict[str, Any]:
    """Lists have an entry for each condition, in the order of the table's rows."""
    *axes, temperature = result._conditions.coordinates.items()
    document = {
        "model": repr(result.model),
        "temperature": temperature[1].ravel().tolist(),
        **_as_json(columns.scalars(result)),
        "equilibrated": np.ravel(result.equilibrated).tolist(),
        "swap_rates": None if result.swap_rates is None else numbers(result.swap_rates),
        "parameters": result.parameters,
        "versions": result.versions,
        "notes": remarks(result),
    }
    late = columns.late(result)
    if units := _units(result) | {each.name: each.unit for each in late}:
        document["units"] = units
    if axes:
        document["axes"] = {name: values.ravel().tolist() for name, values in axes}
    if columns.exports_direction(result):
        document |= _as_json(columns.signed(result))
    if columns.exports_direction(result) or late:
        document |= _as_json(late)
        document["direction_equilibrated"] = np.ravel(result._direction_equilibrated).tolist()
    if result.lowest is not None:
        document["lowest_energy"] = numbers(result.lowest.energy)
    return document


def numbers(values: Any) -> Any:
    """As JSON has them, with null for NaN."""
    if np.ndim(values):
        return [numbers(value) for value in values]
    return float(values) if math.isfinite(values) else None


def _units(result: ResultData) -> dict[str, str]:
    """Of the exported columns that have one."""
    exported = columns.scalars(result)
    exported += columns.signed(result) if columns.exports_direction(result) else []
    return result._conditions.units | {each.name: each.unit for each in exported if each.unit}


def _with_units(table: dict[str, Any], units: dict[str, str], result: ResultData) -> dict[str, Any]:
    shape = result._conditions.shape
    added = {f"{name}_unit": np.full(shape, csv_text(unit)) for name, unit in units.items()}
    return table | added | table


def _percentage(share: float) -> str:
    return "?" if math.isnan(share) else f"{share:.0%}"


def _heading(result: ResultData) -> str:
    run = result.parameters
    parts = [counted(run["paths"], "path"), counted(run["sweeps"], "sweep")]
    if result._conditions.disorder:
        parts[0] += f" of {counted(run['paths'] // 2, 'realisation')}"
    if run.get("quench"):
        parts[-1] = f"a quench of {parts[-1]}"
    elif along := result._conditions.along:
        parts[-1] += f" at each stop along {along}"
    if run["measurements"] > 1:
        parts.append(f"{run['measurements']:,} measurements at interval {run['interval']:,}")
    seeds = ", ".join(map(str, run["seeds"]))
    return ", ".join([*parts, in_words(run["update"]), f"{run['backend']} back end, seed {seeds}"])


def _verdicts_in_words(result: ResultData) -> list[str]:
    words = {True: "yes", False: "NO", None: "unknown"}
    pairs = zip(np.ravel(result.equilibrated), _only_direction_fails(result).flat, strict=True)
    return ["all but M" if only else words[verdict] for verdict, only in pairs]


def _only_direction_fails(result: ResultData) -> np.ndarray:
    """Where the signed M is shown, and is all that is not equilibrated."""
    if not columns.field_components(result):
        return np.zeros(result._conditions.shape, bool)
    return np.asarray(failed(result._direction_equilibrated) & ~failed(result.equilibrated))


def _with_errors(chosen: list[columns.Column]) -> dict[str, Any]:
    names, table = {column.name for column in chosen}, {}
    for column in chosen:
        table[column.name] = column.estimate.value
        table[columns.error_name(column.name, names | set(table))] = column.estimate.error
    return table


def _as_json(chosen: list[columns.Column]) -> dict[str, Any]:
    return {
        column.name: {
            "value": numbers(np.ravel(column.estimate.value)),
            "error": numbers(np.ravel(column.estimate.error)),
        }
        for column in chosen
    }

"""A fit as text, as CSV and as JSON."""

import csv
import io
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mpjax._files import FilePath, write_text
from mpjax._studies.fitting.measured.comparison import Comparison
from mpjax._studies.fitting.parameters import flattened, names_of
from mpjax._text import csv_text, render, wrapped
from mpjax.stats._estimate import Estimate, concise

_MOST_ROWS, _FIRST_ROWS = 40, 30
_MOST_COLUMNS = 8  # parameters, for which correlations and guesses are shown


class Guess(NamedTuple):
    place: np.ndarray
    end: int  # 0 if it led to the best minimum, and otherwise the number of a rival, from 1
    excess: Estimate | None  # of that rival's chi-squared


def to_text(fit: Any) -> str:
    tables = [_of_parameters(fit)]
    tables += [_of_sets(fit.comparisons)] if fit.comparisons else []
    tables += [_of_guesses(fit)] if len(fit._guesses) > 1 else []
    between = "\n\n" if fit.comparisons else "\n"
    return between.join([*tables, *wrapped(fit.notes)])


def in_a_line(fit: Any) -> str:
    pairs = [f"{name} = {value}" for name, value in zip(*_estimates(fit), strict=True)]
    return ", ".join(pairs[:_MOST_COLUMNS]) + ", ..." * (len(pairs) > _MOST_COLUMNS)


def to_csv(comparisons: Sequence[Comparison], path: FilePath | None) -> str:
    tables = list(map(_columns, comparisons))
    last = ["value", "error", "model", "model_error"]
    places = dict.fromkeys(name for table in tables for name in table if name not in last)
    text = io.StringIO()
    writer = csv.DictWriter(text, ["set", *places, *last], lineterminator="\n")
    writer.writeheader()
    for comparison, table in zip(comparisons, tables, strict=True):
        for row in zip(*table.values(), strict=True):
            cells = dict(zip(table, row, strict=True))
            writer.writerow({"set": csv_text(comparison.data.name)} | cells)
    if path is not None:
        write_text(path, text.getvalue())
    return text.getvalue()


def to_json(fit: Any) -> dict[str, Any]:
    """A number that is unknown or infinite is null."""
    names = names_of(fit.parameters)

    def by_name(tree: Any) -> dict[str, Any]:
        return dict(zip(names, map(_number, flattened(tree)), strict=True))

    shifts = fit.size_shifts
    return {
        "parameters": by_name(fit.parameters),
        "errors": by_name(fit.errors),
        "correlations": dict(zip(names, map(by_name, fit.correlations), strict=True)),
        "free_combinations": list(map(by_name, fit.free_combinations)),
        "size_shifts": shifts and by_name(shifts.value),
        "size_shift_errors": shifts and by_name(shifts.error),
        "chi_squared": _number(fit.chi_squared),
        "converged": fit.converged,
        "equilibrated": fit.equilibrated,
        "sets": list(map(_set_as_json, fit.comparisons)),
        "rivals": list(map(to_json, fit.rivals)),
        "notes": list(fit.notes),
    }


def _estimates(fit: Any) -> tuple[list[str], list[str]]:
    values = map(concise, flattened(fit.parameters), flattened(fit.errors))
    return names_of(fit.parameters), list(values)


def _of_parameters(fit: Any) -> str:
    names, estimates = _estimates(fit)
    columns = {"parameter": names, "estimate": estimates}
    if shifts := fit.size_shifts:
        pairs = zip(flattened(shifts.value), flattened(shifts.error), strict=True)
        moves = [concise(value, error) if math.isfinite(value) else "" for value, error in pairs]
        columns["shift on the larger cell"] = moves
    headings, cells = list(columns), list(columns.values())
    if fit.comparisons and fit.converged and 1 < len(names) <= _MOST_COLUMNS:
        headings += [f"correlation with {names[0]}", *names[1:]]
        cells += [[_cell(each, ".2f") for each in column] for column in fit.correlations]
    rows = list(zip(*cells, strict=True))
    if len(rows) > _MOST_ROWS:
        rows[_FIRST_ROWS:] = [(f"{len(rows) - _FIRST_ROWS} more", "...")]
    return render(headings, rows)


def _of_sets(comparisons: Sequence[Comparison]) -> str:
    def row(each: Comparison) -> list[str]:
        return [
            each.data.name,
            f"{each.data._points:,}",
            f"{each.r_factor:#.3g}",
            _cell(each.chi_squared, ".1f"),
            str(each.scale) if each.data._fits_scale else f"{each.scale.value:g}",
            str(each.background or ""),
        ]

    headings = ["set", "points", "R", "chi-squared", "scale", "background"]
    return render(headings, map(row, comparisons))


def _of_guesses(fit: Any) -> str:
    def row(number: int, guess: Guess) -> list[str]:
        start = ", ".join(f"{value:g}" for value in guess.place[:_MOST_COLUMNS])
        end = in_a_line(fit.rivals[guess.end - 1]) if guess.end else "the fit above"
        return [str(number + 1), start, end, str(guess.excess or "")]

    rows = map(row, range(len(fit._guesses)), fit._guesses)
    return render(["guess", "from", "to", "more chi-squared"], rows)


def _columns(comparison: Comparison) -> dict[str, list[float]]:
    data = comparison.data
    columns = {each.name: each.values for each in comparison._coordinates}
    columns |= {"value": data.values} | ({} if data.errors is None else {"error": data.errors})
    columns |= {"model": comparison.model.value, "model_error": comparison.model.error}
    return {name: values[~data.mask].tolist() for name, values in columns.items()}


def _set_as_json(each: Comparison) -> dict[str, Any]:
    return {
        "name": each.data.name,
        "points": each.data._points,
        "independent_points": each.independent_points,
        "r_factor": _number(each.r_factor),
        "chi_squared": _number(each.chi_squared),
        "scale": _number(each.scale.value),
        "scale_error": _number(each.scale.error),
        "background": each.background and _number(each.background.value),
        "background_error": each.background and _number(each.background.error),
    }


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _cell(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else ""

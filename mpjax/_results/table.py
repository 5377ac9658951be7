"""A result as a table: for people, as CSV, and as JSON."""

import csv
import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import jax
import numpy as np

from mpjax._files import FilePath, replacing
from mpjax._results.result import Result
from mpjax._results.verdict import doubts, failure
from mpjax._updates.catalogue import in_words
from mpjax.stats._estimate import concise

LABELS = {
    "magnetization": "|M|",
    "order_parameter": "order parameter",
    "heat_capacity": "heat capacity",
    "binder": "Binder",
    "correlation_length": "correlation length",
}
_FEW_SAMPLES = 100


def shown(result: Result) -> dict[str, Any]:
    """The estimates, without the order parameter where that is |M|."""
    estimates = result._estimates
    if result.parameters["order"] in ("ferromagnet", "frustrated"):
        del estimates["order_parameter"]
    return estimates


def label(name: str) -> str:
    return LABELS.get(name, name.removeprefix("observable_"))


def to_text(result: Result) -> str:
    p = result.parameters
    columns = {"T": [f"{t:.7g}" for t in result.temperature.flat]}
    for name, each in shown(result).items():
        columns[name] = list(map(concise, np.ravel(each.value), np.ravel(each.error)))
    if result.swap_rates is not None:
        columns["swaps with next"] = [*(f"{rate:.0%}" for rate in result.swap_rates), ""]
    words = {True: "yes", False: "NO", None: "unknown"}
    columns["equilibrated"] = [words[each] for each in _verdicts(result)]
    measured = f", {p['measurements']:,} measurements at interval {p['interval']:,}"
    heading = (
        f"{p['paths']:,} paths, {p['sweeps']:,} sweeps{measured if p['measurements'] > 1 else ''}, "
        f"{in_words(p['update'])}, {p['backend']} back end, seed {', '.join(map(str, p['seeds']))}"
    )
    body = render([label(name) for name in columns], zip(*columns.values(), strict=True))
    return "\n".join([repr(result.model), heading, body, *wrapped(remarks(result))])


def remarks(result: Result) -> list[str]:
    found = [*result.notes, *doubts(result), *filter(None, [failure(result)])]
    p = result.parameters
    if p["paths"] > 1 and p["paths"] * p["measurements"] < _FEW_SAMPLES:
        found.append(
            f"With fewer than {_FEW_SAMPLES} samples, the errors of the susceptibility, heat "
            "capacity and Binder cumulant tend to be too small."
        )
    return found


def wrapped(notes: Iterable[str]) -> list[str]:
    return [textwrap.fill(note, 100) for note in notes]


def render(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(Text(heading), justify="right") for heading in headings)
    table = Table(
        *columns,
        box=box.Box("    \n    \n -  \n" + "    \n" * 5, ascii=True),
        show_edge=False,
        pad_edge=False,
    )
    for row in rows:
        table.add_row(*map(Text, row))
    text = io.StringIO()
    Console(file=text, width=10_000, color_system=None, force_jupyter=False).print(table)
    return text.getvalue().rstrip("\n")


def to_csv(result: Result, path: FilePath | None) -> str:
    columns = {"temperature": result.temperature.ravel().tolist()}
    for name, each in result._estimates.items():
        columns[name] = np.ravel(each.value).tolist()
        columns[f"{name}_error"] = np.ravel(each.error).tolist()
    columns["equilibrated"] = _verdicts(result)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    if path is not None and jax.process_index() == 0:
        with replacing(path) as temporary:
            temporary.write_text(text.getvalue(), encoding="utf-8")
    return text.getvalue()


def to_json(result: Result) -> dict[str, Any]:
    """Lists have an entry for each temperature."""
    estimates = {
        name: {"value": numbers(np.ravel(each.value)), "error": numbers(np.ravel(each.error))}
        for name, each in result._estimates.items()
    }
    return {
        "model": repr(result.model),
        "temperature": result.temperature.ravel().tolist(),
        **estimates,
        "equilibrated": _verdicts(result),
        "swap_rates": None if result.swap_rates is None else result.swap_rates.tolist(),
        "parameters": result.parameters,
        "versions": result.versions,
        "notes": remarks(result),
    }


def numbers(values: Any) -> Any:
    """As JSON has them, with null for NaN."""
    if np.ndim(values):
        return [numbers(value) for value in values]
    return float(values) if math.isfinite(values) else None


def _verdicts(result: Result) -> list[Any]:
    return np.ravel(result.equilibrated).tolist()

"""Tables and paragraphs, as plain text and for notebooks."""

import html
import io
import textwrap
from collections.abc import Iterable, Sequence

import numpy as np

_WIDTH = 100
_MOST_ROWS = 21


def wrapped(notes: Iterable[str]) -> list[str]:
    return [textwrap.fill(note, _WIDTH) for note in notes]


def counted(number: int, noun: str) -> str:
    """Such as "1 path" and "1,000 paths"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def evenly_chosen(count: int) -> np.ndarray:
    """The numbers of those rows of a long table that are printed."""
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_ROWS)).round().astype(int))


def csv_text(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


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


def render_html(
    before: Iterable[str],
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
    after: Iterable[str],
) -> str:
    """A table between paragraphs. The classes keep Jupyter from taking a $ for a formula."""

    def tagged(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

    body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
    table = f"<table><thead><tr>{tagged('th', headings)}</tr></thead><tbody>{body}</tbody></table>"
    content = tagged("p", before) + table + tagged("p", after)
    return f'<div class="mpjax tex2jax_ignore mathjax_ignore">{content}</div>'

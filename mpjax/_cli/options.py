"""Options that several commands share."""

import io
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from mpjax import _checks
from mpjax._cli import ranges
from mpjax._files import FilePath, is_stream, require_writable
from mpjax._materials.reading import TERMS

USERS_FAULTS = ValueError, TypeError, OSError, MemoryError  # which get one line, and no traceback

_USUAL_FORMATS = ("png", "pdf", "svg")

Many = Parameter(consume_multiple=True)
Json = Annotated[bool, Parameter(name="--json", help="Print JSON instead of a table.")]
_Scan = Parameter(validator=ranges.require_readable, metavar="NUMBER")
Number = Annotated[str | None, _Scan]
Numbers = Annotated[tuple[str, ...], Many, _Scan, Parameter(metavar="NUMBER...")]
Whole = Annotated[float, Parameter(metavar="INT")]  # read as a float, so that 1e6 passes
Backend = Annotated[str, Parameter(choices=("auto", "native", "jax"))]
Terms = Annotated[str, Parameter(choices=TERMS)]


def as_typed(default: Any) -> Any:
    """A default for the help, as one would type it. None shows none."""
    if default is None or default is False or default == ():
        return None
    if isinstance(default, tuple):
        return " ".join(map(as_typed, default))
    return f"{default:g}" if isinstance(default, float) else str(default)


def one_or_many(values: Any) -> Any:
    return values[0] if len(values) == 1 else list(values)


def require_plottable(path: Any) -> None:
    from matplotlib.backend_bases import FigureCanvasBase

    formats = FigureCanvasBase.get_supported_filetypes()
    ending = Path(path).suffix[1:].lower() or "png"
    _checks.choice(f"The ending of {path}", ending, formats)
    require_writable(path)
    if ending not in _USUAL_FORMATS:
        _try_format(path, ending)


def _try_format(path: Any, ending: str) -> None:
    """Some need another program, as PGF needs TeX."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1, 1))
    figure.suptitle("T")
    try:
        figure.savefig(io.BytesIO(), format=ending)
    except Exception as error:  # each of Matplotlib's back ends has its own
        raise ValueError(
            f"Cannot write {path}: {str(error).rstrip('.')}. Plot as PNG, PDF or SVG."
        ) from error


def require_distinct(outputs: Iterable[FilePath], inputs: Iterable[FilePath | None]) -> None:
    """An input may be a checkpoint directory, which is yet to be made."""
    written = [Path(path).expanduser().resolve() for path in outputs if not is_stream(path)]
    read = [Path(path).expanduser().resolve() for path in inputs if path is not None]
    taken = {each for path in read for each in (path, *path.parents) if not each.is_dir()}
    if len(set(written)) < len(written) or set(written) & (taken | set(read)):
        raise ValueError(
            "One file is named twice and would be overwritten. Give each its own name."
        )


def print_json(document: dict[str, Any] | list[Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))

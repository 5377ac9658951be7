"""Options that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from mpjax import _checks
from mpjax._cli import ranges
from mpjax._files import require_writable

Many = Parameter(consume_multiple=True)
Json = Annotated[bool, Parameter(name="--json", help="Print JSON instead of a table.")]
Numbers = Annotated[tuple[str, ...], Many, Parameter(validator=ranges.require_readable)]


def one_or_many(values: Any) -> Any:
    return values[0] if len(values) == 1 else list(values)


def require_plottable(path: Any) -> None:
    from matplotlib.backend_bases import FigureCanvasBase

    formats = FigureCanvasBase.get_supported_filetypes()
    _checks.choice(f"The ending of {path}", Path(path).suffix[1:].lower() or "png", formats)
    require_writable(path)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))

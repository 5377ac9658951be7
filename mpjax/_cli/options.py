"""Options that several commands share."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import mpjax
from mpjax import _checks
from mpjax._files import require_writable
from mpjax.lattice._named import NAMES, named

Many = Parameter(consume_multiple=True)
Json = Annotated[bool, Parameter(name="--json", help="Print JSON instead of a table.")]
_MODELS = {"heisenberg": mpjax.heisenberg, "xy": mpjax.xy, "ising": mpjax.ising}


@Parameter(name="*", group="Model")
@dataclass(frozen=True)
class ModelOptions:
    """The model.

    Args:
        model: heisenberg, xy or ising.
        lattice: chain, square, triangular, honeycomb, kagome, cubic, bcc, fcc, diamond or
            pyrochlore.
        open: Open sides instead of periodic ones.
        coupling: J, positive for a ferromagnet; or one for each neighbour shell.
        field: Along the last axis, or a whole vector.
        anisotropy: Positive makes the last axis easy.
    """

    model: str = "heisenberg"
    lattice: str = "cubic"
    open: bool = False
    coupling: Annotated[tuple[float, ...], Many, Parameter(name=["--coupling", "--J", "-J"])] = (
        1.0,
    )
    field: Annotated[tuple[float, ...], Many] = (0.0,)
    anisotropy: float = 0.0

    def build(self, size: Any) -> mpjax.Model:
        make = _MODELS[_checks.choice("--model", self.model, _MODELS)]
        name = _checks.choice("--lattice", self.lattice, NAMES)
        lattice = named(name, size, (), not self.open, len(self.coupling))
        return make(
            lattice, list(self.coupling), field=one_or_many(self.field), anisotropy=self.anisotropy
        )


def one_or_many(values: Any) -> Any:
    return values[0] if len(values) == 1 else list(values)


def require_plottable(path: Any) -> None:
    from matplotlib.backend_bases import FigureCanvasBase

    formats = FigureCanvasBase.get_supported_filetypes()
    _checks.choice(f"The ending of {path}", Path(path).suffix[1:].lower() or "png", formats)
    require_writable(path)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))

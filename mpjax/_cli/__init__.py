"""The command line: a thin layer over the library."""

import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, Literal

from cyclopts import App, CycloptsError, Parameter

import mpjax
from mpjax._cli import (
    bonds,
    check,
    curie,
    density,
    fit,
    micromagnetics,
    ranges,
    simulations,
    spectrum,
    studies,
)
from mpjax._cli.options import USERS_FAULTS, as_typed

app = App(
    name="mpjax",
    help="Monte Carlo for classical spins, by many independent paths.",
    version=lambda: mpjax.__version__,
    default_parameter=Parameter(negative=(), show_default=as_typed),
    result_action="return_value",
)


def completion(shell: Literal["bash", "zsh", "fish"], /) -> None:
    """Print the script that completes commands, flags and choices in a shell.

    Args:
        shell: Source the script from its start-up file.
    """
    print(app.generate_completion(shell=shell))


EXAMPLES: dict[Callable[..., None], str] = {
    simulations.run: "--size 6 -T 1:2:0.25 --checkpoint saved --output run.nc",
    simulations.resume: "saved",
    simulations.show: "run.nc --csv run.csv",
    simulations.plot: "run.nc --output run.pdf",
    studies.critical: "--model ising --sizes 4 6 8 12 --bracket 4 5 --seconds 10",
    curie.curie: "exchange.out --seconds 10 --plot curie.png",
    micromagnetics.micromagnetic: "exchange.out -T 20 60 100 --csv table.csv",
    spectrum.spectrum: "exchange.out -T 20 --plot magnons.png",
    fit.fit: "study.toml --plot fit.png --csv fit.csv",
    bonds.bonds: "layer.cif --magnetic Cr --shells 3",
    density.density: "--model potts --q 10 --lattice square -T 0.6 0.9 --plot density.png",
    check.check: "--backend native",
    completion: "bash > mpjax.bash",
}
for place, (command, example) in enumerate(EXAMPLES.items()):
    epilogue = f"Example: `mpjax {command.__name__} {example}`"
    app.command(command, help_epilogue=epilogue, sort_key=place)


def main(arguments: Sequence[str] | None = None) -> None:
    """Errors are one line and exit with 1, or with 2 if the arguments cannot be read."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app(
                ranges.shielded(sys.argv[1:] if arguments is None else arguments),
                exit_on_error=False,
                print_error=False,
            )
        except CycloptsError as error:
            _fail(f"{error} See mpjax --help.", 2)
        except USERS_FAULTS as error:
            _fail(str(error), 1)


def _fail(message: str, code: int) -> None:
    print("mpjax: error:", *message.split(), file=sys.stderr)
    sys.exit(code)


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print("mpjax: warning:", *str(message).split(), file=sys.stderr)

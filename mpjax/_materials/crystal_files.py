"""CIF and POSCAR files, which ASE reads once they are in the form that it expects."""

import io
import itertools
import re
import warnings
from typing import Any, NamedTuple

import numpy as np

from mpjax._files import FilePath
from mpjax._materials import cif
from mpjax._materials.text import read_text

_FORTRAN_EXPONENT = r"(?<=[\d.])[dD](?=[-+]?\d)"
_FIRST_COUNTS = 5  # the line of a POSCAR with the counts, unless it has the elements


class CrystalFile(NamedTuple):
    cell: np.ndarray
    positions: np.ndarray
    symbols: list[str]
    occupancies: list[dict[str, float]]  # of each site that the file lists
    with_moments: list[str]  # elements, in a magnetic CIF
    notes: tuple[str, ...]


def is_cif(lines: list[str]) -> bool:
    return any(line.lstrip().lower().startswith("data_") for line in lines)


def read_crystal(path: FilePath) -> CrystalFile:
    """Its format is told from its contents, since a POSCAR may have any name."""
    if not isinstance(path, str) and not hasattr(path, "__fspath__"):
        raise TypeError(f"crystal must be the path of a CIF or POSCAR file, but is {path!r:.80}.")
    try:
        import ase.io
    except ImportError as error:
        raise ValueError(
            "A CIF or POSCAR file is read by ASE. Install mpjax with its extra [crystals], or type "
            "the cell and positions."
        ) from error
    lines = _tidied(read_text(path))
    if not any(map(str.strip, lines)):
        raise ValueError(f"{path} is empty. Write it again.")
    atoms: Any
    notes: list[str] = []
    try:
        with warnings.catch_warnings(action="ignore"):
            if is_cif(lines):
                atoms, with_moments = cif.parse("\n".join([*lines, ""]), notes)
            else:
                text = "\n".join([*_up_to_the_velocities(lines), ""])
                atoms, with_moments = ase.io.read(io.StringIO(text), format="vasp"), []
        if atoms.cell.rank < 3:
            raise ValueError("it has no whole cell")
    except Exception as error:  # ASE raises whatever its parsing meets
        raise ValueError(
            f"{path} cannot be read as a {'CIF' if is_cif(lines) else 'POSCAR'} file of one "
            f"crystal: {error!r:.200}. Correct it, or type the cell and positions."
        ) from error
    return CrystalFile(
        atoms.cell.array,
        atoms.get_scaled_positions(),
        atoms.get_chemical_symbols(),
        list(atoms.info.get("occupancy", {}).values()),
        with_moments,
        tuple(f"{path}: {note}" for note in notes),
    )


def _tidied(text: str) -> list[str]:
    """Without blank lines but for the title, and with exponents that Python reads."""
    title, *others = text.split("\n")
    return [title, *(re.sub(_FORTRAN_EXPONENT, "e", line) for line in others if line.strip())]


def _up_to_the_velocities(lines: list[str]) -> list[str]:
    place = _FIRST_COUNTS + (not lines[_FIRST_COUNTS].split()[0].isdigit())
    atoms = sum(map(int, itertools.takewhile(str.isdigit, lines[place].split())))
    is_selective = lines[place + 1].lstrip()[0] in "sS"
    return lines[: place + 2 + is_selective + atoms]

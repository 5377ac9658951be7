"""`read_material`."""

import warnings

import numpy as np

from mpjax import _checks
from mpjax._files import FilePath
from mpjax._materials import tb2j, ucf
from mpjax._materials.material import Material
from mpjax._materials.text import read_lines

_TERMS = {
    "isotropic": "isotropic exchange only",
    "symmetric": "isotropic and symmetric anisotropic exchange only",
    "all": "isotropic, symmetric anisotropic and Dzyaloshinskii-Moriya exchange",
}


def read_material(path: FilePath, *, terms: str = "auto", quiet: bool = False) -> Material:
    """Read a TB2J exchange.out or a VAMPIRE .UCF file, and print what was understood.

    Args:
        terms: "isotropic", "symmetric" (adds anisotropic exchange) or "all" (adds
            Dzyaloshinskii-Moriya terms). "auto" takes all where the file supports them: in a .UCF
            file, or an exchange.out merged from several spin orientations.
    """
    _checks.choice("terms", terms, ("auto", *_TERMS))
    lines = read_lines(path)
    contents = tb2j.parse(lines) if tb2j.is_tb2j(lines) else ucf.parse(lines)
    notes, rest, why = list(contents.warnings), contents.rest, ""
    if np.abs(rest).max() <= 1e-9 * np.abs(contents.isotropic).max():
        terms, why = "isotropic", ": the file has no other terms"
    elif terms == "auto":
        terms, why = ("isotropic", f": {contents.doubt}") if contents.doubt else ("all", "")
    elif terms != "isotropic" and contents.doubt:
        notes.append(f"Anisotropic terms are used as asked, but {contents.doubt}.")

    couplings = contents.isotropic
    if terms != "isotropic":
        rest = rest if terms == "all" else (rest + rest.swapaxes(1, 2)) / 2
        couplings = couplings[:, None, None] * np.eye(3) + rest
    if not couplings.any():
        raise ValueError(f"Every coupling in {path} is zero. Check the calculation behind it.")
    bonds = [
        (i, j, offset, J)
        for (i, j, *offset), J in zip(contents.links.tolist(), couplings, strict=True)
    ]
    material = Material(
        contents.cell, contents.positions, bonds, units="meV", sign="-", pairs="once",
        spin_length=1, names=contents.names, moments=contents.moments,
    )  # fmt: skip
    material.convention, material.terms = contents.convention, _TERMS[terms] + why
    material.notes = tuple(notes)
    for note in notes:
        warnings.warn(note, UserWarning, stacklevel=2)
    if not quiet:
        print(material)
    return material

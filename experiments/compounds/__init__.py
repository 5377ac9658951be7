"""Magnets whose couplings were fitted to neutron scattering, read from a file that you name.

The file is a JSON list of the compounds of Alaei, Mosleh, Rezaei and Oganov (arXiv:2504.15764), in
mpjax's convention. Each has these keys:

    name
    cell, positions     in Angstrom, and in fractions of the cell
    bonds               [i, j, offset, J] in meV, for unit spins, each bond once
    anisotropy          if there is one, a matrix A for each atom, in H = -S.A S
    biquadratic         if there are any, like bonds, in H = -B (S_i.S_j)^2
    supercell           cells along each axis
    energies            [kelvin, meV per spin] on that supercell, from the authors' program
    peak_temperature    where their heat capacity peaks there
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import mpjax


class Compound(NamedTuple):
    name: str
    material: mpjax.Material
    published: dict[str, Any]


def read_compounds(path: str, names: list[str]) -> list[Compound]:
    """Those with these names, or all."""
    entries = json.loads(Path(path).read_text(encoding="utf-8"))
    return [_compound(entry) for entry in entries if not names or entry["name"] in names]


def _compound(entry: dict[str, Any]) -> Compound:
    material = mpjax.Material(
        entry["cell"],
        entry["positions"],
        entry["bonds"],
        units="meV",
        sign="-",
        pairs="once",
        spin_length=1,
        anisotropy_matrix=entry.get("anisotropy"),
        biquadratic=entry.get("biquadratic"),
    )
    return Compound(entry["name"], material, entry)

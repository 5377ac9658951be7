"""Lattices: sites, bonds and a colouring, built once with NumPy.

Named lattices take the number of cells along every axis or along each, `periodic` for every axis
or for each, and the number of neighbour `shells` to join by bonds.
"""

from mpjax.lattice._build import from_bonds, from_cell
from mpjax.lattice._lattice import Lattice
from mpjax.lattice._named import (
    bcc,
    chain,
    cubic,
    diamond,
    fcc,
    honeycomb,
    kagome,
    pyrochlore,
    square,
    triangular,
)

__all__ = [
    "Lattice",
    "bcc",
    "chain",
    "cubic",
    "diamond",
    "fcc",
    "from_bonds",
    "from_cell",
    "honeycomb",
    "kagome",
    "pyrochlore",
    "square",
    "triangular",
]

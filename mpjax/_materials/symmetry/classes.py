"""The classes into which a space group splits a shell of bonds."""

import itertools
import string
from typing import NamedTuple

import numpy as np

from mpjax._materials.crystals import Crystal
from mpjax._materials.pairs import Link, reverse_of
from mpjax._materials.symmetry.forms import Form
from mpjax._materials.symmetry.group import Action
from mpjax._materials.symmetry.images import class_of

_COMPARED = 12  # atoms around the middle of a bond
_CELLS = np.array(list(itertools.product((-1, 0, 1), repeat=3)))


class BondClass(NamedTuple):
    link: Link  # that stands for it
    bonds: int  # in a cell
    form: Form
    surroundings: tuple[float, ...]  # the distances of the nearest atoms from a bond's middle


def classes_in(crystal: Crystal, action: Action, links: np.ndarray) -> dict[str, BondClass]:
    """By letter. The one with an atom nearest to its middle is first, whatever the cell."""
    left = {min(link, reverse_of(link), key=_plainness) for link in map(tuple, links.tolist())}
    found = []
    while left:
        link = min(left, key=_plainness)
        forms = class_of(action, link)
        left -= {*forms, *map(reverse_of, forms)}
        found.append(BondClass(link, len(forms), forms[link], _surroundings(crystal, link)))
    found.sort(key=lambda each: each.surroundings)
    return dict(zip(map(_letters, itertools.count()), found, strict=False))


def _plainness(link: Link) -> tuple[int, ...]:
    i, j, *offset = link
    return i, j, sum(map(abs, offset)), *(-n for n in offset)


def _surroundings(crystal: Crystal, link: Link) -> tuple[float, ...]:
    i, j, *offset = link
    middle = (crystal.positions[i] + crystal.positions[j] + offset) / 2
    steps = np.r_[crystal.positions, crystal.others] - middle
    around = (steps - steps.round())[:, None] + _CELLS
    distances = np.sort(np.linalg.norm(around @ crystal.cell, axis=-1), axis=None)
    return tuple(distances[:_COMPARED].round(2).tolist())


def _letters(number: int) -> str:
    """a to z, then aa."""
    before, last = divmod(number, 26)
    return (_letters(before - 1) if before else "") + string.ascii_lowercase[last]

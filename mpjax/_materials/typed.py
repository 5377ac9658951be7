"""Bonds as a user types them."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._materials.pairs import Link, Pair, as_bonds, fail, require_usable
from mpjax._materials.symmetry.group import Action
from mpjax._materials.symmetry.images import with_images


def typed_bonds(
    exchange: Sequence[Any], biquadratic: Sequence[Any], atoms: int, action: Action | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The links that have either coupling, with the 3 x 3 tensor J and the number B of each."""
    J, B = _by_link(exchange, atoms, "J", action), _by_link(biquadratic, atoms, "B", action)
    if not J:
        raise ValueError("Every coupling is zero. Give at least one bond with J other than 0.")
    links, zero = sorted(J.keys() | B.keys()), np.zeros((3, 3))
    return (
        np.array(links),
        np.array([J.get(link, zero) for link in links]),
        np.array([B.get(link, zero)[0, 0] for link in links]),
    )


def gathered(links: np.ndarray, atoms: int) -> np.ndarray:
    """Cells to move each atom by, so that a layer across a face of the cell is whole."""
    shifts, placed = np.zeros((atoms, 3), int), np.zeros(atoms, bool)
    while not placed.all():
        frontier = links[placed[links[:, 0]] != placed[links[:, 1]]]
        if not len(frontier):
            placed[placed.argmin()] = True
            continue
        i, j, *offset = frontier[np.abs(frontier[:, 2:]).sum(axis=1).argmin()]
        old, new, sign = (i, j, 1) if placed[i] else (j, i, -1)
        shifts[new], placed[new] = shifts[old] + sign * np.array(offset), True
    return shifts


def _by_link(
    bonds: Sequence[Any], atoms: int, name: str, action: Action | None
) -> dict[Link, np.ndarray]:
    typed = [_pair(bond, atoms, name) for bond in bonds]
    links, parts = as_bonds(with_images(typed, action) if action else typed, 0, need_reverse=False)
    pairs = zip(map(tuple, links.tolist()), parts, strict=True)
    return {link: part[0] for link, part in pairs if part.any()}


def _pair(bond: Any, atoms: int, name: str) -> Pair:
    where = f"the bond {bond!r:.80}"
    refuse = partial(fail, f"In {where}")
    try:
        i, j, (x, y, z), coupling = bond
    except (TypeError, ValueError):
        refuse(f"expected (i, j, (x, y, z), {name})")
    ends = [_checks.whole_number(f"An atom of {where}", n, 0, atoms - 1) for n in (i, j)]
    offset = [_checks.whole_number(f"The offset of {where}", n, -(10**9)) for n in (x, y, z)]
    value = _checks.finite(f"{name} of {where}", coupling)
    if name == "B" and value.ndim:
        refuse("B must be a number")
    if value.shape not in ((), (3, 3)):
        refuse("J must be a number or a 3 x 3 tensor")
    pair = Pair((*ends, *offset), (value if value.ndim else value * np.eye(3))[None], where, refuse)
    require_usable(pair)
    return pair

"""Lists of pairs in both directions, as bonds that stand once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, NoReturn

import numpy as np

FURTHEST = 50  # cells
MOST_ATOMS = 200
_TOLERANCE = 1e-3  # of a coupling
_NOISE = 0.02  # of a file's strongest coupling, by which a calculation may leave a pair uneven
_WEAKEST, _STRONGEST = 1e-9, 6000  # meV, for the strongest coupling of a file

Link = tuple[int, ...]  # atom, other atom, then the other's cell


class Pair(NamedTuple):
    link: Link
    parts: np.ndarray  # (parts, 3, 3) tensors that add up to its coupling
    where: str
    fail: Callable[[str], NoReturn]


def fail(where: str, problem: str) -> NoReturn:
    """For what was typed, and has no line."""
    raise ValueError(f"{where}: {problem}. Correct it.")


def reverse_of(link: Link) -> Link:
    return link[1], link[0], *(-n for n in link[2:])


def measured_bonds(pairs: Sequence[Pair], rounding: float = 0) -> tuple[np.ndarray, np.ndarray]:
    """As `as_bonds`, for the couplings in meV that a program calculated.

    Its Hamiltonian sums both directions, so their mean is exact. Only a wide gap is a fault.
    """
    strongest = max(pairs, key=lambda pair: np.abs(pair.parts).max())
    size = np.abs(strongest.parts).max()
    require_physical(size, strongest.fail)
    return as_bonds(pairs, rounding + _NOISE * size)


def require_physical(strongest: float, fail: Callable[[str], NoReturn]) -> None:
    if strongest > _STRONGEST:
        fail(f"{strongest / 1000:.3g} eV is far beyond any magnet's energies, so check the unit")


def require_not_vanishing(pairs: Sequence[Pair]) -> None:
    strongest = max(pairs, key=lambda pair: np.abs(pair.parts).max())
    if 0 < (size := np.abs(strongest.parts).max()) < _WEAKEST:
        strongest.fail(f"the strongest coupling is only {size:.3g} meV, so check the unit")


def require_usable(pair: Pair) -> None:
    i, j, *offset = pair.link
    if max(map(abs, offset)) > FURTHEST:
        pair.fail(f"the pair reaches further than the limit of {FURTHEST} cells")
    if i == j and not any(offset):
        pair.fail("the pair joins an atom to itself")


def as_bonds(
    pairs: Sequence[Pair], rounding: float, need_reverse: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Links and their parts. The two directions must be transposes, to within `rounding`."""
    seen: dict[Link, Pair] = {}
    for pair in pairs:
        require_usable(pair)
        if pair.link in seen:
            pair.fail(f"the pair was already listed, at {seen[pair.link].where}")
        seen[pair.link] = pair
    if len({pair.link[0] for pair in pairs}) > MOST_ATOMS:
        pairs[-1].fail(f"the cell has more than the limit of {MOST_ATOMS} magnetic atoms")

    bonds = {}
    for link, pair in seen.items():
        back = reverse_of(link)
        if back not in seen and need_reverse:
            pair.fail("the pair's reverse is missing, so the file may be cut short")
        mirror = seen[back].parts.swapaxes(1, 2) if back in seen else pair.parts
        if np.abs(pair.parts - mirror).max() > rounding + _TOLERANCE * np.abs(pair.parts).max():
            pair.fail(
                f"the pair's coupling disagrees with that of its reverse, at {seen[back].where}"
            )
        mean = (pair.parts + mirror) / 2
        bonds[max(link, back)] = mean if link > back else mean.swapaxes(1, 2)
    links = sorted(bonds)
    return np.array(links), np.array([bonds[link] for link in links])


def require_volume(cell: np.ndarray, fail: Callable[[str], NoReturn]) -> None:
    lengths = np.linalg.norm(cell, axis=1)
    if lengths.min() < 1e-6 or not abs(np.linalg.det(cell / lengths[:, None])) > 1e-4:
        fail("the three cell vectors span no volume")

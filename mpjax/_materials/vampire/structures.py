"""The crystals that `create:crystal-structure` names, in VAMPIRE's own rectangular cells."""

import itertools
from typing import NamedTuple

import numpy as np

_ROOT_2, _ROOT_3 = np.sqrt([2, 3])
_FCC = np.array([[0, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1]]) / 2


class Structure(NamedTuple):
    sides: tuple[float, float, float]  # over the unit cell size
    positions: np.ndarray
    reach: float  # of the nearest neighbours, in the same unit as the sides
    categories: list[int]
    always_apart: bool = False  # its categories count even without crystal-sublattice-materials
    remark: str = ""


def _layer(*places: tuple[float, float]) -> np.ndarray:
    return np.pad(places, [(0, 0), (0, 1)])


def _corners() -> np.ndarray:
    """Of an eighth of the cube, with x running fastest."""
    return np.array(list(itertools.product((0, 0.5), repeat=3)))[:, ::-1]


def _stacked_fcc() -> np.ndarray:
    """Three close-packed layers of eight atoms, in order of x."""
    column, row = np.divmod(np.arange(24), 2)
    return np.c_[column / 12, row / 2 + column % 2 / 4, column % 3 / 3]


def _heusler() -> np.ndarray:
    origins = np.array([[0, 0, 0], [2, 0, 0], [1, 1, 1], [3, 1, 1]]) / 4
    return (origins[:, None] + _FCC).reshape(-1, 3) % 1


_CUBE, _FOUR = (1.0, 1.0, 1.0), [0, 1, 2, 3]
_HEXAGONAL = (1, 1 / _ROOT_3, 2 * _ROOT_2 / 3)
STRUCTURES = {
    "sc": Structure(_CUBE, np.zeros((1, 3)), 1, [0]),
    "bcc": Structure(_CUBE, np.array([[0, 0, 0], [0.5, 0.5, 0.5]]), _ROOT_3 / 2, [0, 1]),
    "bcc-110": Structure((1, _ROOT_2, _ROOT_2), _FCC, _ROOT_3 / 2, _FOUR),
    "fcc": Structure(_CUBE, _FCC, 1 / _ROOT_2, _FOUR),
    "fcc-111": Structure(
        (1, 1 / _ROOT_3, 1 / _ROOT_2), _stacked_fcc(), 0.5 / _ROOT_3, [3, 2, 0, 1, 2, 3, 1, 0] * 3
    ),
    "hcp": Structure(
        _HEXAGONAL, np.array([[0, 0, 0], [3, 3, 0], [2, 0, 3], [5, 3, 3]]) / 6, 1 / _ROOT_2, _FOUR
    ),
    "heusler": Structure(_CUBE, _heusler(), 0.708, sorted(_FOUR * 4), always_apart=True),
    "honeycomb": Structure(
        (1, 1 / _ROOT_3, 1), _layer((0, 0.5), (1 / 6, 0), (0.5, 0), (2 / 3, 0.5)), 0.38, _FOUR
    ),
    "kagome": Structure(
        _HEXAGONAL,
        _layer((0, 0), (1 / 3, 0), (0.5, 0.5), (5 / 6, 0.5)),
        0.334,
        _FOUR,
        remark="VAMPIRE's kagome has three neighbours to an atom, and is a honeycomb",
    ),
    "rocksalt": Structure(_CUBE, _corners(), 0.5, [0, 1, 1, 0, 1, 0, 0, 1], always_apart=True),
}

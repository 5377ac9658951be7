"""Supercells of a material that fit its order, its correlations and a budget."""

import math

import numpy as np

from mpjax._materials.material import Material
from mpjax._studies.critical.budget import Budget

_SIZES = 4
_SHORTEST_SIDE, _LONGEST_SIDE = 3, 64  # in cells, of the thinnest direction
_LEAST_SPAN, _USUAL_SPAN = 1.8, 3  # of the largest size over the smallest
_MOST_SITES = 33_000
_WORK_PER_SECOND = 5e5  # of sites * (neighbours + 10) * side, on two cores: a few thousand samples
_BONDS_PER_SECOND = 1.6e10  # an update takes about as long as its neighbours and ten more
_FLATTER = 0.6  # sides in this share of the correlations' ratio cross as cleanly, for less work
_SOFTEST = 1e-6  # of the largest stiffness


def supercells(material: Material, budget: Budget) -> tuple[np.ndarray, list[int]]:
    """Cells along each periodic axis for a size of 1, and the sizes."""
    axes, dimension = material._axes, material.dimension
    periods, cells = material._periods[axes], _affordable_cells(material, budget)
    # On a smaller supercell some bonds would join an atom to itself, and be dropped.
    shortest = np.maximum(np.abs(material._links[:, 2:][:, axes]).max(axis=0) + 1, _SHORTEST_SIDE)

    stiffness = np.diag(material._stiffness)[axes]
    reach = np.sqrt(np.maximum(stiffness, _SOFTEST * stiffness.max()))
    ratios = _FLATTER * reach / reach.min()
    # A shape that the budget cannot grow is flattened, and the fit's errors then allow for that.
    while (shape := _shape(ratios, periods)).max() > 1:
        least_size = (shortest / shape).max() + _SIZES - 1  # of the largest supercell
        if shape.prod() * least_size**dimension <= cells:
            break
        ratios = ratios / 1.2

    period = math.lcm(*(periods // np.gcd(periods, shape)))
    largest = min((cells / shape.prod()) ** (1 / dimension), _LONGEST_SIDE)
    smallest = max((shortest / shape).max(), largest / _USUAL_SPAN)
    steps = np.geomspace(smallest, max(largest, _LEAST_SPAN * smallest), _SIZES) / period
    sizes = [math.ceil(steps[0] - 0.01)]
    for step in steps[1:]:
        sizes.append(max(round(step), sizes[-1] + 1))
    return shape, [period * size for size in sizes]


def _shape(ratios: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """Long sides hold whole periods at any size, so that only the short ones restrict it."""
    whole = np.maximum(np.round(ratios / periods), 1) * periods
    return np.where(np.round(ratios) > 1, whole, 1).astype(int)


def _affordable_cells(material: Material, budget: Budget) -> float:
    atoms, dimension = len(material.names), material.dimension
    neighbours = 2 * len(material._links) / atoms * (1 if material._J.ndim == 1 else 3)
    seconds = budget.amount * (1 if budget.by_clock else (neighbours + 10) / _BONDS_PER_SECOND)
    side = (_WORK_PER_SECOND * seconds / atoms / (neighbours + 10)) ** (1 / (dimension + 1))
    return min(side**dimension, _MOST_SITES / atoms)

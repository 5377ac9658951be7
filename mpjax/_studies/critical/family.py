"""The models of a finite-size study, and what can be read off their couplings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._model.model import Model, checked
from mpjax._model.order import Order, find_order, isotropic_couplings
from mpjax._model.ordered import ordered_spins
from mpjax._model.symmetry import continuous_symmetries
from mpjax._updates.base import Update
from mpjax._updates.clusters import SwendsenWang
from mpjax._updates.cycle import Cycle
from mpjax._updates.heat_bath import HeatBath
from mpjax._updates.metropolis import Metropolis
from mpjax._updates.overrelaxation import Overrelaxation
from mpjax.stats import NoCrossingError


@dataclass(frozen=True)
class Family:
    sizes: list[int]
    models: list[Model]
    order: Order  # of the smallest
    dimension: int
    sides: list[float]  # L, in cells


def make_family(model_of: Callable[[int], Model], sizes: Sequence[int]) -> Family:
    if not callable(model_of):
        raise TypeError("Give a function from a size to a model, like lambda L: ising(square(L)).")
    sizes = sorted(
        {_checks.whole_number("A size", size, 2) for size in np.ravel(np.array(sizes, object))}
    )
    if len(sizes) < 3:
        raise ValueError(f"Corrections to scaling need three or more different sizes, not {sizes}.")
    models = [checked(model_of(size)) for size in sizes]
    sites = np.array([model.lattice.sites for model in models])
    if (np.diff(sites) <= 0).any():
        raise ValueError(f"The models must grow with their size, but have {sites.tolist()} sites.")
    dimension = max(round(np.log(sites[-1] / sites[0]) / np.log(sizes[-1] / sizes[0])), 1)
    orders = [find_order(model) for model in models]
    for size, order in zip(sizes, orders, strict=True):
        if order.kind in ("frustrated", "incommensurate"):
            raise NoCrossingError(
                f"No transition found: the order is {order.kind}, so there is no order parameter "
                "to scale. Look at the heat capacity with simulate instead."
            )
        if not order.fits:
            raise ValueError(
                f"The ordering pattern does not fit size {size}. Use multiples of its period."
            )
    field = np.broadcast_to(models[0].field, (sites[0], models[0].components))
    if np.abs(orders[0].patterns @ field).max() > 0.5 * np.abs(field).max(axis=1).sum():
        raise NoCrossingError(
            "No transition found: the field holds the order parameter above zero at every "
            "temperature. Leave the field out."
        )
    shape = models[0].lattice.shape
    grown = [a for a, b in zip(shape, models[-1].lattice.shape, strict=True) if b > a]
    first = np.prod(grown) ** (1 / len(grown)) if grown else sizes[0]
    sides = (first * (sites / sites[0]) ** (1 / dimension)).tolist()
    return Family(sizes, models, orders[0], dimension, sides)


def coupling_range(model: Model) -> float:
    """The root mean square length of the bonds, weighted by their strength, in cells."""
    lattice = model.lattice
    if not lattice.shape:
        return 1.0
    squared = np.sum(lattice._link_vectors**2, axis=1)
    cell = lattice._cell[np.array(lattice.shape) > 1]
    edge = np.linalg.det(cell @ cell.T) ** (0.5 / len(cell))
    strength = np.abs(isotropic_couplings(model))
    return float(np.sqrt(strength @ squared[lattice._bond_links] / strength.sum()) / edge)


def best_update(model: Model, order: Order) -> Update:
    """Clusters where they follow the correlations, and cheap local sweeps between them."""
    J, ground = isotropic_couplings(model), ordered_spins(model, order)
    gains = J * np.prod(ground[model.lattice.bonds], axis=1).sum(axis=1)
    mirrors = all(term.isotropic for term in model._terms if term.on_bonds)
    clusters = mirrors and gains.sum() > 0.9 * np.abs(J).sum()
    local: list[Any] = [Metropolis()] * 8
    if model.components > 1:
        thermal = HeatBath() if model.components == 3 else Metropolis()
        local = [thermal, *[Overrelaxation()] * 4] * (2 if clusters else 1)
    return Cycle(*local, *[SwendsenWang()] * bool(clusters))


def can_order(model: Model, dimension: int) -> bool:
    """False where a theorem forbids it: in one dimension, or in two if the order would have to
    break a continuous symmetry."""
    count = model.components
    if dimension != 2 or count == 1:
        return dimension > 1
    turns = ordered_spins(model, find_order(model)) @ continuous_symmetries(model)
    return not np.abs(turns).max(initial=0) > 1e-6

"""The models of a finite-size study, and what can be read off their couplings."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._model.model import Model, checked
from mpjax._model.order import Order, find_order, isotropic_couplings, repeated_couplings
from mpjax._model.ordered import ordered_spins
from mpjax._model.symmetry import continuous_symmetries
from mpjax._model.waves import Bands, strongest_waves
from mpjax._updates.base import Update
from mpjax._updates.clusters import SwendsenWang
from mpjax._updates.cycle import Cycle
from mpjax._updates.heat_bath import HeatBath
from mpjax._updates.metropolis import Metropolis
from mpjax._updates.overrelaxation import Overrelaxation
from mpjax.stats import NoCrossingError

_LIKE = 2  # the elongation of a box of primitive fcc cells, which still scales as a cube does
# Widths of the largest lattice, in units of the longer correlations. Below the first, exponents are
# those of a strip. Below the second, T_c of the square Ising model misses by four errors.
_NARROW, _HOPELESS = 8, 4
_DECOUPLED = 1e-7  # a share of the stiffness that is rounding


@dataclass(frozen=True)
class Family:
    sizes: list[int]
    models: list[Model]
    order: Order  # of the smallest
    dimension: int
    sides: list[float]  # L, in cells
    thinness: float  # L over the shortest side that grows
    elongation: float  # the longest extent over the shortest, in units of the correlations

    @property
    def distortion(self) -> float:
        """How many times larger L must be than in an isotropic cube, for the same corrections."""
        return self.thinness * max(self.elongation / _LIKE, 1)

    @property
    def is_elongated(self) -> bool:
        return self.elongation > 2 * _LIKE

    @property
    def reshaping(self) -> str:
        """What to say of lattices that are elongated."""
        return (
            f"In units of the correlations these lattices are {self.elongation:.2g} times longer "
            "one way than another. Make each side go as the root of the coupling along it."
        )

    @property
    def is_too_narrow(self) -> bool:
        """Whether even the largest lattice is a strip or a slab, whose exponents are others."""
        return self.is_elongated and self.sides[-1] / self.elongation < _NARROW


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
    thinness = first / min(grown, default=first)
    elongation = _elongation(models[0], models[-1])
    family = Family(sizes, models, orders[0], dimension, sides, thinness, elongation)
    if family.is_elongated and sides[-1] / elongation < _HOPELESS:
        raise NoCrossingError(
            f"Not resolved: even size {sizes[-1]} is too narrow to show a transition. Use sizes "
            f"{math.ceil(_NARROW * elongation / sides[-1])} times as large, or another shape. "
            f"{family.reshaping}"
        )
    return family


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


def _elongation(model: Model, largest: Model) -> float:
    lattice = model.lattice
    grows = np.array(largest.lattice.shape) > lattice.shape
    if grows.sum() < 2:
        return 1.0
    sides = np.array(lattice.shape)[grows]
    couplings = repeated_couplings(lattice, isotropic_couplings(model))
    peak = np.zeros(len(grows))
    if (couplings < 0).any():
        peak = strongest_waves(lattice._cell, len(lattice._basis), lattice._links, couplings).peak
    stiffness = Bands(len(lattice._basis), lattice._links, couplings).stiffness(peak)
    softest, *_, stiffest = np.linalg.eigvalsh(
        stiffness[np.ix_(grows, grows)] / np.outer(sides, sides)
    )
    if softest <= _DECOUPLED * stiffest:
        raise NoCrossingError(
            "Not resolved: along some direction in which the sizes grow, the order costs nothing "
            "to twist, as between decoupled layers. Give the model of one layer or chain."
        )
    return float(np.sqrt(stiffest / softest))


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
    order = find_order(model)
    if len(order.patterns) > 1:  # an easy axis picks one collinear wave out of several
        spins = ordered_spins(model, order)
        order = Order(order.kind, np.where(spins @ spins[0] < 0, -1.0, 1.0)[None])
    turns = ordered_spins(model, order) @ continuous_symmetries(model)
    return not np.abs(turns).max(initial=0) > 1e-6

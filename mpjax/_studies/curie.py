"""The ordering temperature of a material."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpjax._materials.material import Material
from mpjax._studies.critical.budget import Budget
from mpjax._studies.critical.family import can_order
from mpjax._studies.critical.point import CriticalPoint
from mpjax._studies.critical.study import critical_point
from mpjax.stats import NoCrossingError

_BONDS_PER_SECOND = 1.6e10
_MOST_SITES = 33_000
_WORK_PER_SECOND = 5e5  # of sites * (neighbours + 10) * size, on two cores: a few thousand samples


def ordering_temperature(
    key: Any,
    material: Material,
    seconds: float = 120.0,
    *,
    sizes: Sequence[int] | None = None,
    work: float | None = None,
    **options: Any,
) -> CriticalPoint:
    """The Curie or Néel temperature in kelvin, by `critical_point`, which takes the `options`.

    The bracket lies below the mean-field temperature. By default the sizes fit the ordering pattern
    and the budget, which is `seconds` or `work`.

    Raises `stats.NoCrossingError`, with the reason, if there is none.
    """
    budget = Budget.of(seconds, work)
    if material.order in ("frustrated", "incommensurate"):
        q = ", ".join(f"{each:.3g}" for each in material.wavevector)
        raise NoCrossingError(
            f"No transition found: the order is {material.order} (the couplings favour q = ({q})), "
            "so no supercell has a fixed pattern to scale. Look at the heat capacity with simulate."
        )
    if not can_order(material.model(2), material.dimension):
        what = (
            "an isotropic or easy-plane monolayer"
            if material.dimension == 2
            else "a chain or a molecule"
        )
        raise NoCrossingError(
            f"No transition: {what} cannot order above 0 K (Mermin and Wagner). "
            "That takes an easy axis in two dimensions, or bonds along a third."
        )
    top = material.mean_field_temperature + material._beyond_exchange
    chosen = _sizes(material, budget) if sizes is None else sizes
    return critical_point(
        key, material.model, chosen, (top / 20, 1.05 * top), seconds, work=work, **options
    )


def _sizes(material: Material, budget: Budget) -> list[int]:
    atoms, period, dimension = len(material.names), material._period, material.dimension
    neighbours = 2 * len(material._links) / atoms * (1 if material._J.ndim == 1 else 3)
    # An update takes about as long as its neighbours and ten more.
    seconds = budget.amount * (1 if budget.by_clock else (neighbours + 10) / _BONDS_PER_SECOND)
    affordable = (_WORK_PER_SECOND * seconds / atoms / (neighbours + 10)) ** (1 / (dimension + 1))
    largest = min(affordable, (_MOST_SITES / atoms) ** (1 / dimension), 64)
    # On a smaller supercell some bonds would join an atom to itself, and be dropped.
    smallest = max(np.abs(material._links[:, 2:]).max() + 1, 3, largest / 3)
    steps = np.geomspace(smallest, max(largest, 1.8 * smallest), 4) / period
    sizes = [math.ceil(steps[0] - 0.01)]
    for step in steps[1:]:
        sizes.append(max(round(step), sizes[-1] + 1))
    return [period * size for size in sizes]

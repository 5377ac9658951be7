"""Which of the two ways to sample dipoles promises more independent samples in a second.

It follows from the models alone, and never from the machine, so that a key gives the same paths
everywhere. The costs are those of the native kernels, in multiply-adds for each site.
"""

import math
from collections.abc import Sequence

import numpy as np

from mpjax._model.dipoles.summation import Summation, direction_count
from mpjax._model.model import Model
from mpjax._model.stacking import stack, varies
from mpjax._model.terms.dipolar import Dipolar
from mpjax._model.terms.supports import BONDS
from mpjax._tracing import is_traced

_TRANSFORM = 50  # for each direction of a moment, at each place of the padded grid
_PRODUCT = 4  # for each entry in a row of a wave's matrix
# The auxiliary field holds a spin back with the stiffness c, which is about twice the largest field
# that the dipoles exert. That field stiffens the spins too, as the exchange does.
_HOLD = 2
# A turning spin takes steps that are shorter by 1 + c / stiffness. With dipoles alone this factor
# gives an autocorrelation time six times that of direct sums, as measured on a film.
_SLOWING = 2.5
# An Ising spin flips more rarely by about exp(-c / 2T). Up to this share of the exchange, that
# is a factor of order 1 at the temperatures where the exchange orders.
_MOST_HOLD_OF_SIGNS = 0.25


def summation_for(
    models: Sequence[Model], needs_direct_sums: bool = False, random_axes: bool = False
) -> Summation | None:
    """None without dipoles. `random_axes` says that realisations have local axes of their own."""
    first = models[0]
    if first.dipolar is None:
        return None
    if needs_direct_sums and first.dipolar_method == "auxiliary":
        raise ValueError(
            "Loops and multicanonical weights need the dipoles' energy after each move, which an "
            "auxiliary field does not give. Leave dipolar_method at 'auto'."
        )
    is_direct = needs_direct_sums or first.dipolar_method == "direct"
    if first.dipolar_method == "auto":
        is_direct = is_direct or any(map(_prefers_direct_sums, models))
    axes = stack([model.local_axes for model in models]) if len(models) > 1 else None
    return Summation(is_direct, shares_axes=not (random_axes or varies(axes)))


def summation_for_fields(model: Model) -> Summation | None:
    """For dynamics, which needs only the mean of the auxiliary field, and so is never slowed."""
    if model.dipolar is None:
        return None
    if model.dipolar_method == "auto":
        return Summation(_cost_of_direct_sums(model) <= 1)
    return Summation(model.dipolar_method == "direct")


def _prefers_direct_sums(model: Model) -> bool:
    return _cost_of_direct_sums(model) <= _slowing(model)


def _cost_of_direct_sums(model: Model) -> float:
    """Over that of the transforms."""
    lattice, directions = model.lattice, direction_count(model)
    atoms = len(lattice._basis)
    padding = math.prod(model._arrangement.grid) * atoms / lattice.sites
    by_field = padding * directions * (_TRANSFORM + _PRODUCT * atoms * directions)
    return lattice.sites * model.components**2 / by_field


def _slowing(model: Model) -> float:
    """The autocorrelation time with an auxiliary field, over that with direct sums."""
    if model.local_axes is not None:  # as in spin ice, whose dipoles count far below its exchange
        return math.inf
    hold = _hold(model)
    if model._space.is_sign:
        return 1.0 if hold <= _MOST_HOLD_OF_SIGNS else math.inf
    return 1 + _SLOWING * hold


def _hold(model: Model) -> float:
    """c over a spin's own stiffness. Of a traced model, the most that it can be."""
    if is_traced(model):
        return _HOLD
    lattice, dipoles = model.lattice, Dipolar.of_model(model).largest_field()
    on_bonds = (term for term in model._terms if term.support == BONDS)
    exchange = 2 * sum(np.sum(term.sizes(lattice, model.components)) for term in on_bonds)
    return float(_HOLD * dipoles / (dipoles + exchange / lattice.sites)) if dipoles else 0.0

"""What its dimension and symmetry allow a model: order, a Kosterlitz-Thouless phase, or neither."""

import numpy as np

from mpjax._model.easy import easy_directions
from mpjax._model.model import Model
from mpjax._model.order import Order
from mpjax._model.ordered import ordered_spins
from mpjax._model.symmetry import continuous_symmetries
from mpjax._studies.critical.outcomes import ruled_out

_ROUNDING = 1e-6
_FEWEST_CLOCK_STATES = 5  # from which an order that picks one of them melts as an XY model does


def broken_rotations(model: Model, order: Order) -> int:
    """How many continuous symmetries of the model would turn its order."""
    easy = easy_directions(model, order)
    if model.components == 1 or not easy.is_certain:
        return 0
    generators, directions = continuous_symmetries(model), easy.directions
    if not easy.gap and not all(term.degree or term.isotropic for term in model._terms):
        directions = ordered_spins(model, order)  # a term of higher degree picks them
    return sum(np.abs(directions @ each).max() > _ROUNDING for each in generators)


def require_possible(model: Model, order: Order, dimension: int, is_own_order: bool) -> None:
    if dimension < 2:
        raise ruled_out(
            "a chain with couplings of finite range cannot order above T = 0",
            "That takes bonds along a second direction.",
        )
    if dimension == 2 and not is_own_order and broken_rotations(model, order) > 1:
        remedy = "That takes an anisotropy, or bonds along a third direction."
        if order.kind == "frustrated" or len(order.patterns) > 1:
            remedy += " A chirality or a pattern of bonds may still order: give it as "
            remedy += "order_parameter."
        raise ruled_out(
            "isotropic spins in a plane cannot order above T = 0 (Mermin and Wagner)", remedy
        )


def has_one_angle(model: Model, order: Order) -> bool:
    """Whether the order is one angle, as in the XY model, so that in a plane vortices undo it."""
    directions = len(easy_directions(model, order).directions)
    if len(order.patterns) == 1:
        return directions == 2 and broken_rotations(model, order) == 1
    if len(order.patterns) > 2 or directions > 1 or np.any(model.field):
        return False
    # One collinear wave, whose phase is the angle. Its opposite is as good without a field.
    wave = order.patterns[0] + 1j * order.patterns[1]
    if np.ptp(np.abs(wave)) > 0.01:
        return False
    phases = np.exp(2j * np.angle(wave / wave[0]))
    return 2 * len(np.unique(phases.round(3) + 0)) >= _FEWEST_CLOCK_STATES

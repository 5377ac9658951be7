"""The theorems that rule out a transition, from a model's dimension and symmetry."""

from mpjax._model.model import Model
from mpjax._order.breaking import broken_rotations
from mpjax._order.patterns import Order
from mpjax._studies.critical.outcomes import ruled_out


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

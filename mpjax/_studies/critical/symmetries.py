"""The theorems that rule out a transition, from a model's dimension and symmetry."""

import math
from collections.abc import Sequence

from mpjax._model.model import Model
from mpjax._order.breaking import broken_rotations
from mpjax._order.couplings import interaction_range
from mpjax._order.patterns import Order
from mpjax._studies.critical.outcomes import Unresolved, ruled_out


def require_possible(
    models: Sequence[Model], order: Order, dimension: int, is_own_order: bool
) -> None:
    """`models` are those of all sizes, and `order` is that of the first."""
    model = models[0]
    if dimension < 2:
        first, last = interaction_range(model), interaction_range(models[-1])
        if math.isinf(last) or (last > first and not math.isclose(last, first)):
            raise Unresolved(
                "the sites grow as those of a chain, but the couplings have no fixed range, and "
                "there is no scaling for such sizes",
                "Use simulate, and find the crossing with stats.binder_crossing.",
            )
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

"""The local updates that serve where the user names none."""

from mpjax._model.model import Model
from mpjax._model.spaces.heisenberg import Heisenberg
from mpjax._order.couplings import is_exchange_outweighed
from mpjax._updates.base import Update
from mpjax._updates.cycle import Cycle
from mpjax._updates.heat_bath import HeatBath
from mpjax._updates.metropolis import Metropolis
from mpjax._updates.overrelaxation import Overrelaxation


def local_cycle(model: Model, always_relaxed: bool = False, relaxations: int = 4) -> Update:
    """Among many states, Metropolis would seldom propose the few that a spin can take.

    Over-relaxation follows the exchange alone, and is wasted where that is outweighed.
    """
    space = model._space
    if not space.is_continuous:
        return Metropolis() if space.volume == 2 else HeatBath()
    thermal = HeatBath() if isinstance(space, Heisenberg) else Metropolis()
    is_wasted = not always_relaxed and is_exchange_outweighed(model)
    return thermal if is_wasted else Cycle(thermal, *[Overrelaxation()] * relaxations)


def require_local(update: Update) -> None:
    """Only rules that visit the sites in order can take a bias, and only if they keep no state."""
    for part, _ in update._parts:
        if part not in (Metropolis(), HeatBath(), Overrelaxation()):
            raise ValueError(
                f"{part!r} cannot sample multicanonical weights, which need the energy after each "
                "spin's move. Use Metropolis(), HeatBath(), or a Cycle with Overrelaxation()."
            )

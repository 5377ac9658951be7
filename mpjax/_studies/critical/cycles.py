"""The cycle of updates that suits a model near its transition."""

import numpy as np

from mpjax._model.model import Model
from mpjax._order.couplings import isotropic_couplings
from mpjax._order.patterns import Order
from mpjax._order.starts import in_pattern
from mpjax._studies.critical.family import Family
from mpjax._updates.base import Update
from mpjax._updates.clusters import EasyClusters, SwendsenWang
from mpjax._updates.cycle import Cycle
from mpjax._updates.metropolis import Metropolis
from mpjax._updates.usual import local_cycle

SATISFIED = 0.9  # of the couplings, from which clusters follow the correlations
_STRONG_FIELD = 0.1  # of the exchange on a site, from which it pins every cluster


def best_update(family: Family) -> Update:
    """Clusters where they follow the correlations, and cheap local sweeps between them."""
    space, clusters = family.models[0]._space, _clusters(family)
    if not space.is_continuous:
        return Cycle(*[Metropolis()] * 8, *clusters)
    local = local_cycle(space)
    if len(clusters) == 2:
        return Cycle(local, clusters[0], local, clusters[1])
    return Cycle(*[local] * (1 + len(clusters)), *clusters)


def is_mostly_satisfied(model: Model, order: Order) -> bool:
    J, ground = isotropic_couplings(model), in_pattern(model, order)
    gains = J * np.prod(ground[model.lattice.bonds], axis=1).sum(axis=1)
    return bool(gains.sum() > SATISFIED * np.abs(J).sum())


def _clusters(family: Family) -> list[Update]:
    model, easy = family.models[0], family.easy
    if family.orders[0].kind == "frustrated":
        return []
    if not is_mostly_satisfied(model, family.orders[0]):
        return []
    exchange = 2 * np.abs(isotropic_couplings(model)).sum() / model.lattice.sites
    if model._space.is_sign and np.abs(model.field).max() > _STRONG_FIELD * exchange:
        return []

    any_mirror = all(term.isotropic for term in model._interactions)
    plain: list[Update] = [SwendsenWang()] if any_mirror else []
    along_easy = EasyClusters(tuple(map(tuple, easy.directions.tolist())))
    if not easy.gap or not all(map(along_easy.suits, family.models)):
        return plain
    # While the anisotropy is hardly felt, the order must also be free to turn away from it.
    return [along_easy] if family.feels_anisotropy else [along_easy, *plain]

"""The set-up of a study of disorder: its order parameter, updates and checkpoint."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mpjax._backends.base import Observable
from mpjax._measurements.own import own_quantities
from mpjax._model import storage
from mpjax._model.conditions import Conditions
from mpjax._model.disorder import Disorder
from mpjax._model.model import Model
from mpjax._order.breaking import has_one_angle
from mpjax._order.couplings import coupling_range, pair_couplings
from mpjax._order.patterns import orders_of_disorder
from mpjax._records import to_record
from mpjax._running import own_code
from mpjax._running.arguments import sampling_update
from mpjax._running.plan import Plan
from mpjax._running.session import Session
from mpjax._studies.critical.budget import Budget
from mpjax._studies.critical.cycles import is_mostly_satisfied
from mpjax._studies.critical.disordered.conclusion import conclude
from mpjax._studies.critical.disordered.runs import DISORDERED, Progress, Runs
from mpjax._studies.critical.disordered.search import Search
from mpjax._studies.critical.family import dimension_of
from mpjax._studies.critical.outcomes import Unresolved
from mpjax._studies.critical.point import CriticalPoint
from mpjax._studies.critical.sampler import ORDER, order_fingerprint
from mpjax._studies.critical.scaling import Form
from mpjax._studies.critical.state import Request
from mpjax._studies.critical.symmetries import require_possible
from mpjax._updates import catalogue
from mpjax._updates.base import Update
from mpjax._updates.clusters import SwendsenWang
from mpjax._updates.cycle import Cycle
from mpjax._updates.usual import local_cycle

# Corrections fade slowly where disorder changes the class of an ordered magnet.
_OMEGA, _OMEGA_OF_A_GLASS = 0.4, 1.0


def disordered_point(
    seed: int,
    sizes: list[int],
    models: list[Any],
    bracket: np.ndarray,
    budget: Budget,
    open_session: Callable[..., Session[Request, Progress]],
    *,
    order_parameter: Observable | None,
    update: Any,
    omega: float | None,
    backend: str,
) -> CriticalPoint:
    if not all(isinstance(each, Disorder) and isinstance(each._typical, Model) for each in models):
        raise TypeError("model_of must give a disorder for every size or for none, and no grid.")
    first, typical = models[0], models[0]._typical
    dimension = dimension_of(sizes, [each._typical for each in models])
    is_glass = first._glassy[0] and order_parameter is None
    _require_a_method(models, dimension, is_glass, order_parameter is not None)
    chosen = sampling_update(update or _usual_update(first), typical)
    conditions = Conditions(first, np.array(1.0))

    session = open_session(DISORDERED)

    def request(backend: str) -> Request:
        return Request(
            seed=seed,
            sizes=sizes,
            bracket=bracket,
            omega=omega or (_OMEGA_OF_A_GLASS if is_glass else _OMEGA),
            update=catalogue.describe(chosen),
            backend=backend,
            streams=session.streams,
            models=[storage.digest(each._typical) for each in models],
            budget=budget.unit,
            order_parameter=order_fingerprint(order_parameter, typical),
        )

    session.devices.require_same(lambda: to_record(request(backend)) | {"amount": budget.amount})
    asked = request(session.backend(backend, chosen, typical))
    base = Plan(
        seed=seed,
        conditions=conditions,
        update=chosen,
        backend=asked.backend,
        streams=asked.streams,
        observables=own_quantities(order_parameter and {ORDER: order_parameter}, conditions),
        paths=2,
        sweeps=0,
        tempering=not _clusters_serve(first),
        quenched=True,
        correlation_length=any(first.lattice.periodic) and not (is_glass or order_parameter),
        unwanted=("sublattice_magnetization", "moment"),
    )
    sites = np.array([each.lattice.sites for each in models])
    sides = max(first.lattice.shape, default=sizes[0]) * (sites / sites[0]) ** (1 / dimension)
    form = Form(asked.omega, coupling_range(typical))

    def whole_request() -> Request:
        fingerprints = own_code.of_study(conditions, chosen, base.observables)
        for size, model in zip(sizes[1:], models[1:], strict=True):
            fingerprints[f"the disorder of size {size}"] = model._fingerprint
        return dataclasses.replace(asked, fingerprints=fingerprints)

    with session.running(whole_request) as progress:
        if not progress.beta and progress.planned_for != budget.amount:
            progress.scans, progress.planned_for = [], budget.amount
        runs = Runs(base, models, is_glass, session, budget)
        search = Search(runs, sides.tolist(), form, *bracket)
        spent = math.fsum(scan.cost for scan in progress.scans)
        with session.progress_bar("critical point", budget.amount, spent) as runs.report:
            search.spend()
    return conclude(search, sizes, dimension)


def _require_a_method(
    models: list[Disorder], dimension: int, is_glass: bool, is_own_order: bool
) -> None:
    (typical,), (order,) = models[0]._models, orders_of_disorder(models[0])
    if is_glass and dimension < 3:
        raise Unresolved(
            "glasses in fewer than three dimensions are held to order only at T = 0, though their "
            "small sizes can seem to cross",
            "Use simulate to see their overlap.",
        )
    require_possible([each._models[0] for each in models], order, dimension, is_own_order)
    if is_glass or is_own_order:
        return
    if order.kind == "frustrated" or not order.fits:
        raise Unresolved(
            "the mean couplings pick no pattern that fits the sides",
            "Give the order as order_parameter, or other sizes.",
        )
    if dimension == 2 and has_one_angle(typical, order):
        raise Unresolved(
            "the order is one angle in a plane, and with disorder there is no fit for a transition "
            "of Kosterlitz and Thouless",
            "Use simulate with a HelicityModulus.",
        )


def _clusters_serve(first: Disorder) -> bool:
    """Whether a realisation is unfrustrated, and nothing pins its clusters."""
    example = first.realisation(0, 0)
    assert isinstance(example, Model)
    only_exchange = set(example._set_parameters) == {"J"} and not example.terms
    if not only_exchange or pair_couplings(example).ndim >= 2:
        return False
    return is_mostly_satisfied(example, orders_of_disorder(first)[0])


def _usual_update(first: Disorder) -> Update:
    local = local_cycle(first._space)
    return Cycle(local, SwendsenWang()) if _clusters_serve(first) else local

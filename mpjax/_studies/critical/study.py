"""`critical_point`: from a family of models to T_c and its exponents."""

import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._backends.choice import checked_name
from mpjax._files import FilePath
from mpjax._model import storage
from mpjax._model.conditions import Conditions
from mpjax._model.model import Model
from mpjax._running.arguments import sampling_update
from mpjax._running.devices import Devices
from mpjax._running.engine import Engine
from mpjax._running.plan import Plan
from mpjax._running.session import Session
from mpjax._studies.critical.budget import Budget
from mpjax._studies.critical.conclusion import conclude
from mpjax._studies.critical.family import (
    best_update,
    coupling_range,
    make_family,
)
from mpjax._studies.critical.point import CriticalPoint
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.scaling import Form
from mpjax._studies.critical.search import Search
from mpjax._studies.critical.state import CRITICAL_POINT, Request
from mpjax._updates import catalogue
from mpjax._updates.random import seed_of


def critical_point(
    key: Any,
    model_of: Callable[[int], Model],
    sizes: Sequence[int],
    bracket: tuple[float, float],
    seconds: float = 60.0,
    *,
    work: float | None = None,
    update: Any = None,
    omega: float | None = None,
    backend: str = "auto",
    devices: Any = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    progress: bool | None = None,
) -> CriticalPoint:
    """Find a continuous transition by finite-size scaling, within a budget.

    Raises `stats.NoCrossingError`. Its message begins "No transition found" if a theorem or the
    data rule one out, and "Not resolved" if the budget or the sizes cannot tell.

    Args:
        model_of: A function from a size to a model. All must have one shape of lattice.
        sizes: Three or more. Five that span a factor of four are much better.
        bracket: Temperatures below and above the transition.
        seconds: The budget, compiling aside. The clock decides how it is spent, so two calls with
            one key agree only within their errors. A checkpointed study goes on if given more.
        work: A budget in spin updates, in the place of `seconds`. One key then gives one answer.
        update: By default a cycle chosen from the couplings.
        omega: The leading correction exponent to assume. By default 0.8, or 1.75 in a plane.
    """
    began = time.monotonic()
    budget = Budget.of(seconds, work)
    ends = _checks.positive("bracket", bracket)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise ValueError(f"bracket must be a lower and a higher temperature, but is {bracket!r}.")
    checked_name(backend)
    family = make_family(model_of, sizes)
    first = family.models[0]
    usual = 1.75 if family.dimension <= 2 else 0.8
    form = Form(
        usual if omega is None else _checks.positive_number("omega", omega),
        coupling_range(first) * family.distortion,
    )
    chosen = sampling_update(best_update(first, family.order) if update is None else update, first)

    session = Session(CRITICAL_POINT, Devices(devices), checkpoint, checkpoint_every, progress)
    backend = session.backend(backend, chosen, first)
    as_before = bool(session.stored_request and session.stored_request.patterns_of_format_1)
    plans = [
        Plan(
            seed=seed_of(key),
            conditions=Conditions(model, np.array(1.0)),
            update=chosen,
            backend=backend,
            patterns_of_format_1=as_before,
            paths=1,
            sweeps=0,
            correlation_length=bool(first.lattice.shape) and all(first.lattice.periodic),
        )
        for model in family.models
    ]
    request = Request(
        seed=seed_of(key),
        sizes=family.sizes,
        bracket=ends,
        omega=form.omega,
        update=catalogue.describe(chosen),
        backend=backend,
        models=[storage.digest(model) for model in family.models],
        budget=budget.unit,
        patterns_of_format_1=as_before,
    )
    engines = [Engine(plan, session.devices) for plan in plans]
    with session.running(lambda: request):
        sampler = Sampler(plans, engines, session, budget, began)
        search = Search(family, form, sampler, *ends)
        with session.progress_bar("critical point", budget.amount, sampler.spent) as sampler.report:
            search.spend(budget.amount)
    result = conclude(search, catalogue.in_words(request.update))
    for note in result.notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return result

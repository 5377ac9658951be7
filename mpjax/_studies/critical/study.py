"""`critical_point`: from a family of models to the kind and the temperature of their transition."""

import dataclasses
import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._backends.base import Observable
from mpjax._backends.choice import checked_name
from mpjax._files import FilePath
from mpjax._measurements.own import own_quantities
from mpjax._model import storage
from mpjax._model.conditions import Conditions
from mpjax._model.disorder import Disorder
from mpjax._model.model import Model
from mpjax._random import seed_of
from mpjax._running import own_code
from mpjax._running.arguments import sampling_update
from mpjax._running.devices import Devices
from mpjax._running.plan import Plan
from mpjax._running.session import Session
from mpjax._studies.critical.budget import Budget
from mpjax._studies.critical.choices import Choices
from mpjax._studies.critical.course import Course
from mpjax._studies.critical.cycles import best_update
from mpjax._studies.critical.disordered.study import disordered_point
from mpjax._studies.critical.family import MOST_TWIST, Family, make_family, models_by_size
from mpjax._studies.critical.finding import make_point
from mpjax._studies.critical.point import CriticalPoint
from mpjax._studies.critical.sampler import ORDER, Sampler, order_fingerprint
from mpjax._studies.critical.state import CRITICAL_POINT, Request
from mpjax._studies.critical.universality import assumed_class
from mpjax._updates import catalogue


def critical_point(
    key: Any,
    model_of: Callable[[int], Model | Disorder],
    sizes: Sequence[int],
    bracket: tuple[float, float],
    seconds: float = 60.0,
    *,
    work: float | None = None,
    order_parameter: Observable | None = None,
    universality: str | None = None,
    update: Any = None,
    omega: float | None = None,
    backend: str = "auto",
    devices: Any = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    progress: bool | None = None,
) -> CriticalPoint:
    """Find the highest transition in a bracket, and its kind, within a budget.

    It tries finite-size scaling. Where the sizes or the budget do not allow that, it estimates the
    temperature from the peaks, and looks for a latent heat.

    Raises `stats.NoCrossingError`. Its message begins "No transition found" if a theorem or the
    data rule one out, and "Not resolved" if even the peaks cannot tell.

    Args:
        key: A JAX key, or an integer seed.
        model_of: A function from a size to a model. All must have one shape of lattice. With
            a `disorder` only scaling is tried, and a glass's order parameter is the overlap.
        sizes: Three or more. Five that span a factor of four are much better. The largest are left
            out if the budget cannot equilibrate them.
        bracket: Temperatures below and above the transition.
        seconds: The budget, compiling aside. The clock decides how it is spent, so two calls with
            one key agree only within their errors. A checkpointed study goes on if given more.
        work: A budget in spin updates, in the place of `seconds`. One key then gives one answer.
        order_parameter: A JAX function of a model and one path's spins. It gives a number or a
            vector per site, with its sign, which vanishes without order. By default the couplings
            or an annealed run give the pattern, and the anisotropy its components.
        universality: "ising", "xy" or "heisenberg", to assume that class for a smaller error.
        update: By default a cycle chosen from the couplings.
        omega: The leading correction exponent to assume. By default 0.8 or that of the class, and
            in a plane 1.75, or 1 with open sides or a weak anisotropy. With disorder 0.4, or for a
            glass 1.
        backend, devices, checkpoint, checkpoint_every, progress: As for `simulate`.

    Returns:
        A `CriticalPoint`.

    Example:
        >>> def square(size):
        ...     return mpjax.ising(mpjax.lattice.square(size))
        >>> point = mpjax.critical_point(0, square, [6, 8, 12], (1.5, 3.0), work=2e8)
        >>> round(float(point.temperature.value), 1)
        2.3
    """
    budget = Budget.of(seconds, work)
    ends = _checks.positive("bracket", bracket)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise ValueError(f"bracket must be a lower and a higher temperature, but is {bracket!r}.")
    checked_name(backend)
    if order_parameter is not None and not callable(order_parameter):
        raise TypeError(
            "order_parameter must be a function, like lambda model, spins: spins.mean(0)."
        )
    omega = None if omega is None else _checks.positive_number("omega", omega)

    sizes, models = models_by_size(model_of, sizes)
    open_session = functools.partial(
        Session,
        devices=Devices(devices),
        checkpoint=checkpoint,
        every=checkpoint_every,
        show_bar=progress,
    )
    if any(isinstance(model, Disorder) for model in models):
        if universality is not None:
            raise ValueError("Disorder may change the universality class. Leave universality out.")
        given = {"order_parameter": order_parameter, "update": update, "omega": omega}
        point = disordered_point(
            seed_of(key), sizes, models, ends, budget, open_session, backend=backend, **given
        )
        return _with_warnings(point)

    session = open_session(CRITICAL_POINT)
    choices = session.stored_request.choices if session.stored_request else Choices()
    family = make_family(
        dict(zip(sizes, models, strict=True)).__getitem__,
        sizes,
        order_parameter is not None,
        choices,
    )
    first, assumed = family.models[0], assumed_class(universality, family)
    if update is None:
        update = catalogue.build(choices.update) if choices.update else best_update(family)
    chosen = sampling_update(update, first)
    own = own_quantities(
        order_parameter and {ORDER: order_parameter}, Conditions(first, np.array(1.0))
    )
    session.devices.require_same(
        lambda: {
            "seed": seed_of(key),
            "the models": list(map(storage.digest, family.models)),
            "bracket": ends,
            "the budget": [budget.amount, budget.unit],
            "order_parameter": order_fingerprint(order_parameter, first),
            "universality": universality,
            "update": catalogue.describe(chosen),
            "omega": omega,
            "backend": backend,
        }
    )
    base = Plan(
        seed=seed_of(key),
        conditions=Conditions(first, np.array(1.0)),
        update=chosen,
        backend=session.backend(backend, chosen, first),
        streams=session.streams,
        observables=own,
        paths=1,
        sweeps=0,
        correlation_length=family.is_periodic and not own and max(family.twists) <= MOST_TWIST,
        unwanted=choices.unwanted,
    )
    request = Request(
        seed=base.seed,
        sizes=family.sizes,
        bracket=ends,
        omega=omega or choices.omega or _usual_omega(family),
        update=catalogue.describe(chosen),
        backend=base.backend,
        streams=base.streams,
        models=[],
        budget=budget.unit,
        choices=choices,
        order_parameter=order_fingerprint(order_parameter, first),
    )

    def whole_request() -> Request:
        models = list(map(storage.digest, family.models))
        fingerprints = own_code.of_study(base.conditions, chosen, own)
        return dataclasses.replace(request, models=models, fingerprints=fingerprints)

    with session.running(whole_request):
        sampler = Sampler(base, family, session, budget)
        exponent = assumed.omega if assumed and not omega and family.is_periodic else request.omega
        course = Course(sampler, ends[0], ends[1], exponent, assumed)
        with session.progress_bar("critical point", budget.amount, sampler.spent) as sampler.report:
            course.spend()
    return _with_warnings(make_point(course.finding(), sampler))


def _with_warnings(point: CriticalPoint) -> CriticalPoint:
    for note in point.notes:
        warnings.warn(note, RuntimeWarning, stacklevel=3)
    return point


def _usual_omega(family: Family) -> float:
    if family.dimension > 2:
        return 0.8
    # An anisotropy that is only just felt fades more slowly than its final power.
    return 1.75 if family.is_periodic and family.feels_anisotropy else 1.0

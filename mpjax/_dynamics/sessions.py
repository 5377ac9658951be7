"""What `evolve` and `spectrum` share in taking up a run: its back end, and how it is known."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpjax._backends.base import Backend
from mpjax._backends.choice import for_domains, make_backend
from mpjax._dynamics.journey import Journey
from mpjax._dynamics.mobility import angular_momenta, moments_of
from mpjax._dynamics.progress import Request
from mpjax._measurements.own import OwnQuantity
from mpjax._model import storage
from mpjax._model.conditions import Conditions
from mpjax._model.model import Model
from mpjax._random import seed_of
from mpjax._running import own_code
from mpjax._running.results import versions
from mpjax._running.session import Session
from mpjax._updates.overrelaxation import Overrelaxation

_LIKE_A_STEP = Overrelaxation()  # which needs the same of a back end


def backend_for(session: Session[Any, Any], wanted: str, model: Model) -> Backend:
    name = session.backend(wanted, _LIKE_A_STEP, model)
    update = for_domains(_LIKE_A_STEP, model)
    return make_backend(name, model.lattice, update, session.devices, session.streams)


def request_of(
    journey: Journey,
    words: np.ndarray,
    backend: Backend,
    settings: dict[str, Any],
    paths: int,
    starts: np.ndarray,
    observables: Mapping[str, OwnQuantity],
    of_code: dict[str, np.ndarray],
) -> Request:
    model, course = journey.model, journey.course
    shared = {
        "seed": seed_of(words),
        "model": storage.digest(model),
        "the list of moments": storage.fingerprint([angular_momenta(model), moments_of(model)]),
        "damping": np.asarray(journey.damping),
    }
    last = {"times": course.times, "the number of steps": course.steps}
    of_code |= own_code.of_study(Conditions(model, np.array(1.0)), _LIKE_A_STEP, observables)
    return Request(shared | settings | last, paths, backend.name, backend.streams, starts, of_code)


def parameters_of(words: np.ndarray, backend: Backend, paths: int) -> dict[str, Any]:
    return {
        "seed": seed_of(words),
        "paths": paths,
        "backend": backend.name,
        "streams": backend.streams,
        "versions": versions(),
    }

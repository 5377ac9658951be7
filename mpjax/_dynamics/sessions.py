"""What `evolve` and `spectrum` share in taking up a run: its back end, and how it is known."""

import zlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mpjax._backends.base import Backend
from mpjax._backends.choice import for_domains, make_backend
from mpjax._dynamics.journey import Journey
from mpjax._dynamics.mobility import angular_momenta, moments_of
from mpjax._dynamics.progress import Request
from mpjax._dynamics.schedules import looks
from mpjax._measurements.own import OwnQuantity
from mpjax._model import fingerprints, storage
from mpjax._model.conditions import Conditions
from mpjax._model.model import Model
from mpjax._random import seed_of
from mpjax._running import own_code
from mpjax._running.session import Session
from mpjax._updates.overrelaxation import Overrelaxation

_LIKE_A_STEP = Overrelaxation()  # which needs the same of a back end


def backend_for(session: Session[Any, Any], wanted: str, model: Model) -> Backend:
    name = session.backend(wanted, _LIKE_A_STEP, model)
    update = for_domains(_LIKE_A_STEP, model)
    return make_backend(name, model.lattice, update, session.devices, session.streams)


def checksums(starts: np.ndarray) -> np.ndarray:
    """Of each path's spins."""
    return np.array([zlib.crc32(each.tobytes()) for each in starts], np.uint32)


def require_same(session: Session[Any, Any], request: Callable[[], Request]) -> None:
    """In all processes. Fingerprints are left out, since their processors may round differently."""
    session.devices.require_same(lambda: vars(request()) | {"fingerprints": None})


def request_of(
    journey: Journey,
    words: np.ndarray,
    backend: Backend,
    settings: dict[str, Any],
    paths: int,
    starts: np.ndarray | None = None,
    observables: Mapping[str, OwnQuantity] | None = None,
) -> Request:
    model, course = journey.model, journey.course
    shared = {
        "seed": seed_of(words),
        "model": storage.digest(model),
        "the list of moments": storage.fingerprint([angular_momenta(model), moments_of(model)]),
        "damping": np.asarray(journey.damping),
    }
    last = {"times": course.times, "the number of steps": course.steps}
    of_code = own_code.of_study(Conditions(model, np.array(1.0)), _LIKE_A_STEP, observables or {})
    for each in (journey.field, journey.temperature):
        of_code[f"the {each.name}"] = fingerprints.of_values([each.at(looks(course.times))])
    sums = np.zeros(0) if starts is None else checksums(starts)
    return Request(shared | settings | last, paths, backend.name, backend.streams, sums, of_code)


def parameters_of(words: np.ndarray, backend: Backend, paths: int) -> dict[str, Any]:
    return {
        "seed": seed_of(words),
        "paths": paths,
        "backend": backend.name,
        "streams": backend.streams,
    }

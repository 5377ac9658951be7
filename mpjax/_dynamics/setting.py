"""What the kernels of the dynamics are given."""

import functools
from typing import Any, NamedTuple

import jax
import numpy as np

from mpjax._backends.base import Backend
from mpjax._backends.batch import System
from mpjax._backends.native import Native
from mpjax._dynamics.mobility import Mobility
from mpjax._model.dipoles.choice import summation_for_fields
from mpjax._model.dipoles.summation import Carriers
from mpjax._model.layout import colours_of_stages
from mpjax._model.model import Model
from mpjax._model.tables import tabulate
from mpjax._tracing import Array, may_count


class Method(NamedTuple):
    """All that a compiled program depends on, beside the shapes of its arguments."""

    backend: Backend
    is_damped: bool
    is_noisy: bool
    has_field: bool  # beside the model's own
    longest_leg: int | None = None  # known only where a derivative may be taken


class Setting(NamedTuple):
    """What all paths share."""

    system: System
    mobility: Mobility
    # For the JAX back end, (visits, 3): the start and stop of each stage in the order of one step,
    # and how many half steps it makes. That is 0 for the first colour, which lies between steps.
    visits: Any


class Leg(NamedTuple):
    """Steps of one length. Time and energy are in the units of the tables."""

    number: Any  # which gives it its random numbers
    steps: Any
    step: Any
    records: Any  # whether the paths are measured at its end
    conditions: Any  # (steps or 1, 4) the applied field and kT, at the middle of each step
    # How often a spin's move is repeated for the terms that are not linear, and a step for dipoles.
    corrections: Any
    dipolar_corrections: Any


def setting_of(model: Model, damping: Array, scale: Array, backend: Backend) -> Setting:
    spread = backend.spreader(model)
    tables = tabulate([model], [scale], spread, summation_for_fields(model))
    visits = None
    if not isinstance(backend, Native):
        layout = spread.layout  # by colour, where direct sums would go site by site
        acting = (
            term
            for term in tables.terms
            if isinstance(term, Carriers) or may_count(getattr(term, term.main_parameter()))
        )
        tables = tables._replace(layout=layout, terms=tuple(acting))
        visits = _visits(layout.stages, colours_of_stages(model, layout))

    single = functools.partial(jax.tree.map, lambda rows: rows.astype(np.float32))
    present = np.ones((1, 1)) if model.occupied is None else model.occupied[:, None]
    system = System(tables, spread.on_sites(single(present)), model)
    mobility = single(Mobility.in_rows_for(model, damping))
    return Setting(system, jax.tree.map(spread.on_sites, mobility), visits)


def _visits(stages: np.ndarray, colours: np.ndarray) -> np.ndarray:
    halves = np.select([colours == colours.max(), colours == colours.min()], [2, 0], 1)
    there = np.c_[stages, halves]
    return np.concatenate([there, there[halves == 1][::-1]]).astype(np.int32)

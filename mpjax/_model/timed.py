"""The models of a time series, as its result has them."""

import dataclasses

import numpy as np

from mpjax._model.conditions import Conditions
from mpjax._model.disorder import Disorder
from mpjax._model.grid import Grid

TIME = "time"


def at_times(conditions: Conditions, times: tuple[int, ...]) -> Grid | Disorder:
    """The same models at each, along a new first axis."""
    grid = Grid({TIME: np.array(times), **conditions.axes}, conditions.models * len(times))
    if not (disorder := conditions.disorder):
        return grid
    return dataclasses.replace(
        disorder,
        _typical=grid,
        _glassy=disorder._glassy * len(times),
        _drawings=disorder._drawings * len(times),
    )

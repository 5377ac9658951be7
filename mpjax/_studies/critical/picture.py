"""What a figure of a finite-size study shows."""

from typing import NamedTuple

import numpy as np

from mpjax.stats import Estimate


class Curve(NamedTuple):
    label: str
    x: np.ndarray
    y: Estimate


class Panel(NamedTuple):
    x_label: str | None  # None for the temperature, on which the transition is marked
    y_label: str
    curves: tuple[Curve, ...]
    title: str = ""
    joined: bool = True  # whether lines join each curve's points


class Picture(NamedTuple):
    title: str
    of_a_material: bool  # and so in meV and kelvin
    panels: tuple[Panel, ...]
    thermal: tuple[Panel, ...] = ()  # of one size, over a wide range of temperature

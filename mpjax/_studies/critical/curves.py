"""What a figure of a finite-size study shows."""

from dataclasses import dataclass

import numpy as np

from mpjax.stats import Estimate


@dataclass(frozen=True)
class Curve:
    """One size near the critical point, by reweighting."""

    size: int
    side: float
    temperature: np.ndarray
    binder: Estimate
    squared_order: Estimate
    # The fitted corrections to scaling: a shift of the Binder cumulant, and two factors.
    binder_shift: float
    slope_factor: float
    order_factor: float


@dataclass(frozen=True)
class Picture:
    title: str
    axis: str  # the label of the temperature
    curves: tuple[Curve, ...]
    notes: tuple[str, ...]

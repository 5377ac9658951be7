"""A set of data beside the fitted model."""

from dataclasses import dataclass

import numpy as np

from mpjax._results.arrays import Coordinate
from mpjax._studies.fitting.measured.data import Data
from mpjax.stats import Estimate


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """One set of data beside the fitted model, from fresh paths. A `Fit` has one for each set.

    Attributes:
        data: The `Data`.
        model: Scale x prediction + background, in the shape of the values, with its error of
            sampling. It is NaN at the points that were left out.
        scale: Its error is zero if it was given.
        background: The fitted one, or None.
        chi_squared: With the errors as they were given, or NaN without any.
        independent_points: What the points are worth, which is less than their number where
            neighbouring residuals are alike.
        equilibrated: Whether the paths passed the verdict at every condition.

    Example:
        >>> ring = mpjax.lattice.chain(16)
        >>> data = mpjax.Data("energy", [2.0, 3.0], -np.tanh([1 / 2, 1 / 3]), 0.003)
        >>> found = mpjax.fit(0, lambda J: mpjax.ising(ring, J), 0.5, data=[data])
        >>> found.comparisons[0].model.value.round(1).tolist()
        [-0.5, -0.3]
    """

    data: Data
    model: Estimate
    scale: Estimate
    background: Estimate | None
    chi_squared: float
    independent_points: float
    equilibrated: bool
    _label: str
    _unit: str
    _conditions: list[Coordinate]  # in the shape of the temperatures
    _entries: list[Coordinate]  # in that of the measurement

    @property
    def r_factor(self) -> float:
        """R = |model - data| / |data|, with the roots of the sums of squares over the points."""
        kept = ~self.data.mask
        values = self.data.values[kept]
        size = np.linalg.norm(values) or np.nan
        return float(np.linalg.norm(self.model.value[kept] - values) / size)

    @property
    def _coordinates(self) -> list[Coordinate]:
        """Of every value."""
        shape, own = self.data.values.shape, self.data.values.ndim - self.data.temperature.ndim
        outer = [each._replace(values=each.values[..., *[None] * own]) for each in self._conditions]
        return [
            each._replace(values=np.broadcast_to(each.values, shape))
            for each in (*outer, *self._entries)
        ]

    def __repr__(self) -> str:
        return f"Comparison with {self.data.name}: R = {self.r_factor:.3g}"

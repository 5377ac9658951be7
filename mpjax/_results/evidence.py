"""What a verdict rests on, beside a run's own samples."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpjax._measurements.samples import Samples
from mpjax._results.verdict import verdict, verdict_on_pairs

# All that it may hold.
WATCHED = ("energy", "magnetization", "order_parameter", "overlap_squared", "moment")

Watch = Callable[[Samples], list[np.ndarray]]


class Evidence(NamedTuple):
    """Windows are each path's means over the last sweeps before halfway and before measuring.

    They stand in the place of two measurements. Their thermal noise is less than that of a sample,
    so they show a slow drift or a stuck path far sooner.
    """

    control: Samples | None = None  # of paths with another past
    windows: Samples | None = None  # where both starts are only quenches
    control_windows: Samples | None = None

    def verdict(self, starts: np.ndarray, samples: Samples, watch: Watch) -> Any:
        if samples.overlap_squared is not None:
            return self._verdict_on_pairs(starts, samples, watch)
        quantities = watch(samples)
        others: list[tuple[np.ndarray, np.ndarray]] = []
        if self.control:
            others += zip(quantities, watch(self.control), strict=True)
        if self.windows and self.control_windows:
            pairs = zip(watch(self.windows), watch(self.control_windows), strict=True)
            others += [(own[..., -1:], theirs[..., -1:]) for own, theirs in pairs]
        return verdict(starts, quantities, others, watch(self.windows) if self.windows else ())

    def of_the_moment(self) -> "Evidence":
        """Windows do not hold it."""
        has_it = self.control is not None and self.control.moment is not None
        return Evidence(self.control if has_it else None)

    def _verdict_on_pairs(self, starts: np.ndarray, samples: Samples, watch: Watch) -> Any:
        others: list[tuple[np.ndarray, np.ndarray]] = []
        if self.control:
            own, theirs = (watch(each._by_realisation()) for each in (samples, self.control))
            others += zip(own, theirs, strict=True)
        windows = watch(self.windows) if self.windows else []
        shared = self.windows.overlap_squared if self.windows else None
        return verdict_on_pairs(starts, watch(samples), others, windows, shared)


def energy_and_order(samples: Samples) -> list[np.ndarray]:
    return [samples.energy, samples.order_parameter]


def direction(samples: Samples) -> list[np.ndarray]:
    return _with_squares(samples.magnetization)


def moment(samples: Samples) -> list[np.ndarray]:
    assert samples.moment is not None
    return _with_squares(samples.moment)


def _with_squares(vectors: np.ndarray) -> list[np.ndarray]:
    """The components, and their squares. The square of a single one is that of the length."""
    parts = np.moveaxis(vectors, -1, 0)
    return [*parts, *(part**2 for part in parts if len(parts) > 1)]

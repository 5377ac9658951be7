"""The overlap q of the two paths that share a realisation of disorder."""

import numpy as np

from mpjax import stats
from mpjax._measurements.correlation_length import second_moment_length
from mpjax._measurements.quantity import Quantity
from mpjax._measurements.samples import Samples
from mpjax._model.conditions import Conditions
from mpjax.stats import Estimate

_NUDGE = 1e-6


class OverlapSquared(Quantity):
    name, label = "overlap_squared", "q^2"
    needs_pairs = True

    def estimate(self, samples: Samples, conditions: Conditions) -> Estimate | None:
        return None if samples.overlap_squared is None else stats.mean(samples.overlap_squared)


class OverlapBinder(Quantity):
    name, label = "overlap_binder", "Binder of q"
    needs_pairs = True

    def estimate(self, samples: Samples, conditions: Conditions) -> Estimate | None:
        squared = samples.overlap_squared
        return None if squared is None else stats.binder(np.sqrt(squared))


class OverlapCorrelationLength(Quantity):
    name, label = "overlap_correlation_length", "length of q"
    material_unit = "Angstrom"
    needs_pairs = True
    sample, sample_axis = "overlap_wave", "axis"

    def estimate(self, samples: Samples, conditions: Conditions) -> Estimate | None:
        if samples.overlap_squared is None or samples.overlap_wave is None:
            return None
        lattice = conditions.model.lattice
        return second_moment_length(lattice, samples.overlap_squared, samples.overlap_wave)


def distribution(overlap: np.ndarray, bins: int, largest: float) -> tuple[np.ndarray, Estimate]:
    """From (..., realisations, measurements) samples: the edges, and the density in each bin."""
    edges = np.linspace(-largest, largest, bins + 1)
    # Ising spins often lie on an edge. Half of such a sample goes each way, which keeps symmetry.
    sides = [np.digitize(overlap + shift * largest, edges[1:-1]) for shift in (-_NUDGE, _NUDGE)]
    shares = [sum((side == number).mean(axis=-1) for side in sides) / 2 for number in range(bins)]
    return edges, stats.mean(np.stack(shares, axis=-2)[..., None] * bins / (2 * largest))

"""Two phases side by side, in the histogram of the energy.

At a continuous transition the logarithm of the histogram is concave. At one of first order it dips
between the phases, and a small change of temperature only tilts it, so the dip is measured from the
line that touches it on both sides.
"""

from dataclasses import dataclass

import numpy as np

from mpjax.stats import Estimate
from mpjax.stats._jackknife import from_replicas

_BINS = 96
_SMOOTHING = 1 / 7  # of the energy's width
_LEAST_PHASE = 0.04  # of the samples, on each side of a dip
_SURE, _LEAST_DIP = 3, 0.1


@dataclass(frozen=True)
class Histogram:
    size: int  # an index
    temperature: float
    energy: np.ndarray  # (bins,) per site
    counts: np.ndarray  # (paths, bins), smoothed
    seconds: float

    @staticmethod
    def of(size: int, temperature: float, energy: np.ndarray, seconds: float) -> "Histogram":
        """`energy` is (paths, measurements)."""
        from scipy.ndimage import gaussian_filter1d

        edges = np.histogram_bin_edges(energy, _BINS)
        counts = np.array([np.histogram(path, edges)[0] for path in energy], float)
        # The levels of Ising spins must not show as dips.
        gaps = np.diff(np.unique(energy))
        width = max(
            _SMOOTHING * energy.std(), np.median(gaps) if gaps.size else edges[1] - edges[0]
        )
        counts = gaussian_filter1d(counts, width / (edges[1] - edges[0]), mode="constant")
        return Histogram(size, temperature, (edges[1:] + edges[:-1]) / 2, counts, seconds)

    def dip(self) -> tuple[Estimate, int] | None:
        """The depth of the deepest one, in the logarithm, and its bin."""
        total = self.counts.sum(axis=0)
        below = np.cumsum(total) / total.sum()
        usable = np.flatnonzero((below > _LEAST_PHASE / 2) & (below < 1 - _LEAST_PHASE / 2))
        left, middle, right = np.meshgrid(usable, usable, usable, indexing="ij", sparse=True)
        between = (left < middle) & (middle < right)
        between &= (below[middle] > _LEAST_PHASE) & (below[middle] < 1 - _LEAST_PHASE)
        if not between.any():
            return None
        left, middle, right = (usable[index] for index in np.nonzero(between))

        def depths(counts: np.ndarray, chosen: slice | int) -> np.ndarray:
            logs = np.log(counts + 1)  # an empty bin then gives a lower bound
            share = ((middle - left) / (right - left))[chosen]
            line = (1 - share) * logs[..., left[chosen]] + share * logs[..., right[chosen]]
            return line - logs[..., middle[chosen]]

        deepest = int(depths(total, slice(None)).argmax())
        depth = from_replicas(depths(total, deepest), depths(total - self.counts, deepest))
        return depth, int(middle[deepest])

    def latent_heat(self) -> Estimate | None:
        """Per site, if the dip is sure. The error includes half the width of a phase, since the
        phases of a finite lattice lean on each other."""
        found = self.dip()
        if found is None or found[0].value < max(_SURE * found[0].error, _LEAST_DIP):
            return None
        phases = slice(found[1]), slice(found[1], None)
        total = self.counts.sum(axis=0)

        def distance(counts: np.ndarray) -> np.ndarray:
            cold, hot = (counts[..., p] @ self.energy[p] / counts[..., p].sum(-1) for p in phases)
            return hot - cold

        heat = from_replicas(distance(total), distance(total - self.counts))
        widths = [np.sqrt(np.cov(self.energy[p], aweights=total[p], ddof=0)) for p in phases]
        return Estimate(heat.value, np.hypot(heat.error, np.mean(widths) / 2), heat.dof)

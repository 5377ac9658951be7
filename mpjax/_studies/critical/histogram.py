"""Two phases side by side, in the histogram of the energy.

At a continuous transition the logarithm of the histogram is concave. At one of first order it dips
between the phases, and a small change of temperature only tilts it, so the dip is measured from the
line that touches it on both sides. Before a weak transition shows a dip, its histogram is already
far flatter than that of any continuous transition in three dimensions.
"""

from dataclasses import dataclass

import numpy as np

from mpjax._model.model import Model
from mpjax._order.couplings import isotropic_couplings
from mpjax.stats import Estimate
from mpjax.stats._jackknife import from_replicas

_BINS = 96
_SMOOTHING = 1 / 7  # of the energy's width
_LEAST_PHASE = 0.04  # of the samples, on each side of a dip
_SURE, _LEAST_DIP = 3, 0.1
_SURE_OF_A_DIP = 4.5  # errors: more, since it is the deepest of many
_FEWEST_SITES, _LEAST_DIP_IF_TINY = 500, 0.5  # the Ising model on 4^3 sites dips by 0.09
# A kurtosis. The cubic Ising model has 2.57 on 8^3 sites and 2.75 on 24^3. With couplings of
# infinite range it has 2.351 on the fewest sites, and more on more.
_FLAT = 2.35
_STEADY = 0.35  # of the width, by which the two halves of a run may differ
_MOST_TILT = 1.5  # in the inverse width


def largest_step(model: Model, energy: np.ndarray) -> float:
    """Between the levels of Ising spins, per site, of the steps that these samples can show.

    Weak bonds fill the gaps between the levels of strong ones, but leave a comb of that spacing.
    """
    if model._space.is_continuous:
        return 0.0
    strengths = np.abs([*isotropic_couplings(model), *np.ravel(model.field)])
    singles = 2 * strengths / model.lattice.sites
    return 2 * float(singles[singles <= np.ptp(energy)].max(initial=0))  # bonds break in pairs


def is_surely_flat(kurtosis: Estimate, dimension: int, sites: int) -> bool:
    """Too flat for a continuous transition. In a plane, or on a tiny lattice, none is."""
    is_telling = dimension > 2 and sites >= _FEWEST_SITES
    return is_telling and bool(kurtosis.value + _SURE * kurtosis.error < _FLAT)


@dataclass(frozen=True)
class Histogram:
    size: int  # an index
    temperature: float
    energy: np.ndarray  # (bins,) per site
    counts: np.ndarray  # (paths, bins), smoothed
    drift: float  # of the mean from the first half of the run to the second, over the width
    seconds: float

    @staticmethod
    def of(
        size: int, temperature: float, energy: np.ndarray, seconds: float, step: float = 0.0
    ) -> "Histogram":
        """`energy` is (paths, measurements), and must vary. `step` is from `largest_step`."""
        from scipy.ndimage import gaussian_filter1d

        edges = np.histogram_bin_edges(energy, _BINS)
        counts = np.array([np.histogram(path, edges)[0] for path in energy], float)
        # The levels of Ising spins must not show as dips.
        gaps = np.diff(np.unique(energy))
        width = max(_SMOOTHING * energy.std(), np.median(gaps), step)
        counts = gaussian_filter1d(counts, width / (edges[1] - edges[0]), mode="constant")
        early, late = np.array_split(energy, 2, axis=1)
        drift = float((late.mean() - early.mean()) / energy.std())
        return Histogram(size, temperature, (edges[1:] + edges[:-1]) / 2, counts, drift, seconds)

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

    def flatness(self) -> tuple[Estimate, int] | None:
        """The kurtosis once a tilt has made the histogram even, and the bin of its middle."""
        total = self.counts.sum(axis=0)
        mean = np.average(self.energy, weights=total)
        z = (self.energy - mean) / np.sqrt(np.average((self.energy - mean) ** 2, weights=total))
        tilts = np.exp(np.linspace(-_MOST_TILT, _MOST_TILT, 121)[:, None] * z)

        def moments(counts: np.ndarray) -> tuple[np.ndarray, ...]:
            weights = counts / counts.sum(axis=-1, keepdims=True)
            centre = weights @ z
            second, fourth = (np.sum(weights * (z - centre[..., None]) ** n, -1) for n in (2, 4))
            return centre, second, fourth / second**2

        # The widest is the most even, since the third moment is the variance's derivative.
        widest = int(moments(total * tilts)[1].argmax())
        if widest in (0, len(tilts) - 1):
            return None
        centre, _, kurtosis = moments(total * tilts[widest])
        replicas = moments((total - self.counts) * tilts[widest])[2]
        return from_replicas(kurtosis, replicas), int(np.searchsorted(z, centre))

    def border(self, dimension: int, sites: int) -> int | None:
        """The bin between two phases, if there surely are two."""
        least = _LEAST_DIP_IF_TINY if sites < _FEWEST_SITES else _LEAST_DIP
        if (found := self.dip()) and found[0].value > max(_SURE_OF_A_DIP * found[0].error, least):
            return found[1]
        # Relaxing paths flatten a histogram too.
        if abs(self.drift) < _STEADY and (found := self.flatness()):
            return found[1] if is_surely_flat(found[0], dimension, sites) else None
        return None

    def latent_heat(self, dimension: int, sites: int) -> Estimate | None:
        """Per site. The error includes half the width of a phase, since the phases of a finite
        lattice lean on each other."""
        if (border := self.border(dimension, sites)) is None:
            return None
        phases = slice(border), slice(border, None)
        total = self.counts.sum(axis=0)

        def distance(counts: np.ndarray) -> np.ndarray:
            cold, hot = (counts[..., p] @ self.energy[p] / counts[..., p].sum(-1) for p in phases)
            return hot - cold

        heat = from_replicas(distance(total), distance(total - self.counts))
        widths = [np.sqrt(np.cov(self.energy[p], aweights=total[p], ddof=0)) for p in phases]
        return Estimate(heat.value, np.hypot(heat.error, np.mean(widths) / 2), heat.dof)

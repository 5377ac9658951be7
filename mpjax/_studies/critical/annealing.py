"""Finding the order of a frustrated magnet in the structure factor of cooled paths."""

import numpy as np

from mpjax._order.dispersion import Dispersion
from mpjax._order.fourier import shortest_length
from mpjax._studies.critical.outcomes import Unresolved
from mpjax._studies.critical.patterns import Star
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.structure import ALIKE, modes_of, shapes_of, star_of, wavevectors_of
from mpjax.lattice import Lattice

_STOPS, _PATHS = 24, 32
_FEWEST_SWEEPS, _USUAL_SWEEPS = 4, 300  # at each stop
_MOST_SITES = 20_000
_TAKEN_HOLD = 0.6  # of the largest share at any temperature
_FITTING_BONUS = 1.3  # within which noise cannot tell, so that waves that fit every size win
_OFF_TIES = 1.234e-7  # keeps simple fractions from the edge of a rounding
_LEAST_SHARE = 0.15  # of the spins' whole weight, that an order holds
_LEAST_CONTRAST = 4  # over the share that its waves would have among random spins


def annealed_waves(sampler: Sampler, low: float, high: float, cost: float) -> Star:
    """The waves that first take hold as one size is cooled from `high` to `low`."""
    lattices = [model.lattice for model in sampler.family.models]

    def sweeps(size: int) -> int:
        return int(cost / (_STOPS * _PATHS * sampler.pace(size)))

    affordable = [
        size
        for size, lattice in enumerate(lattices)
        if sweeps(size) >= _USUAL_SWEEPS and lattice.sites <= _MOST_SITES
    ]
    size = max(affordable, default=0)
    temperatures = np.geomspace(high, low, _STOPS)
    states = sampler.anneal(size, temperatures, _PATHS, max(sweeps(size), _FEWEST_SWEEPS))
    shells = _Shells(lattices[size], lattices, sampler.family.crystal)
    stars, shares = zip(*map(shells.strongest, states), strict=True)
    star = stars[int(np.argmax(np.array(shares) >= _TAKEN_HOLD * max(shares)))]
    by_chance = len(star.wavevectors) / lattices[size].sites
    if max(shares) < max(_LEAST_SHARE, _LEAST_CONTRAST * by_chance):
        raise Unresolved(
            f"the couplings are frustrated, and on cooling to T = {low:.4g} no wave takes hold: "
            f"the strongest have {max(shares):.0%} of the structure factor",
            "If the model orders in another way, give that as order_parameter.",
        )
    return star


class _Shells:
    """A lattice's wavevectors, in sets that symmetry makes alike: of one length and one J(q)."""

    def __init__(self, lattice: Lattice, others: list[Lattice], crystal: Dispersion | None) -> None:
        assert crystal is not None
        self._lattice = lattice
        self._wavevectors = q = wavevectors_of(lattice)
        marks = np.array([shortest_length(q, lattice._cell), crystal.bands.top(q)])
        marks = np.round(marks.T / (np.abs(marks).max(axis=1) + 1e-30) + _OFF_TIES, 5)
        self._shell = np.unique(marks, axis=0, return_inverse=True)[1].ravel()
        turns = np.array([q * other.shape for other in others])
        fits_all = np.isclose(turns, turns.round()).all(axis=(0, 2))
        self._favour = np.where(fits_all, _FITTING_BONUS, 1)

    def strongest(self, spins: np.ndarray) -> tuple[Star, float]:
        """The best waves of (paths, sites, components) spins, and their share of the whole."""
        weights, shapes = shapes_of(modes_of(self._lattice, spins))
        means = np.bincount(self._shell, weights[:, -1] * self._favour) / np.bincount(self._shell)
        in_shell = self._shell == means.argmax()
        alike = in_shell[:, None] & (weights > ALIKE * weights[in_shell].max())
        star = star_of(self._wavevectors, weights, shapes, alike)
        return star, float(weights[alike].sum() / weights.sum())

"""The pattern in which a model orders, found from its couplings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mpjax._model.disorder import Disorder
from mpjax._model.model import Model
from mpjax._model.terms.supports import Groups
from mpjax._order.couplings import are_repeated, isotropic_couplings, repeated_couplings
from mpjax._order.fourier import Waves, on_sites, strongest_waves
from mpjax._repeats import distinct, ones
from mpjax.lattice import Lattice
from mpjax.lattice._colouring import satisfying_signs

FRUSTRATED, UNKNOWN, SPIRAL = "frustrated", "unknown", "spiral"


@dataclass(frozen=True)
class Order:
    """The order parameter is sqrt(sum over patterns p of |sum_i p_i S_i|^2) / sites.

    A collinear magnet has one pattern, of signs. Where the couplings pick none, the pattern is
    uniform and the order parameter is |M|. The kind is then "frustrated", or "unknown" if there
    are no couplings but those of groups of spins.

    Where each site has its own axes, `mixing` combines the components of those sums before they
    are squared.
    """

    kind: str
    patterns: np.ndarray  # (patterns, sites)
    fits: bool = True  # whether the periodic sides hold whole periods of the pattern
    start: np.ndarray | None = None  # (sites, components) spins in this order, if they are known
    mixing: np.ndarray | None = None  # (parts, patterns, components)
    doubt: str = ""  # why the model may order in a way that this shows only in part

    @property
    def is_frustrated(self) -> bool:
        return self.kind == FRUSTRATED

    @property
    def is_unknown(self) -> bool:
        return self.kind == UNKNOWN

    @property
    def is_undecided(self) -> bool:
        """Whether the couplings pick no pattern, for either reason."""
        return self.is_frustrated or self.is_unknown

    def of(self, spins: ArrayLike) -> float:
        """The order parameter of (sites, components) vectors."""
        sums = self.patterns @ np.asarray(spins)
        parts = sums if self.mixing is None else np.tensordot(self.mixing, sums)
        return float(np.linalg.norm(parts)) / self.patterns.shape[1]


def find_order(model: Model, waves: Waves | None = None) -> Order:
    """`waves` may be known from another supercell."""
    lattice = model.lattice
    J = isotropic_couplings(model)
    uniform = ones(1, lattice.sites)
    if not distinct(J).any() and any(isinstance(term._support, Groups) for term in model.terms):
        return Order(UNKNOWN, uniform)
    if (distinct(J) >= 0).all():
        return Order("ferromagnet", uniform)

    typical = repeated_couplings(lattice, J)
    if not lattice.shape or not are_repeated(lattice, J):
        signs = satisfying_signs(lattice.sites, lattice.bonds[J != 0], J[J != 0] < 0)
        if signs is not None:
            return _collinear(signs, True)
        if not lattice.shape or np.abs(typical) @ lattice._copies < np.abs(J).sum() / 2:
            return Order(FRUSTRATED, uniform)

    waves = waves or strongest_waves(lattice._cell, len(lattice._basis), lattice._links, typical)
    if waves.degenerate:
        return Order(FRUSTRATED, uniform)
    turns = (waves.wavevectors * lattice.shape)[:, list(lattice.periodic)]
    fits = waves.commensurate and np.allclose(turns, turns.round())
    if (signs := _alternating_signs(waves, lattice)) is not None:
        return _collinear(signs, fits)
    patterns = on_sites(waves.wavevectors, waves.amplitudes, lattice)
    if len(patterns) == 1:
        return _collinear(np.where(patterns[0] < -1e-9, -1.0, 1.0), fits)
    return Order("antiferromagnet" if waves.commensurate else "incommensurate", patterns, fits)


def orders_of_disorder(disorder: Disorder) -> list[Order]:
    """For each model of its grid, that of the mean couplings. A glass has none."""
    none = Order(FRUSTRATED, ones(1, disorder.lattice.sites))
    pairs = zip(disorder._models, disorder._glassy, strict=True)
    return [none if glassy else find_order(model) for model, glassy in pairs]


def _alternating_signs(waves: Waves, lattice: Lattice) -> np.ndarray | None:
    """(sites,) in the usual case of a pattern that repeats every two cells, in little memory."""
    doubled = 2 * waves.wavevectors
    if lattice._given or min(lattice.shape) < 2 or not np.allclose(doubled, doubled.round()):
        return None
    pairs = (2,) * len(lattice.shape)
    patterns = on_sites(waves.wavevectors, waves.amplitudes, lattice._replace(shape=pairs))
    if len(patterns) > 1 or np.abs(patterns).min() < 1e-6:
        return None
    in_two_cells = np.sign(patterns).reshape(*pairs, -1)
    return in_two_cells[np.ix_(*(np.arange(side) % 2 for side in lattice.shape))].ravel()


def _collinear(signs: np.ndarray, fits: bool) -> Order:
    signs = signs * (np.sign(signs.sum()) or signs[0])
    if signs.min() > 0:
        return Order("ferromagnet", signs[None])
    # Odd sides and vacancies leave an antiferromagnet an excess of about sqrt(sites) at most.
    balanced = signs.sum() <= min(3 * np.sqrt(signs.size), max(signs.size / 5, 1))
    return Order("antiferromagnet" if balanced else "ferrimagnet", signs[None], fits)

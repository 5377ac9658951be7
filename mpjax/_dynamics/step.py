"""How long a step may be, from bounds on the rate at which any spin can turn."""

import math
from typing import NamedTuple

import jax
import numpy as np

from mpjax._backends.domains.crystal import Crystal, slots_of
from mpjax._dynamics.mobility import angular_momenta, hbar, magneton, moments_of
from mpjax._model.model import Model
from mpjax._model.spaces.space import generic_numbers
from mpjax._model.terms.adapter import OwnEnergy
from mpjax._model.terms.dipolar import Dipolar
from mpjax._model.terms.supports import BONDS, SITES
from mpjax._model.terms.term import LinearTerm, Term
from mpjax._random import STREAMS, is_large
from mpjax._repeats import distinct

# Radians in a step. A rate is off by a twelfth of the square of its angle. The exchange leaves long
# waves exact, and its short ones soon lose their phase. Other fields turn all spins together, so
# their error adds up, and they get a shorter angle.
_ANGLE_OF_BONDS, _ANGLE_OF_SITES = 0.2, 0.05
_LONGEST_ANGLE = 1.0  # past which the coarser run's steps would be unstable
_NOISE = 4  # times kT, the field whose damping goes as fast as the second harmonic diffuses
_OWN_STEEPNESS = 4  # that of a user's term is unknown, so it is taken to be of the fourth power
_PRODUCTS = 40  # with a matrix, which come within a tenth of its largest eigenvalue

# An iteration shrinks its error by half the angle that its terms make in a step. What is left
# drains or feeds the energy, which does not matter far below the damping.
_LEFT_OVER, _OF_THE_DAMPING = 1e-6, 1e-3
_MOST_CORRECTIONS = 16


class Rates(NamedTuple):
    """Radians per unit of time, at the site where each is highest."""

    bonds: float
    sites: float  # with the dipoles and the noise
    nonlinear: float  # a part of those two
    dipoles: float
    least_damping: float

    @staticmethod
    def of(model: Model, damping: np.ndarray, field: float, temperature: float) -> "Rates":
        """For the strongest applied field and the highest temperature."""
        per_energy = 1 / (hbar(model) * angular_momenta(model) * np.hypot(1, damping))
        local = [term for term in model._terms if not isinstance(term, Dipolar)]
        bounds = [(term, _bound(model, term)) for term in local]

        def highest(*energies: np.ndarray | float) -> float:
            return float(np.max(sum(energies) * per_energy))

        dipoles = 0.0 if model.dipolar is None else float(Dipolar.of_model(model).largest_field())
        applied = field * magneton(model) * np.abs(moments_of(model)).sum(axis=1).max(axis=1)
        noise = _NOISE * model.boltzmann * temperature * damping / np.hypot(1, damping)
        on_sites = [bound for term, bound in bounds if term.support == SITES]
        return Rates(
            bonds=highest(*(bound for term, bound in bounds if term.support != SITES)),
            sites=highest(*on_sites, dipoles, applied, noise * _ANGLE_OF_SITES / _ANGLE_OF_BONDS),
            nonlinear=highest(*(b for term, b in bounds if not isinstance(term, LinearTerm))),
            dipoles=highest(dipoles),
            least_damping=float(damping.min()),
        )

    @property
    def highest(self) -> float:
        return self.bonds + self.sites

    @property
    def usual_step(self) -> float:
        steps = self.bonds / _ANGLE_OF_BONDS + self.sites / _ANGLE_OF_SITES
        return 1 / steps if steps else math.inf

    def require_stable(self, step: float, unit: str) -> None:
        if step * self.highest > _LONGEST_ANGLE:
            raise ValueError(
                f"step is {step:g}{unit}, in which a spin of this model can turn by "
                f"{step * self.highest:.3g} radians. Give at most "
                f"{_LONGEST_ANGLE / self.highest:.3g}{unit}, or leave it out."
            )

    def corrections(self, step: float) -> tuple[int, int]:
        """For the terms that are not linear, and for the dipoles."""
        left_over = max(_LEFT_OVER, _OF_THE_DAMPING * min(self.least_damping, 1))

        def count(rate: float) -> int:
            enough = (
                n for n in range(1, _MOST_CORRECTIONS) if (rate * step / 2) ** (n + 1) < left_over
            )
            return next(enough, _MOST_CORRECTIONS)

        return count(self.nonlinear), count(self.dipoles)


def _bound(model: Model, term: Term) -> np.ndarray | float:
    """(sites or 1,) about the strongest field that it exerts."""
    if not term.strength():
        return 0.0
    lattice = model.lattice
    steepness = _OWN_STEEPNESS if isinstance(term, OwnEnergy) else term.steepness
    if term.support == BONDS and _is_uniform_on_a_large_crystal(model, term):
        return steepness * float(term.strength()) * slots_of(Crystal.of(lattice)).degree
    sizes = term.sizes(lattice, model.components)
    if term.support == SITES:
        return steepness * distinct(sizes)
    ends = term.support.members(lattice).T
    bound = steepness * sum(np.bincount(sites, sizes, lattice.sites) for sites in ends)
    return bound * _share_that_adds_up(model, term, float(np.mean(bound)))


def _is_uniform_on_a_large_crystal(model: Model, term: Term) -> bool:
    """Its bonds may then be too many to list."""
    lattice, rows = model.lattice, term.in_rows(model.components)
    is_uniform = all(len(each) == 1 for each in jax.tree.leaves(rows))
    return is_uniform and is_large(lattice.sites, STREAMS) and bool(lattice.shape)


def _share_that_adds_up(model: Model, term: Term, mean_bound: float) -> float:
    """Couplings of both signs, as in a metal, mostly cancel.

    No state has a root mean square field above the largest eigenvalue of their matrix. Repeated
    products with that matrix find it.
    """
    from scipy.sparse import coo_array

    if (J := term.couplings()) is None or (np.ndim(J) < 2 and J.min() * J.max() >= 0):
        return 1.0
    lattice = model.lattice
    numbers = J if np.ndim(J) < 2 else np.trace(J, axis1=-2, axis2=-1) / model.components
    rest = 0.0 if np.ndim(J) < 2 else J - np.multiply.outer(numbers, np.eye(model.components))
    entries = np.broadcast_to(numbers, len(lattice.bonds))
    one_way = coo_array((entries, tuple(lattice.bonds.T)), shape=(lattice.sites,) * 2).tocsr()
    field, largest = generic_numbers(lattice.sites, 1)[:, 0], 0.0
    for _ in range(_PRODUCTS):
        state = field / (np.linalg.norm(field) or 1)
        field = one_way @ state + one_way.T @ state
        largest = float(np.linalg.norm(field))
    if np.ndim(rest):
        sizes = np.linalg.norm(rest, axis=(-2, -1))
        largest += 2 * np.mean(sizes) * len(lattice.bonds) / lattice.sites
    # In tenths, so that no processor's rounding changes the step.
    return min(math.ceil(10 * largest / mean_bound) / 10, 1.0)

"""From the records of three supercells to the parameters of an endless crystal. All is pure.

Spin waves longer than a supercell are missing from it, and that raises each parameter in
proportion to 1 / L. Polynomials in 1 / L take it away.
"""

from typing import NamedTuple

import numpy as np

from mpjax._studies.micromagnetics.probe import Record
from mpjax.stats import Estimate
from mpjax.stats._jackknife import from_replicas, with_replicas

# The places of the parameters, which are per site, and in Bohr magnetons, meV and Å.
ORDER, MOMENT, STIFFNESS, ALONG_AXES, ANISOTROPIES = 0, 1, 2, slice(3, 6), slice(6, None)

# The order parameter falls as L^-0.52 at a transition, and as L^-1.5 above it.
_ORDERED_BELOW, _DISORDERED_ABOVE = 0.25, 1.0
_SIGNIFICANT = 4.0  # standard errors
_ROUNDING = 1e-5  # of sums in float32
_FADED = 0.01  # of an anisotropy's value at 0 K, below which its precision is relative to that


class Limit(NamedTuple):
    """The parameters at one temperature."""

    estimate: Estimate  # whose error includes the doubt of the extrapolation
    falloff: float  # the power of L as which the order parameter falls
    drifts: bool  # whether the halves of the paths disagree
    roughness: float  # the largest relative error of the main parameters
    noise: float  # the same from statistics alone

    @property
    def is_ordered(self) -> bool:
        return self.falloff < _ORDERED_BELOW

    @property
    def is_disordered(self) -> bool:
        return self.falloff > _DISORDERED_ABOVE

    @property
    def has_values(self) -> bool:
        return self.is_ordered and not self.drifts


def limit_of(halves: np.ndarray, sizes: list[int], kT: float, powers: list[int]) -> Limit:
    """`halves` are the means of each half of each path: (sizes, 2, columns, paths)."""
    replicas = with_replicas(halves)
    exponents = np.array([1, 1, 0, 0, 0, 0, *powers])[:, None]
    found = np.array([_parameters(each, kT) for each in replicas.mean(axis=1)])
    orders = found[:, ORDER]
    # These change so little with the size that a line will do, which is less noisy.
    ratios = found / orders[:, None] ** exponents

    def extrapolated(order_sizes: int, ratio_sizes: int) -> np.ndarray:
        order = np.exp(_at_infinity(np.log(orders), sizes, order_sizes))
        return _at_infinity(ratios, sizes, ratio_sizes) * order**exponents

    best = extrapolated(3, 2)
    estimate = _estimate(best)
    doubts = [_beyond_noise(_estimate(best - extrapolated(n, n))) for n in (2, 3)]
    falloff = np.log(orders[-2, 0] / orders[-1, 0]) / np.log(sizes[-1] / sizes[-2])
    drifts = any(_differ(*(_parameters(half, kT) for half in each)) for each in replicas)
    whole = Estimate(
        estimate.value, np.linalg.norm([estimate.error, *doubts], axis=0), estimate.dof
    )
    return Limit(whole, falloff, drifts, _roughness(whole, powers), _roughness(estimate, powers))


def _parameters(means: np.ndarray, kT: float) -> np.ndarray:
    """A twist k costs the helicity modulus times k^2 / 2, and in micromagnetics A k^2."""
    record = Record.of(means)
    stiffness = (record.curvatures - record.currents / kT) / 2
    constants = record.matches / record.weights
    return np.array([record.order, record.moment, stiffness.mean(axis=0), *stiffness, *constants])


def _roughness(estimate: Estimate, powers: list[int]) -> float:
    """The moment is left out, since sublattices may cancel it."""
    relative = estimate.error / np.abs(estimate.value)
    shares = estimate.value[ORDER] ** np.array(powers)
    anisotropies = relative[ANISOTROPIES] * np.minimum(shares / _FADED, 1)
    return float(max(relative[ORDER], relative[STIFFNESS], *anisotropies))


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    change = _estimate(first - second)
    allowed = _SIGNIFICANT * change.error + _ROUNDING * np.abs(first[:, 0])
    return bool((np.abs(change.value) > allowed).any())


def _beyond_noise(difference: Estimate) -> np.ndarray:
    return np.sqrt(np.maximum(difference.value**2 - difference.error**2, 0))


def _at_infinity(values: np.ndarray, sizes: list[int], count: int) -> np.ndarray:
    """By the polynomial in 1 / L through so many of the largest sizes."""
    powers = np.vander(1 / np.array(sizes[-count:]), increasing=True)
    return np.tensordot(np.linalg.inv(powers)[0], values[-count:], 1)


def _estimate(replicas: np.ndarray) -> Estimate:
    return from_replicas(replicas[..., 0], replicas[..., 1:])

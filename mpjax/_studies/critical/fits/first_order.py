"""Two phases in the density of states, and their limit on an infinite lattice.

At a transition of first order the distribution of the energy has two peaks. The barrier between
them is the free energy of two interfaces, and so grows with the cross-section (Lee and Kosterlitz).
At a continuous one it has no barrier, or one that does not grow.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpjax._studies.critical import policy
from mpjax.stats import Estimate
from mpjax.stats._jackknife import from_replicas

_GRID = 200  # values of beta, among which the widest distribution is sought
_NEWTON_STEPS = 6


class Balance(NamedTuple):
    """One size, where the two sides of its distribution weigh the same. Energies are totals."""

    beta: Estimate
    gap: Estimate  # between the mean energies of the two sides
    barrier: Estimate  # in the logarithm of the distribution
    kurtosis: Estimate  # 3 for one Gaussian, and 1 for two sharp phases
    width: float
    energies: np.ndarray
    distribution: Estimate  # at those, smoothed, and 1 at its highest


def balance(
    energies: np.ndarray, log_density: np.ndarray, hot: float, cold: float
) -> Balance | None:
    """`log_density` is (1 + paths, energies): from all paths, and then without each.

    None unless the heat capacity peaks between those two values of beta.
    """
    x = energies - energies.mean()
    grid = np.linspace(hot, cold, _GRID)
    widths = np.sqrt(_moment(_weights(log_density[0], x, grid), x, 2))
    if widths.argmax() in (0, _GRID - 1):
        return None
    width, beta = widths.max(), np.full(len(log_density), grid[widths.argmax()])

    # Levels must not show as barriers, nor decide on which side of the border they lie.
    blur = max(policy.SMOOTHING * width, np.median(np.diff(x)))
    widest = _weights(log_density, x, beta)
    is_hot = (1 + np.tanh((x - widest[0] @ x) / blur * 2)) / 2
    for _ in range(_NEWTON_STEPS):
        weights = _weights(log_density, x, beta)
        share = weights @ is_hot
        gap = (weights * is_hot) @ x / share - (weights * (1 - is_hot)) @ x / (1 - share)
        beta = beta + np.log(share / (1 - share)) / gap

    kernel = np.exp(-(((x[:, None] - x) / blur) ** 2) / 2)
    smooth = widest @ kernel
    kurtosis = _moment(widest, x, 4) / _moment(widest, x, 2) ** 2
    skewness = _moment(widest, x, 3) / _moment(widest, x, 2) ** 1.5
    barrier = _barrier(x, np.log(smooth), np.cumsum(widest[0]))
    return Balance(
        beta=_jackknifed(beta),
        gap=_jackknifed(gap),
        barrier=_jackknifed(barrier),
        kurtosis=_jackknifed(kurtosis - skewness**2),
        width=float(width),
        energies=energies,
        distribution=_jackknifed(smooth / smooth[0].max()),
    )


def is_flat(kurtosis: Estimate) -> bool:
    """Whether the energy is spread so widely that a barrier may form on larger sizes."""
    return bool(kurtosis.value + policy.SURE * kurtosis.error < policy.FLAT)


def flattens(balances: Sequence[Balance]) -> bool:
    """Whether the largest size is as flat as the one before it, or flatter."""
    before, last = balances[-2].kurtosis, balances[-1].kurtosis
    return bool(last.value - before.value < policy.LIKELY * math.hypot(last.error, before.error))


def tends_to_two_phases(balances: Sequence[Balance]) -> bool:
    return len(balances) > 1 and flattens(balances) and is_flat(balances[-1].kurtosis)


def barrier_grows(balances: Sequence[Balance], areas: Sequence[float]) -> bool:
    """Surely, from the last size of at most half the area, and as that area's root at least."""
    smaller = [n for n, area in enumerate(areas) if 2 * area <= areas[-1]] or [0]
    before, last = balances[smaller[-1]].barrier, balances[-1].barrier
    is_there = last.value > policy.SUREST * last.error
    has_grown = last.value - before.value > policy.SURE * math.hypot(last.error, before.error)
    return bool(
        is_there and has_grown and last.value**2 / areas[-1] >= before.value**2 / areas[smaller[-1]]
    )


def gap_outgrows(balances: Sequence[Balance], sites: Sequence[int], dimension: int) -> bool:
    """Whether it surely grows faster with the sites than at any continuous transition.

    The fastest is a tricritical point, with the power 9/10 in a plane and 2/3 in space. Between
    two phases it tends to 1, and often shows that before there is a barrier. A peak that only
    sharpens out of its background grows as fast, but its distribution does not flatten.
    """
    if len(balances) < 3:
        return False
    first = max(
        (n for n, count in enumerate(sites) if policy.GAP_CONTRAST * count <= sites[-1]), default=0
    )
    before, last = balances[first], balances[-1]
    growth = math.log(last.gap.value * last.beta.value / (before.gap.value * before.beta.value))
    noise = math.hypot(*(each.gap.error / each.gap.value for each in (before, last)))
    fastest = (9 / 10 if dimension == 2 else 2 / 3) * math.log(sites[-1] / sites[first])
    fall = before.kurtosis.value - last.kurtosis.value
    is_flatter = fall > policy.LIKELY * math.hypot(before.kurtosis.error, last.kurtosis.error)
    return bool(is_flatter and growth - policy.SURE * noise > fastest)


def inverse_temperature(balances: Sequence[Balance], has_barrier: bool) -> Estimate:
    """W ordered states against one disordered shift the balance by ln(W) / gap.

    At a continuous transition too, the shift goes as the inverse of the energy's width.
    """
    share = policy.DRIFT_OF_A_BALANCE if has_barrier else policy.DRIFT_IN_ERROR
    return _limit([b.beta for b in balances], [1 / b.gap.value for b in balances], share)


def latent_heat(balances: Sequence[Balance], sites: Sequence[int], has_barrier: bool) -> Estimate:
    """Per site. Once there is a barrier the gap nears its limit faster than any power, so that
    lies between the last value and the line in 1 / sites.

    Without a barrier the phases overlap, and widen the gap. The error then holds its excess over
    that of two Gaussians with the same width and kurtosis.
    """
    heats = [each.gap / count for each, count in zip(balances, sites, strict=True)]
    line = _limit(heats, [1 / count for count in sites], policy.DRIFT_IN_ERROR)
    last = balances[-1]
    of_gaussians = 2 * last.width * (max(3 - last.kurtosis.value, 0) / 2) ** 0.25
    overlap = 0.0 if has_barrier else (last.gap.value - of_gaussians) / sites[-1]
    return Estimate((line.value + heats[-1].value) / 2, math.hypot(line.error, overlap), line.dof)


def interface_tension(balances: Sequence[Balance], areas: Sequence[float]) -> Estimate:
    """In units of k T. A periodic lattice has two interfaces, across its smallest section."""
    before, last = (balances[n].barrier / (2 * areas[n]) for n in (-2, -1))
    unknown = policy.PREFACTOR / (2 * areas[-1])
    return Estimate(
        last.value, math.hypot(last.error, last.value - before.value, unknown), last.dof
    )


def _limit(values: Sequence[Estimate], x: Sequence[float], share: float) -> Estimate:
    """At x = 0, on the line through the last two.

    Its error holds that share of the way there, and the change from the line through the two
    before. Without those it holds half of the way.
    """

    def through(n: int) -> Estimate:
        first, second = values[n - 1], values[n]
        lever = x[n] / (x[n - 1] - x[n])
        error = math.hypot((1 + lever) * second.error, lever * first.error)
        return Estimate(second.value + lever * (second.value - first.value), error, second.dof)

    found = through(-1)
    change = found.value - through(-2).value if len(values) > 2 else 0.0
    way = (found.value - values[-1].value) * (share if len(values) > 2 else policy.DRIFT_IN_ERROR)
    return Estimate(found.value, math.hypot(found.error, change, way), found.dof)


def _barrier(x: np.ndarray, logs: np.ndarray, below: np.ndarray) -> np.ndarray:
    """The depth of the deepest dip under a chord, which no change of temperature alters.

    Its place is that of the first row. `below` is the weight up to each energy.
    """
    inside = np.flatnonzero((below > policy.LEAST_PHASE) & (below < 1 - policy.LEAST_PHASE))
    inside = inside[:: max(len(inside) // 60, 1)]  # the cost is the cube of their number
    left, middle, right = (each.ravel() for each in np.meshgrid(inside, inside, inside))
    between = (left < middle) & (middle < right)
    if not between.any():
        return np.zeros(len(logs))
    left, middle, right = left[between], middle[between], right[between]
    share = (x[middle] - x[left]) / (x[right] - x[left])
    depths = (1 - share) * logs[:, left] + share * logs[:, right] - logs[:, middle]
    return depths[:, depths[0].argmax()].clip(0)


def _jackknifed(rows: np.ndarray) -> Estimate:
    return from_replicas(rows[0], np.moveaxis(rows[1:], 0, -1))


def _weights(log_density: np.ndarray, x: np.ndarray, beta: np.ndarray) -> np.ndarray:
    logs = log_density - beta[:, None] * x
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def _moment(weights: np.ndarray, x: np.ndarray, power: int) -> np.ndarray:
    return np.sum(weights * (x - (weights @ x)[:, None]) ** power, axis=1)

"""A first, rough place for the transition, from two sizes."""

import math

import numpy as np

from mpjax import stats
from mpjax._studies.critical import policy
from mpjax._studies.critical.curves.series import moments
from mpjax._studies.critical.family import Family
from mpjax._studies.critical.outcomes import NoOrder, Unresolved
from mpjax._studies.critical.sampler import ORDER, Sampler
from mpjax._studies.critical.state import Job, Scan
from mpjax.stats import NoCrossingError

_ORDERED, _DISORDERED = "the model is ordered there", "the model is disordered there"


def locate(sampler: Sampler, low: float, high: float, deadline: float) -> float:
    """Narrow the range between a temperature where order grows with size and one where it fades."""
    family = sampler.family
    pair_of_sizes = _sizes(family)
    sweeps, found, span = policy.FIRST_SWEEPS, None, (low, high)
    low, high = low / policy.WIDENING, high * policy.WIDENING
    of_a_path = policy.SCAN_POINTS * 3 * sweeps * sum(map(sampler.pace, pair_of_sizes))
    paths = (
        policy.SCAN_PATHS
        if policy.SCAN_ROUNDS * policy.SCAN_PATHS * of_a_path < deadline
        else policy.SCAN_PATHS_WHEN_DEAR
    )
    while True:
        T, began = np.geomspace(low, high, policy.SCAN_POINTS), sampler.spent
        small, large = (
            _scan(sampler, Job(size, T.tolist(), paths, sweeps, 2 * sweeps, start="ordered"))
            for size in pair_of_sizes
        )
        fading = large.value - small.value
        with np.errstate(invalid="ignore", divide="ignore"):
            sureness = fading / np.hypot(large.error, small.error)
        rigid = large.value < policy.RIGID
        growing = (sureness < -policy.SUREST) & ~large.hot
        cold = int(np.flatnonzero(rigid | growing).max(initial=-1))
        hot = np.flatnonzero(
            ((sureness > policy.SUREST) | large.hot) & (np.arange(policy.SCAN_POINTS) > cold)
        )
        if cold == policy.SCAN_POINTS - 1 or hot[:1].tolist() == [0]:
            if found:
                return found
            raise nothing(family, span, _ORDERED if cold >= 0 else _DISORDERED)
        top = hot[0] if hot.size else policy.SCAN_POINTS - 1
        low, high = T[max(cold, 0)], T[top]
        if cold >= 0 and hot.size:
            change = cold + np.argmax(fading[cold + 1 : top + 1] > 0)
            pair = slice(change, change + 2)
            found = float(np.interp(0, np.sort(fading[pair]), T[pair]))
            # Close enough once the smallest size could be reweighted across the range.
            if (1 / low - 1 / high) * small.width[cold : top + 1].max() < policy.NARROW_RANGE:
                return found
        if (1 / low - 1 / high) * large.width.max() < policy.NOISE_RANGE:
            return float(np.sqrt(low * high))  # only noise is narrowing it now
        growth = 3 if top - max(cold, 0) > policy.SCAN_POINTS // 2 else 1
        sweeps *= growth
        late = sampler.spent + growth * (sampler.spent - began) > deadline
        if late and found:
            return found
        if sweeps > policy.FIRST_SWEEPS * 3 ** (1 if late else policy.MOST_TRIPLINGS):
            if found:
                return found
            if cold < 0 and not hot.size:  # the range is too narrow to tell its ends apart
                return float(np.sqrt(low * high))
            if high <= span[0] or low >= span[1]:  # the doubt lies wholly outside the bracket
                raise nothing(family, span, _ORDERED if cold >= 0 else _DISORDERED)
            raise Unresolved(
                f"short runs between T = {span[0]:.4g} and {span[1]:.4g} never show the model to "
                f"be surely {'disordered' if cold >= 0 else 'ordered'}",
                f"More {sampler.budget.unit} or a wider bracket may resolve it.",
            )


def locate_level(sampler: Sampler, low: float, high: float, length_ratio: float) -> float:
    """Where xi / L of the smallest size falls through a value."""
    level = 1 / (1 + (2 * np.pi * length_ratio) ** 2)
    span, low, high = (low, high), low / policy.WIDER, high * policy.WIDER
    found = None
    while True:
        T = np.geomspace(low, high, policy.SCAN_POINTS)
        scan = _scan(sampler, Job(0, T.tolist(), policy.SCAN_PATHS, 32, 64, start="ordered"))
        hot = int(np.append(scan.value > level, True).argmax())
        if hot in (0, policy.SCAN_POINTS):
            if found:
                return found
            raise nothing(sampler.family, span, "the model is stiff there" if hot else _DISORDERED)
        pair = slice(hot - 1, hot + 1)
        found, (low, high) = float(np.interp(level, scan.value[pair], T[pair])), T[pair]
        if (1 / low - 1 / high) * scan.width[pair].max() < policy.NARROW_RANGE:
            return found


def _sizes(family: Family) -> tuple[int, int]:
    """The cheapest two that differ enough. Small elongated lattices show no order at all."""
    sides, last = np.array(family.sides), len(family.sides) - 1
    if family.is_elongated:
        return int(np.flatnonzero(policy.CONTRAST * sides <= sides[last]).max(initial=0)), last
    first = family.first_telling
    return first, int(np.flatnonzero(sides >= policy.CONTRAST * sides[first]).min(initial=last))


def _scan(sampler: Sampler, job: Job) -> Scan:
    """It is made only once."""
    for known in sampler.study.scans:
        if known.job == job:
            return known
    result = sampler.run(job).result
    m2, m4, *wave = moments(result.samples)
    if wave:
        ratio = stats.jackknife(np.divide, wave[0], m2)
        hot = ratio.value > policy.HOT_WAVE
    else:
        ratio = stats.jackknife(lambda m2, m4: m4 / m2**2 - 1, m2, m4)
        hot = ratio.value > policy.HOT_MOMENT * 2 / _components(sampler)
    model = result.model
    width = result.samples.energy.std(axis=(1, 2)) * model.lattice.sites / model.boltzmann
    sampler.study.scans.append(Scan(job, ratio.value, ratio.error, hot, width))
    return sampler.study.scans[-1]


def _components(sampler: Sampler) -> int:
    family = sampler.family
    if family.is_own_order:
        return math.prod(sampler.base.observables[ORDER].description.shape)
    return family.parts


def nothing(family: Family, span: tuple[float, float], cause: str) -> NoCrossingError:
    """For a bracket that seems to hold no transition, which only fitting lattices can show."""
    bracket = f"between T = {span[0]:.5g} and {span[1]:.5g}"
    if family.is_elongated:
        return Unresolved(f"{bracket} these sizes show no transition: {cause}", family.reshaping)
    may_miss_it = cause == _DISORDERED and not family.is_order_certain
    if may_miss_it or family.has_uncertain_waves or family.is_own_order:
        return (NoOrder if may_miss_it else Unresolved)(
            f"{bracket} this order shows no transition: {cause}",
            "Another bracket or order_parameter may resolve it.",
        )
    return NoCrossingError(
        f"No transition found {bracket}: {cause}. Try another bracket, if the model orders at all."
    )

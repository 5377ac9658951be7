"""A first, rough place for the transition, from two sizes."""

import numpy as np

from mpjax import stats
from mpjax._studies.critical.family import Family
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.series import moments
from mpjax._studies.critical.state import Job, Scan
from mpjax.stats import NoCrossingError

WIDENING = 1.03  # small sizes may cross a little outside a bracket that holds the critical point

_POINTS = 7
_PATHS = 16
_CONTRAST = 1.45  # sizes in this ratio, such as 8 and 12, differ by more than a short run's noise
# Sweeps are tripled while the range will not narrow: once when time is short, or else five times.
_FIRST_SWEEPS, _SWEEPS_WHEN_LATE, _MOST_SWEEPS = 16, 16 * 3, 16 * 3**5
_SURE = 4  # errors
_RIGID = 1e-3  # a ratio so deep in the ordered phase that its fluctuations may not be sampled


def locate(sampler: Sampler, family: Family, low: float, high: float, deadline: float) -> float:
    """Narrow the range between a temperature where order grows with size and one where it fades."""
    pair_of_sizes = _sizes(family)
    sweeps, found, span = _FIRST_SWEEPS, None, (low, high)
    low, high = low / WIDENING, high * WIDENING
    while True:
        T, began = np.geomspace(low, high, _POINTS), sampler.spent
        small, large = (
            _scan(sampler, Job(size, T.tolist(), _PATHS, sweeps, 2 * sweeps, start="ordered"))
            for size in pair_of_sizes
        )
        fading = large.value - small.value
        with np.errstate(invalid="ignore", divide="ignore"):
            sureness = fading / np.hypot(large.error, small.error)
        rigid = large.value < _RIGID
        growing = (sureness < -_SURE) & ~large.hot
        cold = int(np.flatnonzero(rigid | growing).max(initial=-1))
        hot = np.flatnonzero(((sureness > _SURE) | large.hot) & (np.arange(_POINTS) > cold))
        if cold == _POINTS - 1 or hot[:1].tolist() == [0]:
            if found:
                return found
            raise _nothing(family, span, "ordered" if cold >= 0 else "disordered")
        top = hot[0] if hot.size else _POINTS - 1
        low, high = T[max(cold, 0)], T[top]
        if cold >= 0 and hot.size:
            change = cold + np.argmax(fading[cold + 1 : top + 1] > 0)
            pair = slice(change, change + 2)
            found = float(np.interp(0, np.sort(fading[pair]), T[pair]))
            # Close enough once the smallest size could be reweighted across the range.
            if (1 / low - 1 / high) * small.width[cold : top + 1].max() < 1.5:
                return found
        if top - max(cold, 0) > _POINTS // 2:
            sweeps *= 3
        late = sampler.spent + 3 * (sampler.spent - began) > deadline
        if sweeps > (_SWEEPS_WHEN_LATE if late else _MOST_SWEEPS):
            if found:
                return found
            if cold < 0 and not hot.size:  # the range is too narrow to tell its ends apart
                return float(np.sqrt(low * high))
            if high <= span[0] or low >= span[1]:  # the doubt lies wholly outside the bracket
                raise _nothing(family, span, "ordered" if cold >= 0 else "disordered")
            raise NoCrossingError(
                f"Not resolved: short runs between T = {span[0]:.4g} and {span[1]:.4g} never show "
                f"the model to be surely {'disordered' if cold >= 0 else 'ordered'}. Give more "
                f"{sampler.budget.unit}, or widen the bracket."
            )


def _sizes(family: Family) -> tuple[int, int]:
    """The cheapest two that differ enough. Small elongated lattices show no order at all."""
    sides, last = np.array(family.sides), len(family.sides) - 1
    if family.is_elongated:
        return int(np.flatnonzero(_CONTRAST * sides <= sides[last]).max(initial=0)), last
    return 0, int(np.flatnonzero(sides >= _CONTRAST * sides[0]).min(initial=last))


def _scan(sampler: Sampler, job: Job) -> Scan:
    """It is made only once."""
    for known in sampler.study.scans:
        if known.job == job:
            return known
    result, *_ = sampler.run(job)
    m2, m4, *wave = moments(result)
    if wave:
        ratio = stats.jackknife(np.divide, wave[0], m2)
        hot = ratio.value > 0.4
    else:
        ratio = stats.jackknife(lambda m2, m4: m4 / m2**2 - 1, m2, m4)
        hot = ratio.value > 1.6 / result.model.components  # four fifths of the Gaussian value
    model = result.model
    width = result.samples.energy.std(axis=(1, 2)) * model.lattice.sites / model.boltzmann
    sampler.study.scans.append(Scan(job, ratio.value, ratio.error, hot, width))
    return sampler.study.scans[-1]


def _nothing(family: Family, span: tuple[float, float], state: str) -> NoCrossingError:
    if family.is_elongated:
        return NoCrossingError(
            f"Not resolved: these sizes look {state} from T = {span[0]:.4g} to {span[1]:.4g}. "
            f"{family.reshaping}"
        )
    return NoCrossingError(
        f"No transition found between T = {span[0]:.4g} and {span[1]:.4g}: the model is {state} "
        "there. Try another bracket, if the model orders at all."
    )

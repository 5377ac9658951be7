"""Whether a run's numbers can be trusted."""

from typing import Any

import numpy as np

from mpjax._results.result import STARTS, Result

FALSE_ALARMS = 1e-3
_FEWEST = 4  # paths from each start, below which agreement would mean nothing
_RESOLUTION = 2.0**-23


class EquilibriumWarning(UserWarning):
    """Paths from ordered and from random starts disagree, so the estimates are biased."""


def verdict(starts: np.ndarray, *quantities: np.ndarray) -> Any:
    """Welch's test between the starts, on each path's mean of each (..., paths, measurements)."""
    from scipy.special import stdtr

    ordered = starts == STARTS.index("ordered")
    random = (starts == STARTS.index("random")) | (starts == STARTS.index("angles"))
    shape = quantities[0].shape[:-2]
    if min(ordered.sum(), random.sum()) < _FEWEST:
        return np.full(shape, None)[()]
    passed = np.ones(shape, bool)
    for samples in quantities:
        means = samples.mean(axis=-1)
        halves = means[..., ordered], means[..., random]
        gap = np.abs(halves[0].mean(axis=-1) - halves[1].mean(axis=-1))
        # The floor is rounding, so that frozen halves pass if they are equal and fail if not.
        floor = (1e-12 * np.abs(means).max(axis=-1)) ** 2 + 1e-140
        noise = [half.var(axis=-1, ddof=1) / half.shape[-1] + floor for half in halves]
        dof = sum(noise) ** 2 / sum(
            v**2 / (h.shape[-1] - 1) for v, h in zip(noise, halves, strict=True)
        )
        passed &= 2 * stdtr(dof, -gap / np.sqrt(sum(noise))) > FALSE_ALARMS / len(quantities)
    return passed if shape else bool(passed)


def failed(result: Result) -> np.ndarray:
    return np.equal(result.equilibrated, False).astype(bool)


def failure(result: Result) -> str | None:
    if not failed(result).any():
        return None
    return (
        f"Not equilibrated at T = {_listed(result, failed(result))}: ordered and random starts "
        f"disagree after {result.parameters['sweeps']:,} sweeps, so these estimates are biased "
        "beyond their error bars. Use more sweeps, or sweeps='auto'. More paths will not help."
    )


def doubts(result: Result) -> list[str]:
    """Other reasons why an error bar is missing or may mislead."""
    found, energy = [], result.samples.energy
    if (
        energy.shape[-2] == 1
        and (short := np.isnan(result.energy.error + result.binder.error)).any()
    ):
        found.append(
            f"The single path is too short for some error bars at T = {_listed(result, short)}. "
            "Take more measurements, or more paths."
        )
    if result.model.components > 1 and energy.size > result.temperature.size:
        coarse = np.zeros(result.temperature.shape, bool)
        for x in (energy, result.samples.order_parameter)[: 1 + (result.model.lattice.sites > 1)]:
            coarse |= x.std(axis=(-2, -1)) < 5 * _RESOLUTION * np.abs(x.mean(axis=(-2, -1)))
        if coarse.any() and result.parameters["sweeps"]:
            found.append(
                f"At T = {_listed(result, coarse)} the samples vary by little more than float32 "
                "rounding, so the susceptibility and heat capacity are not reliable. Use a higher "
                "temperature, or HeatBath() if the spins are stuck."
            )
    if result.swap_rates is not None and (rare := np.r_[result.swap_rates < 0.02, False]).any():
        found.append(
            f"Under 2% of swaps from T = {_listed(result, rare)} to the next temperature were "
            "accepted, so tempering does little there. Add temperatures in between."
        )
    return found


def _listed(result: Result, where: np.ndarray) -> str:
    return ", ".join(f"{t:g}" for t in result.temperature[where])

"""Reasons, in words, not to trust a run's numbers."""

import numpy as np

from mpjax._backends.start import STARTS
from mpjax._results.data import ResultData
from mpjax._results.verdict import FALSE_ALARMS, FEWEST, FEWEST_QUENCHED, failed
from mpjax._text import counted

_RESOLUTION = 2.0**-23  # of float32
_RARE_SWAPS = 0.02
_MANY_CONDITIONS = 100  # from here on, a false alarm somewhere is no surprise


class EquilibriumWarning(UserWarning):
    """Paths with different pasts disagree, so the estimates are biased.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=mpjax.EquilibriumWarning):
        ...     mpjax.simulate(0, mpjax.ising(mpjax.lattice.square(4)), 2.0, sweeps=1)
        Traceback (most recent call last):
        EquilibriumWarning: Not equilibrated at T = 2: ...
    """


def too_few_to_tell(result: ResultData) -> str | None:
    if not (result._too_few_quenched and result.parameters["start"] == "both"):
        return None
    return (
        f"The model has frustration, disorder or dipoles, so it takes {FEWEST_QUENCHED} paths to "
        "show that it is equilibrated."
    )


def failure(result: ResultData) -> str | None:
    conditions, where = result._conditions, failed(result.equilibrated)
    if not where.any():
        return None
    sweeps = counted(result.parameters["sweeps"], "sweep")
    if result.parameters.get("control") == "reverse":
        cause = f"paths that began apart or came the other way disagree at {sweeps} a stop"
        remedy = "Use more sweeps. If it is the history that you want, give start='ordered'."
    elif result._evidence.windows is not None or "control" in result.parameters:
        cause = (
            f"after {sweeps} the paths are stuck, still drift, or disagree with those of "
            "another start"
        )
        remedy = "Use more sweeps, or more temperatures."
        if result._conditions.disorder and not result.parameters["tempering"]:
            remedy = "Use more sweeps, or tempering=True."
        elif not result.parameters["tempering"]:
            remedy = "Use more sweeps, use tempering=True, or anneal with along='temperature'."
    else:
        cause = f"ordered and random starts disagree after {sweeps}"
        was_automatic = result.parameters.get("automatic_sweeps")
        other = "a faster update" if was_automatic else "sweeps='auto'"
        remedy = f"Use more sweeps, or {other}. More paths will not help."
    message = (
        f"Not equilibrated at {conditions.listed(where)}: {cause}, so these estimates are biased "
        f"beyond their error bars. {remedy}"
    )
    if where.size >= _MANY_CONDITIONS:
        by_chance = where.size * FALSE_ALARMS * (1 if result._evidence.windows is None else 2)
        message += f" Of {where.size:,} verdicts, chance alone fails up to about {by_chance:g}."
    return message


def doubts(result: ResultData) -> list[str]:
    """Other reasons why an error bar is missing or may mislead."""
    checks = (_short_path, _untested_starts, _rounding, _rare_swaps, _lost_estimators)
    return [doubt for check in checks if (doubt := check(result))]


def _short_path(result: ResultData) -> str | None:
    if result._has_one_realisation:
        return "One realisation gives no error over disorder. Use more paths."
    if result.samples.energy.shape[-2] > 1:
        return None
    if result.parameters.get("quench"):
        return "One path of a quench gives no error bars. Use more paths."
    short = np.isnan(result.energy.error + result.binder.error)
    if not short.any():
        return None
    return (
        f"The single path is too short for some error bars at {result._conditions.listed(short)}. "
        "Take more measurements, or more paths."
    )


def _untested_starts(result: ResultData) -> str | None:
    counts = np.bincount(result._starts == STARTS.index("ordered"), minlength=2)
    if not 0 < counts.min() < FEWEST:
        return None
    return (
        f"These {counts.sum():,} paths mix ordered and random starts, but too few of one to test "
        f"whether they agree, so the estimates may lie anywhere between the two. Use at least "
        f"{FEWEST} of each."
    )


def _rounding(result: ResultData) -> str | None:
    samples, model = result.samples, result.model
    paths, measurements = samples.energy.shape[-2:]
    is_one_sample = paths * measurements == 1
    is_thermal = result.parameters["sweeps"] and not result.parameters.get("quench")
    if not model._space.is_continuous or is_one_sample or not is_thermal:
        return None
    # The order parameter of one site is always 1.
    watched = [samples.energy, samples.order_parameter][: min(model.lattice.sites, 2)]
    coarse = np.zeros(result._conditions.shape, bool)
    for x in watched:
        coarse |= x.std(axis=(-2, -1)) < 5 * _RESOLUTION * np.abs(x.mean(axis=(-2, -1)))
    if not coarse.any():
        return None
    return (
        f"At {result._conditions.listed(coarse)} the samples vary by little more than float32 "
        "rounding, so the susceptibility and heat capacity are not reliable. Use a higher "
        "temperature, or HeatBath() if the spins are stuck."
    )


def _rare_swaps(result: ResultData) -> str | None:
    if result.swap_rates is None or not (result.swap_rates < _RARE_SWAPS).any():
        return None
    rare = np.zeros(result._conditions.shape, bool)
    rare[..., :-1] = result.swap_rates < _RARE_SWAPS
    return (
        f"Under {_RARE_SWAPS:.0%} of swaps from {result._conditions.listed(rare)} to the next "
        "temperature were accepted, so tempering does little there. Add temperatures in between."
    )


def _lost_estimators(result: ResultData) -> str | None:
    lost = [key for key in result.samples.observables if key not in result.observables]
    if not lost:
        return None
    return (
        f"There is no estimate of {', '.join(lost)}, because files hold no code for its estimator. "
        "What was recorded is in samples.observables, for mpjax.stats.jackknife."
    )

"""From a survey to a temperature: the peaks, their drift with size, and any latent heat."""

import math

import numpy as np

from mpjax._measurements import BUILT_IN
from mpjax._order.couplings import isotropic_couplings
from mpjax._studies.critical.curves import Curve, Panel
from mpjax._studies.critical.family import Family
from mpjax._studies.critical.finding import Finding
from mpjax._studies.critical.histogram import Histogram
from mpjax._studies.critical.outcomes import Unresolved
from mpjax._studies.critical.profile import Profile, best
from mpjax._studies.critical.state import Survey
from mpjax._studies.critical.survey import level_of
from mpjax._units import with_unit
from mpjax.stats import Estimate

# Peaks near their limit as L^-power. These are on the slow side of each dimension's classes.
_POWERS = {2: 1.0, 3: 1.4}
_POWER_WITH_VORTICES, _POWER_WITH_SURFACES = 0.4, 1.1
_DRIFT_IN_ERROR, _WINDOW_IN_ERROR = 0.5, 0.3
_FEWEST_SPINS = 6  # whose couplings add up to the least latent heat of a whole lattice
_ROUGHEST = 0.25  # of the temperature, for an error


def from_peaks(survey: Survey, family: Family, unit: str) -> Finding:
    found = _with_peaks(survey, family, unit)
    sizes = list(found)
    profiles, peaks = [each[0] for each in found.values()], [each[1] for each in found.values()]
    last, sites = profiles[-1], family.models[sizes[-1]].lattice.sites
    histogram = survey.histogram if sizes[-1] == survey.sizes[-1] else None
    heat = _latent_heat(histogram, family) if histogram else None
    if heat:
        # Where layers can be stacked in many ways at no cost, their entropy slows the drift.
        power = family.dimension - float("frustrated" in family.orders[0].kind)
    elif family.has_vortices:
        power = _POWER_WITH_VORTICES
    else:
        power = _POWERS.get(family.dimension, 2) if family.is_periodic else _POWER_WITH_SURFACES
    sides = [family.sides[size] for size in sizes]
    # The smallest size gives the drift a longer lever, unless it is too small to follow the rest.
    limits = [
        _extrapolated(peaks[n:], sides[n:], power, family.needed_side)
        for n in range(len(sizes) - 1)
    ]
    T = min(limits, key=lambda limit: limit.error)

    place = peaks[-1].value
    window = place / math.sqrt(sites * last.heat_capacity[0].max())
    apart = max((abs(other - place) for other in last.other_peaks()), default=0) / 3
    stacking = _DRIFT_IN_ERROR * _stacking_shift(family, sites, place, heat.value) if heat else 0
    T = Estimate(T.value, math.hypot(T.error, _WINDOW_IN_ERROR * window, apart, stacking))
    places = ", ".join(
        f"{peak} for size {family.sizes[n]}" for n, peak in zip(sizes, peaks, strict=True)
    )
    if not T.error < _ROUGHEST * T.value:
        raise _unresolved(survey, f"The peaks drift too fast to bound a temperature: {places}")

    assumption = (
        f"The order falls fastest near T = {places}. Assumed: the peaks near their "
        f"limit as L^-{power:g}. The error covers half of the drift that is left, the distance to "
        "the peaks of the susceptibility and heat capacity, and any lag between the two starts."
    )
    panels = _panels(family, sizes, profiles, histogram)
    if heat:
        assumption = (
            f"The energy histogram of size {family.sizes[sizes[-1]]} shows two phases. {assumption}"
        )
        return Finding(
            "first-order", T, sizes[-1], window, assumption, [], panels, {"latent_heat": heat}
        )
    notes = [f"T_c is only an estimate from the peaks, since {survey.cause}. {survey.remedy}"]
    return Finding("unresolved", T, sizes[-1], window, assumption, notes, panels)


def _with_peaks(survey: Survey, family: Family, unit: str) -> dict[int, tuple[Profile, Estimate]]:
    """For each size that has a peak, the scan that shows it and its place."""
    scanned = {n: made for n, made in zip(survey.sizes, survey.profiles, strict=True) if made}
    if len(scanned) < 2:
        raise _unresolved(survey, f"Give more {unit}: there is too little even for two peaks")
    found = {}
    for size, made in scanned.items() if survey.level else ():
        if peak := best(made, level_of(survey, family, size)):
            found[size] = peak
    if len(found) < 2 or max(scanned) not in found:
        T = scanned[max(scanned)][-1].temperature
        raise _unresolved(survey, f"No order sets in from T = {T[0]:.4g} to {T[-1]:.4g}")
    return found


def _stacking_shift(family: Family, sites: int, T: float, latent_heat: float) -> float:
    """Of a first-order transition, if each layer of Ising spins is free to flip as a whole.

    That entropy favours the order of a small lattice, and noisy peaks may not show how much.
    """
    if not family.may_have_free_layers:
        return 0.0
    entropy = math.log(2) * sites ** (1 / family.dimension)
    return family.models[0].boltzmann * T**2 * entropy / (sites * latent_heat)


def _latent_heat(histogram: Histogram, family: Family) -> Estimate | None:
    """Steps of a few bonds, as in a narrow strip, also split a histogram, but are no phases."""
    model = family.models[histogram.size]
    sites = model.lattice.sites
    heat = histogram.latent_heat(family.dimension, sites)
    of_a_site = 2 * np.abs(isotropic_couplings(model)).sum() / sites
    if heat is None or family.is_too_narrow(histogram.size):
        return None
    return heat if heat.value * sites > _FEWEST_SPINS * of_a_site else None


def _extrapolated(
    peaks: list[Estimate], sides: list[float], power: float, needed_side: float
) -> Estimate:
    """Peaks drift as log L until the side that the model needs, and then as a power.

    Falling ones are followed in 1 / T and rising ones in T, so that neither runs away.
    """
    sign = 1 if peaks[-1].value > peaks[0].value else -1
    places = np.array([peak.value**sign for peak in peaks])
    noise = places * [peak.error / peak.value for peak in peaks]
    steps = np.log(np.divide(sides, sides[0]))
    ahead = math.log(max(needed_side / sides[-1], 1))
    lever = (ahead + 1 / power) / steps[-1] if ahead else 1 / math.expm1(power * steps[-1])
    drift = lever * (places[-1] - places[0])
    uneven = np.abs(places - np.interp(steps, steps[[0, -1]], places[[0, -1]])).max()
    error = math.hypot((1 + lever) * noise[-1], lever * noise[0], _DRIFT_IN_ERROR * drift, uneven)
    limit = places[-1] + drift
    return Estimate(limit**sign, limit**sign * error / limit)


def _unresolved(survey: Survey, more: str) -> Unresolved:
    return Unresolved(f"{survey.cause}. {more}", survey.remedy)


def _panels(
    family: Family, sizes: list[int], profiles: list[Profile], histogram: Histogram | None
) -> tuple[Panel, ...]:
    def curves(name: str) -> tuple[Curve, ...]:
        return tuple(
            Curve(f"size {family.sizes[size]}", each.temperature, Estimate(*getattr(each, name)))
            for size, each in zip(sizes, profiles, strict=True)
        )

    def label(name: str) -> str:
        quantity = BUILT_IN[name]
        return with_unit(
            quantity.label, "" if family.models[0].boltzmann == 1 else quantity.material_unit
        )

    panels = [
        Panel(None, "order parameter", curves("order")),
        Panel(None, label("susceptibility"), curves("susceptibility")),
        Panel(None, label("heat_capacity"), curves("heat_capacity")),
    ]
    if histogram:
        counts = histogram.counts[:, ::2]
        height = Estimate(counts.sum(axis=0), counts.std(axis=0, ddof=1) * math.sqrt(len(counts)))
        curve = Curve(f"size {family.sizes[histogram.size]}", histogram.energy[::2], height)
        panels.append(
            Panel(label("energy"), "samples", (curve,), f"at T = {histogram.temperature:.4g}")
        )
    return tuple(panels)

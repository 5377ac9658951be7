"""What each way to a temperature has found: estimates, assumptions and doubts."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpjax._studies.critical import panels, policy
from mpjax._studies.critical.curves.series import Point
from mpjax._studies.critical.family import Family
from mpjax._studies.critical.fits import continuous, first_order, peaks
from mpjax._studies.critical.fits.continuous import BINDER, INVERSE_NU, SHIFT, TWO_BETA_OVER_NU
from mpjax._studies.critical.fits.first_order import Balance
from mpjax._studies.critical.fits.profile import Profile, best
from mpjax._studies.critical.methods import KosterlitzThouless
from mpjax._studies.critical.outcomes import Unresolved
from mpjax._studies.critical.picture import Panel
from mpjax._studies.critical.search import Search
from mpjax._studies.critical.state import Survey
from mpjax._studies.critical.survey import level_of
from mpjax._studies.critical.universality import UniversalityClass
from mpjax.lattice import Lattice
from mpjax.stats import Estimate


@dataclass(frozen=True)
class Finding:
    kind: str
    temperature: Estimate
    largest: int  # the index of the largest size that it rests on
    window: float  # in T, over which the states of that size change their weights
    assumptions: list[str]
    notes: list[str]
    panels: tuple[Panel, ...]
    estimates: dict[str, Estimate] = dataclasses.field(default_factory=dict)  # by attribute
    omissions: Sequence[str] = ()  # why others are left out


def of_scaling(search: Search, assumed: UniversalityClass | None) -> Finding:
    family, method = search.family, search.method
    fitted, points = search.checked_fit(), search.points()
    dof, largest = round(min(point.groups for point in points)), len(points) - 1
    beta = Estimate(search.beta + fitted.values[SHIFT], fitted.error(SHIFT), dof)
    T = _temperature(beta, family)
    window = T.value * search.curves.window(largest, search.beta) / beta.value
    quality = f"Chi-squared is {fitted.chi_squared:.1f} for {fitted.dof:g} degrees of freedom."
    notes = _doubts(search, fitted, T)

    if isinstance(method, KosterlitzThouless):
        assumption = (
            "Assumed: a Kosterlitz-Thouless transition, at which the stiffness that xi / L gives "
            f"falls to 2 / pi as 1 / log L, with further corrections of natural size. {quality}"
        )
        shown = panels.of_vortices(search, method.torus)
        return Finding(method.kind, T, largest, window, [assumption], notes, shown)

    T = _allowing_for_drift(search, points, T, notes)
    assumptions = [f"Assumed: {_form(family, method.form, assumed)}. {quality}"]
    kind, (estimates, omissions) = method.kind, _exponents(search, points, dof)
    if family.proportions.is_narrower_than(policy.NARROW, largest):
        remedy = search.sampler.budget.remedy(family.proportions.reshaping)
        notes.append(
            f"The lattices are narrow, so T_c is rough and the exponents have no errors. {remedy}"
        )
        kind, estimates = "unresolved", {k: Estimate(v.value, np.nan) for k, v in estimates.items()}
    shown = panels.of_scaling(search, fitted, T)
    return Finding(kind, T, largest, window, assumptions, notes, shown, estimates, omissions)


def of_two_phases(by_size: dict[int, Balance], survey: Survey, family: Family) -> Finding:
    balances, largest = list(by_size.values()), max(by_size)
    sites = [family.geometry.sites[size] for size in by_size]
    areas = [count ** (1 - 1 / family.dimension) for count in sites]
    has_barrier = first_order.barrier_grows(balances, areas)
    beta = first_order.inverse_temperature(balances, has_barrier)
    T, shown = _temperature(beta, family), panels.of_two_phases(by_size, family)
    window = T.value / (beta.value * balances[-1].width)
    barriers = _by_size([each.barrier for each in balances], [family.sizes[n] for n in by_size])
    if not 0 < T.error < policy.ROUGHEST * T.value:
        raise _unresolved(survey, "The sizes' energies do not bound a temperature either")
    assumptions = [
        f"In units of kT, the barrier in the energy's distribution is {barriers}. Assumed: the "
        "temperature at which its two sides weigh the same nears its limit as the inverse of the "
        "energy between them."
    ]
    if not (has_barrier or first_order.gap_outgrows(balances, sites, family.dimension)):
        note = (
            f"There is no scaling, since {survey.cause}. The transition may be "
            f"weakly of first order, but no barrier surely grows up to size "
            f"{family.sizes[largest]}, so its kind and any latent heat are unknown. {survey.remedy}"
        )
        return Finding("unresolved", T, largest, window, assumptions, [note], shown)

    estimates = {"latent_heat": first_order.latent_heat(balances, sites, has_barrier)}
    if not has_barrier:
        assumptions.append(
            "The energy between the two sides grows faster with size than at any continuous "
            "transition. There is no interface tension, since no barrier surely grows yet."
        )
    elif family.is_periodic and family.geometry.grown.all():
        sections = [_smallest_section(family.models[size].lattice) for size in by_size]
        estimates["interface_tension"] = (
            first_order.interface_tension(balances, sections) / beta.value
        )
    else:
        assumptions.append(
            "There is no interface tension, which takes periodic sides that all grow."
        )
    return Finding("first-order", T, largest, window, assumptions, [], shown, estimates)


def of_peaks(survey: Survey, family: Family, unit: str) -> Finding:
    found = _with_peaks(survey, family, unit)
    profiles, places = {n: x[0] for n, x in found.items()}, [x[1] for x in found.values()]
    if family.has_vortices:
        power = policy.POWER_WITH_VORTICES
    elif family.is_periodic or family.geometry.scales_in_sites:
        power = policy.PEAK_POWERS.get(family.dimension, 2)
    else:
        power = policy.POWER_WITH_SURFACES
    sides = [family.sides[size] for size in found]
    T = peaks.limit(places, sides, power, family.proportions.needed_side)

    largest, place = max(found), places[-1].value
    last, sites = profiles[largest], family.geometry.sites[largest]
    window = place / math.sqrt(sites * last.heat_capacity[0].max())
    apart = max((abs(other - place) for other in last.other_peaks()), default=0)
    unsure = policy.WINDOW_IN_ERROR * window, apart / policy.SURE
    T = Estimate(T.value, math.hypot(T.error, *unsure))
    listed = _by_size(places, [family.sizes[size] for size in found])
    if not T.error < policy.ROUGHEST * T.value:
        raise _unresolved(survey, f"The peaks drift too fast to bound a temperature: {listed}")

    assumption = (
        f"The order falls fastest near T = {listed}. Assumed: the peaks near their "
        f"limit as L^-{power:g}. The error covers half of the drift that is left, the distance to "
        "the peaks of the susceptibility and heat capacity, and any lag between the two starts."
    )
    note = f"T_c is only an estimate from the peaks, since {survey.cause}. {survey.remedy}"
    shown = panels.of_peaks(profiles, family)
    return Finding("unresolved", T, largest, window, [assumption], [note], shown)


def _temperature(beta: Estimate, family: Family) -> Estimate:
    T = 1 / (family.models[0].boltzmann * beta.value)
    return Estimate(T, T * beta.error / beta.value, beta.dof)


def _by_size(values: Sequence[Estimate], sizes: Sequence[int]) -> str:
    return ", ".join(f"{each} for size {size}" for each, size in zip(values, sizes, strict=True))


def _form(family: Family, form: continuous.Form, assumed: UniversalityClass | None) -> str:
    if family.geometry.scales_in_sites:
        first, second, third = (f"N^-{x / family.dimension:g}" for x in (form.omega, 2, 3))
        where = "that scales in the number of sites N, which takes the place of L in the exponents"
    else:
        first, second, third = (f"L^-{x:g}" for x in (form.omega, 2, 3))
        where = f"in {family.dimension} dimensions"
    constants = "hyperscaling, gamma + 2 beta = d nu"
    if assumed:
        ratios = ", Binder cumulant and xi / L" if BINDER in dict(form.assumed) else ""
        constants = f"the exponents{ratios} of the {assumed.name} universality class"
    return (
        f"a continuous transition {where}, with corrections in {first} of any size and in {second} "
        f"and {third} of natural size, and {constants}"
    )


def _exponents(
    search: Search, points: list[Point], dof: int
) -> tuple[dict[str, Estimate], list[str]]:
    """And why any is left out."""
    family, method = search.family, search.method
    y, magnetic, binder = (
        dataclasses.replace(
            continuous.with_drift(method.sides(points), points, method.form, n), dof=dof
        )
        for n in (INVERSE_NU, TWO_BETA_OVER_NU, BINDER)
    )
    dimension = 1 if family.geometry.scales_in_sites else family.dimension
    y, magnetic = (each * dimension / family.dimension for each in (y, magnetic))
    found, said = {"beta_over_nu": magnetic / 2, "binder": binder}, []
    if y.value > policy.LIKELY * y.error:
        found["nu"] = Estimate(1 / y.value, y.error / y.value**2, dof)
    else:
        said.append(f"nu is left out, since its inverse, {y}, is not clearly above zero.")
    if family.disorders and np.any(family.models[0].field):
        said.append("gamma / nu is left out, since random fields break hyperscaling.")
    else:
        found["gamma_over_nu"] = dimension - magnetic
    return found, said


def _doubts(search: Search, fitted: continuous.Scaling, T: Estimate) -> list[str]:
    unit, sizes, notes = search.sampler.budget.unit, search.family.sizes, []
    if fitted.probability < policy.UNLIKELY:
        notes.append(
            f"The scaling form has a probability of only {fitted.probability:.1g}. The errors are "
            "widened, but may still be too small. Use larger sizes."
        )
    if T.error > policy.ROUGH * T.value:
        notes.append(f"Size effects or noise leave T_c rough. Use larger sizes and more {unit}.")
    if left_out := sizes[search.count :]:
        notes.append(f"The budget did not reach sizes {left_out}. Give more {unit} to use them.")
    if unsettled := [sizes[size] for size in search.study.unsettled]:
        notes.append(
            f"The budget was too small to confirm that sizes {unsettled} equilibrate, so the "
            f"result may be biased. Give more {unit}, or leave them out."
        )
    return notes


def _allowing_for_drift(
    search: Search, points: list[Point], T: Estimate, notes: list[str]
) -> Estimate:
    """Half the distance to the plain crossing joins the error, if that distance is large, or if
    no class is known to give the corrections their form."""
    family = search.family
    uncorrected = functools.partial(continuous.crossing, form=None)
    error = search.beta * T.error / T.value
    plain = continuous.of_the_largest(uncorrected, search.method.sides(points), points, 2, error)
    distance = abs(search.beta + plain.values[SHIFT] - search.invert(T.value)) / search.beta
    if distance > policy.ROUGH + policy.LIKELY * plain.error(SHIFT) / search.beta:
        notes.append(
            f"Size effects dominate: the largest sizes cross {distance:.1%} away from T_c, and "
            "the error allows for that. Use larger sizes."
        )
    elif not (family.disorders or family.geometry.scales_in_sites) or np.isnan(distance):
        return T
    return Estimate(T.value, math.hypot(T.error, policy.DRIFT_IN_ERROR * T.value * distance), T.dof)


def _smallest_section(lattice: Lattice) -> float:
    """Of the periodic box, between two of its opposite faces."""
    sides = lattice._cell * np.array(lattice.shape)[:, None]
    gram = sides @ sides.T
    return float(np.sqrt(np.linalg.det(gram) * np.diag(np.linalg.inv(gram))).min())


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


def _unresolved(survey: Survey, more: str) -> Unresolved:
    return Unresolved(f"{survey.cause}. {more}", survey.remedy)

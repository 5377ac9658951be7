"""What a method has found, and the point that this makes with all that the study knows."""

import dataclasses
import math
from dataclasses import dataclass

from mpjax._studies.critical.curves import Panel, Picture
from mpjax._studies.critical.family import Family
from mpjax._studies.critical.point import UNKNOWN, CriticalPoint
from mpjax._studies.critical.sampler import Sampler
from mpjax._updates import catalogue
from mpjax.stats import Estimate

# Shifts of the transition, in windows of the largest size: the range of temperature over which its
# states change their weights.
_TWIST_SHIFT = 6  # times the square of the share of a turn
_ANISOTROPY_SHIFT = 0.25
_CROSSOVER = 3  # anisotropy lengths, at which sizes in space begin to show the true class


@dataclass(frozen=True)
class Finding:
    kind: str
    temperature: Estimate
    largest: int  # the index of the largest size that it rests on
    window: float  # of that size, in T
    assumption: str
    notes: list[str]
    panels: tuple[Panel, ...]
    estimates: dict[str, Estimate] = dataclasses.field(default_factory=dict)  # by attribute


def make_point(finding: Finding, sampler: Sampler) -> CriticalPoint:
    family, model = sampler.family, sampler.family.models[0]
    found, notes = finding.temperature, list(finding.notes)
    shifts = _unseen_shifts(family, finding.largest)
    T = Estimate(found.value, math.hypot(found.error, finding.window * shifts), found.dof)
    if sampler.study.below:
        places = " and ".join(f"{each:.3g}" for each in sampler.study.below)
        notes.append(
            f"There are signs of a second transition below: the heat capacity has a peak near T = "
            f"{places}. To study it, give a bracket around it and its own order_parameter."
        )
    assumptions = [finding.assumption, *_about_the_order(family, finding.largest)]
    assumptions += _about_other_waves(sampler)
    if sampler.study.below is None:
        assumptions.append("The budget or the shape did not allow a look for a transition below.")
    unknown = dict.fromkeys(("nu", "beta_over_nu", "gamma_over_nu", "binder"), UNKNOWN)
    return CriticalPoint(
        kind=finding.kind,
        temperature=T,
        beta=Estimate(1 / T.value, T.error / T.value**2, T.dof),
        **(unknown | finding.estimates),
        assumptions=tuple(assumptions),
        notes=tuple(notes),
        _writes_files=sampler.session.devices.leads,
        update=catalogue.in_words(catalogue.describe(sampler.base.update)),
        seconds=_seconds(sampler),
        _picture=Picture(
            title=f"{model._space} {family.orders[0].kind} ({model.lattice.name})",
            of_a_material=model.boltzmann != 1,
            panels=finding.panels,
        ),
    )


def _unseen_shifts(family: Family, largest: int) -> float:
    """In windows, by what these sizes cannot show: a spiral's misfit, or a faint anisotropy.

    That anisotropy moves the transition by a window of the size that first feels it, as L^-1.4.
    Beyond that size, what the fit misses fades as L^-1.8.
    """
    misfit, faint = _TWIST_SHIFT * max(family.twists[: largest + 1]) ** 2, 0.0
    if family.dimension > 2 and family.anisotropy_length:
        felt = family.sides[largest] / (_CROSSOVER * family.anisotropy_length)
        faint = _ANISOTROPY_SHIFT * felt**1.4 / (1 + felt**3.2)
    return math.hypot(misfit, faint)


def _about_the_order(family: Family, largest: int) -> list[str]:
    if family.is_own_order:
        return ["The order parameter is the length of the one given."]
    said, crystal = [], family.crystal
    if family.easy.gap:
        kind = "axis" if len(family.easy.directions) == 1 else "plane"
        said.append(f"The order parameter has only the components along the easy {kind}.")
    if family.dimension > 2 and family.sides[0] < _CROSSOVER * family.anisotropy_length:
        said.append(
            "The anisotropy is weak for these sizes, so any exponents lie between those with and "
            "without it. The error of T_c allows for that."
        )
    if crystal and max(family.twists[: largest + 1]) > 0.01 and family.metric is not None:
        q = ", ".join(f"{each:.3g}" for each in crystal.peak)
        said.append(
            f"The couplings favour a spiral with q = ({q}). Each size takes the nearest wave that "
            "fits it, and the error of T_c allows for the misfit."
        )
    return said


def _about_other_waves(sampler: Sampler) -> list[str]:
    survey, said = sampler.study.survey, []
    for size, profiles in zip(survey.sizes, survey.profiles, strict=True) if survey else ():
        if stars := [profile.other_waves for profile in profiles if profile.other_waves]:
            q = ", ".join(f"{each:.3g}" for each in stars[-1].wavevectors[0])
            said.append(
                f"Size {sampler.family.sizes[size]} orders in other waves than expected, the "
                f"strongest with q = ({q}), and is watched in those."
            )
    return said


def _seconds(sampler: Sampler) -> dict[int, float]:
    study = sampler.study
    seconds = [sum(run.seconds for run in runs) for runs in study.runs]
    if study.survey:
        for size, profiles in zip(study.survey.sizes, study.survey.profiles, strict=True):
            seconds[size] += sum(profile.seconds for profile in profiles)
        if histogram := study.survey.histogram:
            seconds[histogram.size] += histogram.seconds
    return dict(zip(sampler.family.sizes, seconds, strict=True))

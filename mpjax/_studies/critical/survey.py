"""Scanning a few sizes across their peaks, with what is left of the budget."""

import contextlib
import dataclasses

import numpy as np

from mpjax._studies.critical import policy
from mpjax._studies.critical.below import look_below
from mpjax._studies.critical.coexistence import Coexistence
from mpjax._studies.critical.family import Family
from mpjax._studies.critical.fits.profile import Profile, best
from mpjax._studies.critical.outcomes import OutOfBudget, TwoPhases, Unresolved
from mpjax._studies.critical.sampled_order import unwatched_waves
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.search import FEWEST_SIZES
from mpjax._studies.critical.state import Job, Survey

_MOST_MEASUREMENTS = 1000  # of a path, which bounds the memory

Span = tuple[float, float]  # a lower and a higher temperature


def begin_survey(sampler: Sampler, why: Unresolved) -> Survey:
    cost = _left(sampler) * (1 - policy.PROBE)
    sizes = _sizes(sampler, cost)
    sweeps = np.take(sampler.family.sides, sizes) ** policy.SURVEY_SLOWING
    weights = sweeps * [sampler.pace(size) for size in sizes]
    weights[0] *= policy.WEIGHT_OF_THE_FIRST
    costs = (cost * weights / weights.sum()).tolist()
    remedy, suspects = sampler.budget.remedy(why.remedy), isinstance(why, TwoPhases)
    return Survey(
        why.cause, remedy, sizes, costs, [[] for _ in sizes], suspects_two_phases=suspects
    )


def finish_survey(sampler: Sampler, survey: Survey, low: float, high: float) -> None:
    """As soon as a peak is known it looks for two phases, and then ends if they are likely."""
    ends = span = (low / policy.BEYOND, high * policy.BEYOND)
    coexistence, guess = Coexistence(sampler), None
    if sampler.study.beta:
        guess = sampler.invert(sampler.study.beta)
        span = (guess / policy.NEAR_A_GUESS, guess * policy.NEAR_A_GUESS)
    with contextlib.suppress(OutOfBudget):
        for number, size in enumerate(survey.sizes):
            if guess and not survey.has_looked:
                coexistence.look(guess, _left(sampler), survey.suspects_two_phases)
                survey.has_looked = True
            if coexistence.is_likely:
                guess = coexistence.temperature
                break
            span = _scan_rounds(sampler, survey, number, span, ends)
            level = level_of(survey, sampler.family, size)
            peak = best(survey.profiles[number], level) if level else None
            guess = peak and float(peak[1].value)
        if guess:
            look_below(sampler, guess)


def level_of(survey: Survey, family: Family, size: int) -> float:
    """The order that a size has at its peak, if it scales from that of the first."""
    ratio = family.sides[size] / family.sides[survey.sizes[0]]
    return survey.level * ratio ** -policy.BETA_OVER_NU.get(family.dimension, 1)


def _left(sampler: Sampler) -> float:
    """Or most of what may still be spent past the budget, if that is more."""
    budget = sampler.budget
    past = (1 - policy.PROBE) * (budget.limit - max(sampler.spent, budget.amount))
    return max(policy.USED * budget.amount - sampler.spent, past)


def _scan_rounds(sampler: Sampler, survey: Survey, number: int, span: Span, ends: Span) -> Span:
    """Close in on the peak of the survey's size of that number. Returns a range for the next."""
    size, profiles = survey.sizes[number], survey.profiles[number]
    first, is_lost = span, number == 0 and not sampler.study.beta
    rounds = policy.FIRST_ROUNDS if is_lost else policy.LATER_ROUNDS

    def level() -> float:
        return level_of(survey, sampler.family, size) or _halfway(sampler.family, size)

    for turn, share in enumerate(rounds):
        if turn == len(profiles):
            later = sum(rounds[turn:]) * survey.costs[number] + sum(survey.costs[number + 1 :])
            cost, is_last = share * survey.costs[number], turn == len(rounds) - 1
            if survey.has_looked:  # which took more or less than was kept for it
                cost *= _left(sampler) / later
            profiles.append(_scan(sampler, size, span, cost, level()))
            if number == 0 and not is_last and not profiles[-1].other_waves:
                survey.level = _level(profiles[-1], sampler.family, size, survey.level)
        if star := profiles[turn].other_waves:
            sampler.adopt(sampler.family.with_waves_of_one_size(size, star))
            span = (min(span[0], first[0]), max(span[1], first[1]))  # the wrong waves misled it
        else:
            span = _within(profiles[turn].range_around(level()), ends)
    return span


def _level(profile: Profile, family: Family, size: int, before: float) -> float:
    """A fall that comes only after the order has all but gone is the tail of the real one.

    But free layers flip well below the transition, and most of the order goes with them.
    """
    steepest = profile.steepest_level() or before
    if family.is_own_order:
        return steepest
    halfway = _halfway(family, size)
    return halfway if family.may_have_free_layers else max(steepest, halfway)


def _halfway(family: Family, size: int) -> float:
    """Between full order and that of random spins."""
    order, model = family.orders[size], family.models[size]
    waves = len(order.patterns) if order.mixing is None else len(order.mixing) / model.components
    return (waves / model.lattice.sites) ** 0.25


def _sizes(sampler: Sampler, cost: float) -> list[int]:
    """The largest that the cost allows, and one or two smaller ones to show the drift."""
    sides, runs = sampler.family.sides, policy.SURVEY_POINTS * policy.SURVEY_PATHS

    def is_affordable(size: int) -> bool:
        sweeps = max(policy.SURVEY_SWEEPS[1], *sampler.study.warm[: size + 1])
        return runs * sweeps * sampler.pace(size) <= policy.LAST_SCAN * cost

    chosen = [max(filter(is_affordable, range(1, len(sides))), default=1)]
    for size in reversed(range(chosen[0])):
        if len(chosen) < FEWEST_SIZES and policy.SURVEY_CONTRAST * sides[size] <= sides[chosen[0]]:
            chosen.insert(0, size)
    return chosen if len(chosen) > 1 else [0, *chosen]


def _within(span: Span, ends: Span) -> Span:
    """A range that passes an end is moved back, and keeps its width if there is room."""
    ratio = span[1] / span[0]
    high = min(max(span[1], ends[0] * ratio), ends[1])
    return max(high / ratio, ends[0]), high


def _scan(sampler: Sampler, size: int, span: Span, cost: float, level: float) -> Profile:
    """A third of the sweeps thermalize."""
    points, paths = policy.SURVEY_POINTS, policy.SURVEY_PATHS
    warm = max(int(cost / (points * paths * sampler.pace(size))), policy.SURVEY_SWEEPS[0]) // 3
    interval = -(-2 * warm // _MOST_MEASUREMENTS)
    temperatures = np.linspace(span[0] ** 0.5, span[1] ** 0.5, points) ** 2
    job = Job(size, temperatures.tolist(), paths, warm, 2 * warm // interval, interval)
    keep_spins = sampler.family.has_uncertain_waves
    result, _, seconds = sampler.run(job, whole_order=True, keep_spins=keep_spins)
    profile = Profile.of(result, seconds)
    if result.spins is None:
        return profile
    watched = np.maximum(profile.order[0], profile.order_from_random[0])
    star = unwatched_waves(sampler.family.models[size], result.spins, watched, level)
    return dataclasses.replace(profile, other_waves=star)

"""From the ends of a fit's searches to a `Fit`, with the reasons for doubt in words."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from mpjax._studies.fitting.measured import judgement
from mpjax._studies.fitting.measured.comparison import Comparison
from mpjax._studies.fitting.measured.least_squares import SURE
from mpjax._studies.fitting.measured.minimum import Minimum
from mpjax._studies.fitting.measured.scatter import Scatter
from mpjax._studies.fitting.measured.state import End, Search
from mpjax._studies.fitting.measured.surveyor import Centre
from mpjax._studies.fitting.outcome import Fit
from mpjax._studies.fitting.tables import Guess
from mpjax._text import counted
from mpjax.stats import Estimate

_MOST_LISTED = 8
_RULED_OUT = 9.0  # an excess of chi-squared: three errors


def report(
    minima: Sequence[Minimum],
    searches: Sequence[Search],
    guesses: Sequence[np.ndarray],
    on_larger: Centre | None,
) -> Fit:
    """`minima` begins with the best."""
    best, *others = minima
    found, excesses = _fit(best), [best.excess_of(each) for each in others]
    rank = {each.guess: place for place, each in enumerate(minima)}
    ends = [rank[n if each.joined is None else each.joined] for n, each in enumerate(searches)]
    notes = [*found.notes, *_on_rivals(others, excesses)]
    shifts = None
    if on_larger:
        shifts = best.shifts(on_larger)
        notes += _on_the_size(best, shifts, on_larger)
    return dataclasses.replace(
        found,
        notes=tuple(notes),
        rivals=tuple(map(_fit, others)),
        size_shifts=shifts and Estimate(*map(best.flattening.tree, (shifts.value, shifts.error))),
        _guesses=tuple(
            Guess(guess, end, excesses[end - 1] if end else None)
            for guess, end in zip(guesses, ends, strict=True)
        ),
    )


def _fit(minimum: Minimum) -> Fit:
    comparisons = tuple(map(minimum.comparison, range(len(minimum.experiments))))
    with_errors = [each.chi_squared for each in comparisons if each.data.errors is not None]
    return Fit(
        parameters=minimum.flattening.tree(minimum.search.at),
        errors=minimum.flattening.tree(minimum.errors),
        covariance=minimum.covariance,
        loss=np.array(minimum.search.losses),
        chi_squared=sum(with_errors) if with_errors else np.nan,
        converged=minimum.has_converged,
        equilibrated=all(each.equilibrated for each in comparisons),
        model=minimum.model,
        notes=tuple(_notes(minimum, comparisons)),
        free_combinations=tuple(map(minimum.flattening.tree, minimum.free_combinations)),
        comparisons=comparisons,
    )


def _notes(minimum: Minimum, comparisons: Sequence[Comparison]) -> Iterator[str]:
    if minimum.search.end is End.EDGE:
        yield (
            "The fit stopped at the edge of the parameters that give a model, so it has no errors. "
            "Fix the parameter that is at its limit."
        )
    elif not minimum.has_converged:
        steps = counted(len(minimum.search.losses), "step")
        yield (
            f"The fit did not converge in {steps}, so it has no errors. Allow more steps, or start "
            "nearer."
        )
    else:
        yield from _on_the_errors(minimum, comparisons)
    for comparison in comparisons:
        if comparison.data._fits_scale and comparison.scale.value < 0:
            yield (
                f"The scale of {comparison.data.name} is below zero, so the model has its peaks "
                "where the data have dips. Check their sign, or start from another guess."
            )
    yield from _on_equilibrium(minimum, minimum.final, "at the fitted parameters")


def _on_the_errors(minimum: Minimum, comparisons: Sequence[Comparison]) -> Iterator[str]:
    solution = minimum.solution
    yield from _on_free_combinations(minimum)
    for comparison, scatter in zip(comparisons, solution.scatters, strict=True):
        yield from _on_the_scatter(comparison, scatter)
    if judgement.is_curved(solution):
        yield (
            "The model is far from linear within the errors, so they are rough, and may be larger "
            "on one side. Fit again with a parameter fixed at a few values, to see its range."
        )
    if (share := judgement.sampling_share(solution)) > 0.5:
        yield (
            f"Sampling makes up to {share:.0%} of the parameters' variance. The errors include it, "
            "and more work or paths would shrink them."
        )


def _on_free_combinations(minimum: Minimum) -> Iterator[str]:
    is_hidden = minimum.solution.may_hide_a_signal.any()
    cause = "No change of the data stands out from the noise of sampling"
    if not is_hidden:
        cause = "The data do not determine the parameters: to first order they hardly change"
    remedy = "Fix a parameter that has no error, add other data, or start elsewhere."
    remedy += " More work may help too." * bool(is_hidden)
    for combination in minimum.free_combinations:
        pairs = zip(minimum.flattening.names, combination, strict=True)
        moves = [f"{name} by {change:+.3g}" for name, change in pairs if change]
        if len(moves) == 1:
            what = f"with {minimum.flattening.names[np.flatnonzero(combination)[0]]}"
        else:
            what = f"in the combination that moves {_listed(moves)}"
        yield f"{cause} {what}. {remedy}"


def _on_the_scatter(comparison: Comparison, scatter: Scatter) -> Iterator[str]:
    data = comparison.data
    if not scatter.is_scaled:
        return
    if data.errors is None:
        text = (
            f"The set {data.name} has no errors, so the scatter of its points about the fit, "
            f"{scatter.variance**0.5:.2g}, stands for them."
        )
    else:
        text = (
            f"The model does not describe {data.name} within its errors: chi-squared is "
            f"{scatter.variance:.3g} for each degree of freedom. Its errors are scaled by "
            f"{scatter.inflation**0.5:.2g}."
        )
    if scatter.repeats > 1:
        text += (
            f" Neighbouring residuals are alike, as where a model is at fault, so its "
            f"{data._points:,} points count as {comparison.independent_points:.0f}."
        )
    yield text


def _on_equilibrium(minimum: Minimum, centre: Centre, where: str) -> Iterator[str]:
    sets = zip(minimum.experiments, centre.predictions, centre.efforts, strict=True)
    for experiment, prediction, effort in sets:
        if prediction.failed.any():
            sweeps = int(effort.sweeps[prediction.failed].max())
            temperatures = np.unique(experiment.temperatures[prediction.failed])
            yield (
                f"The paths of {experiment.data.name} are not equilibrated {where}, after "
                f"{counted(sweeps, 'sweep')} at T = "
                f"{_listed([f'{T:g}' for T in temperatures])}, so the fit may be biased. Give more "
                "sweeps or another update, or mask those temperatures."
            )


def _on_rivals(rivals: Sequence[Minimum], excesses: Sequence[Estimate]) -> Iterator[str]:
    for rival, excess in zip(rivals, excesses, strict=True):
        if excess.value - 2 * excess.error < _RULED_OUT:
            pairs = zip(rival.flattening.names, rival.search.at, strict=True)
            place = _listed([f"{name} = {value:.3g}" for name, value in pairs])
            yield (
                f"Guess {rival.guess + 1} ended elsewhere, at {place}, which these data do not "
                "rule out. The errors do not cover it."
            )


def _on_the_size(best: Minimum, shifts: Estimate, centre: Centre) -> Iterator[str]:
    has_moved = np.abs(shifts.value) > np.maximum(best.errors, (SURE - 1) * shifts.error)
    moves = [f"{best.flattening.names[n]} by {shifts[n]}" for n in np.flatnonzero(has_moved)]
    if moves:
        yield (
            f"The supercell is too small: the larger one moves {_listed(moves)}, which the errors "
            "do not cover. Fit on the larger one."
        )
    yield from _on_equilibrium(best, centre, "on the larger supercell")


def _listed(words: Sequence[str]) -> str:
    more = len(words) - _MOST_LISTED
    return ", ".join(words[:_MOST_LISTED]) + f" and {more:,} more" * (more > 0)

"""From a finished search of a disordered model to its critical point."""

import numpy as np

from mpjax._order.patterns import orders_of_disorder
from mpjax._studies.critical import scaling
from mpjax._studies.critical.conclusion import doubts_of_a_fit
from mpjax._studies.critical.curves import Curve, Panel, Picture
from mpjax._studies.critical.disordered.search import Search
from mpjax._studies.critical.outcomes import Unresolved
from mpjax._studies.critical.point import UNKNOWN, CriticalPoint
from mpjax._studies.critical.scaling import BINDER, INVERSE_NU, SHIFT, TWO_BETA_OVER_NU
from mpjax._studies.critical.series import Point
from mpjax._updates import catalogue
from mpjax.stats import Estimate

_ROUGHEST = 0.25  # of T_c
_SHOWN = 9  # temperatures of each curve


def conclude(search: Search, sizes: list[int], dimension: int) -> CriticalPoint:
    runs, points = search.runs, search.points()
    fitted, dof = search.fit(points), round(min(point.groups for point in points))
    beta, error = search.progress.beta + fitted.values[SHIFT], fitted.error(SHIFT)
    _require_scaling(search, points, beta, error)
    # The corrections rest on few sizes, so half of what they move the answer by joins its error.
    error = np.hypot(error, (fitted.values[SHIFT] - search.plain_shift(search.progress.beta)) / 2)
    value = 1 / (search.boltzmann * beta)
    T = Estimate(value, value * error / beta, dof)

    y, magnetic, binder = (
        Estimate(fitted.values[i], fitted.error(i), dof)
        for i in (INVERSE_NU, TWO_BETA_OVER_NU, BINDER)
    )
    y = y if y.value > 2 * y.error else UNKNOWN
    has_hyperscaling = not np.any(runs.models[0]._models[0].field)  # random fields break it
    gamma = Estimate(dimension - magnetic.value, magnetic.error, dof)
    counts = [
        sum(s.counts.sum() for s in search.covering(n, search.progress.beta))
        for n in range(len(points))
    ]
    assumptions = [
        f"Assumed: a continuous transition in {dimension} dimensions, with corrections in "
        f"L^-{search.form.omega:g} of any size, and in L^-2 and L^-3 "
        f"of a natural size. Chi-squared is {fitted.chi_squared:.1f} for {fitted.dof:g} "
        "degrees of freedom.",
        f"The sizes have {min(counts):,} to {max(counts):,} realisations."
        + " The order parameter is the overlap." * runs.is_glass,
    ]
    return CriticalPoint(
        temperature=T,
        beta=Estimate(1 / T.value, T.error / T.value**2, dof),
        nu=Estimate(1 / y.value, y.error / y.value**2, dof),
        beta_over_nu=Estimate(magnetic.value / 2, magnetic.error / 2, dof),
        gamma_over_nu=gamma if has_hyperscaling else UNKNOWN,
        binder=binder,
        assumptions=tuple(assumptions),
        notes=tuple(doubts_of_a_fit(fitted, T, sizes[len(points) :], runs.budget.unit)),
        update=catalogue.in_words(catalogue.describe(runs.base.update))
        + ", tempering" * runs.base.tempering,
        seconds={
            size: sum(scan.seconds for scan in runs.scans if scan.size == number)
            for number, size in enumerate(sizes[: len(points)])
        },
        _picture=Picture(_title(search), search.boltzmann != 1, _panels(search, sizes)),
        _writes_files=runs.session.devices.leads,
    )


def _require_scaling(search: Search, points: list[Point], beta: float, error: float) -> None:
    guess = search.progress.beta
    remedy = f"More {search.runs.budget.unit} or larger sizes may resolve it."
    near = f"near T = {1 / (search.boltzmann * guess):.3g}"
    steepening = scaling.steepening(search.sides[: len(points)], points)
    if not steepening.value > 2 * steepening.error:
        raise Unresolved(f"{near} the curves do not clearly steepen with size", remedy)
    window = search.covering(len(points) - 1, guess)[-1].half_width
    if not error < _ROUGHEST * guess or abs(beta - guess) > window + error:
        raise Unresolved(f"{near} the sizes do not agree on a temperature", remedy)


def _title(search: Search) -> str:
    model = search.runs.models[0]
    order = "glass" if search.runs.is_glass else f"disordered {orders_of_disorder(model)[0].kind}"
    return f"{model._space} {order} ({model.lattice.name})"


def _panels(search: Search, sizes: list[int]) -> tuple[Panel, ...]:
    of = " of the overlap" * search.runs.is_glass
    labels = [f"Binder cumulant{of}", rf"$\xi / L${of}"][: len(search.points()[0].values) // 2]
    curves: list[list[Curve]] = [[] for _ in labels]
    for number in range(len(search.progress.sweeps)):
        scan = search.covering(number, search.progress.beta)[-1]
        betas = scan.centre + 0.75 * scan.half_width * np.linspace(-1, 1, _SHOWN)
        points = [search.point(number, beta) for beta in betas]
        for entry, panel in enumerate(curves):
            found = np.array(
                [(p.values[entry], np.sqrt(p.covariance[entry, entry])) for p in points]
            )
            panel.append(
                Curve(f"size {sizes[number]}", 1 / (search.boltzmann * betas), Estimate(*found.T))
            )
    return tuple(
        Panel(None, label, tuple(each)) for label, each in zip(labels, curves, strict=True)
    )

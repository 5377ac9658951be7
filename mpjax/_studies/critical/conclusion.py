"""From a finished search to its estimates, assumptions and doubts."""

import numpy as np

from mpjax._model.model import NAMES
from mpjax._studies.critical import scaling, series
from mpjax._studies.critical.curves import Curve, Picture
from mpjax._studies.critical.point import CriticalPoint
from mpjax._studies.critical.scaling import BINDER, INVERSE_NU, SHIFT, TWO_BETA_OVER_NU
from mpjax._studies.critical.search import Search
from mpjax.stats import Estimate

_SLOWEST_IN_A_PLANE = 0.6  # 1 / nu; that of the Ising model is 1, and of the Potts models more


def conclude(search: Search, update: str) -> CriticalPoint:
    family, form, model = search.family, search.form, search.family.models[0]
    points = [_point(search, size, search.beta) for size in range(len(family.sizes))]
    fitted = scaling.fit(family.sides, points, form)
    dof = round(min(point.groups for point in points))
    shift, y, magnetic, binder = (
        Estimate(fitted.values[i], fitted.error(i), dof)
        for i in (SHIFT, INVERSE_NU, TWO_BETA_OVER_NU, BINDER)
    )
    if not np.isfinite([each.error for each in (shift, y, magnetic, binder)]).all():
        raise search.unresolved("the curves of too few sizes rise clearly above their noise")
    if y.value < max(0.2, y.error):
        raise search.unresolved("the curves do not steepen with size")
    if family.dimension == 2 and y.value < _SLOWEST_IN_A_PLANE:
        raise search.unresolved(
            f"the curves steepen only as L^{y.value:.2f}, as at a Kosterlitz-Thouless transition "
            "or where the sizes are far too small"
        )
    beta = search.beta + shift.value
    T = Estimate(search.invert(beta), search.invert(beta) * shift.error / beta, dof)
    if not search.low - 3 * T.error <= T.value <= search.high + 3 * T.error:
        raise search.nothing(f"the sizes cross outside it, near T = {T.value:.4g}")
    notes = _doubts(search, fitted, points, T, y)
    if family.is_too_narrow:
        y, magnetic, binder = (Estimate(each.value, np.nan) for each in (y, magnetic, binder))
    return CriticalPoint(
        temperature=T,
        beta=Estimate(1 / T.value, T.error / T.value**2, dof),
        nu=Estimate(1 / y.value, y.error / y.value**2, dof),
        beta_over_nu=Estimate(magnetic.value / 2, magnetic.error / 2, dof),
        gamma_over_nu=Estimate(family.dimension - magnetic.value, magnetic.error, dof),
        binder=binder,
        assumptions=(
            f"Assumed: a continuous transition in {family.dimension} dimensions, with "
            f"corrections in L^-{form.omega:g} of any size and in L^-2 and L^-3 of natural "
            "size, and hyperscaling, gamma + 2 beta = d nu. "
            f"Chi-squared is {fitted.chi_squared:.1f} for {fitted.dof:g} degrees of freedom.",
        ),
        notes=tuple(notes),
        update=update,
        seconds={
            n: sum(run.seconds for run in runs)
            for n, runs in zip(family.sizes, search.sampler.runs, strict=True)
        },
        _picture=Picture(
            title=f"{NAMES[model.components]} {family.order.kind} ({model.lattice.name})",
            axis="temperature" if search.boltzmann == 1 else "temperature (K)",
            curves=tuple(_curve(search, fitted, size) for size in range(len(family.sizes))),
            notes=tuple(notes),
        ),
    )


def _doubts(
    search: Search, fitted: scaling.Scaling, points: list[series.Point], T: Estimate, y: Estimate
) -> list[str]:
    notes, unit = [], search.sampler.budget.unit
    plain = scaling.crossing(search.family.sides[-2:], points[-2:], None)
    crossing = search.invert(search.beta + plain.values[SHIFT])
    if (
        abs(crossing / T.value - 1) > 0.02 + 2 * plain.error(SHIFT) / search.beta
        or fitted.probability < 1e-3
    ):
        notes.append(
            f"Size effects dominate: the two largest sizes cross at T = {crossing:.5g}, and "
            f"the scaling form has a probability of {fitted.probability:.1g}. The errors may "
            "be too small. Use larger sizes."
        )
    elif T.error > 0.02 * T.value:
        notes.append(f"Size effects or noise leave T_c rough. Use larger sizes and more {unit}.")
    if search.family.is_too_narrow:
        notes.append(f"T_c is rough, and the exponents have no errors. {search.family.reshaping}")
    elif y.value + y.error > search.family.dimension:
        notes.append("1 / nu is near the dimension, as at a first-order transition.")
    if unsettled := [search.family.sizes[size] for size in search.sampler.study.unsettled]:
        notes.append(
            f"The budget was too small to confirm that sizes {unsettled} equilibrate, so the "
            f"result may be biased. Give more {unit}, or leave them out."
        )
    return notes


def _point(search: Search, size: int, beta: float, reach: float = series.REACH) -> series.Point:
    runs = series.within_reach(search.sampler.runs[size], beta, reach)
    return series.evaluate(runs, beta, search.family.sides[size])


def _curve(search: Search, fitted: scaling.Scaling, size: int) -> Curve:
    assert fitted.corrections is not None
    corrections = fitted.corrections[size]
    width = series.within_reach(search.sampler.runs[size], search.beta)[-1].width
    grid = search.beta + np.linspace(-1, 1, 9) * series.REACH / width
    betas = [beta for beta in grid if series.within_reach(search.sampler.runs[size], beta, 1.2)]
    points = [_point(search, size, beta, 1.2) for beta in betas]
    values = np.array([point.values for point in points])
    errors = np.sqrt([np.diag(point.covariance) for point in points])
    m2 = np.exp(values[:, -1])
    return Curve(
        search.family.sizes[size],
        search.family.sides[size],
        1 / (search.boltzmann * np.array(betas)),
        Estimate(values[:, 0], errors[:, 0]),
        Estimate(m2, m2 * errors[:, -1]),
        binder_shift=corrections[0],
        slope_factor=np.exp(corrections[len(corrections) // 2]),
        order_factor=np.exp(corrections[-1]),
    )

"""`critical_point`: from a family of models to T_c and its exponents."""

import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._files import FilePath
from mpjax._model import storage
from mpjax._model.model import NAMES, Model
from mpjax._running.plan import Plan, sampling_update, seed_of
from mpjax._running.session import Session
from mpjax._running.team import Team
from mpjax._studies.critical import scaling, series
from mpjax._studies.critical.family import (
    Family,
    best_update,
    can_order,
    coupling_range,
    make_family,
)
from mpjax._studies.critical.locate import locate
from mpjax._studies.critical.point import CriticalPoint, Curve
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.scaling import BINDER, INVERSE_NU, SHIFT, TWO_BETA_OVER_NU, Form
from mpjax._updates import catalogue
from mpjax.stats import Estimate, NoCrossingError

_WIDENING = 1.03  # small sizes may cross a little outside a bracket that holds the critical point


def critical_point(
    key: Any,
    model_of: Callable[[int], Model],
    sizes: Sequence[int],
    bracket: tuple[float, float],
    seconds: float = 60.0,
    *,
    update: Any = None,
    omega: float | None = None,
    backend: str = "auto",
    devices: Any = None,
    checkpoint: FilePath | None = None,
    checkpoint_every: float = 60.0,
    progress: bool | None = None,
) -> CriticalPoint:
    """Find a continuous transition by finite-size scaling, in about `seconds`.

    How the time is spent depends on the clock, so two calls with one key agree within their errors
    but not exactly. Raises `stats.NoCrossingError` if the bracket holds no transition.

    Args:
        model_of: A function from a size to a model. All must have one shape of lattice.
        sizes: Three or more. Five that span a factor of four are much better.
        bracket: Temperatures below and above the transition.
        seconds: The budget. A checkpointed study goes on if it is called again with more.
        update: By default a cycle chosen from the couplings.
        omega: The leading correction exponent to assume. By default 0.8, or 1.75 in a plane.
    """
    began = time.monotonic()
    seconds, ends = (
        _checks.positive_number("seconds", seconds),
        _checks.positive("bracket", bracket),
    )
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise ValueError(f"bracket must be a lower and a higher temperature, but is {bracket!r}.")
    _checks.choice("backend", backend, ("auto", "jax", "native"))
    family = make_family(model_of, sizes)
    first = family.models[0]
    usual = 1.75 if family.dimension <= 2 else 0.8
    form = Form(
        usual if omega is None else _checks.positive_number("omega", omega), coupling_range(first)
    )
    chosen = sampling_update(best_update(first, family.order) if update is None else update, first)

    session = Session(Team(devices), checkpoint, checkpoint_every, progress)
    backend = session.backend("critical_point", backend, chosen)
    waves = bool(first.lattice.shape) and all(first.lattice.periodic)
    plans = [
        Plan(seed_of(key), model, np.array(1.0), 1, 0, chosen, backend, correlation_length=waves)
        for model in family.models
    ]
    request = {
        "seed": plans[0].seed,
        "sizes": family.sizes,
        "bracket": ends,
        "omega": form.omega,
        "update": catalogue.in_words(catalogue.describe(chosen)),
        "backend": backend,
        "models": [storage.digest(model) for model in family.models],
    }
    sampler = Sampler(plans, session, began)
    with (
        session.running("critical_point", request, storage.plain_differences),
        session.progress("critical point", seconds, 0) as sampler.report,
    ):
        study = _Study(family, form, sampler, *ends)
        study.spend(session.remember("first budget", lambda: seconds), seconds)
    result = study.conclude(request["update"])
    for note in result.notes:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return result


class _Study:
    def __init__(
        self, family: Family, form: Form, sampler: Sampler, low: float, high: float
    ) -> None:
        self.family, self.form, self.sampler = family, form, sampler
        self.low, self.high = low, high
        self.boltzmann = family.models[0].boltzmann
        self.beta = 0.0  # the best guess so far

    def spend(self, first_budget: float, budget: float) -> None:
        sampler, count = self.sampler, len(self.family.sizes)
        low, high = self.low / _WIDENING, self.high * _WIDENING
        self.beta = self._invert(locate(sampler, self.family.sides, low, high, 0.3 * first_budget))
        if not can_order(self.family.models[0], self.family.dimension):
            raise NoCrossingError(
                "No transition found: the curves meet, but a model in one dimension, or in two "
                "with a continuous symmetry, cannot order. A Kosterlitz-Thouless transition has "
                "no such scaling."
            )
        # Each size starts where the smaller ones cross, since larger ones reweight less far.
        for size in range(count):
            sampler.settle(
                size, self._invert(self.beta), (0.3 + 0.4 * (size + 1) / count) * first_budget
            )
            self._approach(range(max(size - 1, 0), size + 1), None, first_budget / 40 / count)

        while True:
            points = self._approach(range(count), self.form, first_budget / 40 / count)
            left = budget - sampler.spent
            slice_ = min(max(sampler.spent / 4, budget / 40), 0.95 * left)
            size, seconds = sampler.session.ledger.get(f"choice after {sampler.spent}", (None, 0))
            if size is None:
                if left < 0.015 * budget:
                    return
                size = scaling.most_useful(self.family.sides, points, self.form, slice_)
                seconds = min(max(slice_, 5 * sampler.shortest(size)), 0.95 * left)
                if sampler.shortest(size) > left:
                    return
                sampler.session.ledger[f"choice after {sampler.spent}"] = [size, seconds]
            sampler.measure(size, self._invert(self.beta), seconds)

    def _approach(self, sizes: range, form: Form | None, seconds: float) -> list[series.Point]:
        """Move the guess to the fitted critical point, with new runs where none reach it."""
        sampler, sides = self.sampler, [self.family.sides[size] for size in sizes]
        damping, last = 1.0, 0.0
        for _ in range(40):
            for size in sizes:
                for _ in range(5):
                    if not series.within_reach(sampler.runs[size], self.beta):
                        sampler.measure(size, self._invert(self.beta), seconds)
            reached = [series.within_reach(sampler.runs[size], self.beta) for size in sizes]
            if not all(reached):
                raise ValueError(
                    f"Ordered and random starts keep disagreeing at T = {self._invert(self.beta):.5g}, "
                    "as at a first-order transition. Use smaller sizes, or a faster update."
                )
            points = [
                series.evaluate(runs, self.beta, side)
                for runs, side in zip(reached, sides, strict=True)
            ]
            if len(points) < 2:
                return points
            window = 1 / reached[-1][-1]["width"]
            fitted = scaling.crossing(sides, points, form)
            if form and abs(fitted.values[SHIFT]) < max(0.2 * window, 2 * fitted.error(SHIFT)):
                fitted = scaling.fit(sides, points, form)
            shift = fitted.values[SHIFT]
            # Runs pass in and out of reach, which can make the guess swing: then it must settle.
            damping /= 2 if shift * last < 0 else 1
            if abs(damping * shift) < max(0.01 * window, 0.3 * fitted.error(SHIFT)):
                return points
            self.beta, last = (
                self.beta + damping * np.clip(shift, -0.9 * window, 0.9 * window),
                shift,
            )
            if not self.low / _WIDENING**3 < self._invert(self.beta) < self.high * _WIDENING**3:
                break
        raise self._nothing("the crossing of the sizes drifts away")

    def conclude(self, update: str) -> CriticalPoint:
        family, form = self.family, self.form
        points = [self._point(size, self.beta) for size in range(len(family.sizes))]
        fitted = scaling.fit(family.sides, points, form)
        dof = round(min(point.groups for point in points))
        shift, y, magnetic, binder = (
            Estimate(fitted.values[i], fitted.error(i), dof)
            for i in (SHIFT, INVERSE_NU, TWO_BETA_OVER_NU, BINDER)
        )
        beta = self.beta + shift.value
        T = Estimate(self._invert(beta), self._invert(beta) * shift.error / beta, dof)
        if not self.low - 3 * T.error <= T.value <= self.high + 3 * T.error:
            raise self._nothing(f"the sizes cross outside it, near T = {T.value:.4g}")
        if y.value < max(0.2, y.error):
            raise self._nothing("the curves do not steepen with size")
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
            notes=tuple(self._doubts(fitted, points, T, y)),
            update=update,
            seconds={
                n: sum(run["seconds"] for run in runs)
                for n, runs in zip(family.sizes, self.sampler.runs, strict=True)
            },
            _curves=tuple(self._curve(size) for size in range(len(family.sizes))),
            _title=f"{NAMES[family.models[0].components]} {family.order.kind} on the {family.models[0].lattice.name} lattice",
            _axis="temperature" if self.boltzmann == 1 else "temperature (K)",
        )

    def _doubts(
        self, fitted: scaling.Scaling, points: list[series.Point], T: Estimate, y: Estimate
    ) -> list[str]:
        notes = []
        plain = scaling.crossing(self.family.sides[-2:], points[-2:], None)
        crossing = self._invert(self.beta + plain.values[SHIFT])
        if (
            abs(crossing / T.value - 1) > 0.02 + 2 * plain.error(SHIFT) / self.beta
            or fitted.probability < 1e-3
        ):
            notes.append(
                f"Size effects dominate: the two largest sizes cross at T = {crossing:.5g}, and "
                f"the scaling form has a probability of {fitted.probability:.1g}. The errors may "
                "be too small. Use larger sizes."
            )
        elif T.error > 0.02 * T.value:
            notes.append(
                "Size effects or noise leave T_c rough. Use larger sizes and more seconds."
            )
        if y.value + y.error > self.family.dimension:
            notes.append("1 / nu is near the dimension, as at a first-order transition.")
        if unsettled := [self.family.sizes[size] for size in sorted(self.sampler.unsettled)]:
            notes.append(
                f"There was no time to confirm that sizes {unsettled} equilibrate, so the result "
                "may be biased. Give more seconds, or leave them out."
            )
        return notes

    def _point(self, size: int, beta: float, reach: float = series.REACH) -> series.Point:
        runs = series.within_reach(self.sampler.runs[size], beta, reach)
        return series.evaluate(runs, beta, self.family.sides[size])

    def _curve(self, size: int) -> Curve:
        width = series.within_reach(self.sampler.runs[size], self.beta)[-1]["width"]
        grid = self.beta + np.linspace(-1, 1, 9) * series.REACH / width
        betas = [beta for beta in grid if series.within_reach(self.sampler.runs[size], beta, 1.2)]
        points = [self._point(size, beta, 1.2) for beta in betas]
        values = np.array([point.values for point in points])
        errors = np.sqrt([np.diag(point.covariance) for point in points])
        m2 = np.exp(values[:, -1])
        return Curve(
            self.family.sizes[size],
            self.family.sides[size],
            1 / (self.boltzmann * np.array(betas)),
            Estimate(values[:, 0], errors[:, 0]),
            Estimate(m2, m2 * errors[:, -1]),
        )

    def _invert(self, value: float) -> float:
        """Between a temperature and its beta."""
        return 1 / (self.boltzmann * value)

    def _nothing(self, cause: str) -> NoCrossingError:
        return NoCrossingError(
            f"No transition found in the bracket from T = {self.low:.5g} to {self.high:.5g}: "
            f"{cause}. Try another bracket or larger sizes, if the model orders at all."
        )

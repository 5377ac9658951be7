"""How sizes scale: at a continuous transition, and at one of Kosterlitz and Thouless."""

import abc
from collections.abc import Sequence
from typing import ClassVar

from mpjax._studies.critical import locate, scaling, vortices
from mpjax._studies.critical.family import Family
from mpjax._studies.critical.sampler import Sampler
from mpjax._studies.critical.scaling import INVERSE_NU, SHIFT, Form, Scaling
from mpjax._studies.critical.series import Point

# Limits of 1 / nu. In a plane the Ising model has 1, and the four-state Potts model 1.5. In space
# the continuous transitions of magnets have 1.4 to 1.8, and one of first order tends to 3.
_SLOWEST = {2: 0.6}
_SLOWEST_AT_ALL = 0.4
_STEEPEST = {2: 1.6, 3: 1.95}
_THIN, _STEEPEST_IF_THIN = 1.5, {2: 1.6, 3: 2.4}  # a few layers steepen faster, by up to L^2
_LOOSE = 0.5  # windows, for the error of a fit


class Method(abc.ABC):
    """`points` are those of the smallest sizes, in order."""

    kind: ClassVar[str]
    weights: ClassVar[dict[int, float]]  # of the parameters, in choosing where to spend
    needs_slopes: ClassVar[bool]  # so well that runs on both sides of the guess pay

    def __init__(self, family: Family, form: Form) -> None:
        self.family, self.form = family, form

    @abc.abstractmethod
    def locate(self, sampler: Sampler, low: float, high: float, deadline: float) -> float:
        """A rough temperature."""

    @abc.abstractmethod
    def fit(self, points: Sequence[Point]) -> Scaling:
        """With all corrections."""

    @abc.abstractmethod
    def steer(self, points: Sequence[Point], window: float) -> Scaling:
        """A fit whose shift points the right way even from several windows off."""

    @abc.abstractmethod
    def steer_roughly(self, points: Sequence[Point]) -> Scaling | None:
        """The same while sizes are still being added, if these are enough."""

    def fault(self, points: Sequence[Point], errors: float) -> str | None:
        """Why the transition is not of this kind, by that many errors at least."""
        return None

    def _sides(self, points: Sequence[Point]) -> list[float]:
        return self.family.sides[: len(points)]


class Continuous(Method):
    kind = "continuous"
    weights: ClassVar = {SHIFT: 1, INVERSE_NU: 0.3}
    needs_slopes = True

    def locate(self, sampler: Sampler, low: float, high: float, deadline: float) -> float:
        return locate.locate(sampler, low, high, deadline)

    def fit(self, points: Sequence[Point]) -> Scaling:
        return scaling.fit(self._sides(points), points, self.form)

    def steer(self, points: Sequence[Point], window: float) -> Scaling:
        """Far off, and while corrections leave it loose, the whole fit would lead astray."""
        plain = scaling.plain_crossing(self._sides(points)[-3:], points[-3:])
        crossing = scaling.crossing(self._sides(points), points, self.form)
        is_near = abs(crossing.values[SHIFT]) < max(0.2 * window, 2 * crossing.error(SHIFT))
        fitted = self.fit(points) if is_near else crossing
        return fitted if fitted.error(SHIFT) < _LOOSE * window else plain

    def steer_roughly(self, points: Sequence[Point]) -> Scaling | None:
        if len(points) < self.family.first_telling + 2:
            return None
        return scaling.plain_crossing(self._sides(points)[-2:], points[-2:])

    def fault(self, points: Sequence[Point], errors: float) -> str | None:
        dimension = self.family.dimension
        found = scaling.steepening(self._sides(points)[-3:], points[-3:])
        overall = scaling.steepening(self._sides(points), points)
        if not errors and not any(each.value > 2 * each.error for each in (found, overall)):
            return "the curves do not clearly steepen with size"
        y, margin = found.value, max(errors, 1) * found.error
        if y + margin < _SLOWEST.get(dimension, _SLOWEST_AT_ALL):
            likely = "as at a Kosterlitz-Thouless transition or " if dimension == 2 else ""
            return f"the curves steepen only as L^{y:.2f}, {likely}as where sizes are far too small"
        is_thin = max(self.family.thinness, self.family.elongation / 1.5) > _THIN
        steepest = (_STEEPEST_IF_THIN if is_thin else _STEEPEST).get(dimension, dimension)
        if y - min(margin, 1.5 * found.error) > steepest:
            return f"the curves steepen as L^{y:.2f}, as towards a transition of first order"
        return None


class KosterlitzThouless(Method):
    kind = "kosterlitz-thouless"
    weights: ClassVar = {SHIFT: 1}
    needs_slopes = False

    def __init__(self, family: Family, form: Form) -> None:
        super().__init__(family, form)
        assert family.metric is not None
        self.torus = vortices.Torus(family.metric)

    def locate(self, sampler: Sampler, low: float, high: float, deadline: float) -> float:
        level = float(self.torus.length_ratio(vortices.USUAL_EXCESS))
        return locate.locate_level(sampler, low, high, level)

    def fit(self, points: Sequence[Point]) -> Scaling:
        return vortices.fit(self._sides(points), points, self.form, self.torus)

    def steer(self, points: Sequence[Point], window: float) -> Scaling:
        return self.fit(points)

    def steer_roughly(self, points: Sequence[Point]) -> Scaling | None:
        return self.fit(points)

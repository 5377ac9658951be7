"""How sizes scale: at a continuous transition, and at one of Kosterlitz and Thouless."""

import abc
from collections.abc import Sequence
from typing import ClassVar

from mpjax._studies.critical import locate, policy
from mpjax._studies.critical.curves.series import Point
from mpjax._studies.critical.family import Family
from mpjax._studies.critical.fits import continuous, vortices
from mpjax._studies.critical.fits.continuous import INVERSE_NU, SHIFT, Form, Scaling
from mpjax._studies.critical.outcomes import OtherKind, TwoPhases, Unresolved
from mpjax._studies.critical.sampler import Sampler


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
    def steer_roughly(self, points: Sequence[Point], window: float) -> Scaling | None:
        """The same while sizes are still being added, if these are enough."""

    @abc.abstractmethod
    def fault(self, points: Sequence[Point], errors: float) -> Unresolved | None:
        """Why the transition is not of this kind, by that many errors at least."""

    def sides(self, points: Sequence[Point]) -> list[float]:
        return self.family.sides[: len(points)]


class Continuous(Method):
    kind = "continuous"
    weights: ClassVar = {SHIFT: 1, INVERSE_NU: policy.WEIGHT_OF_NU}
    needs_slopes = True

    def locate(self, sampler: Sampler, low: float, high: float, deadline: float) -> float:
        return locate.locate(sampler, low, high, deadline)

    def fit(self, points: Sequence[Point]) -> Scaling:
        return continuous.fit(self.sides(points), points, self.form)

    def steer(self, points: Sequence[Point], window: float) -> Scaling:
        """Far off, and while corrections leave it loose, the whole fit would lead astray."""
        plain = self._plain_crossing(points, 3, window)
        crossing = continuous.crossing(self.sides(points), points, self.form)
        near = max(policy.NEAR_FIT * window, policy.LIKELY * crossing.error(SHIFT))
        fitted = self.fit(points) if abs(crossing.values[SHIFT]) < near else crossing
        return fitted if fitted.error(SHIFT) < policy.LOOSE_FIT * window else plain

    def steer_roughly(self, points: Sequence[Point], window: float) -> Scaling | None:
        if len(points) < self.family.proportions.first_telling + 2:
            return None
        return self._plain_crossing(points, 2, window)

    def _plain_crossing(self, points: Sequence[Point], fewest: int, window: float) -> Scaling:
        sides, within = self.sides(points), policy.NEAR_FIT * window
        return continuous.of_the_largest(continuous.plain_crossing, sides, points, fewest, within)

    def fault(self, points: Sequence[Point], errors: float) -> Unresolved | None:
        family, dimension = self.family, self.family.dimension
        found = continuous.steepening(self.sides(points)[-3:], points[-3:])
        overall = continuous.steepening(self.sides(points), points)
        is_clear = any(each.value > policy.LIKELY * each.error for each in (found, overall))
        if not errors and not is_clear:
            return Unresolved("the curves do not clearly steepen with size")
        if family.disorders:  # which may give any nu from 2 / d up
            return None
        y, margin = found.value, max(errors, 1) * found.error
        if y + margin < (policy.SLOWEST_IN_A_PLANE if dimension == 2 else policy.SLOWEST):
            likely = "as at a Kosterlitz-Thouless transition or " if dimension == 2 else ""
            return Unresolved(
                f"the curves steepen only as L^{y:.2f}, {likely}as where sizes are far too small"
            )
        steepest = policy.STEEPEST_OF_A_SLAB if family.proportions.is_slab else policy.STEEPEST
        # While there is time the doubt goes to scaling, but in the end it must not be too steep.
        if errors:
            least = y - min(errors, policy.LIKELY_TOO_STEEP) * found.error
        else:
            least = max(y - margin, overall.value)
        if least > steepest.get(dimension, dimension):
            power = max(y, least)
            return TwoPhases(
                f"the curves steepen as L^{power:.2f}, as towards a transition of first order"
            )
        return None


class ContinuousOrVortices(Continuous):
    """Where vortices are likely but cannot be fitted, only curves that fan out give an answer."""

    def fault(self, points: Sequence[Point], errors: float) -> Unresolved | None:
        y = continuous.steepening(self.sides(points), points)
        if not y.value + (errors or -policy.LIKELY) * y.error > policy.STEEPEST_WITH_VORTICES:
            return Unresolved(
                "the order is one angle in a plane, so the transition is likely of Kosterlitz and "
                "Thouless's kind, whose fit needs periodic sides that are about equal in units of "
                "the correlations"
            )
        return super().fault(points, errors)


class KosterlitzThouless(Method):
    kind = "kosterlitz-thouless"
    weights: ClassVar = {SHIFT: 1}
    needs_slopes = False

    def __init__(self, family: Family, form: Form) -> None:
        super().__init__(family, form)
        assert family.proportions.metric is not None
        self.torus = vortices.Torus(family.proportions.metric)

    def locate(self, sampler: Sampler, low: float, high: float, deadline: float) -> float:
        level = float(self.torus.length_ratio(policy.USUAL_EXCESS))
        return locate.locate_level(sampler, low, high, level)

    def fit(self, points: Sequence[Point]) -> Scaling:
        return vortices.fit(self.sides(points), points, self.form, self.torus)

    def steer(self, points: Sequence[Point], window: float) -> Scaling:
        return self.fit(points)

    def steer_roughly(self, points: Sequence[Point], window: float) -> Scaling | None:
        return self.fit(points)

    def fault(self, points: Sequence[Point], errors: float) -> Unresolved | None:
        """Vortices make curves merge, with slopes that grow only as the square of log L."""
        y = continuous.steepening(self.sides(points), points)
        if y.value - policy.LIKELY * y.error > policy.STEEPEST_WITH_VORTICES:
            return OtherKind(f"the curves fan out as L^{y.value:.2f}")
        return None


def expected_method(family: Family, form: Form) -> Method:
    """That which the symmetry of the order suggests."""
    if not family.has_vortices:
        return Continuous(family, form)
    shape = family.proportions
    is_regular = shape.metric is not None and shape.elongation < policy.MOST_SKEWED
    can_fit = is_regular and family.has_length and family.geometry.is_short_ranged
    return (KosterlitzThouless if can_fit else ContinuousOrVortices)(family, form)


def require_scaling(family: Family, last: int) -> None:
    """Raise `Unresolved` if it is plain beforehand that the sizes up to that one will not scale."""
    shape, side, size = family.proportions, family.sides[last], family.sizes[last]
    larger = f"Sizes {max(shape.needed_side / side, 1):.1f} times as large would resolve it."
    if family.has_cubic_invariant:
        raise TwoPhases(
            "the order differs from its opposite, so Landau's theory expects a jump",
            "Larger sizes and a larger budget may show it.",
        )
    if shape.is_narrower_than(policy.HOPELESS, last):
        raise Unresolved(f"even size {size} is too narrow to scale", f"{larger} {shape.reshaping}")
    if side < policy.ANISOTROPY_LENGTHS * shape.length_in_a_plane:
        raise Unresolved(
            f"the anisotropy is so weak that it is felt only over {shape.anisotropy_length:.3g} "
            f"cells, and size {size} is not {policy.ANISOTROPY_LENGTHS} times that",
            larger,
        )
    if (worst := max(family.twists[: last + 1])) > policy.MOST_TWIST:
        raise Unresolved(
            f"the ordering wave misses closing round the sides by up to {worst:.2f} of a turn",
            "Sizes that each hold a whole number of its periods would resolve it.",
        )

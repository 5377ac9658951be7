"""The models of a finite-size study, and what can be read off their couplings."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._model.disorder import Disorder
from mpjax._model.model import Model, checked
from mpjax._model.spaces.unit_vectors import UnitVectors
from mpjax._model.terms.supports import BONDS
from mpjax._order.breaking import has_one_angle
from mpjax._order.couplings import coupling_range, interaction_range
from mpjax._order.dispersion import Dispersion, dispersion_of, twist
from mpjax._order.easy import Easy, easy_directions
from mpjax._order.patterns import Order
from mpjax._studies.critical.choices import Choices
from mpjax._studies.critical.outcomes import Unresolved, ruled_out
from mpjax._studies.critical.patterns import Star, order_from_couplings
from mpjax._studies.critical.symmetries import require_possible

# In a plane, the largest side over the length that an anisotropy sets, from which sizes scale.
ANISOTROPY_LENGTHS = 4
MOST_TWIST = 0.2  # of a turn, with which a spiral still scales

_LIKE = 2  # the elongation of a box of primitive fcc cells, which still scales as a cube does
# Widths of the largest lattice, in units of the longer correlations. Below the first, exponents are
# those of a strip. Below the second, T_c of the square Ising model misses by four errors.
_NARROW, _HOPELESS = 8, 4
_MOST_SKEWED = 3  # the elongation up to which xi / L gives the stiffness of an angle
_THIN = 3  # times shorter than the longest side, from which a side is only a few layers
_ACROSS = 1e-6  # a share of the field, along the easy directions, that is rounding
_DECOUPLED = 1e-7  # a share of the stiffness that is rounding


@dataclass(frozen=True)
class Family:
    """Methods that take `last` speak of the sizes up to the one with that index."""

    sizes: list[int]
    models: list[Model]
    dimension: int
    crystal: Dispersion | None
    orders: list[Order]
    twists: list[float]  # the share of a turn by which each size's sides strain its order
    is_own_order: bool  # whether the user gave the order parameter
    choices: Choices

    @cached_property
    def sides(self) -> list[float]:
        """L, in cells."""
        sites = np.array([model.lattice.sites for model in self.models])
        first = self._grown.prod() ** (1 / len(self._grown)) if self._grown.size else self.sizes[0]
        return (first * (sites / sites[0]) ** (1 / self.dimension)).tolist()

    @cached_property
    def easy(self) -> Easy:
        if self.is_own_order or not self.choices.easy_only:
            return Easy(np.eye(self.models[0].components), 0.0)
        return easy_directions(self.models[0], self.orders[0])

    @property
    def is_periodic(self) -> bool:
        lattice = self.models[0].lattice
        return bool(lattice.shape) and all(lattice.periodic)

    @cached_property
    def has_vortices(self) -> bool:
        """Whether the transition, unless it is of first order, is Kosterlitz and Thouless's."""
        planar = self.dimension == 2 and not self.is_own_order
        return planar and has_one_angle(self.models[0], self.orders[0])

    @property
    def needs_annealing(self) -> bool:
        return self.orders[0].kind == "frustrated" and not self.is_own_order

    def with_waves(self, star: Star) -> "Family":
        return dataclasses.replace(
            self,
            orders=[star.order(model, "frustrated magnet") for model in self.models],
            twists=[twist(star.wavevectors, model.lattice) for model in self.models],
        )

    def with_waves_of_one_size(self, size: int, star: Star) -> "Family":
        orders = list(self.orders)
        orders[size] = star.order(self.models[size], orders[size].kind)
        return dataclasses.replace(self, orders=orders)

    @property
    def has_uncertain_waves(self) -> bool:
        """Whether a size may order in other waves than it was given."""
        return self.orders[0].kind in ("frustrated magnet", "spiral") and not self.is_own_order

    @property
    def may_have_free_layers(self) -> bool:
        """Whether whole layers of spins may flip at no cost, as frustrated Ising spins' can."""
        return self.models[0]._space.is_sign and "frustrated" in self.orders[0].kind

    @cached_property
    def metric(self) -> np.ndarray | None:
        """The stiffness of the smallest lattice against a twist along each axis that grows.

        None where J(q) is flat, so that only fluctuations make it stiff.
        """
        if self.crystal is None or self._grown.size < 2 or "frustrated" in self.orders[0].kind:
            return None
        stiffness = self.crystal.stiffness[np.ix_(self._grows, self._grows)]
        return stiffness / np.outer(self._grown, self._grown)

    @cached_property
    def elongation(self) -> float:
        """The longest extent over the shortest, in units of the correlations."""
        if self.metric is None:
            return 1.0
        softest, *_, stiffest = np.linalg.eigvalsh(self.metric)
        return math.sqrt(stiffest / softest) if softest > _DECOUPLED * stiffest else math.inf

    @property
    def is_elongated(self) -> bool:
        return self.elongation > 2 * _LIKE

    @property
    def reshaping(self) -> str:
        """What to say of lattices that are elongated."""
        return (
            f"In units of the correlations these lattices are {self.elongation:.2g} times longer "
            "one way than another. Make each side go as the root of the coupling along it."
        )

    def is_too_narrow(self, last: int) -> bool:
        """Whether even the largest lattice is a strip or a slab, whose exponents are others."""
        return self.is_elongated and self.sides[last] / self.elongation < _NARROW

    @cached_property
    def anisotropy_length(self) -> float:
        """The L below which the order hardly feels its easy directions. 0 if it has none."""
        if not self.easy.gap or self.metric is None:
            return 0.0
        return self.sides[0] * self.easy.length(self.metric)

    @property
    def feels_anisotropy(self) -> bool:
        return self.sides[0] >= ANISOTROPY_LENGTHS * self.anisotropy_length

    @property
    def first_telling(self) -> int:
        """The smallest size that crosses the next near T_c, by feeling any easy axis in a plane."""
        length = self.anisotropy_length if self.dimension == 2 else 0
        return min(int(np.searchsorted(self.sides, 1.9 * length)), len(self.sides) - 2)

    @property
    def needed_side(self) -> float:
        """The L below which peaks drift as its logarithm, and above which as a power of it."""
        narrow = _NARROW * self.elongation if self.is_elongated else 0
        weak = ANISOTROPY_LENGTHS * self.anisotropy_length if self.dimension == 2 else 0
        return max(narrow, weak)

    @property
    def thinness(self) -> float:
        """L over the shortest side that grows."""
        return self.sides[0] / min(self._grown, default=self.sides[0])

    @cached_property
    def long_axes(self) -> np.ndarray:
        """Which of the periodic axes give xi / L.

        Across a few layers the smallest wavevector is not small, and the ratio drifts with size.
        """
        lattice = self.models[0].lattice
        sides = np.array(lattice.shape)[list(lattice.periodic)]
        if self.dimension < 3 or not self.choices.long_axes_only:
            return np.ones(len(sides), bool)
        return _THIN * sides > sides.max(initial=0)

    @cached_property
    def reach(self) -> float:
        """The L at which corrections to scaling are of natural size, over 2."""
        distortion = self.thinness * max(self.elongation / _LIKE, 1)
        weak = self.anisotropy_length if self.dimension == 2 else 0
        return max(coupling_range(self.models[0]) * distortion, weak)

    def require_scaling(self, last: int) -> None:
        """Raise `Unresolved` if it is plain beforehand that these sizes will not scale."""
        side, size = self.sides[last], self.sizes[last]
        larger = f"Sizes {max(self.needed_side / side, 1):.1f} times as large would resolve it."
        if self.is_elongated and side / self.elongation < _HOPELESS:
            raise Unresolved(
                f"even size {size} is too narrow to scale", f"{larger} {self.reshaping}"
            )
        if self.dimension == 2 and side < ANISOTROPY_LENGTHS * self.anisotropy_length:
            raise Unresolved(
                f"the anisotropy is so weak that it is felt only over {self.anisotropy_length:.3g} "
                f"cells, and size {size} is not {ANISOTROPY_LENGTHS} times that",
                larger,
            )
        if (worst := max(self.twists[: last + 1])) > MOST_TWIST:
            raise Unresolved(
                f"the ordering wave misses closing round the sides by up to {worst:.2f} of a turn",
                "Sizes that each hold a whole number of its periods would resolve it.",
            )
        is_regular = self.is_periodic and self.metric is not None and self.elongation < _MOST_SKEWED
        if self.has_vortices and not is_regular:
            raise Unresolved(
                "the order is one angle in a plane, so the transition is likely of Kosterlitz and "
                "Thouless's kind, but its criterion does not hold on these lattices",
                "Periodic sides, about equal in units of the correlations, would resolve it.",
            )

    @property
    def _grows(self) -> np.ndarray:
        return np.array(self.models[-1].lattice.shape) > self.models[0].lattice.shape

    @property
    def _grown(self) -> np.ndarray:
        """Those sides of the smallest lattice that grow."""
        return np.array(self.models[0].lattice.shape)[self._grows]


def models_by_size(
    model_of: Callable[[int], Any], sizes: Sequence[int]
) -> tuple[list[int], list[Any]]:
    if not callable(model_of):
        raise TypeError("Give a function from a size to a model, like lambda L: ising(square(L)).")
    sizes = sorted(
        {_checks.whole_number("A size", size, 2) for size in np.ravel(np.array(sizes, object))}
    )
    if len(sizes) < 3:
        raise ValueError(f"Corrections to scaling need three or more different sizes, not {sizes}.")
    models = [model_of(size) for size in sizes]
    first = models[0]._models[0] if isinstance(models[0], Disorder) else models[0]
    if isinstance(first, Model):
        _require_known_kind(first)
    return sizes, models


def _require_known_kind(model: Model) -> None:
    """The theorems and the search speak of unit vectors that are coupled in pairs."""
    unknown = [] if isinstance(model._space, UnitVectors) else [f"{model._space} spins"]
    unknown += [
        f"{term.describe()}, which lies on groups of sites"
        for term in checked(model)._interactions
        if term.support != BONDS
    ]
    if unknown:
        raise ValueError(
            f"critical_point cannot take {unknown[0]}. Run each size with simulate, and find "
            "where they cross with stats.binder_crossing."
        )


def dimension_of(sizes: Sequence[int], models: Sequence[Model]) -> int:
    sites = np.array([model.lattice.sites for model in models])
    if (np.diff(sites) <= 0).any():
        raise ValueError(f"The models must grow with their size, but have {sites.tolist()} sites.")
    return max(round(np.log(sites[-1] / sites[0]) / np.log(sizes[-1] / sizes[0])), 1)


def make_family(
    model_of: Callable[[int], Model], sizes: Sequence[int], is_own_order: bool, choices: Choices
) -> Family:
    sizes, models = models_by_size(model_of, sizes)
    models = list(map(checked, models))
    dimension = dimension_of(sizes, models)
    if not interaction_range(models[0]):
        raise ruled_out("the spins are not coupled", "Give the model a coupling J.")

    crystal = dispersion_of(models[0], choices.peaks_only)
    twists = [crystal.twist(model.lattice) if crystal else 0.0 for model in models]

    def order_of(index: int) -> Order:
        is_strained = max(twists) > MOST_TWIST
        return order_from_couplings(models[index], crystal, sizes[index], is_strained)

    first = order_of(0)
    require_possible(models, first, dimension, is_own_order)
    if not is_own_order:
        _require_free_order(models[0], first)
    orders = [first, *map(order_of, range(1, len(sizes)))]
    if first.kind == "frustrated":  # J(q) has no peak to miss
        twists = [0.0] * len(sizes)
    family = Family(sizes, models, dimension, crystal, orders, twists, is_own_order, choices)
    if math.isinf(family.elongation):
        raise Unresolved(
            "along some direction in which the sizes grow, the order costs nothing to twist, as "
            "between decoupled layers",
            "Give the model of one layer or chain.",
        )
    return family


def _require_free_order(model: Model, order: Order) -> None:
    if order.kind == "frustrated":
        if not model.lattice.shape:
            raise Unresolved(
                "the couplings are frustrated, and a lattice without a cell has no waves to search",
                "Give the order as order_parameter.",
            )
        return
    field = np.broadcast_to(model.field, (model.lattice.sites, model.components))
    pull = order.patterns @ field
    if np.abs(pull).max() <= 0.5 * np.abs(field).max(axis=1).sum():
        return
    easy = easy_directions(dataclasses.replace(model, field=0 * model.field), order)
    if np.abs(pull @ easy.directions.T).max() > _ACROSS * np.abs(pull).max():
        raise ruled_out(
            "the field holds the order parameter above zero at every temperature",
            "Leave the field out.",
        )

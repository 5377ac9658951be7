"""The models of a finite-size study, and what can be read off them before any run."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpjax._model.disorder import Disorder
from mpjax._model.model import Model, checked
from mpjax._order.breaking import has_one_angle
from mpjax._order.couplings import (
    bond_strengths,
    coupling_range,
    other_interactions,
    repeated_couplings,
)
from mpjax._order.dispersion import Dispersion, dispersion_of, twist
from mpjax._order.easy import Easy, easy_directions
from mpjax._order.fourier import Bands
from mpjax._order.patterns import Order, orders_of_disorder
from mpjax._order.quenches import starts_are_quenches
from mpjax._order.stars import Star
from mpjax._order.symmetry import continuous_symmetries
from mpjax._order.turning import Frame, turning_frame
from mpjax._studies.critical import policy, theorems
from mpjax._studies.critical.first_guess import UNDECIDED, order_from_couplings
from mpjax._studies.critical.geometry import Geometry, geometry_of
from mpjax._studies.critical.outcomes import TwoPhases, Unresolved
from mpjax._studies.critical.state import Choices

_FLAT = 1e-7  # a share of the stiffness that is rounding
_SKEWED = 1e-5  # a third moment that is not the rounding of float32


@dataclass(frozen=True)
class Family:
    """Methods that take `last` speak of the sizes up to the one with that index."""

    sizes: list[int]  # the user's labels
    models: list[Model]  # with disorder, typical ones
    geometry: Geometry
    crystal: Dispersion | None
    orders: list[Order]
    twists: list[float]  # the share of a turn by which each size's sides strain its order
    is_own_order: bool  # whether the user gave the order parameter
    choices: Choices
    disorders: list[Disorder] | None = None
    frame: Frame | None = None  # that turns with a spiral, if the models are seen from one
    of_quadrupoles: bool = False  # whether the orders are those of a nematic

    @property
    def dimension(self) -> int:
        return self.geometry.dimension

    @cached_property
    def sides(self) -> list[float]:
        return self.geometry.sides

    @cached_property
    def easy(self) -> Easy:
        model = self.models[0]
        if self.is_own_order or self.of_quadrupoles or self.disorders or not self.choices.easy_only:
            return Easy(np.eye(model._space.dimension), 0.0)
        return easy_directions(model, self.orders[0])

    @property
    def parts(self) -> int:
        """The components of the order parameter, unless it is the user's."""
        order, count = self.orders[0], len(self.easy.directions)
        if order.mixing is not None:
            return len(order.mixing)
        return len(order.patterns) * (
            count * (count + 1) // 2 - 1 if self.of_quadrupoles else count
        )

    @property
    def is_periodic(self) -> bool:
        return self._grown.size > 0 and all(self.models[0].lattice.periodic)

    @property
    def has_length(self) -> bool:
        """Whether runs measure xi / L of the order."""
        if self.is_own_order or self.is_glass or self.geometry.scales_in_sites:
            return False
        if self.disorders:
            return any(self.models[0].lattice.periodic)
        return self.is_periodic and max(self.twists) <= policy.MOST_TWIST

    @property
    def is_glass(self) -> bool:
        """Whether the order parameter is the overlap."""
        return bool(self.disorders and self.disorders[0]._glassy[0] and not self.is_own_order)

    @cached_property
    def has_vortices(self) -> bool:
        """Whether the symmetry suggests a transition of Kosterlitz and Thouless."""
        if self.dimension != 2 or self.is_own_order or self.is_glass:
            return False
        if self.of_quadrupoles:
            return self.parts == 2 and len(continuous_symmetries(self.models[0])) == 1
        return has_one_angle(self.models[0], self.orders[0])

    @property
    def has_cubic_invariant(self) -> bool:
        """Whether Landau's theory expects a first-order transition, and no fluctuations undo that.

        The free energy then has a term in the cube of a uniform order, since its opposite differs.
        """
        order, space = self.orders[0], self.models[0]._space
        is_uniform = len(order.patterns) == 1 and np.ptp(order.patterns) < _FLAT
        if self.dimension < 3 or self.is_own_order or self.disorders or not is_uniform:
            return False
        if self.of_quadrupoles or space.states is None:
            return self.of_quadrupoles and self.parts > 2
        return abs(np.mean(np.asarray(space.embedded(space.states))[:, 0] ** 3)) > _SKEWED

    @property
    def is_undecided(self) -> bool:
        """Whether the order is still to be read off the samples."""
        return self.orders[0].kind in UNDECIDED and not (self.is_own_order or self.disorders)

    @property
    def may_be_annealed(self) -> bool:
        """Whether the order can be read off the samples, in waves that all sizes share."""
        return bool(self.geometry.grown.size) and not (self.is_own_order or self.disorders)

    def with_waves(self, star: Star) -> "Family":
        """With the order that the samples show."""
        kind = "frustrated magnet" if self.orders[0].kind == "frustrated" else "magnet"
        kind = "nematic" if star.of_quadrupoles else kind
        return dataclasses.replace(
            self,
            orders=[star.order(model, kind) for model in self.models],
            twists=[twist(star.wavevectors, model.lattice) for model in self.models],
            of_quadrupoles=star.of_quadrupoles,
        )

    def with_waves_of_one_size(self, size: int, star: Star) -> "Family":
        orders = list(self.orders)
        orders[size] = star.order(self.models[size], orders[size].kind)
        return dataclasses.replace(self, orders=orders)

    @property
    def has_uncertain_waves(self) -> bool:
        """Whether a size may order in other waves than it was given."""
        is_uncertain = self.orders[0].kind in ("frustrated magnet", "magnet", "spiral")
        return is_uncertain and not self.is_own_order

    @property
    def is_order_certain(self) -> bool:
        """Whether no other order could set in first, unseen."""
        model, order = self.models[0], self.orders[0]
        if self.is_own_order or self.disorders or other_interactions(model):
            return False
        return not self.has_uncertain_waves and not starts_are_quenches(model, order)

    @property
    def may_have_free_layers(self) -> bool:
        """Whether whole layers of spins may flip at no cost, as frustrated Ising spins' can."""
        return self.models[0]._space.is_sign and "frustrated" in self.orders[0].kind

    @cached_property
    def metric(self) -> np.ndarray | None:
        """The stiffness of the smallest lattice against a twist along each axis that grows.

        None where the couplings do not give it, as where only fluctuations make it stiff.
        """
        kind, lattice = self.orders[0].kind, self.models[0].lattice
        if self.crystal is None or self._grown.size < 2 or kind in UNDECIDED:
            return None
        if kind in ("frustrated magnet", "magnet"):
            return None
        stiffness = self.crystal.stiffness
        if self.of_quadrupoles:
            strengths = repeated_couplings(lattice, bond_strengths(self.models[0]))
            bands = Bands(len(lattice._basis), lattice._links, strengths)
            stiffness = bands.stiffness(np.zeros((1, len(lattice.shape))))
        grows = self.geometry.grown > 0
        metric = stiffness[np.ix_(grows, grows)] / np.outer(self._grown, self._grown)
        softest, *_, stiffest = np.linalg.eigvalsh(metric)
        return metric if softest > _FLAT * abs(stiffest) else None

    @cached_property
    def elongation(self) -> float:
        """The longest extent over the shortest, in units of the correlations."""
        if self.metric is None:
            return 1.0
        softest, *_, stiffest = np.linalg.eigvalsh(self.metric)
        return math.sqrt(stiffest / softest)

    @property
    def is_elongated(self) -> bool:
        return self.elongation > policy.ELONGATED

    @property
    def reshaping(self) -> str:
        """What to say of lattices that are elongated."""
        return (
            f"In units of the correlations these lattices are {self.elongation:.2g} times longer "
            "one way than another. Make each side go as the root of the coupling along it."
        )

    def is_too_narrow(self, last: int) -> bool:
        """Whether even the largest lattice is a strip or a slab, whose exponents are others."""
        return self.is_elongated and self.sides[last] / self.elongation < policy.NARROW

    @cached_property
    def anisotropy_length(self) -> float:
        """The L below which the order hardly feels its easy directions. 0 if it has none."""
        if not self.easy.gap or self.metric is None:
            return 0.0
        return self.sides[0] * self.easy.length(self.metric)

    @property
    def feels_anisotropy(self) -> bool:
        return self.sides[0] >= policy.ANISOTROPY_LENGTHS * self.anisotropy_length

    @property
    def first_telling(self) -> int:
        """The smallest size that crosses the next near T_c, by feeling any easy axis in a plane."""
        felt = policy.ANISOTROPY_FELT * self._length_in_a_plane
        return min(int(np.searchsorted(self.sides, felt)), len(self.sides) - 2)

    @property
    def needed_side(self) -> float:
        """The L below which peaks drift as its logarithm, and above which as a power of it."""
        narrow = policy.NARROW * self.elongation if self.is_elongated else 0
        return max(narrow, policy.ANISOTROPY_LENGTHS * self._length_in_a_plane)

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
        if self.dimension < 3 or self.disorders or not self.choices.long_axes_only:
            return np.ones(len(sides), bool)
        return policy.THIN * sides > sides.max(initial=0)

    @cached_property
    def reach(self) -> float:
        """The L at which corrections to scaling are of natural size, over 2."""
        if self.geometry.scales_in_sites:
            return 1.0
        distortion = self.thinness * max(2 * self.elongation / policy.ELONGATED, 1)
        return max(coupling_range(self.models[0]) * distortion, self._length_in_a_plane)

    def require_scaling(self, last: int) -> None:
        """Raise `Unresolved` if it is plain beforehand that these sizes will not scale."""
        side, size = self.sides[last], self.sizes[last]
        larger = f"Sizes {max(self.needed_side / side, 1):.1f} times as large would resolve it."
        if self.has_cubic_invariant:
            raise TwoPhases(
                "the order differs from its opposite, so Landau's theory expects a jump",
                "Larger sizes and a larger budget may show it.",
            )
        if self.is_elongated and side / self.elongation < policy.HOPELESS:
            raise Unresolved(
                f"even size {size} is too narrow to scale", f"{larger} {self.reshaping}"
            )
        if side < policy.ANISOTROPY_LENGTHS * self._length_in_a_plane:
            raise Unresolved(
                f"the anisotropy is so weak that it is felt only over {self.anisotropy_length:.3g} "
                f"cells, and size {size} is not {policy.ANISOTROPY_LENGTHS} times that",
                larger,
            )
        if (worst := max(self.twists[: last + 1])) > policy.MOST_TWIST:
            raise Unresolved(
                f"the ordering wave misses closing round the sides by up to {worst:.2f} of a turn",
                "Sizes that each hold a whole number of its periods would resolve it.",
            )

    @property
    def _length_in_a_plane(self) -> float:
        return self.anisotropy_length if self.dimension == 2 else 0.0

    @property
    def _grown(self) -> np.ndarray:
        """Those sides of the smallest lattice that grow, if they mean anything."""
        grown = self.geometry.grown
        return grown[(grown > 0) & (not self.geometry.scales_in_sites)]


def make_family(
    sizes: list[int], given: list[Model | Disorder], is_own_order: bool, choices: Choices
) -> Family:
    """Raises `NoCrossingError` if no run is needed to tell that there will be no answer."""
    disorders = [each for each in given if isinstance(each, Disorder)]
    if disorders:
        return _of_disorder(sizes, given, disorders, is_own_order, choices)
    models = [each for each in given if isinstance(each, Model)]
    geometry, frame = geometry_of(sizes, models), None
    theorems.require_room_to_order(models, geometry)

    def crystal_of(model: Model) -> Dispersion | None:
        has_cells = geometry.grown.size and not geometry.scales_in_sites
        return dispersion_of(model, choices.peaks_only, choices.one_wave) if has_cells else None

    crystal = crystal_of(models[0])
    if crystal and crystal.peak.any() and not (is_own_order or choices.one_wave):
        frame = turning_frame(models[0], crystal)
        frame = frame if frame and all(map(frame.suits, models)) else None
    if frame:
        models = list(map(frame.turned, models))
        crystal = crystal_of(models[0])
    twists = [crystal.twist(model.lattice) if crystal else 0.0 for model in models]

    def order_of(index: int) -> Order:
        is_strained = max(twists) > policy.MOST_TWIST
        model, size = models[index], sizes[index]
        return order_from_couplings(model, crystal, size, is_strained, choices.one_wave)

    first = order_of(0)
    if not is_own_order:
        theorems.require_breakable_symmetry(models, geometry, first)
        if first.kind not in UNDECIDED:
            theorems.require_free_order(models[0], first)
    orders = [first, *map(order_of, range(1, len(sizes)))]
    if first.kind in UNDECIDED:  # J(q) has no peak to miss
        twists = [0.0] * len(sizes)
    return Family(
        sizes, models, geometry, crystal, orders, twists, is_own_order, choices, frame=frame
    )


def _of_disorder(
    sizes: list[int],
    given: list[Model | Disorder],
    disorders: list[Disorder],
    is_own_order: bool,
    choices: Choices,
) -> Family:
    """The order is that of the mean couplings. The theorems must hold for a realisation."""
    if len(disorders) < len(given) or not all(isinstance(x._typical, Model) for x in disorders):
        raise TypeError("model_of must give a disorder for every size or for none, and no grid.")
    models = [each._models[0] for each in disorders]
    orders = [orders_of_disorder(each)[0] for each in disorders]
    geometry, twists = geometry_of(sizes, models), [0.0] * len(sizes)
    family = Family(sizes, models, geometry, None, orders, twists, is_own_order, choices, disorders)
    if family.is_glass and geometry.is_short_ranged and (geometry.lattice_dimension or 0) < 3:
        raise Unresolved(
            "glasses in fewer than three dimensions are held to order only at T = 0, though their "
            "small sizes can seem to cross",
            "Use simulate to see their overlap.",
        )
    theorems.require_room_to_order(models, geometry)
    if is_own_order or family.is_glass:
        return family
    examples = [checked(each.realisation(0, 0)) for each in disorders]  # type: ignore[arg-type]
    theorems.require_breakable_symmetry(examples, geometry, orders[0])
    if orders[0].kind in UNDECIDED or not orders[0].fits:
        raise Unresolved(
            "the mean couplings pick no pattern that fits the sides",
            "Give the order as order_parameter, or other sizes.",
        )
    if family.has_vortices:
        raise Unresolved(
            "the order is one angle in a plane, and with disorder there is no fit for a transition "
            "of Kosterlitz and Thouless",
            "Use simulate with a HelicityModulus.",
        )
    return family

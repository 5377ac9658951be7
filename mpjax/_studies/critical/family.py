"""The models of a finite-size study, and the order that is watched on them."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpjax._model.disorder import Disorder
from mpjax._model.model import Model
from mpjax._order.breaking import has_one_angle
from mpjax._order.couplings import bond_strengths, other_interactions, repeated_couplings
from mpjax._order.dispersion import Dispersion, twist
from mpjax._order.easy import Easy, easy_directions
from mpjax._order.fourier import Bands
from mpjax._order.patterns import SPIRAL, Order
from mpjax._order.quenches import starts_are_quenches
from mpjax._order.stars import Star
from mpjax._order.symmetry import continuous_symmetries
from mpjax._order.turning import Frame
from mpjax._studies.critical import policy
from mpjax._studies.critical.geometry import Geometry
from mpjax._studies.critical.proportions import Proportions
from mpjax._studies.critical.state import Choices

_ROUNDING = 1e-7  # of a pattern
_SKEWED = 1e-5  # a third moment that is not the rounding of float32


@dataclass(frozen=True)
class Family:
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
    first_guess: Order | None = None  # of the smallest size, if the samples have replaced it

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
        of_a_wave = count * (count + 1) // 2 - 1 if self.of_quadrupoles else count
        return len(order.patterns) * of_a_wave

    @property
    def is_periodic(self) -> bool:
        return self.geometry.growing_sides.size > 0 and all(self.models[0].lattice.periodic)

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
    def is_like_ising(self) -> bool:
        """Whether the order is known to be one number, which only changes its sign."""
        is_known = not (self.is_own_order or self.is_undecided)
        return is_known and self.parts == 1 and not other_interactions(self.models[0])

    @property
    def has_cubic_invariant(self) -> bool:
        """Whether Landau's theory expects a first-order transition, and no fluctuations undo that.

        The free energy then has a term in the cube of a uniform order, since its opposite differs.
        """
        order, space = self.orders[0], self.models[0]._space
        is_uniform = len(order.patterns) == 1 and np.ptp(order.patterns) < _ROUNDING
        if self.dimension < 3 or self.is_own_order or self.disorders or not is_uniform:
            return False
        if self.of_quadrupoles or space.states is None:
            return self.of_quadrupoles and self.parts > 2
        return abs(np.mean(np.asarray(space.embedded(space.states))[:, 0] ** 3)) > _SKEWED

    @property
    def is_undecided(self) -> bool:
        """Whether the order is still to be read off the samples."""
        return self.orders[0].is_undecided and not (self.is_own_order or self.disorders)

    @property
    def may_be_annealed(self) -> bool:
        """Whether the order can be read off the samples, in waves that all sizes share."""
        return bool(self.geometry.grown.size) and not (self.is_own_order or self.disorders)

    def with_waves(self, star: Star) -> "Family":
        """With the order that the samples show."""
        kind = "frustrated magnet" if self.orders[0].is_frustrated else "magnet"
        kind = "nematic" if star.of_quadrupoles else kind
        return dataclasses.replace(
            self,
            orders=[star.order(model, kind) for model in self.models],
            twists=[twist(star.wavevectors, model.lattice) for model in self.models],
            of_quadrupoles=star.of_quadrupoles,
            first_guess=self.orders[0],
        )

    def with_waves_of_one_size(self, size: int, star: Star) -> "Family":
        orders = list(self.orders)
        orders[size] = star.order(self.models[size], orders[size].kind)
        return dataclasses.replace(self, orders=orders)

    @property
    def has_uncertain_waves(self) -> bool:
        """Whether a size may order in other waves than it was given."""
        is_uncertain = self._has_sampled_waves or self.orders[0].kind == SPIRAL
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
        return self.models[0]._space.is_sign and (self.first_guess or self.orders[0]).is_frustrated

    @cached_property
    def proportions(self) -> Proportions:
        return Proportions(self.models[0], self.geometry, self._stiffness, self.easy)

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

    @property
    def _has_sampled_waves(self) -> bool:
        return self.first_guess is not None and not self.of_quadrupoles

    @property
    def _stiffness(self) -> np.ndarray | None:
        """None where the couplings do not give it, as where only fluctuations make it stiff."""
        if self.crystal is None or self.orders[0].is_undecided or self._has_sampled_waves:
            return None
        if not self.of_quadrupoles:
            return self.crystal.stiffness
        lattice = self.models[0].lattice
        strengths = repeated_couplings(lattice, bond_strengths(self.models[0]))
        bands = Bands(len(lattice._basis), lattice._links, strengths)
        return bands.stiffness(np.zeros((1, len(lattice.shape))))

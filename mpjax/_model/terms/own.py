"""Terms that users write: `SiteTerm`, `BondTerm` and `MultiSpinTerm`."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr
from jax.typing import ArrayLike

from mpjax._model.spaces.space import Space
from mpjax._model.terms.adapter import Energy, OwnEnergy
from mpjax._model.terms.shapes import Shapes, numbers
from mpjax._model.terms.supports import BONDS, SITES, Groups, Support
from mpjax._tracing import Array, array_module, is_traced


class OwnTerm:
    """A pytree whose leaves are its `parameters`."""

    _support: Support

    def __init__(
        self,
        energy: Energy,
        name: str | None,
        shared: Mapping[str, ArrayLike],
        local: Mapping[str, ArrayLike] | None,
    ) -> None:
        local = {} if local is None else local
        if not callable(energy) or not isinstance(local, Mapping):
            raise TypeError(
                f"Write {type(self).__name__}(function, K=1.0), and for a value on each "
                f"{self._place} add per_{self._place}={{'K': values}}."
            )
        if twice := sorted(shared.keys() & local.keys()):
            raise ValueError(f"{twice[0]} is both shared and per_{self._place}. Give it once.")
        self.energy = energy
        self.name = str(getattr(energy, "__name__", "own") if name is None else name)
        self.parameters = {
            key: numbers(f"{key} of the term {self.name!r}", value)
            for key, value in sorted({**shared, **local}.items())
        }
        self._local = tuple(sorted(local))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r}, with {list(self.parameters)})"

    def tree_flatten(self) -> tuple[tuple[object], tuple[object, ...]]:
        return (self.parameters,), (self.energy, self.name, self._local, self._support)

    @classmethod
    def tree_unflatten(cls, fixed: tuple[Any, ...], leaves: tuple[Any]) -> Self:
        term = object.__new__(cls)
        term.energy, term.name, term._local, term._support = fixed
        (term.parameters,) = leaves
        return term

    @property
    def _place(self) -> str:
        return self._support.word

    def _with_energy(self, energy: Energy) -> Self:
        term = copy.copy(self)
        term.energy = energy
        return term

    def _checked(self, shapes: Shapes) -> Self:
        self._support.check(self.name, shapes.lattice)
        count = len(self._support.members(shapes.lattice))
        term = copy.copy(self)
        term.parameters = {key: numbers(key, value) for key, value in self.parameters.items()}
        for key in self._local:
            if (shape := term.parameters[key].shape)[:1] != (count,):
                raise ValueError(
                    f"{key} of the term {self.name!r} needs a first axis with one entry for each "
                    f"of the {count} {self._place}s, but has shape {shape}."
                )
        program = term._program(shapes.components)
        outputs = program.out_avals
        if len(outputs) != 1 or outputs[0].shape or outputs[0].dtype.kind == "c":
            raise ValueError(
                f"The term {self.name!r} must return one real number, the energy of one "
                f"{self._place}, but returns {', '.join(map(str, outputs))}."
            )
        if is_traced(program.consts):
            raise TypeError(
                f"The term {self.name!r} closes over a value that JAX is tracing. Make that a "
                f"parameter, as in {type(self).__name__}(function, K=value)."
            )
        return term

    def _program(self, components: int) -> ClosedJaxpr:
        """What the function computes, with the values that it closes over."""

        def one_entry(key: str, value: Array) -> jax.ShapeDtypeStruct:
            shape = value.shape[1:] if key in self._local else value.shape
            return jax.ShapeDtypeStruct(shape, jnp.float32)

        spins = [jax.ShapeDtypeStruct((components,), jnp.float32)] * self._support.size
        parameters = {key: one_entry(key, value) for key, value in self.parameters.items()}

        # A new function, or JAX would remember what the user's closed over before.
        def energy(spins: list[jax.Array], parameters: dict[str, jax.Array]) -> ArrayLike:
            return self.energy(*self._support.arguments(spins), **parameters)

        return jax.make_jaxpr(energy)(spins, parameters)

    def _has_function_of(self, other: "OwnTerm", components: int) -> bool:
        if self.energy is other.energy:
            return True
        mine, theirs = self._program(components), other._program(components)
        return str(mine) == str(theirs) and all(map(np.array_equal, mine.consts, theirs.consts))

    def _as_term(self, space: Space) -> OwnEnergy:
        rows = {
            key: value if key in self._local else array_module(value).asarray(value)[None]
            for key, value in self.parameters.items()
        }
        fixed = self.energy, self.name, space, self._support
        return OwnEnergy(*fixed, rows, weight=np.ones(1), place=np.zeros(1))


@jax.tree_util.register_pytree_node_class
class SiteTerm(OwnTerm):
    """A term of your own that adds `energy(spin, **parameters)` for each site.

    It runs on the JAX back end, exactly, under every update. Derivatives, fits and grids may vary
    its parameters, but not values that the function closes over.

    Args:
        energy: A JAX function of one spin, shaped (components,), that returns one number.
        name: For tables and messages. By default the function's.
        per_site: Parameters with a first axis of sites, by name. The function gets one entry.
        parameters: Numbers or arrays that all sites share.

    Example:
        >>> def sixfold(spin, K):
        ...     return -K * ((spin[0] + 1j * spin[1]) ** 6).real
        >>> model = mpjax.xy(mpjax.lattice.square(8), terms=[mpjax.SiteTerm(sixfold, K=0.2)])
    """

    _support = SITES

    def __init__(
        self,
        energy: Energy,
        /,
        *,
        name: str | None = None,
        per_site: Mapping[str, ArrayLike] | None = None,
        **parameters: ArrayLike,
    ) -> None:
        super().__init__(energy, name, parameters, per_site)


@jax.tree_util.register_pytree_node_class
class BondTerm(OwnTerm):
    """A term of your own that adds `energy(first, second, **parameters)` for each bond.

    As `SiteTerm`, except that cluster updates refuse it.

    Args:
        energy: A JAX function of a bond's two spins, in the order of `lattice.bonds`.
        name: For tables and messages. By default the function's.
        per_bond: Parameters with a first axis of bonds, by name. The function gets one entry.
        parameters: Numbers or arrays that all bonds share.

    Example:
        >>> def bicubic(first, second, C):
        ...     return -C * (first @ second) ** 3
        >>> model = mpjax.xy(mpjax.lattice.square(8), terms=[mpjax.BondTerm(bicubic, C=0.2)])
    """

    _support = BONDS

    def __init__(
        self,
        energy: Energy,
        /,
        *,
        name: str | None = None,
        per_bond: Mapping[str, ArrayLike] | None = None,
        **parameters: ArrayLike,
    ) -> None:
        super().__init__(energy, name, parameters, per_bond)


@jax.tree_util.register_pytree_node_class
class MultiSpinTerm(OwnTerm):
    """A term of your own that adds `function(spins, **parameters)` for each of some groups.

    As `SiteTerm`, except that cluster updates refuse it. A group's sites need no bonds.

    Args:
        function: In JAX, of a group's spins. They are shaped (size, components), in the order of
            its row in `sites`. It returns one number, the group's energy.
        sites: (groups, size) site numbers, such as `lattice.loops(3)` for all triangles.
        name: For tables and messages. By default the function's.
        per_group: Parameters with a first axis of groups, by name. The function gets one entry.
        parameters: Numbers or arrays that all groups share.

    Example:
        >>> def triple(spins, K):
        ...     return -K * spins.prod()
        >>> lattice = mpjax.lattice.triangular(6)
        >>> term = mpjax.MultiSpinTerm(triple, lattice.loops(3), K=1.0)
        >>> float(mpjax.ising(lattice, J=0.0, terms=[term]).energy(np.ones((36, 1))))
        -72.0
    """

    def __init__(
        self,
        function: Energy,
        sites: ArrayLike,
        *,
        name: str | None = None,
        per_group: Mapping[str, ArrayLike] | None = None,
        **parameters: ArrayLike,
    ) -> None:
        self._support = Groups(sites)
        super().__init__(function, name, parameters, per_group)

"""A user's function of one spin or several, as a `Term` that the kernels can run."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from mpjax._model.spaces.space import Space
from mpjax._model.terms.supports import SITES, Support
from mpjax._model.terms.term import Term, energies
from mpjax._model.vectors import Vector, where
from mpjax._promotion import usual_promotion
from mpjax._tracing import Array, array_module

Energy = Callable[..., ArrayLike]

_TRIALS = 16  # sets of spins at which a function is tried


@dataclass(frozen=True, eq=False)
class LostFunction:
    """Stands for the function of a term that was read from a file."""

    name: str
    summary: np.ndarray

    def __call__(self, *spins: jax.Array, **parameters: jax.Array) -> NoReturn:
        raise ValueError(
            f"This model was read from a file, which holds no code for its term {self.name!r}. "
            "Build the model again in your script."
        )


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OwnEnergy(Term):
    """A user's function, made elementwise as the built-in terms are."""

    function: Energy = dataclasses.field(metadata={"static": True})
    name: str = dataclasses.field(metadata={"static": True})
    space: Space = dataclasses.field(metadata={"static": True})
    support: Support = dataclasses.field(metadata={"static": True})
    parameters: dict[str, Any]
    weight: Any  # one over the unit of energy, or 0 for a neighbour that only pads a table
    place: Any  # that `spin` has among the function's spins

    ranks: ClassVar = {"weight": 0}

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        if self.support == SITES:
            return self.weight * self._evaluate(spin)
        spins = [self._at(place, spin, other) for place in range(self.support.size)]
        # Not just a product, since the function may give NaN for a pad's zeros.
        return jnp.where(self.weight > 0, self.weight * self._evaluate(*spins), 0)

    def field_on(self, spin: Vector, *other: Vector) -> Vector:
        return tuple(jnp.where(self.weight > 0, each, 0) for each in super().field_on(spin, *other))

    def seen_from(self, place: int) -> Self:
        return self.replace(place=np.full(1, float(place)))

    def may_twist(self) -> bool:
        return self.support != SITES

    def describe(self) -> str:
        return f"the term {self.name!r}"

    def in_rows(self, components: int) -> Self:
        return self

    def summary(self) -> Array:
        """The mean and largest energy for some fixed spins, by which files know the function."""
        if isinstance(self.function, LostFunction):
            return self.function.summary
        trials = self.space.trials(_TRIALS, self.support.size).astype(np.float32)
        spins = [tuple(end.T[..., None]) for end in trials]
        with jax.ensure_compile_time_eval(), usual_promotion():
            values = energies(self.replace(weight=np.ones(1)), self.space.components, *spins)
        xp = array_module(values)
        values = xp.asarray(values)
        if xp is np and not np.isfinite(values).all():
            raise ValueError(
                f"The term {self.name!r} gives NaN or infinity. Make it finite for all spins."
            )
        mean = values.sum(axis=1) / max(values.shape[1], 1)
        return xp.stack([mean, xp.abs(values).max(axis=1, initial=0)])

    def strength(self) -> Array:
        return self.summary()[1].max()

    def _at(self, place: int, spin: Vector, other: tuple[Vector, ...]) -> Vector:
        """The spin with that place, once `spin` is put among the others."""
        if place < len(other):
            spin = where(self.place > place, other[place], spin)
        return where(self.place < place, other[place - 1], spin) if place else spin

    def _evaluate(self, *spins: Vector) -> jax.Array:
        vectors = [jnp.stack(jnp.broadcast_arrays(*spin)) for spin in spins]
        arguments, rank = (vectors, self.parameters), vectors[0].ndim - 1
        shape = jnp.broadcast_shapes(*(each.shape[-rank:] for each in jax.tree.leaves(arguments)))

        def spread(value: jax.Array) -> jax.Array:
            return jnp.broadcast_to(value, (*value.shape[:-rank], *shape))

        def of_one(vectors: list[jax.Array], parameters: dict[str, jax.Array]) -> jax.Array:
            energy = self.function(*self.support.arguments(vectors), **parameters)
            return jnp.asarray(energy, vectors[0].dtype)

        of_all = functools.reduce(lambda f, _: jax.vmap(f, -1, -1), range(rank), of_one)
        return of_all(*jax.tree.map(spread, arguments))

"""A user's function of one spin or one bond, as a `Term` that the kernels can run."""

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
from mpjax._model.terms.term import Term, energies
from mpjax._model.vectors import Vector
from mpjax._promotion import usual_promotion
from mpjax._tracing import Array, array_module

Energy = Callable[..., ArrayLike]

_TRIALS = 16  # spins or pairs of spins at which a function is tried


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
class OwnSites(Term):
    """A user's function, made elementwise as the built-in terms are."""

    function: Energy = dataclasses.field(metadata={"static": True})
    name: str = dataclasses.field(metadata={"static": True})
    space: Space = dataclasses.field(metadata={"static": True})
    parameters: dict[str, Any]
    weight: Any  # one over the unit of energy, or 0 for a neighbour that only pads a table
    forward: Any  # 0 where a bond is seen from its second site

    ranks: ClassVar = {"weight": 0}

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        return self.weight * self._evaluate(spin)

    def describe(self) -> str:
        return f"the term {self.name!r}"

    def in_rows(self, components: int) -> Self:
        return self

    def summary(self) -> Array:
        """The mean and largest energy for some fixed spins, by which files know the function."""
        if isinstance(self.function, LostFunction):
            return self.function.summary
        trials = self.space.trials(_TRIALS, 1 + self.on_bonds).astype(np.float32)
        spins = [tuple(end.T[..., None]) for end in trials]
        with jax.ensure_compile_time_eval(), usual_promotion():
            values = energies(self.replace(weight=np.ones(1)), self.space.components, *spins)
        xp = array_module(values)
        values = xp.asarray(values)
        if xp is np and not np.isfinite(values).all():
            raise ValueError(
                f"The term {self.name!r} gives NaN or infinity. Make it finite for all unit spins."
            )
        mean = values.sum(axis=1) / max(values.shape[1], 1)
        return xp.stack([mean, xp.abs(values).max(axis=1, initial=0)])

    def strength(self) -> Array:
        return self.summary()[1].max()

    def _evaluate(self, *spins: Vector) -> jax.Array:
        vectors = [jnp.stack(jnp.broadcast_arrays(*spin)) for spin in spins]
        arguments, rank = (vectors, self.parameters), vectors[0].ndim - 1
        shape = jnp.broadcast_shapes(*(each.shape[-rank:] for each in jax.tree.leaves(arguments)))

        def spread(value: jax.Array) -> jax.Array:
            return jnp.broadcast_to(value, (*value.shape[:-rank], *shape))

        def of_one(vectors: list[jax.Array], parameters: dict[str, jax.Array]) -> jax.Array:
            return jnp.asarray(self.function(*vectors, **parameters), vectors[0].dtype)

        of_all = functools.reduce(lambda f, _: jax.vmap(f, -1, -1), range(rank), of_one)
        return of_all(*jax.tree.map(spread, arguments))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class OwnBonds(OwnSites):
    on_bonds = True

    def energy(self, spin: Vector, *other: Vector) -> jax.Array:
        pairs = list(zip(spin, *other, strict=True))
        first = tuple(jnp.where(self.forward > 0, mine, theirs) for mine, theirs in pairs)
        second = tuple(jnp.where(self.forward > 0, theirs, mine) for mine, theirs in pairs)
        # Not just a product, since the function may give NaN for a pad's zeros.
        return jnp.where(self.weight > 0, self.weight * self._evaluate(first, second), 0)

    def reversed(self) -> Self:
        return self.replace(forward=np.zeros(1))

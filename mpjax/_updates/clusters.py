"""Swendsen-Wang and Wolff updates, on Ising variables embedded by a random mirror.

A bond is frozen with probability 1 - exp(-dE / T), where dE is the cost of mirroring one of its
ends, if that is positive. Clusters of frozen bonds can then be mirrored at no cost. The terms on
a site pin it by the same rule, and a cluster with a pinned site stays as it is.
"""

import abc
import functools
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mpjax._model.layout import Layout
from mpjax._model.model import Model
from mpjax._model.spaces.space import Space, unit_vectors
from mpjax._model.terms.supports import BONDS
from mpjax._model.vectors import Vector, dot, total, where
from mpjax._random import Key
from mpjax._updates.base import Ensemble, SimpleUpdate
from mpjax._updates.sites import every_neighbour, every_site, once, over_neighbours, take
from mpjax._updates.surroundings import Neighbourhood

_PINNED = -1


class _Clusters(SimpleUpdate):
    def _step(
        self, key: Key, ensemble: Ensemble, spins: Vector, state: None
    ) -> tuple[Vector, None]:
        tables, sites = ensemble.tables, jnp.arange(len(spins[0]), dtype=jnp.int32)
        mirror = once(tables, lambda: self._mirror(key, tables.space))

        def ends(values: jax.Array) -> tuple[jax.Array, jax.Array]:
            return values[:, None], take(values, tables.layout.neighbours)

        store = functools.partial(once, tables)
        mirrored, cost_of = tables.space.reflection(mirror, spins, ends, store)
        on_bonds = [term for term in tables.terms if term.support == BONDS]
        cost = total(cost_of(every_neighbour(term)) for term in on_bonds)
        frozen = key.draw(2, tables.layout.bonds).chance(-jnp.expm1(-ensemble.beta * cost))
        gain = Neighbourhood(tables, spins, every_site(tables), spins).site_gain(mirrored)
        pinned = key.draw(3, sites).chance(-jnp.expm1(ensemble.beta * gain))
        labels = _label(tables.layout, frozen, jnp.where(pinned, _PINNED, sites[:, None]))
        flip = once(tables, lambda: self._choose(key, labels) & (labels != _PINNED))
        return where(flip, mirrored, spins), None

    def _mirror(self, key: Key, space: Space) -> Any:
        return space.any_mirror(key.draw(1, 0))

    @abc.abstractmethod
    def _choose(self, key: Key, labels: jax.Array) -> jax.Array:
        """Which sites to mirror, given the label of each one's cluster."""

    def _check(self, model: Model) -> None:
        if (mirrors := model._space.mirrors) is not None and not mirrors.size:
            raise ValueError(
                f"{type(self).__name__} knows no mirror for {model._space} spins. "
                "Use Metropolis or HeatBath."
            )
        for term in model._interactions:
            if not term.isotropic:
                raise ValueError(
                    f"{type(self).__name__} needs couplings that it knows a mirror to leave alone, "
                    f"but the model has {term.describe()}. Use Metropolis or HeatBath."
                )


@jax.tree_util.register_static
@dataclass(frozen=True)
class SwendsenWang(_Clusters):
    """Split the lattice into clusters and mirror each with probability 1/2.

    This removes nearly all critical slowing down in unfrustrated models. It is right for any
    scalar or biquadratic couplings and any terms on sites, but those terms make it less effective.
    A mirror takes Potts and clock states k to m - k, for a random m. It takes Blume-Capel spins to
    their opposites, so those need a local update too.

    Example:
        >>> model = mpjax.ising(mpjax.lattice.square(4))
        >>> result = mpjax.simulate(0, model, 2.3, sweeps=100, update=mpjax.SwendsenWang())
    """

    def _choose(self, key: Key, labels: jax.Array) -> jax.Array:
        return key.words(4, labels)[0] >> 31 == 1

    @property
    def _kind(self) -> str:
        return "swendsen-wang"


@jax.tree_util.register_static
@dataclass(frozen=True, repr=False)
class EasyClusters(SwendsenWang):
    """Swendsen-Wang with mirrors that leave an anisotropic model as it is, for studies.

    `normals` are an easy axis, or two orthonormal vectors in an easy plane. Nothing then pins a
    cluster, and J may be a tensor. The other components of the spins need another update.
    """

    normals: tuple[tuple[float, ...], ...]

    def _mirror(self, key: Key, space: Space) -> Vector:
        mixture = unit_vectors(len(self.normals)).any_spin(key.draw(1, 0))
        return tuple(dot(mixture, column) for column in zip(*self.normals, strict=True))

    def suits(self, model: Model) -> bool:
        """Whether each mirror leaves each bond as it is."""
        return all(term.keeps_mirrors(np.array(self.normals)) for term in model._interactions)

    def _check(self, model: Model) -> None:
        if not self.suits(model):
            raise ValueError(
                f"Mirrors along {self.normals} change this model's bonds. Give an update, such as "
                "HeatBath, or models that share their easy directions."
            )

    @property
    def _kind(self) -> str:
        return "easy clusters"

    def __repr__(self) -> str:
        return f"swendsen-wang (easy {'axis' if len(self.normals) == 1 else 'plane'})"


@jax.tree_util.register_static
@dataclass(frozen=True)
class Wolff(_Clusters):
    """Mirror the cluster of one random site. One sweep is one cluster.

    On the native back end its cost follows the cluster, for Ising, XY and Heisenberg spins with
    nothing but numbers for J. Otherwise a sweep costs as much as one of `SwendsenWang`.

    Example:
        >>> model = mpjax.ising(mpjax.lattice.square(4))
        >>> result = mpjax.simulate(0, model, 2.3, sweeps=100, update=mpjax.Wolff())
    """

    def _choose(self, key: Key, labels: jax.Array) -> jax.Array:
        seed = key.draw(4, 0).site(len(labels))
        return labels == take(labels, (seed, jnp.arange(seed.size)))

    @property
    def _kind(self) -> str:
        return "wolff"


def _label(layout: Layout, frozen: jax.Array, labels: jax.Array) -> jax.Array:
    """Give every site the lowest label in its cluster."""
    neighbours, paths = layout.neighbours, jnp.arange(labels.shape[1])

    # A label cannot cross a bond that is not frozen, because it is first raised past all others.
    barrier = jnp.where(frozen, _PINNED, len(labels)).astype(jnp.int32).swapaxes(0, 1)

    def spread(_: Any, before: jax.Array) -> jax.Array:
        def least(k: Any, lowest: jax.Array) -> jax.Array:
            return jnp.minimum(lowest, jnp.maximum(take(before, neighbours[:, k]), barrier[k]))

        return over_neighbours(least, before, neighbours.shape[1], layout.target, jnp.minimum)

    def improve(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        before, _ = state
        after = lax.fori_loop(0, 4, spread, before)
        # A label names a site of the same cluster, so that site's label is a short cut.
        after = jnp.minimum(after, take(after.ravel(), jnp.maximum(after, 0) * len(paths) + paths))
        return after, (before - after).max(axis=0) > 0

    changing = jnp.ones_like(labels[0], bool)
    labels, _ = lax.while_loop(lambda state: state[1].any(), improve, (labels, changing))
    return labels

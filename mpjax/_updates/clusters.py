"""Swendsen-Wang and Wolff updates, on Ising variables embedded by a random mirror.

A bond is frozen with probability 1 - exp(-dE / T), where dE is the cost of mirroring one of its
ends, if that is positive. Clusters of frozen bonds can then be mirrored at no cost. A field or
anisotropy pins a site by the same rule, and a cluster with a pinned site stays as it is.
"""

import abc
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from mpjax._model.model import Model
from mpjax._updates.base import Ensemble, Update
from mpjax._updates.local import every_site, none_accepted, on_site, once, over_neighbours, take
from mpjax._updates.random import Key
from mpjax._updates.spin import Vector, add, any_direction, dot, renormalised, where

_PINNED = -1


class _Clusters(Update):
    def _step(
        self, key: Key, ensemble: Ensemble, spins: Vector, width: jax.Array
    ) -> tuple[Vector, jax.Array]:
        tables, sites = ensemble.tables, jnp.arange(len(spins[0]), dtype=jnp.int32)
        normal = once(tables, lambda: any_direction(key.draw(1, 0), len(spins)))
        along = once(tables, lambda: dot(spins, normal))
        mirrored = renormalised(add(spins, -2 * along, normal))

        cost = (
            2 * tables.couplings[..., None] * along[:, None] * take(along, tables.layout.neighbours)
        )
        frozen = key.draw(2, tables.layout.bonds).chance(-jnp.expm1(-ensemble.beta * cost))
        gain = on_site(tables, every_site(tables)).gain(spins, mirrored)
        pinned = key.draw(3, sites).chance(-jnp.expm1(ensemble.beta * gain))
        labels = _label(
            tables.layout.neighbours, frozen, jnp.where(pinned, _PINNED, sites[:, None])
        )
        flip = once(tables, lambda: self._choose(key, labels) & (labels != _PINNED))
        return where(flip, mirrored, spins), none_accepted(spins)

    @abc.abstractmethod
    def _choose(self, key: Key, labels: jax.Array) -> jax.Array:
        """Which sites to mirror, given the label of each one's cluster."""

    def _check(self, model: Model) -> None:
        if np.ndim(model.J) >= 2:
            raise ValueError(
                f"{type(self).__name__} needs couplings that a mirror leaves alone, but J is a "
                "tensor. Use Cycle(HeatBath(), Overrelaxation())."
            )


@jax.tree_util.register_static
@dataclass(frozen=True)
class SwendsenWang(_Clusters):
    """Split the lattice into clusters and mirror each with probability 1/2.

    This removes nearly all critical slowing down in unfrustrated models. It is right for any
    scalar couplings, field and anisotropy, but those three make it less effective.
    """

    def _choose(self, key: Key, labels: jax.Array) -> jax.Array:
        return key.words(4, labels)[0] >> 31 == 1

    @property
    def _kind(self) -> str:
        return "swendsen-wang"


@jax.tree_util.register_static
@dataclass(frozen=True)
class Wolff(_Clusters):
    """Mirror the cluster of one random site. One sweep is one cluster.

    Paths advance in step, so a sweep costs as much as one of `SwendsenWang`, which moves more.
    """

    def _choose(self, key: Key, labels: jax.Array) -> jax.Array:
        seed = key.draw(4, 0).site(len(labels))
        return labels == take(labels, (seed, jnp.arange(seed.size)))

    @property
    def _kind(self) -> str:
        return "wolff"


def _label(neighbours: jax.Array, frozen: jax.Array, labels: jax.Array) -> jax.Array:
    """Give every site the lowest label in its cluster."""
    paths = jnp.arange(labels.shape[1])

    # A label cannot cross a bond that is not frozen, because it is first raised past all others.
    barrier = jnp.where(frozen, _PINNED, len(labels)).astype(jnp.int32).swapaxes(0, 1)

    def spread(_: Any, before: jax.Array) -> jax.Array:
        def least(k: Any, lowest: jax.Array) -> jax.Array:
            return jnp.minimum(lowest, jnp.maximum(take(before, neighbours[:, k]), barrier[k]))

        return over_neighbours(least, before, neighbours.shape[1])

    def improve(state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        before, _ = state
        after = lax.fori_loop(0, 4, spread, before)
        # A label names a site of the same cluster, so that site's label is a short cut.
        after = jnp.minimum(after, take(after.ravel(), jnp.maximum(after, 0) * len(paths) + paths))
        return after, (before - after).max(axis=0) > 0

    return lax.while_loop(lambda s: s[1].any(), improve, (labels, jnp.ones_like(labels[0], bool)))[
        0
    ]

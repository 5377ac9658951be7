"""The JAX back end for an update's own `sweep`, which is given the key of that very sweep."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp

from mpjax._backends.accelerator import OnAccelerator
from mpjax._backends.base import Backend
from mpjax._backends.in_jax import InJax
from mpjax._model.layout import Layout
from mpjax._model.vectors import Vector
from mpjax._native import binding
from mpjax._native.twins import either
from mpjax._random import STREAMS, Key, sweep_key

_FEWEST_NATIVE_LANES = 4


def by_hand(sites: int, platform: str) -> Backend:
    if platform != "cpu":
        return _OnAccelerator(lanes=1, threads=1, streams=STREAMS)
    return _OnCpu(InJax.suited_to(sites, platform, STREAMS).lanes, threads=1, streams=STREAMS)


class _Unfolded:
    def key_of_sweep(self, words: jax.Array, number: jax.Array) -> Key:
        return sweep_key(words)


@dataclass(frozen=True)
class _OnAccelerator(_Unfolded, OnAccelerator):
    pass


@dataclass(frozen=True)
class _OnCpu(_Unfolded, InJax):
    """The spins stay as the user holds them, and each block is taken out for its sweep.

    XLA's own copies would take as long as that sweep, so native ones stand in for them.
    """

    def for_paths(self, paths: int) -> Backend:
        """One path does not pay for a whole block."""
        return self if paths > 1 else dataclasses.replace(self, lanes=1)

    def pack(self, spins: jax.Array, layout: Layout) -> jax.Array:
        return spins

    def unpack(self, blocks: jax.Array, layout: Layout, paths: int) -> jax.Array:
        return blocks

    def take_block(self, spins: jax.Array, layout: Layout, index: jax.Array) -> Vector:
        def in_jax(spins: jax.Array, layout: Layout, index: jax.Array) -> Vector:
            paths = spins.at[self._paths_of(index)].get(mode="clip")
            return tuple(paths[:, layout.to_kernel].T)

        def native(spins: jax.Array, layout: Layout, index: jax.Array) -> Vector:
            return binding.take_block(spins, layout.to_user, index, self.lanes)

        return self._either(native, in_jax, spins, layout, index)

    def put_block(
        self, spins: jax.Array, layout: Layout, index: jax.Array, new: Vector
    ) -> jax.Array:
        def in_jax(spins: jax.Array, to_user: jax.Array, index: jax.Array, new: Vector) -> Any:
            return spins.at[self._paths_of(index)].set(jnp.stack(new).T[:, to_user], mode="drop")

        return self._either(binding.put_block, in_jax, spins, layout.to_user, index, new)

    def _paths_of(self, index: jax.Array) -> jax.Array:
        return index * self.lanes + jnp.arange(self.lanes, dtype=index.dtype)

    def _either(self, native: Callable[..., Any], in_jax: Callable[..., Any], *given: Any) -> Any:
        is_narrow = self.lanes % _FEWEST_NATIVE_LANES
        return in_jax(*given) if is_narrow else either(native, in_jax, *given)

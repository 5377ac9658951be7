"""The JAX back end for an update's own `sweep`, which is given the key of that very sweep."""

import dataclasses
import functools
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
from mpjax._random import STREAMS, Draw, Key, QuickKey

_FEWEST_NATIVE_LANES = 4


def by_hand(sites: int, platform: str) -> Backend:
    if platform != "cpu":
        return _OnAccelerator(lanes=1, threads=1, streams=STREAMS)
    return _OnCpu(InJax.suited_to(sites, platform, STREAMS).lanes, threads=1, streams=STREAMS)


@dataclass(frozen=True)
class _OnAccelerator(OnAccelerator):
    def key_of_sweep(self, words: jax.Array, number: jax.Array) -> Key:
        return QuickKey(*words)


class _NativeKey(QuickKey):
    def draw(self, stream: Any, counter: Any) -> Draw:
        """Each word has a call of its own, which XLA drops if it is not used."""
        if jnp.ndim(counter) != 1:
            return super().draw(stream, counter)

        def word(second: bool) -> jax.Array:
            def in_jax(a: jax.Array, b: jax.Array, counters: jax.Array) -> jax.Array:
                return QuickKey(a, b).draw(stream, counters)[second]

            native = functools.partial(binding.draw, stream=stream, second=second)
            return either(native, in_jax, self.a, self.b, counter.astype(jnp.uint32))

        return Draw(word(False), word(True))


@dataclass(frozen=True)
class _OnCpu(InJax):
    """The spins stay as the user holds them, and each block is taken out for its sweep.

    XLA compiles a user's program with vectors of at most 256 bits, and its copies would take as
    long as the sweep. So native functions stand in for those copies and for the random numbers.
    """

    def for_paths(self, paths: int) -> Backend:
        """One path does not pay for a whole block, and XLA's narrow vectors favour wide ones."""
        fills_wide_blocks = -paths % (2 * self.lanes) < self.lanes
        lanes = 1 if paths == 1 else 2 * self.lanes if fills_wide_blocks else self.lanes
        return dataclasses.replace(self, lanes=lanes)

    def key_of_sweep(self, words: jax.Array, number: jax.Array) -> Key:
        return (_NativeKey if self._fits_vectors else QuickKey)(*words)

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

    @property
    def _fits_vectors(self) -> bool:
        return self.lanes % _FEWEST_NATIVE_LANES == 0

    def _either(self, native: Callable[..., Any], in_jax: Callable[..., Any], *given: Any) -> Any:
        return either(native, in_jax, *given) if self._fits_vectors else in_jax(*given)

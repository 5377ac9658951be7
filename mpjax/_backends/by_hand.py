"""The JAX back end for an update's own `sweep`, which is given the key of that very sweep."""

import dataclasses
import functools
from dataclasses import dataclass

import jax

from mpjax._backends.accelerator import OnAccelerator
from mpjax._backends.base import Backend
from mpjax._backends.in_jax import InJax
from mpjax._backends.native import Native
from mpjax._model.layout import Layout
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
    """The spins are packed anew for each sweep, which would take XLA as long as the sweep."""

    def for_paths(self, paths: int) -> Backend:
        """One path does not pay for a whole block."""
        return self if paths > 1 else dataclasses.replace(self, lanes=1)

    def pack(self, spins: jax.Array, layout: Layout) -> jax.Array:
        return either(self._twin().pack, super().pack, spins, layout)

    def unpack(self, blocks: jax.Array, layout: Layout, paths: int) -> jax.Array:
        both = (self._twin().unpack, super().unpack)
        native, in_jax = (functools.partial(each, paths=paths) for each in both)
        return either(native, in_jax, blocks, layout)

    def _twin(self) -> Backend:
        kind = InJax if self.lanes % _FEWEST_NATIVE_LANES else Native
        return kind(self.lanes, self.threads, self.streams)

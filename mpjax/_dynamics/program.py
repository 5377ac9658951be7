"""`follow`: some legs of a batch's trajectories, with what is seen at the end of each."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
from jax import lax

from mpjax._backends.base import Observable
from mpjax._backends.measure import measure
from mpjax._backends.native import Native
from mpjax._backends.observe import evaluation
from mpjax._dynamics import in_jax, native
from mpjax._dynamics.setting import Leg, Method, Setting
from mpjax._model.vectors import to_components

BUILT_IN = 4  # columns: the energy, and the sum of the spins


class Sight(Protocol):
    """A pytree that says what to record."""

    @property
    def has_built_in(self) -> bool:
        """Whether a record begins with the `BUILT_IN` columns."""

    def of_block(self, setting: Setting, spins: jax.Array, own: Any) -> jax.Array:
        """(columns, lanes), from (sites, 3, lanes) spins in the kernels' order."""


@jax.tree_util.register_static
@dataclass(frozen=True)
class Observed:
    observables: tuple[Observable, ...]
    has_built_in = True

    def of_block(self, setting: Setting, spins: jax.Array, own: None) -> jax.Array:
        if not self.observables:
            return jnp.zeros((0, spins.shape[-1]), jnp.float32)
        of_path = functools.partial(evaluation(self.observables, setting.system), jnp.int32(0))
        return jax.vmap(of_path, -1, -1)(setting.system.tables.layout.for_users(spins))


class Paths(NamedTuple):
    """Those of one device. Arrays are (blocks, ..., lanes)."""

    spins: Any
    keys: Any
    own: Any  # what the sight needs to know of each path
    blocks: Any  # (1,) how many are in use


def follow(
    method: Method, setting: Setting, sight: Sight, legs: Leg, count: jax.Array, paths: Paths
) -> tuple[jax.Array, jax.Array]:
    """The spins after the first `count` legs, and (blocks, legs, columns, lanes) records."""
    one_leg = _natively if isinstance(method.backend, Native) else _in_jax

    def advance(index: Any, spins: jax.Array) -> tuple[jax.Array, jax.Array]:
        leg = jax.tree.map(lambda each: each[index], legs)
        return one_leg(method, setting, sight, leg, paths._replace(spins=spins))

    def recorded(index: jax.Array, state: tuple[jax.Array, jax.Array]) -> Any:
        spins, record = advance(index, state[0])
        return spins, state[1].at[:, index].set(record)

    blocks, columns, lanes = jax.eval_shape(advance, 0, paths.spins)[1].shape
    blank = jnp.zeros((blocks, len(legs.number), columns, lanes), jnp.float32)
    return lax.fori_loop(0, count, recorded, (paths.spins, blank))


def block_in_jax(
    method: Method, setting: Setting, sight: Sight, leg: Leg, block: Paths
) -> tuple[jax.Array, jax.Array]:
    """One leg of one block, whose arrays lack the first axis."""
    new = in_jax.moved(method, setting, block.keys, to_components(block.spins), leg)
    spins = jnp.stack(new, axis=1)

    def record() -> jax.Array:
        seen = sight.of_block(setting, spins, block.own)
        if not sight.has_built_in:
            return seen
        return jnp.concatenate([measure(setting.system.tables, setting.system.weights, new), seen])

    return spins, lax.cond(leg.records, record, lambda: jnp.zeros_like(jax.eval_shape(record)))


def _in_jax(
    method: Method, setting: Setting, sight: Sight, leg: Leg, paths: Paths
) -> tuple[jax.Array, jax.Array]:
    def of_block(index: Any, spins: jax.Array) -> tuple[jax.Array, jax.Array]:
        block = jax.tree.map(lambda each: each[index], paths._replace(spins=spins, blocks=None))
        return block_in_jax(method, setting, sight, leg, block)

    def advance(index: jax.Array, wholes: tuple[jax.Array, jax.Array]) -> Any:
        parts = of_block(index, wholes[0])
        return jax.tree.map(lambda whole, part: whole.at[index].set(part), wholes, parts)

    record = jax.eval_shape(of_block, 0, paths.spins)[1]
    blank = jnp.zeros((len(paths.spins), *record.shape), jnp.float32)
    return lax.fori_loop(0, paths.blocks[0], advance, (paths.spins, blank))


def _natively(
    method: Method, setting: Setting, sight: Sight, leg: Leg, paths: Paths
) -> tuple[jax.Array, jax.Array]:
    blocks, measured = paths.blocks[0], leg._replace(records=leg.records & sight.has_built_in)
    spins, built_in = native.moved(method, setting, paths.keys, paths.spins, blocks, measured)

    def of_block(index: Any) -> jax.Array:
        own = jax.tree.map(lambda each: each[index], paths.own)
        return sight.of_block(setting, spins[index], own)

    def look(index: jax.Array, seen: jax.Array) -> jax.Array:
        return seen.at[index].set(of_block(index))

    blank = jnp.zeros((len(spins), *jax.eval_shape(of_block, 0).shape), jnp.float32)
    seen = lax.fori_loop(0, blocks * leg.records, look, blank)
    return spins, jnp.concatenate([built_in, seen], axis=1) if sight.has_built_in else seen

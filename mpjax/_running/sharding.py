"""Paths in a user's JAX program, whose mesh and `shard_map` are not mpjax's own."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.extend
import jax.numpy as jnp
from jax import lax
from jax.interpreters import mlir
from jax.sharding import AxisType, NamedSharding, PartitionSpec
from jax.typing import ArrayLike

from mpjax._tracing import Array

Shared = TypeVar("Shared")
Split = TypeVar("Split")


def on_each_device(
    function: Callable[[Shared, Split], jax.Array], shared: Shared, split: Split, together: int
) -> jax.Array:
    """Deal out the first axis of `split` over its mesh, in whole runs of `together`.

    XLA cannot partition a native call, and would repeat all of it on every device.
    """
    leaves = jax.tree.leaves(split)
    mesh = _mesh_of(leaves)
    axes = tuple(name for name in mesh.axis_names if _is_free(mesh, name))
    if not axes:
        return without_checks_of_variation(function, shared, split)
    is_even = len(leaves[0]) % (together * math.prod(mesh.shape[name] for name in axes)) == 0
    spec = PartitionSpec(axes if is_even else None)
    return jax.shard_map(
        function,
        mesh=mesh,
        axis_names=set(axes),
        in_specs=(PartitionSpec(), spec),
        out_specs=spec,
        check_vma=False,
    )(shared, split)


def sharded_like(like: Array, function: Callable[..., jax.Array], *arguments: Any) -> jax.Array:
    """Call a function that knows nothing of explicit mesh axes."""
    mesh = _mesh_of(jax.tree.leaves(arguments))
    if AxisType.Explicit not in mesh.axis_types:
        return function(*arguments)
    sharding = NamedSharding(mesh, jax.typeof(like).sharding.spec)
    return jax.sharding.auto_axes(function, out_sharding=sharding)(*arguments)


def devices_at_work() -> int:
    """Those that run the code which is now traced, side by side."""
    mesh = jax.sharding.get_abstract_mesh()
    return math.prod(mesh.shape[name] for name in mesh.manual_axes)


def earlier_shards(words: Array, spins: Array) -> ArrayLike:
    """In a `shard_map`, how many devices before this one have other spins but the same key."""
    axes = jax.sharding.get_abstract_mesh().manual_axes
    if axes and not _varying(lax.axis_index(axes)):  # with check_vma=False, types tell nothing
        is_same = (lax.all_gather(words, axes) == words).all(axis=-1)
        return jnp.sum(is_same & (jnp.arange(len(is_same)) < lax.axis_index(axes)))
    axes = tuple(name for name in axes if name in _varying(spins) - _varying(words))
    return lax.axis_index(axes) if axes else 0


def without_checks_of_variation(function: Callable[..., jax.Array], *arguments: Any) -> jax.Array:
    """Call a function that never talks to other devices.

    `shard_map` refuses a loop whose state is the same on all devices at first and not later, as a
    count from zero is. So the arguments pass for the same on all, and the result is marked again.
    """
    axes = tuple(sorted(_varying(arguments)))
    if not axes:
        return function(*arguments)
    return lax.pcast(function(*jax.tree.map(_unmark.bind, arguments)), axes, to="varying")


def _is_free(mesh: jax.sharding.AbstractMesh, name: str) -> bool:
    """Not if a `shard_map` has taken the axis, or a `vmap` over an explicit one."""
    if name in mesh.manual_axes:
        return False
    try:
        nothing = jax.shard_map(tuple, mesh=mesh, axis_names={name}, in_specs=(), out_specs=())
        jax.eval_shape(nothing)
    except ValueError:
        return False
    return True


def _varying(tree: object) -> set[str]:
    types = map(jax.typeof, jax.tree.leaves(tree))
    return {name for each in types for name in each.manual_axis_type.varying}


def _mesh_of(arrays: list[Array]) -> jax.sharding.AbstractMesh:
    meshes = [jax.sharding.get_abstract_mesh(), *(jax.typeof(a).sharding.mesh for a in arrays)]
    return next((mesh for mesh in meshes if not mesh.empty), meshes[0])


_unmark = jax.extend.core.Primitive("mpjax_unmark")
_unmark.def_impl(lambda value: value)
_unmark.def_abstract_eval(lambda x: x.update(manual_axis_type=jax.sharding.ManualAxisType()))
mlir.register_lowering(_unmark, lambda context, value: [value])

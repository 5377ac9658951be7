"""Native functions that give just what a JAX function does, and stand in for it where they can."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jax.extend
from jax.interpreters import batching, mlir

from mpjax._native import binding

Made = TypeVar("Made")
Function = Callable[..., Sequence[jax.Array]]


def either(native: Callable[..., Any], in_jax: Callable[..., Made], *arguments: Any) -> Made:
    """The choice waits until the program is lowered, so that it serves on any platform.

    A program that is exported stays in JAX, since it may be run where mpjax is not.
    """
    if binding.library().problem:
        return in_jax(*arguments)
    arrays, structure = jax.tree.flatten(arguments)

    def flat(function: Callable[..., Any]) -> Function:
        return lambda *arrays: jax.tree.leaves(function(*jax.tree.unflatten(structure, arrays)))

    made = _either.bind(*arrays, native=flat(native), in_jax=flat(in_jax))
    return jax.tree.unflatten(jax.tree.structure(jax.eval_shape(in_jax, *arguments)), made)


def _in_jax(*arrays: Any, native: Function, in_jax: Function) -> Sequence[jax.Array]:
    return in_jax(*arrays)


def _types(*types: Any, native: Function, in_jax: Function) -> Any:
    return jax.make_jaxpr(in_jax)(*types).out_avals


def _mapped(arrays: Any, axes: Any, native: Function, in_jax: Function) -> Any:
    made = jax.vmap(in_jax, tuple(axes))(*arrays)
    return made, [0] * len(made)


def _on_cpu(context: Any, *values: Any, native: Function, in_jax: Function) -> Any:
    is_exported = context.module_context.lowering_parameters.for_export
    return mlir.lower_fun(in_jax if is_exported else native)(context, *values)


_either = jax.extend.core.Primitive("mpjax_either")
_either.multiple_results = True
_either.def_impl(_in_jax)
_either.def_abstract_eval(_types)
batching.primitive_batchers[_either] = _mapped
mlir.register_lowering(_either, mlir.lower_fun(_in_jax))
mlir.register_lowering(_either, _on_cpu, platform="cpu")

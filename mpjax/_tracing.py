"""Code that serves both plain arrays and those that JAX is tracing."""

from types import ModuleType

import jax
import jax.numpy as jnp
import numpy as np

Array = np.ndarray | jax.Array


def is_traced(tree: object) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def may_count(values: object) -> bool:
    """Whether any of them is not zero, or is traced and so may not be."""
    return is_traced(values) or bool(np.any(values))  # type: ignore[call-overload]


def finite_where_traced(tree: object) -> jax.Array | bool:
    """Plain leaves can be checked beforehand, and so are left out."""
    is_finite: jax.Array | bool = True
    for leaf in filter(is_traced, jax.tree.leaves(tree)):
        is_finite &= jnp.isfinite(leaf).all()
    return is_finite


def array_module(tree: object) -> ModuleType:
    """NumPy where it will do, since it has float64 and compiles nothing."""
    return jnp if is_traced(tree) else np


def require_plain(name: str, values: object, reason: str) -> None:
    if is_traced(values):
        raise TypeError(
            f"{name} cannot run under jit, vmap or grad, because {reason}. Call it outside them."
        )

"""Shielding mpjax's own arithmetic from a user's strict promotion settings."""

import contextlib
from collections.abc import Iterator

import jax


@contextlib.contextmanager
def usual_promotion() -> Iterator[None]:
    """Also a decorator. The settings are local to the thread, and are restored."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        yield

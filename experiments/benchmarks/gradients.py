"""The cost of a gradient in 1000 parameters, beside that of the value alone."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

import mpjax
from experiments.benchmarks.timing import in_turns, seconds, target

SQUARE = mpjax.lattice.square(20, 25)  # has 1000 bonds


def compare(make: Callable[..., mpjax.Model]) -> None:
    def value(J: jax.Array) -> jax.Array:
        return mpjax.expectation(0, make(SQUARE, J), lambda _, s: jnp.sum(s.mean(0) ** 2), 2.0)

    def trial(function: Callable[..., Any]) -> Callable[[], float]:
        compiled = jax.jit(function).lower(jnp.ones(1000)).compile()
        return lambda: seconds(lambda: jax.block_until_ready(compiled(jnp.ones(1000))))

    times = in_turns({"value": trial(value), "both": trial(jax.value_and_grad(value))}, 9)
    text = f"{make.__name__}: value and gradient over the value ({times['value']:.2f} s)"
    target(text, times["both"] / times["value"], most=1.5)


if __name__ == "__main__":
    compare(mpjax.ising)
    compare(mpjax.heisenberg)

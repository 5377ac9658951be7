"""The cost of a gradient in 1000 parameters, beside that of the value alone."""

import functools

import jax
import jax.numpy as jnp

import mpjax
from experiments.benchmarks.timing import in_turns, seconds, target


def main() -> None:
    square = mpjax.lattice.square(20, 25)
    for make in (mpjax.ising, mpjax.heisenberg):

        def value(J: jax.Array, make: object = make) -> jax.Array:
            model = make(square, J)  # type: ignore[operator]
            return mpjax.expectation(0, model, lambda _, s: jnp.sum(s.mean(axis=0) ** 2), 2.0)

        functions = {"value": jax.jit(value), "both": jax.jit(jax.value_and_grad(value))}
        calls = {
            k: functools.partial(lambda f: jax.block_until_ready(f(jnp.ones(1000))), f)
            for k, f in functions.items()
        }
        for call in calls.values():
            call()  # compiles
        times = in_turns({name: functools.partial(seconds, call) for name, call in calls.items()})
        text = f"{make.__name__}: value and gradient over the value ({times['value']:.2f} s)"
        target(text, times["both"] / times["value"], most=1.5)


if __name__ == "__main__":
    main()

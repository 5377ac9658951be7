"""Find the square Ising T_c by gradient steps on the difference of two Binder cumulants."""

import jax
import jax.numpy as jnp
import numpy as np
import optax

import mpjax

UPDATE = mpjax.Cycle(*[mpjax.Metropolis()] * 4, mpjax.SwendsenWang())


def descend(
    sizes: tuple[int, int] = (12, 24), steps: int = 200, paths: int = 2048
) -> mpjax.stats.Estimate:
    models = [mpjax.ising(mpjax.lattice.square(size)) for size in sizes]

    def binder(key: jax.Array, model: mpjax.Model, T: jax.Array) -> jax.Array:
        def powers(model: mpjax.Model, spins: jax.Array) -> tuple[jax.Array, jax.Array]:
            return jnp.mean(spins) ** 2, jnp.mean(spins) ** 4

        m2, m4 = mpjax.expectation(
            key, model, powers, T, paths=paths, sweeps=25, start="ordered", update=UPDATE
        )
        return 1 - m4 / (3 * m2**2)

    def loss(T: jax.Array, key: jax.Array) -> jax.Array:
        """The squared difference, with each factor from its own paths so that it is unbiased."""
        keys = jax.random.split(key, (2, 2))
        first, second = (binder(a, models[0], T) - binder(b, models[1], T) for a, b in keys)
        return first * second

    optimizer = optax.chain(optax.clip(0.05), optax.sgd(0.7))
    gradient, T, trail = jax.jit(jax.grad(loss)), jnp.array(2.38), []
    state = optimizer.init(T)
    for key in jax.random.split(jax.random.key(0), steps):
        change, state = optimizer.update(gradient(T, key), state)
        T = T + change
        trail.append(float(T))
    return mpjax.stats.mean(np.reshape(trail[steps // 5 :], (8, -1)))  # eight long blocks


if __name__ == "__main__":
    print(f"Sizes 12 and 24 cross at T = {descend()}; the infinite lattice has T_c = 2.269185")

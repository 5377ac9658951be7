"""Recover every coupling of a 4 x 4 Ising spin glass from its configurations.

The configurations are drawn from the exact distribution over all 65,536 states, not by mpjax.
"""

from typing import Any

import jax
import numpy as np

import mpjax

LATTICE, T = mpjax.lattice.square(4), 2.5
RANDOM = np.random.default_rng(0)
PLANTED = RANDOM.choice([-1, 1], 32) * RANDOM.uniform(0.8, 1.2, 32)


def configurations(count: int) -> np.ndarray:
    states = 1 - 2 * (np.arange(2**16)[:, None] >> np.arange(16) & 1).astype(np.int8)
    weights = np.exp(states[:, LATTICE.bonds].prod(axis=2) @ PLANTED / T)
    return np.random.default_rng(1).choice(states, count, p=weights / weights.sum())[..., None]


def recover(count: int = 2_000_000, steps: int = 400, paths: int = 16_384) -> Any:
    return mpjax.fit(
        jax.random.key(0),
        lambda J: mpjax.ising(LATTICE, J),
        np.zeros(32),
        T,
        configurations=configurations(count),
        steps=steps,
        paths=paths,
    )


if __name__ == "__main__":
    fit = recover()
    miss = fit.parameters - PLANTED
    print(fit)
    print(
        f"Largest miss: {np.abs(miss / PLANTED).max():.2%}, "
        f"and {np.abs(miss / fit.errors).max():.1f} errors"
    )
    print(
        f"Chi-squared of the misses: {miss @ np.linalg.solve(fit.covariance, miss):.0f} "
        "for 32 couplings"
    )

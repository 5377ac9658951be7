"""Recover J and the anisotropy of a Heisenberg ring from magnetization curves in a field.

The data come from the ring's transfer matrix, not from mpjax, with Gaussian noise added.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import mpjax

SITES, FIELD, NOISE = 16, np.array([0.3, 0.0, 0.3]), 5e-4
TEMPERATURES = np.linspace(0.6, 2.4, 7)
PLANTED = {"J": 1.0, "anisotropy": 0.5}


def exact_magnetization(J: float, anisotropy: float, T: float) -> np.ndarray:
    """The x and z components, by quadrature on the sphere."""
    nodes, weights = np.polynomial.legendre.leggauss(14)
    z, phi = (
        grid.ravel() for grid in np.meshgrid(nodes, np.arange(28) * np.pi / 14, indexing="ij")
    )
    S = np.c_[np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z]
    half = np.sqrt(weights.repeat(28) * np.exp((S @ FIELD + anisotropy * z**2) / T))
    eigenvalues, vectors = np.linalg.eigh(np.outer(half, half) * np.exp(J * S @ S.T / T))
    density = vectors**2 @ (eigenvalues / eigenvalues[-1]) ** SITES
    return (density @ S / density.sum())[::2]


def recover(steps: int = 300, paths: int = 2048) -> Any:
    curves = np.array([exact_magnetization(T=T, **PLANTED) for T in TEMPERATURES])
    ring = mpjax.lattice.chain(SITES)
    return mpjax.fit(
        jax.random.key(0),
        lambda p: mpjax.heisenberg(ring, p["J"], field=FIELD, anisotropy=p["anisotropy"]),
        {"J": 0.5, "anisotropy": 0.0},
        TEMPERATURES,
        observable=lambda model, spins: jnp.mean(spins[:, ::2], axis=0),
        values=curves + NOISE * np.random.default_rng(0).normal(size=curves.shape),
        errors=NOISE,
        update=mpjax.Cycle(mpjax.HeatBath(), mpjax.Overrelaxation()),
        steps=steps,
        paths=paths,
        interval=5,
    )


if __name__ == "__main__":
    fit = recover()
    print(
        fit,
        f"Planted: {PLANTED}; chi-squared {fit.chi_squared:.1f} for 12 degrees of freedom",
        sep="\n",
    )

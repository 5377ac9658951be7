"""Models whose transition follows from an exact solution or an exact mapping."""

import math
from collections.abc import Callable, Sequence

import jax
import numpy as np
from scipy.optimize import brentq
from scipy.special import zeta

import mpjax
from mpjax import lattice

ModelOf = Callable[[int], mpjax.Model]


def square_potts_temperature(q: int) -> float:
    return 1 / math.log(1 + math.sqrt(q))


def triangular_potts_temperature(q: int) -> float:
    """With v = exp(1 / T) - 1, the star-triangle relation gives v^3 + 3 v^2 = q."""
    return 1 / math.log1p(brentq(lambda v: v**3 + 3 * v**2 - q, 0, q))


def baxter_wu(size: int) -> mpjax.Model:
    sites = lattice.triangular(size)
    term = mpjax.MultiSpinTerm(lambda spins, K: -K * spins.prod(), sites.loops(3), K=1.0)
    return mpjax.ising(sites, J=0, terms=[term])


def turned_xy(turns: Sequence[float]) -> ModelOf:
    """Each bond along an axis favours a turn by that share of a circle.

    Turning every spin back gives the plain ferromagnet, which so has the same T_c.
    """
    axes, angles = np.eye(len(turns), dtype=int), 2 * np.pi * np.array(turns)
    J = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])

    def model_of(size: int) -> mpjax.Model:
        bonds = [(0, 0, axis) for axis in axes.tolist()]
        sites = lattice.from_cell(axes, [[0] * len(turns)], size, bonds=bonds)
        return mpjax.xy(sites, np.moveaxis(J, -1, 0)[sites.shells])

    return model_of


def chequered_xy(size: int) -> mpjax.Model:
    """The square antiferromagnet, in the cell that holds one spin of each sublattice."""
    return mpjax.xy(lattice.from_cell([[1, 1], [-1, 1]], [[0.0, 0.0], [0.5, 0.5]], size), -1)


def random_graph(degree: int, sites: int) -> lattice.Lattice:
    """Its ends are paired at random, with the number of sites as the seed."""
    random = np.random.default_rng(sites)
    while True:
        bonds = random.permutation(np.arange(sites).repeat(degree)).reshape(-1, 2)
        if (bonds[:, 0] != bonds[:, 1]).all():
            return lattice.from_bonds(bonds)


def heisenberg_tree_temperature(degree: int) -> float:
    """Where a correlation neither grows nor fades from one generation of a tree to the next."""
    return 1 / brentq(lambda K: (degree - 1) * (1 / math.tanh(K) - 1 / K) - 1, 0.01, 100)


def long_range_ring(size: int) -> mpjax.Model:
    """J = r^-1.5, summed over all images."""
    distances = np.arange(1, size // 2 + 1)
    J = (zeta(1.5, distances / size) + zeta(1.5, 1 - distances / size)) / size**1.5
    J[2 * distances == size] /= 2  # that bond joins each pair both ways round
    sites = lattice.chain(size, shells=len(distances))
    return mpjax.ising(sites, J[sites.shells])


def two_bonds(weak: float) -> Callable[[int], mpjax.Disorder]:
    """The square Ising model whose bonds are 1 or `weak`, with equal chances."""

    def disorder_of(size: int) -> mpjax.Disorder:
        sites = lattice.square(size)

        def draw(key: jax.Array) -> mpjax.Model:
            is_strong = jax.random.bernoulli(key, shape=(len(sites.bonds),))
            return mpjax.ising(sites, weak + (1 - weak) * is_strong)

        return mpjax.disorder(draw)

    return disorder_of


def dual_temperature(weak: float) -> float:
    """Of `two_bonds`, and of the square model with J = 1 along x and `weak` along y."""
    return brentq(lambda T: math.sinh(2 / T) * math.sinh(2 * weak / T) - 1, 0.1, 3)


def diluted(spins: Callable[..., mpjax.Model], share: float) -> Callable[[int], mpjax.Disorder]:
    """The cubic ferromagnet with that share of its sites."""

    def disorder_of(size: int) -> mpjax.Disorder:
        full = spins(lattice.cubic(size))
        shape = (full.lattice.sites,)
        return mpjax.disorder(
            lambda key: mpjax.dilute(full, jax.random.bernoulli(key, share, shape))
        )

    return disorder_of

"""Models with a list of states, by sums over all of them, which share no code with the samplers."""

from typing import NamedTuple

import numpy as np

import mpjax
from tests import exact


class Enumerated(NamedTuple):
    spins: np.ndarray  # (states of the lattice, sites, components)
    energies: np.ndarray
    vectors: np.ndarray  # like the spins, and with the products that measurements see

    def weights(self, T):
        return exact.boltzmann(1.0, self.energies, T)

    def mean(self, values, temperatures):
        return np.array([self.weights(T) @ values for T in temperatures])

    def quantities(self, temperatures):
        T, sites = np.asarray(temperatures), self.spins.shape[1]
        e, m = self.energies / sites, np.linalg.norm(self.vectors.mean(axis=1), axis=1)
        return {
            "energy": self.mean(e, T),
            "heat_capacity": sites * (self.mean(e**2, T) - self.mean(e, T) ** 2) / T**2,
            "magnetization": self.mean(m, T),
        }

    def free_energy(self, T):
        lowest = self.energies.min()
        total = lowest - T * np.log(np.exp((lowest - self.energies) / T).sum())
        return total / self.spins.shape[1]


def numbers(count, sites):
    return np.indices([count] * sites).reshape(sites, -1).T


def potts(lattice, q, J=1.0, field=0.0):
    s = numbers(q, lattice.sites)
    first, second = lattice.bonds.T
    energies = -(J * (s[:, first] == s[:, second])).sum(axis=1) - (field * (s == 0)).sum(axis=1)
    vectors = (np.eye(q)[s] - 1 / q) * np.sqrt(q / (q - 1))
    return Enumerated(s[..., None] * 1.0, energies, vectors)


def clock(lattice, q, J=1.0, **terms):
    angles = 2 * np.pi * numbers(q, lattice.sites) / q
    spins = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    return Enumerated(spins, exact.energy(mpjax.xy(lattice, J, **terms), spins), spins)


def blume_capel(lattice, J=1.0, crystal_field=0.0, field=0.0, spin=1, biquadratic=0.0):
    s = numbers(round(2 * spin) + 1, lattice.sites) - spin
    products = s[:, lattice.bonds].prod(axis=2)
    on_bonds = -(J * products + biquadratic * products**2).sum(axis=1)
    energies = on_bonds + (crystal_field * s**2 - field * s).sum(axis=1)
    return Enumerated(s[..., None] * 1.0, energies, s[..., None])


def both(kind, *arguments, **options):
    """The model, and its enumeration."""
    return getattr(mpjax, kind)(*arguments, **options), globals()[kind](*arguments, **options)

"""Exact solutions in float64, which share no code with the samplers."""

import numpy as np
from scipy import special


def directions(components, order):
    """Quadrature points and weights on the unit sphere."""
    if components == 1:
        return np.array([[1.0], [-1.0]]), np.ones(2)
    phi = np.pi * (np.arange(2 * order) + 0.5) / order
    if components == 2:
        return np.c_[np.cos(phi), np.sin(phi)], np.ones(phi.size)
    z, weights = np.polynomial.legendre.leggauss(order)
    z, phi = (each.ravel() for each in np.meshgrid(z, phi, indexing="ij"))
    return np.c_[
        np.sqrt(1 - z**2) * np.cos(phi), np.sqrt(1 - z**2) * np.sin(phi), z
    ], weights.repeat(2 * order)


def energy(model, spins):
    """The Hamiltonian, bond by bond, of (..., sites, components)."""
    total = -np.sum(spins * model.field, axis=(-2, -1))
    axis = model.axis / np.linalg.norm(model.axis, axis=-1, keepdims=True)
    total = total - np.sum(model.anisotropy * np.sum(spins * axis, axis=-1) ** 2, axis=-1)
    for bond, (i, j) in enumerate(model.lattice.bonds):
        J = model.J[bond] if np.ndim(model.J) % 2 else model.J
        turned = spins[..., j, :] @ J.T if np.ndim(J) else J * spins[..., j, :]
        total = total - np.sum(spins[..., i, :] * turned, axis=-1)
        if model.biquadratic is not None:
            B = model.biquadratic[bond] if np.ndim(model.biquadratic) else model.biquadratic
            total = total - B * np.sum(spins[..., i, :] * spins[..., j, :], axis=-1) ** 2
    if model.anisotropy_matrix is not None:
        A = np.broadcast_to(model.anisotropy_matrix, (*spins.shape[-2:], model.components))
        total = total - np.einsum("...sc,scd,...sd->...", spins, A, spins)
    if model.cubic_anisotropy is not None:
        total = total - np.sum(model.cubic_anisotropy * np.sum(spins**4, axis=-1), axis=-1)
    return total


def states(model, order=16):
    """Every state of a few spins, its weight in the measure, and its energy."""
    points, weights = directions(model.components, order)
    index = np.indices([len(points)] * model.lattice.sites).reshape(model.lattice.sites, -1).T
    return points[index], weights[index].prod(axis=1), energy(model, points[index])


def boltzmann(measure, energies, T):
    weights = measure * np.exp(-(energies - energies.min()) / T)
    return weights / weights.sum()


def summed(model, temperatures, signs=1.0):
    """All quantities by enumeration, or for continuous spins by direct integration."""
    spins, measure, total = states(model)
    N, T = model.lattice.sites, np.asarray(temperatures, float)
    e, m = total / N, np.linalg.norm((spins * np.reshape(signs, (-1, 1))).mean(axis=1), axis=1)
    p = np.array([boltzmann(measure, total, t) for t in T.ravel()]).reshape(*T.shape, -1)
    return {
        "energy": p @ e,
        "magnetization": p @ np.linalg.norm(spins.mean(axis=1), axis=1),
        "order_parameter": p @ m,
        "susceptibility": N * (p @ m**2 - (p @ m) ** 2) / T,
        "heat_capacity": N * (p @ e**2 - (p @ e) ** 2) / T**2,
        "binder": 1 - p @ m**4 / (3 * (p @ m**2) ** 2),
    }


def _from_partition_function(log_z, sites, temperatures, log_constant=None):
    """Given the constant that `log_z` lacks, it has the free energy too."""
    beta = 1 / np.asarray(temperatures, float)
    step = 3e-3 * np.maximum(beta, 0.3)
    f = [np.vectorize(log_z)(beta + k * step) for k in (-2, -1, 0, 1, 2)]
    first = (f[0] - 8 * f[1] + 8 * f[3] - f[4]) / (12 * step)
    second = (-f[0] + 16 * f[1] - 30 * f[2] + 16 * f[3] - f[4]) / (12 * step**2)
    found = {"energy": -first / sites, "heat_capacity": beta**2 * second / sites}
    if log_constant is not None:
        found["free_energy"] = -(f[2] + log_constant) / beta / sites
    return found


def ring(components, sites, temperatures, J=1.0, with_free_energy=False):
    """A ring with no field, from the eigenvalues of its transfer operator."""

    def log_z(beta):
        K, n = beta * J, np.arange(60)
        if components == 1:
            values, counts = np.array([np.cosh(K), np.sinh(K)]), np.ones(2)
        elif components == 2:
            values, counts = special.iv(n, K), np.where(n, 2, 1)
        else:
            values, counts = special.spherical_in(n, abs(K)) * np.sign(K) ** n, 2 * n + 1
        return sites * np.log(values[0]) + np.log(counts @ (values / values[0]) ** sites)

    volume = {1: 2, 2: 2 * np.pi, 3: 4 * np.pi}[components]
    constant = sites * np.log(volume) if with_free_energy else None
    return _from_partition_function(log_z, sites, temperatures, constant)


def ring_in_field(model, temperatures):
    """A ring with one J, field and anisotropy, from its transfer matrix on a quadrature grid."""
    points, weights = directions(model.components, 12)
    own = points @ model.field + model.anisotropy * (points @ model.axis) ** 2 / (
        model.axis @ model.axis
    )
    gain = model.J * points @ points.T + (own + own[:, None]) / 2

    def log_z(beta):
        matrix = np.sqrt(np.outer(weights, weights)) * np.exp(beta * gain)
        return np.log(np.sum(np.linalg.eigvalsh(matrix) ** model.lattice.sites))

    return _from_partition_function(log_z, model.lattice.sites, temperatures)


def kaufman(size, temperatures, with_free_energy=False):
    """The periodic square Ising model (Kaufman 1949)."""

    def log_z(K):
        angles = np.pi * np.arange(2 * size) / size
        gamma = np.arccosh(np.maximum(np.cosh(2 * K) / np.tanh(2 * K) - np.cos(angles), 1))
        gamma[0] = 2 * K + np.log(np.tanh(K))
        halves = size * gamma / 2
        largest = np.abs(halves[1::2]).sum()  # taken out, or the products would overflow
        parts = [
            np.prod(2 * f(halves[k::2]) * np.exp(-largest / size))
            for f in (np.cosh, np.sinh)
            for k in (0, 1)
        ]
        return size**2 / 2 * np.log(2 * np.sinh(2 * K)) + largest + np.log(sum(parts))

    constant = -np.log(2) if with_free_energy else None
    return _from_partition_function(log_z, size**2, temperatures, constant)


def few_sites(components, own, pairs, temperatures):
    """Two or three spins by direct integration, as products of matrices on a quadrature grid.

    `own` has a function of (points, components) spins for each site. `pairs` maps (i, j) to a
    function of two such arrays, which are shaped to broadcast against each other.
    """
    points, weights = directions(components, 14)
    sites, letters = len(own), "abc"
    on_sites = [energy(points) for energy in own]
    on_bonds = [energy(points[:, None], points[None]) for energy in pairs.values()]
    indices = ",".join([*letters[:sites], *(letters[i] + letters[j] for i, j in pairs)])

    def marginal(beta, site):
        factors = [weights * np.exp(-beta * e) for e in on_sites]
        factors += [np.exp(-beta * e) for e in on_bonds]
        return np.einsum(f"{indices}->{letters[site]}", *factors, optimize="optimal")

    def mean_spin(beta):
        shares = [marginal(beta, site) for site in range(sites)]
        return sum(share @ points / share.sum() for share in shares) / sites

    found = _from_partition_function(lambda b: np.log(marginal(b, 0).sum()), sites, temperatures)
    return found | {"magnetization_vector": np.array([mean_spin(1 / T) for T in temperatures])}


def ring_response(components, sites, J, field, T):
    """M and dM/dh along the field of a ring, from its transfer matrix."""
    points, weights = directions(components, 12)
    along = points[:, -1]

    def log_z(h):
        gain = J * points @ points.T + h * (along + along[:, None]) / 2
        matrix = np.sqrt(np.outer(weights, weights)) * np.exp(gain / T)
        return np.log(np.sum(np.linalg.eigvalsh(matrix) ** sites))

    step = 1e-3
    below, here, above = (T / sites * log_z(field + k * step) for k in (-1, 0, 1))
    return (above - below) / (2 * step), (above - 2 * here + below) / step**2


def square_ising_levels(side):
    """The energies of the periodic lattice and the number of states at each, by transfer matrix.

    The last axis counts broken bonds. One first row stands for all that a shift or a flip gives.
    """
    rows = np.arange(2**side)
    bits = rows[:, None] >> np.arange(side) & 1
    shifted = [np.roll(each, n, axis=1) for each in (bits, 1 - bits) for n in range(side)]
    firsts, copies = np.unique(np.min(shifted @ 2 ** np.arange(side), axis=0), return_counts=True)
    within = (bits != np.roll(bits, 1, axis=1)).sum(axis=1)
    counts = np.zeros((len(firsts), len(rows), 2 * side**2 + 1))
    counts[np.arange(len(firsts)), firsts, 0] = copies
    for _ in range(side):
        for site in range(side):
            counts = counts + np.roll(counts[:, rows ^ 1 << site], 1, axis=-1)
        counts = np.stack([np.roll(counts[:, row], within[row], axis=-1) for row in rows], axis=1)
    total = counts[np.arange(len(firsts)), firsts].sum(axis=0)
    return 2.0 * np.flatnonzero(total) - 2 * side**2, total[total > 0]

"""The Curie-Weiss temperature, from the first two orders of the susceptibility in 1 / T."""

import numpy as np


def weiss_energy(
    moments: np.ndarray, links: np.ndarray, couplings: np.ndarray, single_ion: np.ndarray
) -> float:
    """k theta in a powder's C / (T - theta). Biquadratic and cubic terms come at higher orders.

    `moments` are (atoms, 3, n) matrices on unit spins of n components, and `single_ion` is
    (atoms, n, n). Then <S_i S_j> = J / (n^2 kT) on a bond, and <S_i S_i> has 1 / n and the
    traceless part of 2 A / (n (n + 2) kT).
    """
    count = moments.shape[-1]
    tensors = couplings if couplings.ndim > 1 else couplings[:, None, None] * np.eye(count)
    first, second = moments[links[:, :2].T]
    of_bonds = 2 * np.einsum("bia,bac,bic->", first, tensors, second) / count**2
    means = np.trace(single_ion, axis1=1, axis2=2) / count
    traceless = single_ion - means[:, None, None] * np.eye(count)
    of_atoms = 2 * np.einsum("sia,sac,sic->", moments, traceless, moments) / count / (count + 2)
    return float((of_bonds + of_atoms) / (np.sum(moments**2) / count))

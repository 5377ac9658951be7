"""What all of a model's terms add up to: their couplings between two spins, and their range."""

import numpy as np

from mpjax._model.model import Model
from mpjax._model.terms.exchange import Exchange
from mpjax._model.vectors import total
from mpjax.lattice import Lattice


def pair_couplings(model: Model) -> np.ndarray:
    """The terms' parts of J(q), summed: a number or a tensor, for all bonds or for each."""
    parts = [part for term in model._terms if (part := term.couplings()) is not None]
    return np.asarray(total(Exchange.in_one_shape("J", parts, model.components)))


def isotropic_couplings(model: Model) -> np.ndarray:
    """One number for each bond: a tensor's part along its model's strongest direction."""
    J = pair_couplings(model)
    if J.ndim >= 2:
        tensors = J.reshape(-1, model.components, model.components)
        symmetric = tensors + tensors.swapaxes(1, 2)
        direction = np.linalg.eigh(np.einsum("bij,bjk->ik", symmetric, symmetric))[1][:, -1]
        J = J @ direction @ direction
    return np.broadcast_to(J, len(model.lattice.bonds))


def repeated_couplings(lattice: Lattice, J: np.ndarray) -> np.ndarray:
    """For each bond of a cell, the mean coupling of its copies."""
    copies = np.bincount(lattice._bond_links, minlength=len(lattice._links))
    return np.bincount(lattice._bond_links, J, len(copies)) / np.maximum(copies, 1)


def interaction_range(model: Model) -> float:
    """The greatest distance over which any term couples spins, which is 0 if none does.

    It is infinite on a lattice without positions.
    """
    return max(term.range(model.lattice, model.components) for term in model._terms)


def coupling_range(model: Model) -> float:
    """The root mean square length of the bonds, weighted by their strength, in cells."""
    lattice = model.lattice
    strength = np.abs(isotropic_couplings(model))
    if not lattice.shape or not strength.any():
        return 1.0
    squared = np.sum(lattice._link_vectors**2, axis=1)
    cell = lattice._cell[np.array(lattice.shape) > 1]
    edge = np.linalg.det(cell @ cell.T) ** (0.5 / len(cell))
    return float(np.sqrt(strength @ squared[lattice._bond_links] / strength.sum()) / edge)

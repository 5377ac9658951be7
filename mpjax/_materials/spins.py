"""A material's terms for spins that may be confined to an axis or to the xy plane."""

import dataclasses
from typing import Any

import numpy as np

from mpjax._model.model import Model
from mpjax._model.spaces.heisenberg import heisenberg
from mpjax._model.spaces.ising import ising
from mpjax._model.spaces.xy import xy
from mpjax.lattice import Lattice

KINDS = ("heisenberg", "xy", "ising")
_Z = np.array([0.0, 0, 1])


def frames(spins: str, axis: np.ndarray, atoms: int) -> np.ndarray:
    """(atoms, 3, components) the direction in space of each component of a spin."""
    if spins != "ising":
        return np.tile(np.eye(3, 2 if spins == "xy" else 3), (atoms, 1, 1))
    directions = axis / np.linalg.norm(axis, axis=-1, keepdims=True)
    return np.broadcast_to(directions, (atoms, 3))[:, :, None]


def ising_axes(axis: np.ndarray) -> np.ndarray:
    """One for all, if they are parallel or opposite, so that the spins' signs show the order."""
    directions = axis / np.linalg.norm(axis, axis=1, keepdims=True)
    if not np.allclose(np.abs(directions @ directions[0]), 1, rtol=0, atol=1e-9):
        return directions
    return _Z if np.allclose(np.abs(directions[0]), _Z) else directions[0]


def projected(J: np.ndarray, links: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """The couplings between the spins' own components: numbers, wherever those suffice."""
    if frame.shape[-1] == len(_Z):
        return J
    tensors = J if J.ndim > 1 else J[:, None, None] * np.eye(3)
    own = frame[links[:, 0]].swapaxes(1, 2) @ tensors @ frame[links[:, 1]]
    # Equal couplings must stay equal to the last bit, for the kernels that keep spins in bits.
    size = np.abs(tensors).max()
    own = (own / size).round(12) * size
    return own[:, 0, 0] if np.array_equal(own, own[:, :1, :1] * np.eye(own.shape[1])) else own


def model_of(material: Any, sites: Lattice, field: Any) -> Model:
    """`field` is on the spins' own components."""
    atoms, axis = sites.atoms, material._axis
    if material.spins == "ising":
        model = ising(sites, material._couplings, field=field)
        if np.array_equal(axis, _Z):
            return model
        return dataclasses.replace(model, local_axes=material._frames[atoms, :, 0])

    on_sites = {name: values[atoms] for name, values in material._on_atoms.items()}
    shared = {"field": field, "biquadratic": material._biquadratic, **on_sites}
    if material.spins == "xy":
        in_the_plane = material._single_ion[:, :2, :2]
        shared["anisotropy_matrix"] = in_the_plane[atoms] if in_the_plane.any() else None
        return xy(sites, material._couplings, **shared)
    anisotropy = material._anisotropy[atoms] if material._anisotropy.any() else 0.0
    own_axis = axis if axis.ndim == 1 else axis[atoms]
    return heisenberg(sites, material._couplings, anisotropy=anisotropy, axis=own_axis, **shared)

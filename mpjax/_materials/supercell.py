"""From a material to the model of a periodic supercell."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpjax import lattice
from mpjax._materials.spins import Z
from mpjax._model.atoms import AtomsInSpace
from mpjax._model.model import Model
from mpjax._model.moments import as_tensors, checked_moments
from mpjax._model.spaces.heisenberg import heisenberg
from mpjax._model.spaces.ising import ising
from mpjax._model.spaces.xy import xy
from mpjax._model.terms.shapes import numbers
from mpjax._promotion import usual_promotion
from mpjax._tracing import is_traced, may_count
from mpjax._units import BOHR_MAGNETON, BOLTZMANN


@usual_promotion()
def supercell_model(material: Any, size: int | Sequence[int], field: Any) -> Model:
    sites = _lattice(material, size)
    model = _in_mev(material, sites, 0.0 if field is None else _zeeman(material, field, sites))
    if material._is_reduced:
        return model
    moments = material.moments
    if is_traced(moments):
        model, moments = dataclasses.replace(model, _traced_moments=as_tensors(moments)), None
    return dataclasses.replace(
        model,
        lattice=sites._replace(_of_a_material=True),
        boltzmann=BOLTZMANN,
        moments=None if moments is None else checked_moments(moments, len(material.names)),
        _atoms=_atoms_in_space(material) if material.ions else None,
    )


def _atoms_in_space(material: Any) -> AtomsInSpace:
    axes = np.flatnonzero(_axes(material))
    return AtomsInSpace.of(material.cell, material.positions, axes, material.ions)


def _axes(material: Any) -> np.ndarray:
    """Whether the lattice has each. Molecules stand in a row."""
    return material._axes if material.dimension else np.array([True, False, False])


def _lattice(material: Any, size: int | Sequence[int]) -> lattice.Lattice:
    axes = _axes(material)
    if np.shape(size) == (3,):
        size = np.array(size, object)[axes].tolist()
    return lattice.from_cell(
        material.cell[axes],
        material.positions[:, axes],
        size,
        bonds=[(link[0], link[1], link[2:][axes]) for link in material._links],
        name=" ".join(material.names[:6]) + " ..." * (len(material.names) > 6),
    )


def _in_mev(material: Any, sites: lattice.Lattice, field: Any) -> Model:
    """`field` is on the spins' own components."""
    atoms, axis = sites.atoms, material._axis
    if material.spins == "ising":
        model = ising(sites, material._couplings, field=field)
        if np.array_equal(axis, Z):
            return model
        return dataclasses.replace(model, local_axes=material._frames[atoms, :, 0])

    on_sites = {name: values[atoms] for name, values in material._on_atoms.items()}
    shared = {"field": field, "biquadratic": material._biquadratic, **on_sites}
    if material.spins == "xy":
        in_the_plane = material._single_ion[:, :2, :2]
        has_any = may_count(in_the_plane)
        shared["anisotropy_matrix"] = in_the_plane[atoms] if has_any else None
        return xy(sites, material._couplings, **shared)
    anisotropy = material._anisotropy[atoms] if may_count(material._anisotropy) else 0.0
    own_axis = axis if axis.ndim == 1 else axis[atoms]
    return heisenberg(sites, material._couplings, anisotropy=anisotropy, axis=own_axis, **shared)


def _zeeman(material: Any, field: Any, sites: lattice.Lattice) -> Any:
    """On the spins' components: one vector if all atoms are alike, or one for each site."""
    tesla = numbers("field", field)
    if tesla.shape not in ((), (3,)):
        raise ValueError(
            f"field must be a number or a vector of 3, in tesla, but has shape {tesla.shape}. "
            "To scan it, use mpjax.grid."
        )
    is_on = may_count(tesla)
    if material.moments is None and not material._is_reduced:
        if is_on:
            raise ValueError(
                "A field in tesla needs the atoms' moments, and this material has none. Give "
                "`moments` in Bohr magnetons or `g`, or for VAMPIRE atomic-spin-moment in a "
                ".mat file."
            )
        return 0.0
    per_tesla = material._moment_matrices * (1 if material._is_reduced else BOHR_MAGNETON)
    if is_on and not tesla.ndim and not may_count(per_tesla[:, 2]):
        raise ValueError(
            "field is a number, and so along z, where it has no effect on these spins. Give a "
            "vector, or on the command line --field-direction."
        )
    vector = tesla if tesla.ndim else tesla * Z
    are_alike = not is_traced(per_tesla) and not np.ptp(per_tesla, axis=0).any()
    own = per_tesla[0] if are_alike else per_tesla[sites.atoms]
    return (vector[:, None] * own).sum(axis=-2)

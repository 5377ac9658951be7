"""What J(q) says about the models of a study, whatever their size."""

from dataclasses import dataclass

import numpy as np

from mpjax._model.model import Model
from mpjax._order.couplings import (
    atom_matrices,
    bond_tensors,
    isotropic_couplings,
    pair_couplings,
    repeated_couplings,
    tensors_compete,
)
from mpjax._order.fourier import (
    MOST_MODES,
    Bands,
    Waves,
    has_twist,
    strongest_waves,
    twisted_stiffness,
)
from mpjax.lattice import Lattice


@dataclass(frozen=True)
class Dispersion:
    """Wavevectors are in reciprocal lattice units."""

    bands: Bands  # of whole tensors if those twist or compete
    peak: np.ndarray  # the wavevector that the couplings favour
    plain_peak: np.ndarray  # the same for their isotropic part
    stiffness: np.ndarray  # (axes, axes)
    waves: Waves | None  # of the isotropic part, unless it is ferromagnetic
    tensor_waves: Waves | None = None

    def twist(self, lattice: Lattice) -> float:
        """The share of a turn by which the favoured wave misses closing round the sides."""
        return twist(self.peak, lattice)


def twist(wavevector: np.ndarray, lattice: Lattice) -> float:
    turns = (wavevector * lattice.shape)[..., list(lattice.periodic)]
    return float(np.abs(turns - turns.round()).max(initial=0))


def dispersion_of(
    model: Model, peaks_only: bool = True, one_wave: bool = False
) -> Dispersion | None:
    """Of the mean coupling of each bond of a cell. None if the lattice has no cell.

    `peaks_only` is that of `strongest_waves`. `one_wave` takes the stiffness of the best wave
    alone, whole tensors only where they twist, and one anisotropy for all atoms.
    """
    lattice, count = model.lattice, 1 if one_wave else MOST_MODES
    if not lattice.shape:
        return None
    cell, atoms, links = lattice._cell, len(lattice._basis), lattice._links
    couplings = repeated_couplings(lattice, isotropic_couplings(model))
    bands = Bands(atoms, links, couplings)
    is_ferromagnet = (couplings >= 0).all()
    waves = None if is_ferromagnet else strongest_waves(cell, atoms, links, couplings, peaks_only)
    peaks = waves.peaks[:count] if waves else np.zeros((1, len(lattice.shape)))
    twists = has_twist(pair_couplings(model))
    if not twists and (one_wave or not tensors_compete(model)):
        return Dispersion(bands, peaks[0], peaks[0], bands.stiffness(peaks), waves)

    all_links, tensors = links_and_tensors(model, one_anisotropy=one_wave)
    bands, whole = (
        Bands(atoms, all_links, tensors),
        strongest_waves(cell, atoms, all_links, tensors),
    )
    if twists:
        stiffness = twisted_stiffness(cell, atoms, links, tensors[: len(links)], count)
    else:
        stiffness = bands.stiffness(whole.peaks)
    return Dispersion(bands, whole.peak, peaks[0], stiffness, waves, whole)


def links_and_tensors(model: Model, one_anisotropy: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """For `Bands`. The anisotropy, which may unwind a spiral, links each atom to itself."""
    lattice, on_atoms = model.lattice, atom_matrices(model)
    if one_anisotropy:
        on_atoms = np.broadcast_to(on_atoms.mean(axis=0), on_atoms.shape)
    own = np.zeros((len(on_atoms), lattice._links.shape[1]), int)
    own[:, :2] = np.arange(len(own))[:, None]
    tensors = repeated_couplings(lattice, bond_tensors(model))
    return np.r_[lattice._links, own], np.r_[tensors, on_atoms]

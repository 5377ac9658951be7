"""What J(q) says about the models of a study, whatever their size."""

from dataclasses import dataclass

import numpy as np

from mpjax._model.model import Model
from mpjax._model.terms.supports import SITES
from mpjax._order.couplings import isotropic_couplings, pair_couplings, repeated_couplings
from mpjax._order.fourier import Bands, Waves, has_twist, strongest_waves, twisted_stiffness
from mpjax.lattice import Lattice


@dataclass(frozen=True)
class Dispersion:
    """Wavevectors are in reciprocal lattice units."""

    bands: Bands  # of whole tensors if Dzyaloshinskii-Moriya couplings move the peak
    peak: np.ndarray  # the wavevector that the couplings favour
    plain_peak: np.ndarray  # the same without those couplings
    stiffness: np.ndarray  # (axes, axes)
    waves: Waves | None  # of the isotropic part, unless it is ferromagnetic

    def twist(self, lattice: Lattice) -> float:
        """The share of a turn by which the favoured wave misses closing round the sides."""
        return twist(self.peak, lattice)


def twist(wavevector: np.ndarray, lattice: Lattice) -> float:
    turns = (wavevector * lattice.shape)[..., list(lattice.periodic)]
    return float(np.abs(turns - turns.round()).max(initial=0))


def dispersion_of(model: Model, peaks_only: bool) -> Dispersion | None:
    """Of the mean coupling of each bond of a cell. None if the lattice has no cell.

    `peaks_only` is that of `strongest_waves`.
    """
    lattice = model.lattice
    if not lattice.shape:
        return None
    cell, atoms, links = lattice._cell, len(lattice._basis), lattice._links
    couplings = repeated_couplings(lattice, isotropic_couplings(model))
    bands = Bands(atoms, links, couplings)
    is_ferromagnet = (couplings >= 0).all()
    waves = None if is_ferromagnet else strongest_waves(cell, atoms, links, couplings, peaks_only)
    peak = waves.peak if waves else np.zeros(len(lattice.shape))
    if not has_twist(pair_couplings(model)):
        return Dispersion(bands, peak, peak, bands.stiffness(peak), waves)

    all_links, tensors = _with_anisotropy(model)
    twisted = strongest_waves(cell, atoms, all_links, tensors).peak
    stiffness = twisted_stiffness(cell, atoms, links, tensors[: len(links)])
    return Dispersion(Bands(atoms, all_links, tensors), twisted, peak, stiffness, waves)


def _with_anisotropy(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Links and tensors. The anisotropy, which may unwind a spiral, links each atom to itself."""
    lattice, count = model.lattice, model.components
    by_bond = np.broadcast_to(pair_couplings(model), (len(lattice.bonds), count, count))
    entries = [repeated_couplings(lattice, entry) for entry in by_bond.reshape(-1, count**2).T]
    tensors = np.stack(entries, axis=1).reshape(-1, count, count)

    on_sites = np.zeros((count, count))
    for term in model._terms:
        if term.support == SITES:
            on_sites += term.easy_matrix(lattice, np.ones(lattice.sites)) / lattice.sites
    atoms = len(lattice._basis)
    own = np.zeros((atoms, lattice._links.shape[1]), int)
    own[:, :2] = np.arange(atoms)[:, None]
    return np.r_[lattice._links, own], np.r_[tensors, np.tile(on_sites, (atoms, 1, 1))]

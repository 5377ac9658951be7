"""Monte Carlo for classical spins, by many independent paths."""

import importlib as _importlib
from typing import Any as _Any

from mpjax import lattice, shapes, stats
from mpjax._dynamics.evolve import evolve
from mpjax._dynamics.motion import Motion
from mpjax._dynamics.spectra.outcome import Spectrum
from mpjax._dynamics.spectra.spectrum import spectrum
from mpjax._dynamics.spectra.zone_path import ZonePath
from mpjax._load import load
from mpjax._materials.material import Material
from mpjax._materials.reading import read_material
from mpjax._measurements.by_distance import Correlations
from mpjax._measurements.chirality import ScalarChirality, VectorChirality
from mpjax._measurements.helicity import HelicityModulus
from mpjax._measurements.own import Measurement
from mpjax._measurements.samples import Samples
from mpjax._measurements.scattering.crystal import NeutronScattering
from mpjax._measurements.scattering.powder import PowderScattering
from mpjax._measurements.structure_factor import StructureFactor
from mpjax._measurements.topological_charge import TopologicalCharge
from mpjax._model.correlations import correlation_function, structure_factor
from mpjax._model.dilution import dilute
from mpjax._model.disorder import Disorder, disorder
from mpjax._model.dzyaloshinskii_moriya import dzyaloshinskii_moriya
from mpjax._model.grid import Grid, grid
from mpjax._model.model import Model
from mpjax._model.snapshots import save_spins
from mpjax._model.spaces.blume_capel import blume_capel
from mpjax._model.spaces.clock import clock
from mpjax._model.spaces.heisenberg import heisenberg
from mpjax._model.spaces.ising import ising
from mpjax._model.spaces.potts import potts
from mpjax._model.spaces.xy import xy
from mpjax._model.spin_ice import spin_ice
from mpjax._model.terms.own import BondTerm, MultiSpinTerm, SiteTerm
from mpjax._results.data import LowestState
from mpjax._results.doubts import EquilibriumWarning
from mpjax._results.merge import merge
from mpjax._results.result import Result
from mpjax._running.quench import quench
from mpjax._running.simulate import simulate
from mpjax._running.sweeps import initial_spins, sweep
from mpjax._studies.critical.point import CriticalPoint
from mpjax._studies.critical.study import critical_point
from mpjax._studies.curie import ordering_temperature
from mpjax._studies.density.states import DensityOfStates
from mpjax._studies.density.study import density_of_states
from mpjax._studies.expectation import expectation, with_errors
from mpjax._studies.fitting.fit import fit
from mpjax._studies.fitting.measured.comparison import Comparison
from mpjax._studies.fitting.measured.data import Data
from mpjax._studies.fitting.outcome import DivergenceError, Fit
from mpjax._studies.free_energy import FreeEnergy, free_energy
from mpjax._studies.micromagnetics.parameters import MicromagneticParameters
from mpjax._studies.micromagnetics.study import micromagnetic_parameters
from mpjax._studies.reweight import Reweighted, reweight
from mpjax._updates.clusters import SwendsenWang, Wolff
from mpjax._updates.cycle import Cycle
from mpjax._updates.heat_bath import HeatBath
from mpjax._updates.loops import Loops
from mpjax._updates.metropolis import Metropolis
from mpjax._updates.overrelaxation import Overrelaxation

__all__ = [
    "BondTerm",
    "Comparison",
    "Correlations",
    "CriticalPoint",
    "Cycle",
    "Data",
    "DensityOfStates",
    "Disorder",
    "DivergenceError",
    "EquilibriumWarning",
    "Fit",
    "FreeEnergy",
    "Grid",
    "HeatBath",
    "HelicityModulus",
    "Loops",
    "LowestState",
    "Material",
    "Measurement",
    "Metropolis",
    "MicromagneticParameters",
    "Model",
    "Motion",
    "MultiSpinTerm",
    "NeutronScattering",
    "Overrelaxation",
    "PowderScattering",
    "Result",
    "Reweighted",
    "Samples",
    "ScalarChirality",
    "SiteTerm",
    "Spectrum",
    "StructureFactor",
    "SwendsenWang",
    "TopologicalCharge",
    "VectorChirality",
    "Wolff",
    "ZonePath",
    "blume_capel",
    "clock",
    "correlation_function",
    "critical_point",
    "density_of_states",
    "dilute",
    "disorder",
    "dzyaloshinskii_moriya",
    "evolve",
    "expectation",
    "fit",
    "free_energy",
    "grid",
    "heisenberg",
    "initial_spins",
    "ising",
    "lattice",
    "load",
    "merge",
    "micromagnetic_parameters",
    "ordering_temperature",
    "potts",
    "quench",
    "read_material",
    "reweight",
    "save_spins",
    "shapes",
    "simulate",
    "spectrum",
    "spin_ice",
    "stats",
    "structure_factor",
    "sweep",
    "with_errors",
    "xy",
]


def __getattr__(name: str) -> _Any:
    """Matplotlib is slow to import, so `mpjax.plot` waits until it is used."""
    if name == "plot":
        return _importlib.import_module("mpjax.plot")
    if name == "__version__":
        return _importlib.import_module("importlib.metadata").version("mpjax")
    raise AttributeError(f"module 'mpjax' has no attribute {name!r}")

"""The samples of a run, and the estimates made from them."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpjax import stats
from mpjax._files import FilePath
from mpjax._model.model import Model
from mpjax.stats import Estimate

QUANTITIES = (
    "energy", "magnetization", "order_parameter", "susceptibility", "heat_capacity", "binder",
)  # fmt: skip
STARTS = ("random", "ordered", "angles", "given")


@dataclass(frozen=True, eq=False)
class Samples:
    """Every measurement, per site, shaped temperature's shape + (paths, measurements).

    Attributes:
        magnetization: The vector M, with a last axis of components.
        sublattice_magnetization: With a last axis of atoms, if a cell has 2 to 16 of them.
        longest_wave: With `correlation_length`, the order parameter at the smallest wavevector
            along each periodic axis.
        observables: The user's own, by name, with their own axes last.
    """

    energy: np.ndarray
    magnetization: np.ndarray
    order_parameter: np.ndarray
    sublattice_magnetization: np.ndarray | None = None
    longest_wave: np.ndarray | None = None
    observables: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)

    @property
    def _arrays(self) -> dict[str, np.ndarray]:
        own = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        return own | {f"observable_{name}": value for name, value in self.observables.items()}

    @staticmethod
    def _from_arrays(arrays: dict[str, np.ndarray]) -> "Samples":
        own: dict[str, Any] = {"observables": {}}
        for name, value in arrays.items():
            bare = name.removeprefix("observable_")
            (own if bare == name else own["observables"])[bare] = value
        return Samples(**own)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `simulate` returns. Estimates are per site, and shaped like `temperature`.

    Attributes:
        parameters: How it was run: seeds, paths, sweeps, update, back end and so on.
        versions: Of Python, mpjax, JAX and NumPy.
        notes: What a reader should know about these numbers.
        spins: With `keep_spins`, temperature's shape + (paths, sites, components).
        swap_rates: With `tempering`, the share of swaps accepted between neighbouring temperatures.
    """

    model: Model
    temperature: np.ndarray
    samples: Samples
    parameters: dict[str, Any]
    versions: dict[str, str]
    notes: tuple[str, ...]
    spins: np.ndarray | None
    swap_rates: np.ndarray | None
    _starts: np.ndarray  # (paths,) indices into STARTS

    @property
    def seed(self) -> int:
        """The key as a number, which `simulate` takes in its place. After `merge`, the first."""
        return self.parameters["seeds"][0]

    @cached_property
    def energy(self) -> Estimate:
        return stats.mean(self.samples.energy)

    @cached_property
    def magnetization(self) -> Estimate:
        """<|M|>."""
        return stats.mean(np.linalg.norm(self.samples.magnetization, axis=-1))

    @cached_property
    def order_parameter(self) -> Estimate:
        """<|M|> for a ferromagnet, and the staggered one for an antiferromagnet."""
        return stats.mean(self.samples.order_parameter)

    @cached_property
    def susceptibility(self) -> Estimate:
        """N (<m^2> - <m>^2) / T, of the order parameter m."""
        return stats.susceptibility(
            self.samples.order_parameter, self.model.lattice.sites, self._kT
        )

    @cached_property
    def heat_capacity(self) -> Estimate:
        """N (<e^2> - <e>^2) / T^2, in units of Boltzmann's constant."""
        return stats.heat_capacity(self.samples.energy, self.model.lattice.sites, self._kT)

    @cached_property
    def binder(self) -> Estimate:
        """1 - <m^4> / (3 <m^2>^2), of the order parameter m."""
        return stats.binder(self.samples.order_parameter)

    @cached_property
    def sublattice_magnetization(self) -> Estimate | None:
        """The order parameter of each atom of the cell alone, along a last axis."""
        values = self.samples.sublattice_magnetization
        return None if values is None else self._mean(values)

    @cached_property
    def correlation_length(self) -> Estimate | None:
        """The second-moment correlation length, if it was asked for, in the cell's units."""
        if self.samples.longest_wave is None:
            return None
        lattice, waves = self.model.lattice, np.moveaxis(self.samples.longest_wave, -1, 0)
        spacing = 1 / np.linalg.norm(np.linalg.pinv(lattice._cell), axis=0)
        periodic = list(lattice.periodic)
        factors = (spacing / (2 * np.sin(np.pi / np.array(lattice.shape))))[periodic] ** 2

        def length(m2: np.ndarray, *waves2: np.ndarray) -> np.ndarray:
            squared = np.mean([f * (m2 / w2 - 1) for f, w2 in zip(factors, waves2, strict=True)], 0)
            return np.sign(squared) * np.sqrt(np.abs(squared))

        return stats.jackknife(length, self.samples.order_parameter**2, *waves**2)

    @cached_property
    def observables(self) -> dict[str, Estimate]:
        """The means of the user's own observables, with their own axes last."""
        return {name: self._mean(values) for name, values in self.samples.observables.items()}

    @cached_property
    def equilibrated(self) -> Any:
        """Whether ordered and random starts agree at each temperature, or None if the run has too
        few of either to tell."""
        from mpjax._results.verdict import verdict

        return verdict(self._starts, self.samples.energy, self.samples.order_parameter)

    def save(self, path: FilePath) -> None:
        """Write a netCDF file for `mpjax.load`. Of several processes, only the first does."""
        from mpjax._results import netcdf

        netcdf.save(self, path)

    def to_xarray(self) -> Any:
        """The estimates and samples as an `xarray.Dataset`."""
        from mpjax._results import netcdf

        return netcdf.to_dataset(self)

    def to_csv(self, path: FilePath | None = None) -> str:
        """The estimates as CSV, a row for each temperature. Also written to `path`, if given."""
        from mpjax._results import table

        return table.to_csv(self, path)

    def plot(self, path: FilePath | None = None) -> Any:
        """A Matplotlib figure of the estimates with error bars, saved to `path` if given."""
        from mpjax.plot import _thermodynamics

        return _thermodynamics.overview(self, path)

    def __repr__(self) -> str:
        from mpjax._results import table

        return table.to_text(self)

    @property
    def _kT(self) -> np.ndarray:
        return self.model.boltzmann * self.temperature

    @property
    def _estimates(self) -> dict[str, Estimate]:
        """Every estimate that is one number at each temperature."""
        names = [*QUANTITIES, *(["correlation_length"] if self.correlation_length else [])]
        own = {f"observable_{name}": each for name, each in self.observables.items()}
        single = {k: v for k, v in own.items() if np.shape(v.value) == self.temperature.shape}
        return {name: getattr(self, name) for name in names} | single

    def _mean(self, values: np.ndarray) -> Estimate:
        paths = self.temperature.ndim
        return stats.mean(np.moveaxis(values, (paths, paths + 1), (-2, -1)))

"""`Result`: a run's data, with one-line ways to show and save it."""

from dataclasses import dataclass
from typing import Any

from mpjax._files import FilePath
from mpjax._results import table
from mpjax._results.data import ResultData


@dataclass(frozen=True, eq=False, repr=False)
class Result(ResultData):
    """What `simulate` returns.

    Estimates are per site. Their shape is the temperature's, after that of any grid.

    Attributes:
        model: The `Model`, `Grid` or `Disorder`.
        temperature: As it was given.
        samples: Every measurement of every path.
        parameters: How it was run: seeds, paths, sweeps, update, back end and so on.
        versions: Of Python, mpjax, JAX and NumPy.
        notes: What a reader should know about these numbers.
        spins: With `keep_spins`, the estimates' shape + (paths, sites, components).
        swap_rates: With `tempering`, the share of swaps accepted between neighbouring temperatures.
        lowest: With `along`, the `LowestState`.

    Example:
        >>> result = mpjax.simulate(0, mpjax.ising(mpjax.lattice.square(4)), [3.0, 4.0], sweeps=100)
        >>> result.energy.value.round(1).tolist(), result.equilibrated.tolist()
        ([-1.0, -0.6], [True, True])
    """

    def save(self, path: FilePath) -> None:
        """Write all of it, for `mpjax.load`. Of a run's processes, only the first does.

        Args:
            path: The netCDF file, which is replaced at once or not at all.

        Example:
            >>> model = mpjax.ising(mpjax.lattice.square(4))
            >>> result = mpjax.simulate(0, model, [3.0, 4.0], sweeps=100)
            >>> result.save("run.nc")
        """
        from mpjax._results import netcdf

        netcdf.save(self, path)

    def to_xarray(self) -> Any:
        """The estimates and samples, with named axes.

        Returns:
            An `xarray.Dataset`, in which each estimate `x` has an `x_error`.

        Example:
            >>> model = mpjax.ising(mpjax.lattice.square(4))
            >>> result = mpjax.simulate(0, model, [3.0, 4.0], sweeps=100)
            >>> result.to_xarray().energy.dims
            ('temperature',)
        """
        from mpjax._results import dataset

        return dataset.to_dataset(self)

    def to_csv(self, path: FilePath | None = None, *, observable: str | None = None) -> str:
        """The estimates, with a row for each condition.

        Args:
            path: A file to write them to as well.
            observable: The name of one that is an array, to give that in their place. It has a row
                for each condition and entry, with the entry's (h, k, l), q or distance.

        Returns:
            The CSV text.

        Example:
            >>> model = mpjax.ising(mpjax.lattice.square(4))
            >>> result = mpjax.simulate(0, model, [3.0, 4.0], sweeps=100)
            >>> print(result.to_csv())
            temperature,energy,energy_error,...
        """
        return table.to_csv(self, path, observable)

    def plot(self, path: FilePath | None = None) -> Any:
        """Draw the estimates. One axis gives curves with error bars, and two give maps.

        Args:
            path: A file to save the figure to, such as a PNG or PDF.

        Returns:
            The Matplotlib figure.

        Example:
            >>> model = mpjax.ising(mpjax.lattice.square(4))
            >>> result = mpjax.simulate(0, model, [3.0, 4.0], sweeps=100)
            >>> figure = result.plot("run.png")
        """
        from mpjax.plot import _overview

        return _overview.overview(self, path)

    def __repr__(self) -> str:
        return table.to_text(self)

    def _as_json(self) -> dict[str, Any]:
        return table.to_json(self)

    def _repr_html_(self) -> str:
        return table.to_html(self)

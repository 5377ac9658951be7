"""What a fit returns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpjax._files import FilePath
from mpjax._model.model import Model
from mpjax._studies.fitting import tables
from mpjax._studies.fitting.measured.comparison import Comparison
from mpjax._studies.fitting.parameters import flattened
from mpjax._studies.fitting.tables import Guess


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The outcome of `fit`.

    Attributes:
        parameters: The fitted values, as a pytree like the first guess.
        errors: Their standard errors, from the data and from sampling. Infinite for a parameter
            that the data do not determine, and NaN if the fit did not converge.
        covariance: Of the parameters, flattened in the pytree's order. It is that with any free
            combinations held fixed.
        loss: One for each step. With `data` it is minus twice the log-likelihood, but for a
            constant. Otherwise it is chi-squared per point for curves, and the squared gradient of
            the log-likelihood for configurations, both unbiased, so that noise can make them
            negative.
        chi_squared: Of all values that have errors, and NaN if there are none.
        converged: Whether the last Newton step was small.
        model: At the fitted parameters.
        notes: Reasons for doubt, if there are any.
        equilibrated: The verdict on fresh paths at the fitted parameters, for each temperature.
            With `data` it is one for all.
        free_combinations: With `data`, the changes of the parameters that the data do not see,
            each as a pytree.
        comparisons: With `data`, a `Comparison` for each set.
        rivals: With `other_guesses`, a `Fit` for each other minimum, from the best.
        size_shifts: With `larger`, how far that supercell moves the parameters. It is an
            `Estimate` whose value and error are pytrees.

    Example:
        >>> ring = mpjax.lattice.chain(16)
        >>> data = mpjax.Data("energy", [2.0, 3.0], -np.tanh([1 / 2, 1 / 3]), 0.003)
        >>> found = mpjax.fit(0, lambda J: mpjax.ising(ring, J), 0.5, data=[data])
        >>> found.converged, bool(found.errors < 0.02)
        (True, True)
    """

    parameters: Any
    errors: Any
    covariance: np.ndarray
    loss: np.ndarray
    chi_squared: float
    converged: bool
    equilibrated: Any
    model: Model
    notes: tuple[str, ...]
    free_combinations: tuple[Any, ...] = ()
    comparisons: tuple[Comparison, ...] = ()
    rivals: tuple["Fit", ...] = ()
    size_shifts: Any = None
    _guesses: tuple[Guess, ...] = ()
    _writes_files: bool = True  # of the processes that shared a fit, only the first does

    @property
    def correlations(self) -> np.ndarray:
        """Between the flattened parameters. They are NaN for one that has no finite error."""
        errors = flattened(self.errors)
        known = np.where(np.isfinite(errors) & (errors > 0), errors, np.nan)
        return self.covariance / np.outer(known, known)

    def to_csv(self, path: FilePath | None = None) -> str:
        """The data and the model of a fit with `data`, with a row for each point.

        Args:
            path: A file to write them to as well.

        Returns:
            The CSV text.

        Example:
            >>> ring = mpjax.lattice.chain(16)
            >>> data = mpjax.Data("energy", [2.0, 3.0], -np.tanh([1 / 2, 1 / 3]), 0.003)
            >>> found = mpjax.fit(0, lambda J: mpjax.ising(ring, J), 0.5, data=[data])
            >>> found.to_csv().splitlines()[0]
            'set,temperature,value,error,model,model_error'
        """
        self._require_data("to_csv")
        return tables.to_csv(self.comparisons, path if self._writes_files else None)

    def plot(self, path: FilePath | None = None) -> Any:
        """Draw the data, the model and their difference, for each set of a fit with `data`.

        Args:
            path: A file to save the figure to, such as a PNG or PDF.

        Returns:
            The Matplotlib figure.

        Example:
            >>> ring = mpjax.lattice.chain(16)
            >>> data = mpjax.Data("energy", [2.0, 3.0], -np.tanh([1 / 2, 1 / 3]), 0.003)
            >>> found = mpjax.fit(0, lambda J: mpjax.ising(ring, J), 0.5, data=[data])
            >>> figure = found.plot("fit.png")
        """
        from mpjax.plot import _fit

        self._require_data("plot")
        own_path = path if self._writes_files else None
        return _fit.overview(self.comparisons, tables.in_a_line(self), own_path)

    def _require_data(self, name: str) -> None:
        if not self.comparisons:
            raise ValueError(f"{name} needs a fit with data=[mpjax.Data(...)], and this had none.")

    def __repr__(self) -> str:
        return tables.to_text(self)


class DivergenceError(ValueError):
    """A fit ran away.

    Args:
        message: What happened.
        parameters: Those with the lowest loss. The error keeps them under this name.
        loss: Its history, which is kept likewise.

    Example:
        >>> try:
        ...     raise mpjax.DivergenceError("The fit ran away.", {"J": 1.0}, np.ones(3))
        ... except mpjax.DivergenceError as error:
        ...     error.parameters
        {'J': 1.0}
    """

    def __init__(self, message: str, parameters: Any = None, loss: Any = None) -> None:
        super().__init__(message)
        self.parameters, self.loss = parameters, loss

"""A value with its standard error."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from mpjax._tracing import array_module, is_traced, require_plain

_FORMAT = re.compile(
    r"(?P<padding>.?[<>^])?(?P<sign>[-+ ]?)(?P<width>[1-9]\d*)?(?P<number>.*)", re.S
)


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A value and its standard error. Indexing picks from an array of estimates.

    It is a pytree. Numbers and arrays can be added to it and can scale it. A format with digits or
    a type, such as ".3f", writes the value and the error in that way, and one with only a width
    pads the usual form.

    Attributes:
        value: A number or an array.
        error: In the same shape. NaN means that the data cannot give one.
        dof: The number of degrees of freedom behind the error.

    Example:
        >>> print(mpjax.stats.Estimate(1.2345, 0.0067))
        1.2345(67)
        >>> f"{1 - 2 * mpjax.stats.Estimate(1.2345, 0.0067):.3f}"
        '-1.469 ± 0.013'
    """

    value: Any
    error: Any
    dof: Any = math.inf

    __array_ufunc__ = None  # so that an array leaves its arithmetic with an estimate to this class

    def interval(self, confidence: float = 0.95) -> tuple[Any, Any]:
        """Student's t confidence interval.

        Args:
            confidence: The share of such intervals that hold the true value.

        Returns:
            Its lower and its upper end.

        Example:
            >>> np.round(mpjax.stats.Estimate(0.0, 1.0).interval(0.95), 2).tolist()
            [-1.96, 1.96]
        """
        from scipy.special import stdtrit

        require_plain("Estimate.interval", (self.dof, confidence), "Student's t comes from SciPy")
        if not 0 < confidence < 1:
            raise ValueError(
                f"confidence must lie between 0 and 1, like 0.95, but is {confidence}."
            )
        half_width = stdtrit(self.dof, (1 + confidence) / 2) * self.error
        return self.value - half_width, self.value + half_width

    def __getitem__(self, index: Any) -> "Estimate":
        parts = array_module((self, index)).broadcast_arrays(self.value, self.error, self.dof)
        return Estimate(*(part[index] for part in parts))

    def __add__(self, shift: Any) -> "Estimate":
        value, shift = _operands(self.value, shift)
        return Estimate(value + shift, self.error + np.zeros(shift.shape, np.int8)[()], self.dof)

    def __mul__(self, factor: Any) -> "Estimate":
        value, factor = _operands(self.value, factor)
        return Estimate(value * factor, self.error * abs(factor), self.dof)

    def __truediv__(self, divisor: Any) -> "Estimate":
        value, divisor = _operands(self.value, divisor)
        return Estimate(value / divisor, self.error / abs(divisor), self.dof)

    def __neg__(self) -> "Estimate":
        return self * -1

    def __sub__(self, shift: Any) -> "Estimate":
        return self + -1 * _operands(self.value, shift)[1]

    def __rsub__(self, shift: Any) -> "Estimate":
        return -self + shift

    __radd__, __rmul__ = __add__, __mul__

    def __format__(self, specification: str) -> str:
        match = _FORMAT.fullmatch(specification)
        assert match  # since its last group takes anything
        padding, sign, width, number = match.groups("")

        def written(value: float, error: float) -> str:
            if number:
                spread = format(error, number) if math.isfinite(error) else "?"
                text = f"{value:{sign}{number}} ± {spread}"
            else:
                text = concise(value, error)
                text = text if text.startswith("-") else sign.strip("-") + text
            return format(text, (padding or ">") + width)

        return self._text(written)

    def __str__(self) -> str:
        return self._text(concise)

    def _text(self, written: Callable[[float, float], str]) -> str:
        if is_traced(self) or any(np.asarray(x).dtype == object for x in (self.value, self.error)):
            return f"{self.value} ± {self.error}"  # as a pytree, it may hold anything
        texts = np.vectorize(written, otypes=[object])(self.value, self.error)
        return np.array2string(np.asarray(texts), formatter={"all": str}, separator=", ")

    def __repr__(self) -> str:
        return f"Estimate({self})"


def _operands(value: Any, other: Any) -> tuple[Any, Any]:
    if isinstance(other, Estimate):
        raise TypeError(
            "Two estimates cannot be combined, since their errors may be correlated. Give their "
            "samples and your formula to mpjax.stats.jackknife."
        )
    number = other if is_traced(other) else np.asarray(other)
    if number.dtype.kind not in "iuf":
        raise TypeError(f"An estimate can be scaled and shifted by numbers, not by {other!r:.80}.")
    return array_module((value, number)).asarray(value)[()], number[()]


def stack(estimates: Sequence[Estimate], shape: tuple[int, ...]) -> Estimate:
    """Arrange estimates of one shape in an array. Their own axes come last."""
    parts = [np.broadcast_arrays(each.value, each.error, each.dof) for each in estimates]
    columns = np.moveaxis(np.array(parts, float), 1, 0)
    return Estimate(*(column.reshape(shape + column.shape[1:])[()] for column in columns))


def concise(value: float, error: float) -> str:
    """Write 1.2345 +- 0.0067 as 1.2345(67)."""
    if not (math.isfinite(value) and math.isfinite(error)):
        return f"{value:.6g}(?)"
    if error == 0:
        return f"{value:.7g}(0)"
    digits, exponent = f"{error:.1e}".split("e")
    decimals = 1 - int(exponent)
    if decimals > 9 and max(abs(value), error) < 1e-4:
        power = math.floor(math.log10(max(abs(value), error)))
        return f"{concise(value / 10.0**power, error / 10.0**power)}e{power}"
    if decimals <= 0:
        return f"{round(value, decimals):.0f}({round(error, decimals):.0f})"
    return f"{value:.{decimals}f}({digits if decimals == 1 else digits.replace('.', '')})"

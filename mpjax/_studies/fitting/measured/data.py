"""`Data`: one set of measured values, and what they are values of."""

from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._measurements import BUILT_IN
from mpjax._measurements.own import Measurement, refuse_a_class
from mpjax._text import counted

QUANTITIES = tuple(name for name, each in BUILT_IN.items() if not each.needs_pairs)
FIT = "fit"


class Data:
    """One set of measured values, for `fit`. It compares them with scale x model + background.

    Args:
        measurement: A `Measurement`, a function `f(model, spins)`, or the name of one of a result's
            quantities, such as "molar_susceptibility", "moment_vector" or "heat_capacity".
        temperature: A number or an array.
        values: In the shape of the temperatures and fields, and then that of the measurement.
            NaN marks a point that was not measured.
        errors: Their standard errors: one number, or one for each. Without them all points count
            alike, and their scatter about the fit stands for their error.
        field: Added to the model's own, and in tesla for a material. One vector of 3, or the sizes
            of a field along `direction`, which broadcast against the temperatures.
        scale: A number, or "fit".
        background: A number, one for each value, or "fit" for a constant.
        direction: A vector, along which the field lies and a quantity with components is read. By
            default that is z in a field. Without a field a susceptibility is then a powder's.
        subtract: A temperature whose measurement was subtracted from the values.
        weight: It multiplies this set's part of chi-squared.
        mask: True for the points to leave out, as in `numpy.ma`.
        name: For tables and plots.

    Attributes:
        measurement, temperature, values, errors, scale, background, subtract, weight, name: As
            they were given. The temperature is broadcast against the field.
        field, direction: The field's size at each temperature, and a unit vector or None.
        mask: True for all points that are left out.

    Example:
        >>> chi = [0.00400, 0.00375, 0.00319]
        >>> mpjax.Data("molar_susceptibility", [40, 100, 200], chi, errors=2e-5)
        Data of molar_susceptibility: 3 points at 3 conditions
    """

    def __init__(
        self,
        measurement: Any,
        temperature: Any,
        values: Any,
        errors: Any = None,
        field: Any = None,
        scale: float | str = 1.0,
        background: Any = 0.0,
        *,
        direction: Any = None,
        subtract: float | None = None,
        weight: float = 1.0,
        mask: Any = None,
        name: str | None = None,
    ) -> None:
        self.measurement = _checked_measurement(measurement)
        self.name = _name_of(measurement) if name is None else str(name)
        sizes, self.direction = _field(field, direction)
        self.temperature, self.field = _broadcast(temperature, sizes)
        self.values = _numbers("values", values)
        if self.values.shape[: self.temperature.ndim] != self.temperature.shape:
            raise ValueError(
                f"values must begin with the shape of the temperatures and fields, "
                f"{self.temperature.shape}, but have shape {self.values.shape}."
            )
        self.mask = np.isnan(self.values) | self._masked(mask)
        if self.mask.all():
            raise ValueError("values has no point that is neither masked nor NaN. Check the mask.")
        _checks.finite("values", self.values[~self.mask])
        self.errors = None if errors is None else self._errors(errors)
        self.scale = _checked_scale(scale)
        self.background = self._background(background)
        self.subtract = None if subtract is None else _checks.positive_number("subtract", subtract)
        if (self.temperature == self.subtract).all():
            raise ValueError("subtract is the data's own temperature, which leaves nothing.")
        self.weight = _checks.positive_number("weight", weight)

    @property
    def _points(self) -> int:
        return int(np.count_nonzero(~self.mask))

    @property
    def _fits_scale(self) -> bool:
        return isinstance(self.scale, str)

    @property
    def _fits_background(self) -> bool:
        return isinstance(self.background, str)

    def _for_each_value(self, name: str, given: np.ndarray) -> np.ndarray:
        """One for all, one for each, or one for each entry of the measurement."""
        own = self.values.shape[self.temperature.ndim :]
        if given.shape not in ((), own, self.values.shape):
            raise ValueError(
                f"{name} has shape {given.shape}, but values has shape {self.values.shape}. Give "
                "one for each value."
            )
        return np.broadcast_to(given, self.values.shape)

    def _masked(self, mask: Any) -> np.ndarray:
        flags = np.asarray(False if mask is None else mask)
        if flags.dtype != bool:
            raise ValueError(
                f"mask must hold True for the points to leave out and False for the others, but "
                f"is {mask!r:.80}."
            )
        return self._for_each_value("mask", flags)

    def _errors(self, given: Any) -> np.ndarray:
        errors = self._for_each_value("errors", _numbers("errors", given))
        unusable = ~self.mask & ~(np.isfinite(errors) & (errors > 0))
        if unusable.any():
            place = np.argwhere(unusable)[0].tolist()
            where = f" at index {place}" if np.ndim(given) else ""
            raise ValueError(
                f"errors must be finite and greater than zero, but holds {errors[*place]:g}"
                f"{where}. Mask such points, or give no errors."
            )
        return errors

    def _background(self, given: Any) -> Any:
        if isinstance(given, str):
            return _checks.choice("background, if not a number,", given, (FIT,))
        background = self._for_each_value("background", _numbers("background", given))
        _checks.finite("background", background[~self.mask])
        return background

    def __repr__(self) -> str:
        conditions = counted(self.temperature.size, "condition")
        return f"Data of {self.name}: {counted(self._points, 'point')} at {conditions}"


def _checked_measurement(given: Any) -> Any:
    if isinstance(given, str):
        return _checks.choice("measurement, if it is a name,", given, QUANTITIES)
    refuse_a_class(given)
    if not (isinstance(given, Measurement) or callable(given)):
        raise TypeError(
            "measurement must be a Measurement, a function of (model, spins), or the name of a "
            f'quantity such as "heat_capacity", but is {given!r:.80}.'
        )
    return given


def _name_of(measurement: Any) -> str:
    if isinstance(measurement, str):
        return measurement
    name = getattr(measurement, "__name__", type(measurement).__name__)
    return name if name.isidentifier() else "observable"


def _numbers(name: str, given: Any) -> np.ndarray:
    """They may be NaN, which is also what masked ones become."""
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    return _checks.real(name, given)


def _field(field: Any, direction: Any) -> tuple[np.ndarray, np.ndarray | None]:
    sizes = _checks.finite("field", 0.0 if field is None else field)
    if direction is not None:
        vector = _checks.finite("direction", direction)
        if vector.shape != (3,) or not vector.any():
            raise ValueError(f"direction must be a vector of 3, not 0, but is {direction!r:.80}.")
        return sizes, vector / np.linalg.norm(vector)
    if not sizes.any():
        return (np.zeros(()) if sizes.shape == (3,) else sizes), None
    if sizes.shape == (3,):
        length = np.linalg.norm(sizes)
        return np.asarray(length), sizes / length
    return sizes, np.array([0.0, 0.0, 1.0])


def _broadcast(temperature: Any, field: np.ndarray) -> tuple[np.ndarray, ...]:
    T = _checks.positive("temperature", temperature)
    try:
        return tuple(np.broadcast_arrays(T, field))
    except ValueError:
        raise ValueError(
            f"field has shape {field.shape} and temperature {T.shape}. Give one of each for each "
            "point, or shapes that broadcast."
        ) from None


def _checked_scale(scale: Any) -> Any:
    if isinstance(scale, str):
        return _checks.choice("scale, if not a number,", scale, (FIT,))
    number = _checks.finite("scale", scale)
    if number.ndim or not number:
        raise ValueError(f'scale must be one number other than 0, or "fit", but is {scale!r:.80}.')
    return float(number)

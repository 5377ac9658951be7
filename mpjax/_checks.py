"""Checks of arguments, with errors that name the cause and the remedy."""

import difflib
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np


def whole_number(name: str, value: Any, minimum: int, maximum: int = 2**31 - 1) -> int:
    """Return `value` as an int. Floats such as 1e6 pass if they are whole."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
        raise ValueError(f"{name} must be a whole number, but is {value!r}.")
    number = int(value)  # type: ignore[call-overload]
    if number < minimum:
        raise ValueError(f"{name} must be at least {minimum}, but is {number}.")
    if number > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, but is {number:,}.")
    return number


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    close = difflib.get_close_matches(str(value).lower(), list(options), n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(
        f"{name} must be one of {', '.join(map(repr, options))}, but is {value!r}.{guess}"
    )


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, but is {value!r}.")
    return bool(value)


def real(name: str, value: Any) -> np.ndarray:
    """Return a float64 copy of `value`, which must hold only real numbers."""
    require_unmasked(name, value)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(
            f"{name} must be a regular array, but its rows differ in length."
        ) from None
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be a real number or an array of them, but is {value!r:.80}.")
    return array.astype(np.float64)


def finite(name: str, value: Any) -> np.ndarray:
    array = real(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds {array[~np.isfinite(array)].flat[0]}.")
    return array


def require_unmasked(name: str, value: Any) -> None:
    """A conversion to a plain array would bring out the values under a mask."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(
            f"{name} has masked entries, whose hidden values would be used. Fill them, as with "
            ".filled(0), or leave them out."
        )
    if isinstance(value, list | tuple):
        for part in value:
            if not isinstance(part, float | int):
                require_unmasked(name, part)


def require_rising(name: str, values: np.ndarray) -> None:
    if (wrong := np.diff(values) <= 0).any():
        before, after = values[wrong.argmax() :][:2]
        raise ValueError(
            f"{name} must rise, but {after:.12g} follows {before:.12g}. numpy.unique puts them in "
            "order."
        )


def positive(name: str, value: Any) -> np.ndarray:
    array = finite(name, value)
    if array.size == 0:
        raise ValueError(f"{name} is empty. Give at least one value.")
    if (array <= 0).any():
        raise ValueError(f"{name} must be greater than zero, but holds {array.min():g}.")
    return array


def positive_number(name: str, value: Any) -> float:
    array = positive(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, but has shape {array.shape}.")
    return float(array)

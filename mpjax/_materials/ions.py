"""Ions by name, for their magnetic form factors."""

import re
from typing import Any

_ION = re.compile(r"([a-z]{1,2}) ?(?:(\d?)\+|\+(\d)|(0?))", re.IGNORECASE | re.ASCII)


def checked_ion(given: Any) -> str:
    """In its usual spelling, such as Cr3+, Cu+ or Fe."""
    import periodictable

    match = _ION.fullmatch(given.strip()) if isinstance(given, str) else None
    symbol = match[1].capitalize() if match else ""
    element = next((each for each in periodictable.elements if each.symbol == symbol), None)
    charges = sorted(getattr(element, "magnetic_ff", None) or ())
    if not match or not charges:
        raise ValueError(
            f'ions must name magnetic ions, like "Cr3+" or "Fe", but has {given!r:.40}. Form '
            "factors are known for the 3d and 4d metals, the rare earths and the actinides."
        )
    charge = 0 if match[4] is not None else int(match[2] or match[3] or 1)
    if charge not in charges:
        known = ", ".join(_spelled(symbol, each) for each in charges)
        raise ValueError(f"ions has {given!r}, which has no known form factor. Use one of {known}.")
    return _spelled(symbol, charge)


def _spelled(symbol: str, charge: int) -> str:
    return symbol + {0: "", 1: "+"}.get(charge, f"{charge}+")

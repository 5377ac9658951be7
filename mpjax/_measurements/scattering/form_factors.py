"""Magnetic form factors, in the dipole approximation, from the tables of periodictable."""

import re

import numpy as np

_BEFORE_F_SHELLS = (54, 86)  # the electrons of xenon and of radon
_F_STATES = 14


def form_factor(ion: str, lengths: np.ndarray) -> np.ndarray:
    """At wavevectors of these lengths, in 1 / Å. `ion` has its usual spelling."""
    import periodictable

    match = re.fullmatch(r"([A-Za-z]+)(\d?)(\+?)", ion)
    assert match
    element, charge = periodictable.elements.symbol(match[1]), int(match[2] or len(match[3]))
    table = element.magnetic_ff[charge]
    if not hasattr(table, "j2"):  # for a few ions only the sum is tabulated
        return table.J_Q(lengths) if hasattr(table, "J") else table.j0_Q(lengths)
    return table.j0_Q(lengths) + _orbital_share(element.number - charge) * table.j2_Q(lengths)


def _orbital_share(electrons: int) -> float:
    """(2 - g) / g, with Landé's g by Hund's rules. Crystals quench it outside an f shell."""
    in_the_shell = min(
        (electrons - core for core in _BEFORE_F_SHELLS if electrons > core), default=0
    )
    if not 0 < in_the_shell < _F_STATES:
        return 0.0
    unpaired = min(in_the_shell, _F_STATES - in_the_shell)
    S, L = unpaired / 2, unpaired * (7 - unpaired) / 2
    J = L + S if 2 * in_the_shell >= _F_STATES else L - S
    if not J:  # then any moment comes from other multiplets
        return 0.0
    g = 1.5 + (S * (S + 1) - L * (L + 1)) / (2 * J * (J + 1))
    return (2 - g) / g

"""The names that VAMPIRE has for units, in lower case, and a few more that people write."""

from mpjax._units import BOHR_MAGNETON, UNITS

_RYDBERG = UNITS["Ry"] / UNITS["J"]
_IN_JOULES_PER_TESLA = UNITS["J"] / BOHR_MAGNETON

JOULES = {
    **{name.lower(): size / UNITS["J"] for name, size in UNITS.items() if name != "K"},
    **{"": 1.0, "j/atom": 1.0, "zj": 1e-21, "erg": 1e-7},
    **{"ryd": _RYDBERG, "mryd": _RYDBERG / 1000, "ht": 2 * _RYDBERG},
}
MAGNETONS = {
    "mub": 1.0,
    "ev/t": UNITS["eV"] / BOHR_MAGNETON,
    **dict.fromkeys(["", "j/t", "amm"], _IN_JOULES_PER_TESLA),
    **dict.fromkeys(["erg/g", "erg/oe", "abacmcm"], _IN_JOULES_PER_TESLA / 1000),
}
ANGSTROMS = {"": 1.0, "a": 1.0, "pm": 0.01, "nm": 10.0, "um": 1e4, "mm": 1e7, "cm": 1e8, "m": 1e10}

"""The names that a result's tables and files use themselves, and so a grid's axes cannot have."""

from collections.abc import Iterable

from mpjax._measurements import BUILT_IN
from mpjax._measurements.samples import OWN
from mpjax._results.evidence import Evidence

SAMPLE = "sample_"  # before the names of samples

_WORDS = {
    "path", "measurement", "site", "pair", "start", "spins", "swap_rates", "equilibrated",
    "direction_equilibrated", "lowest_energy", "lowest_spins", "model", "spin_component",
}  # fmt: skip


def require_free(axes: Iterable[str]) -> None:
    taken = _WORDS | {name for each in BUILT_IN.values() for name in (each.axis, each.sample_axis)}
    for quantity in BUILT_IN.values():
        stems = [quantity.name, *(f"{quantity.name}_{letter}" for letter in "xyz")]
        taken |= {stem + ending for stem in stems for ending in ("", "_error")}
    evidence = [f"{name}_" for name in Evidence._fields]
    for name in axes:
        if name in taken or name.startswith((SAMPLE, OWN, *evidence, "temperature_")):
            raise ValueError(
                f"A result uses the name {name!r} itself, so an axis cannot have it. "
                "Rename that argument of the grid's function."
            )

"""What a study chooses for itself. One that is resumed keeps the choices with which it began."""

from dataclasses import dataclass

from mpjax._updates.catalogue import Entry


@dataclass(frozen=True)
class Choices:
    # Where the user gives none. None leaves it to the model.
    sizes: list[int] | None = None
    update: list[Entry] | None = None
    omega: float | None = None

    easy_only: bool = True  # whether the order is read along the easy directions alone
    long_axes_only: bool = True  # whether xi / L leaves out sides of a few layers
    peaks_only: bool = True  # as for `strongest_waves`
    unwanted: tuple[str, ...] = ("sublattice_magnetization", "moment")

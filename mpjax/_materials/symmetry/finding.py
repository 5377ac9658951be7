"""The space group of some atoms, by spglib, or the one of a name, by Gemmi."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpjax._materials.symmetry.group import SAME_PLACE, Action, SpaceGroup

_LIKE = 'such as "Fd-3m:2", "P21/c" or 227'


def space_group(
    symmetrize: Any, cell: np.ndarray, positions: np.ndarray, kinds: Sequence[str]
) -> SpaceGroup | None:
    """The one that the argument `symmetrize` means for these atoms."""
    if isinstance(symmetrize, SpaceGroup):
        return symmetrize
    if isinstance(symmetrize, bool | np.bool_):
        return _Found(cell, positions, kinds).group if symmetrize else None
    if not isinstance(symmetrize, str | int | np.integer):
        raise ValueError(
            f"symmetrize must be True, False or a space group, {_LIKE}, but is {symmetrize!r:.80}."
        )
    if not (settings := settings_named(str(symmetrize))):
        raise ValueError(f"symmetrize names no space group: {symmetrize!r:.80}. Give one {_LIKE}.")
    return _named(settings, cell, positions, kinds)


def settings_named(name: str) -> list[Any]:
    """Gemmi's entries. A name without a colon leaves the origin open, or the axes of an R group."""
    import gemmi

    symbol, _, choice = name.replace("_", "").partition(":")
    is_usable = name.isascii() and name.isprintable() and symbol.strip().strip("0")
    first = gemmi.find_spacegroup_by_name(symbol[:40]) if is_usable else None
    alike = [each for each in gemmi.spacegroup_table() if first and each.hm == first.hm]
    return [each for each in alike if choice.strip().upper() in ("", each.ext)]


def in_cell(setting: Any, cell: np.ndarray) -> SpaceGroup:
    """For a cell with the axes and the origin of that setting."""
    return from_operations(_title(setting), cell, list(setting.operations()))


def from_operations(name: str, cell: np.ndarray, operations: Sequence[Any]) -> SpaceGroup:
    matrices = np.array([each.float_seitz() for each in operations])
    return SpaceGroup.of(name, cell, matrices[:, :3, :3].round(), matrices[:, :3, 3])


class _Found:
    def __init__(self, cell: np.ndarray, positions: np.ndarray, kinds: Sequence[str]) -> None:
        import spglib

        numbers = np.unique(kinds, return_inverse=True)[1]
        crystal: Any = (cell, positions, numbers)
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            try:
                data = spglib.get_symmetry_dataset(crystal, SAME_PLACE)
            except Exception:  # its versions raise errors of their own, or return None
                data = None
        if data is None:
            raise ValueError("symmetrize finds no space group. Check that no two atoms coincide.")
        self._data, self._cell, self.number = data, cell, data.number
        name = f"{data.international.replace('_', '')} ({data.number})"
        self.group = SpaceGroup.of(name, cell, data.rotations, data.translations)

    def part_that_is(self, setting: Any) -> SpaceGroup | None:
        """The subgroup with that setting's operations, in the whole group's conventional cell."""
        if setting.number == self.number:
            return self.group
        wanted, whole = in_cell(setting, self._cell), self.group
        axes, origin = self._data.transformation_matrix, self._data.origin_shift
        rotations = (axes @ whole.rotations @ np.linalg.inv(axes)).round()
        shifts = whole.translations @ axes.T + origin - rotations @ origin
        gaps = shifts[:, None] - wanted.translations
        is_same = (rotations[:, None] == wanted.rotations).all(axis=(2, 3))
        is_same &= np.abs(gaps - gaps.round()).max(axis=2) < 0.01
        kept = is_same.any(axis=1)
        turns = len(np.unique(wanted.rotations, axis=0))
        repeats = (rotations == np.eye(3)).all(axis=(1, 2)).sum()
        if kept.sum() != turns * repeats:
            return None
        return SpaceGroup(wanted.name, self._cell, whole.rotations[kept], whole.translations[kept])


def _named(
    settings: list[Any], cell: np.ndarray, positions: np.ndarray, kinds: Sequence[str]
) -> SpaceGroup:
    """The atoms may be all of the crystal's, in any cell, or a table's, in a conventional one."""
    groups = (in_cell(setting, cell) for setting in settings)
    fitting = [group for group in groups if group.fits_its_cell]
    for group in fitting:
        if len(group.completed(positions, [""] * len(kinds))[0]) == len(positions):
            return group

    found = _Found(cell, positions, kinds)
    lists_images = len(Action(found.group, positions).orbits) < len(positions)
    if lists_images or not fitting:
        for part in filter(None, map(found.part_that_is, settings)):
            return part
    if not fitting:
        raise ValueError(
            f"symmetrize names {_title(settings[0])}, which does not fit this cell, and its atoms "
            f"have the group {found.group.name}. Give the conventional cell, or symmetrize = true."
        )
    if len(fitting) > 1:
        names = " or ".join(f'"{_symbol(setting)}"' for setting in settings)
        raise ValueError(
            f"symmetrize names a group with two origins, from which these positions would give "
            f"different crystals. Write {names}."
        )
    return fitting[0]


def _symbol(setting: Any) -> str:
    return setting.xhm().replace(" ", "")


def _title(setting: Any) -> str:
    return f"{_symbol(setting)} ({setting.number})"

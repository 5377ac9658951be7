"""What ASE alone would misread in a CIF: settings, magnetic operations and capital letters."""

import io
import re
from typing import Any

import numpy as np

from mpjax._materials.symmetry.finding import in_cell, settings_named

# As `_plain` spells them.
_OPERATIONS = ("space_group_symop_operation_xyz", "symmetry_equiv_pos_as_xyz")
_MAGNETIC, _CENTRING = (f"space_group_symop_magn_{each}_xyz" for each in ("operation", "centering"))
_INCOMMENSURATE = "space_group_symop_magn_ssg_operation_algebraic"
_HALL = ("space_group_name_hall", "symmetry_space_group_name_hall")
_NAME = ("space_group_name_h-m_alt", "symmetry_space_group_name_h-m")
_NUMBER = ("space_group_it_number", "symmetry_int_tables_number")
_CHOICE = ("space_group_it_coordinate_system_code", "symmetry_space_group_setting")
_OF_THE_ICSD = {"S": ":1", "Z": ":2"}  # its letters for the two origins

Tags = dict[str, Any]


def parse(text: str, notes: list[str]) -> tuple[Any, list[str]]:
    """ASE's atoms, and the elements to which the file gives moments."""
    from ase.io.cif import CIFBlock, parse_cif

    blocks = parse_cif(io.BytesIO(text.encode("ascii", "replace")))
    (tags,) = filter(_has_atoms, map(_plain, blocks))
    labels = _listed(tags, "atom_site_label")
    symbols = list(map(_element, _listed(tags, "atom_site_type_symbol") or labels))
    of_the_crystal = {
        f"_{name}": _listed(tags, name) if name.startswith("atom_site") else value
        for name, value in tags.items()
        if name.startswith(("cell_", "atom_site_"))
    }
    of_the_crystal["_atom_site_type_symbol"] = symbols
    cell = CIFBlock("", of_the_crystal).get_cell().array
    of_the_crystal["_space_group_it_number"] = 1
    of_the_crystal["_space_group_symop_operation_xyz"] = _operations(tags, cell, notes)

    with_moments = _listed(tags, "atom_site_moment_label")  # an ordered state is no Hamiltonian
    elements = (symbols[labels.index(label)] for label in with_moments)
    return CIFBlock("", of_the_crystal).get_atoms(), list(dict.fromkeys(elements))


def _plain(block: Any) -> Tags:
    """Dictionaries differ in where a name has a point."""
    return {name.lower().lstrip("_").replace(".", "_"): value for name, value in block.items()}


def _has_atoms(tags: Tags) -> bool:
    return "atom_site_fract_x" in tags or "atom_site_cartn_x" in tags


def _listed(tags: Tags, *names: str) -> list[Any]:
    """The values under the first of these names that has any."""
    for name in names:
        values = tags.get(name, [])
        values = values if isinstance(values, list) else [values]
        if values not in ([], ["?"], ["."]):
            return values
    return []


def _element(label: str) -> str:
    """Cr for CR1 or cr3+, and O for OW1."""
    from ase.data import chemical_symbols

    letters = re.findall("[A-Za-z]{1,2}", label)[0].capitalize()
    return letters if letters in chemical_symbols else letters[0]


def _operations(tags: Tags, cell: np.ndarray, notes: list[str]) -> list[str]:
    import gemmi

    def spatial(magnetic: str) -> Any:
        """Without its reversal of time."""
        return gemmi.Op(",".join(magnetic.split(",")[:3]))

    if _listed(tags, _INCOMMENSURATE):
        raise ValueError("its operations are those of a superspace group")
    if magnetic := _listed(tags, _MAGNETIC):
        centring = _listed(tags, _CENTRING) or ["x,y,z"]
        products = (spatial(shift) * spatial(each) for shift in centring for each in magnetic)
        return list(dict.fromkeys(each.triplet() for each in products))
    if listed := _listed(tags, *_OPERATIONS):
        return listed
    if hall := _listed(tags, *_HALL):
        return _in_the_order_of_ase(list(gemmi.symops_from_hall(hall[0])))
    return _in_the_order_of_ase(list(_setting(tags, cell, notes).operations()))


def _setting(tags: Tags, cell: np.ndarray, notes: list[str]) -> Any:
    (name,) = map(str, _listed(tags, *_NAME) or _listed(tags, *_NUMBER) or ["P1"])
    name = re.sub(r" ([SZHR])$", lambda end: _OF_THE_ICSD.get(end[1], f":{end[1]}"), name.strip())
    settings = settings_named(name) or [
        each for number in _listed(tags, *_NUMBER) for each in settings_named(str(number))
    ]
    fitting = [each for each in settings if in_cell(each, cell).fits_its_cell]
    choice = "".join(map(str, _listed(tags, *_CHOICE)))
    fitting = [each for each in fitting if each.ext == choice] or fitting
    if not fitting:
        raise ValueError(f"it lists no operations, and no space group {name!r:.40} fits its cell")
    if len(fitting) > 1:
        notes.append(
            f"{name} has two origins, and the first is taken. Most tables use the second: for "
            "that, end its name with :2."
        )
    return fitting[0]


def _in_the_order_of_ase(operations: list[Any]) -> list[str]:
    """Where ASE has the same operations, since their order numbers the atoms."""
    import gemmi
    from ase.spacegroup import Spacegroup

    own = [each.triplet() for each in operations]
    group = gemmi.find_spacegroup_by_ops(gemmi.GroupOps(operations))
    for setting in (1, 2) if group else ():
        try:
            listed = Spacegroup(group.number, setting).get_symop()
        except Exception:  # it has no second setting
            break
        matrices = (np.r_[np.c_[turn, shift], [[0, 0, 0, 1]]] for turn, shift in listed)
        theirs = [gemmi.seitz_to_op(each.tolist()).wrap().triplet() for each in matrices]
        if set(theirs) == set(own):
            return theirs
    return own

"""The Hamiltonian of ESpinS, whose spins have the length of their moments."""

import numpy as np

from mpjax._materials.contents import Contents, Notes, along_axis
from mpjax._materials.crystals import Crystal
from mpjax._materials.espins.blocks import Block, Blocks
from mpjax._materials.pairs import (
    FURTHEST,
    MOST_ATOMS,
    Link,
    Pair,
    measured_bonds,
    require_not_vanishing,
    require_physical,
    require_volume,
)
from mpjax._materials.text import Line
from mpjax._model.dzyaloshinskii_moriya import cross_product_tensor

_CONVENTION = (
    "ESpinS's H = -sum over bonds of J S_i.S_j / (m_i m_j), for spins as long as their moments "
    "m, eV. Both directions are listed, but a bond counts once."
)
_ON_AN_ATOM = 1e-3  # of the cell


def parse(lines: list[Line]) -> Contents:
    blocks, notes = Blocks(lines), Notes()
    if "jij_parameters" not in blocks:
        blocks.last.fail(
            "the file ends without a block Jij_parameters",
            "Give the .mcin file that ESpinS writes from its .inp2.mcin.",
        )
    crystal, moments = _atoms(blocks)

    def bonds(letter: str, forms: np.ndarray | None = None) -> dict[Link, np.ndarray]:
        pairs = _pairs(blocks.block(f"{letter}ij_parameters")[1], letter, crystal, forms)
        if letter == "j":
            require_not_vanishing(pairs)
        links, parts = measured_bonds(pairs)
        return dict(zip(map(tuple, links.tolist()), parts[:, 0], strict=True))

    # All terms but the exchange have a plus sign, and only J and D are divided by both moments.
    exchange = bonds("j")
    twists = bonds("d", _twists(blocks, crystal)) if blocks.is_on("ham_dij") else {}
    biquadratic = bonds("b") if blocks.is_on("ham_bij") else {}
    has_axes = blocks.is_on("ham_singleion")
    links, zero = sorted(exchange | twists), np.zeros((3, 3))
    contents = Contents(
        cell=crystal.cell,
        names=crystal.names,
        positions=crystal.positions,
        moments=moments,
        links=np.array(links),
        isotropic=np.array([exchange.get(link, zero)[0, 0] for link in links]),
        rest=np.array([-twists.get(link, zero) for link in links]),
        convention=_CONVENTION,
        notes=notes,
        single_ion=-_axes(blocks, crystal) * moments[:, None, None] ** 2 if has_axes else None,
        biquadratic={
            link: -B[0, 0] * moments[link[0]] * moments[link[1]] for link, B in biquadratic.items()
        },
    )
    blocks.note_unused(notes)
    return contents


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _atoms(blocks: Blocks) -> tuple[Crystal, np.ndarray]:
    """From rows of a name, a position and a moment."""
    _, of_cell = blocks.block("unit_cell_cart")
    if len(of_cell.rows) != 3:
        of_cell.heading.fail(f"the cell needs 3 rows, but has {len(of_cell.rows)}")
    rows = [row.reals(_words(row.text), "a cell vector", 3) for row in of_cell.rows]
    cell = of_cell.angstroms * np.array(rows)
    require_volume(cell, of_cell.heading.fail)

    kind, block = blocks.block("atoms_frac", "atoms_cart")
    if len(block.rows) > MOST_ATOMS:
        block.rows[MOST_ATOMS].fail(f"the cell has more than the limit of {MOST_ATOMS} atoms")
    table = np.array(
        [row.reals(_words(row.text)[1:], "a position and a moment", 4) for row in block.rows]
    )
    if not table[:, 3].all():
        block.rows[np.abs(table[:, 3]).argmin()].fail("the moment is 0, and ESpinS divides by it")
    places = table[:, :3] if kind == "atoms_frac" else _fractions(block, table[:, :3], cell)
    names = [_words(row.text)[0].capitalize() for row in block.rows]
    return Crystal(cell, places, names), np.abs(table[:, 3])


def _fractions(block: Block, points: np.ndarray, cell: np.ndarray) -> np.ndarray:
    return block.angstroms * points @ np.linalg.inv(cell)


def _pairs(block: Block, letter: str, crystal: Crystal, forms: np.ndarray | None) -> list[Pair]:
    """From rows like f1=0,0,0:f2=1,0,0:jij=0.01. `forms` are the tensors that those multiply."""
    if forms is not None and len(forms) != len(block.rows):
        block.heading.fail(f"it has {len(block.rows)} rows, but there are {len(forms)} vectors")
    pairs = []
    for number, row in enumerate(block.rows):
        parts = (part.partition("=") for part in row.text.lower().split(":"))
        fields = {name.strip(): _words(value) for name, _, value in parts}
        (i, here), (j, there) = (_end(row, fields, end, block, crystal) for end in "12")
        (value,) = row.reals(fields.get(f"{letter}ij", []), f"{letter}ij=", 1)
        tensor = block.millielectronvolts * value * (np.eye(3) if forms is None else forms[number])
        link = (i, j, *(there - here).tolist())
        pairs.append(Pair(link, tensor[None], f"line {row.number}", row.fail))
    return pairs


def _end(
    row: Line, fields: dict[str, list[str]], end: str, block: Block, crystal: Crystal
) -> tuple[int, np.ndarray]:
    """The atom at one end of a pair, and its cell."""
    name = f"c{end}" if f"c{end}" in fields else f"f{end}"
    place = np.array(row.reals(fields.get(name, []), f"{name}=", 3))
    place = _fractions(block, place, crystal.cell) if name[0] == "c" else place
    steps = place - crystal.positions
    misses = np.abs(steps - steps.round()).max(axis=1)
    if misses.min() > _ON_AN_ATOM or np.abs(steps).max() > 2 * FURTHEST:
        row.fail(f"there is no atom at {name}")
    return int(misses.argmin()), steps[misses.argmin()].round().astype(int)


def _twists(blocks: Blocks, crystal: Crystal) -> np.ndarray:
    kind, block = blocks.block("dij_vectors_cart", "dij_vectors_frac")
    vectors = (row.reals(_words(row.text), "a vector", 3) for row in block.rows)
    directions = [
        _direction(*each, kind, crystal) for each in zip(block.rows, vectors, strict=True)
    ]
    return np.array(list(map(cross_product_tensor, directions)))


def _axes(blocks: Blocks, crystal: Crystal) -> np.ndarray:
    """(atoms, 3, 3), from rows of a name, an axis and a strength."""
    kind, block = blocks.block("singleion_axes_cart", "singleion_axes_frac")
    if [_words(row.text)[0].capitalize() for row in block.rows] != crystal.names:
        block.heading.fail("the block needs a row for each atom, in the order of the atoms")
    matrices = []
    for row in block.rows:
        *axis, strength = row.reals(_words(row.text)[1:], "an axis and its strength", 4)
        require_physical(abs(strength) * block.millielectronvolts, row.fail)
        direction = _direction(row, axis, kind, crystal)
        matrices.append(along_axis(strength * block.millielectronvolts, direction))
    return np.array(matrices)


def _direction(row: Line, given: list[float], kind: str, crystal: Crystal) -> np.ndarray:
    vector = np.array(given) @ crystal.cell if kind.endswith("frac") else np.array(given)
    if np.abs(vector).max() < 1e-9:
        row.fail("the vector has no direction")
    return vector / np.linalg.norm(vector)

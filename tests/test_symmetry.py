"""Bonds and tensors that stand for their images, and the classes of a shell."""

import re

import gemmi
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

import mpjax
from mpjax._cli import main
from tests.helpers import assert_agrees
from tests.materials import FILES, ONE, PLAIN, assert_same, command, from_files, random_spins, read

ONE_BOND = FILES / "pyrochlore-from-one-bond.toml"
SPINEL = {"cell": 8.3 * np.eye(3), "positions": [[0.5, 0.5, 0.5]], "symmetrize": "Fd-3m:2"}
PYROCHLORE = {"lattice": "pyrochlore", "a": 10, "symmetrize": True}


def typed(J=None, **arguments):
    return mpjax.Material.from_shells(J, **PLAIN | arguments)


def test_one_bond_gives_the_whole_pyrochlore(tmp_path):
    whole, content = read(FILES / "easy-plane-pyrochlore.toml"), ONE_BOND.read_text()
    assert len(content.splitlines()) <= 12
    for group in ('"Fd-3m"', "true", "227"):
        material = from_files(tmp_path, a_toml=content.replace('"Fd-3m"', group))
        np.testing.assert_array_equal(material._links, whole._links)
        np.testing.assert_allclose(material._J, whole._J, atol=1e-14)
        assert (material.space_group, material.notes) == ("Fd-3m (227)", ())


@pytest.mark.slow
@pytest.mark.longest
def test_its_temperature_from_the_command(native, capsys):
    answer = command(capsys, "curie", ONE_BOND, "--work", "3e9")
    with capsys.disabled():
        print(answer["temperature"], answer["error"])
    found = mpjax.stats.Estimate(answer["temperature"], answer["error"])
    assert_agrees(found, 0.513, error=0.001, within=0.003)


@pytest.mark.parametrize("how", ["ligands", "named", "named in a cell of 60 degrees"])
def test_a_kitaev_magnet_has_its_three_kinds_of_bond(how):
    """In the axes of the octahedra, with the layer normal to (1, 1, 1)."""
    J, K, gamma = -1.0, 5.0, 2.5
    cell = 2 * np.array([[2, -1, -1], [-1, 2, -1], [4, 4, 4]])
    cell[1] += cell[0] * ("60" in how)
    places, names = [[0, 0, 0], [2, -2, 0]], ["Ru", "Ru"]  # joined by the z bond
    if how == "ligands":
        places, names = [*places, *2 * np.eye(3), *-2 * np.eye(3)], names + ["Cl"] * 6
    tensor = [[J, gamma, 0], [gamma, J, 0], [0, 0, J + K]]
    material = mpjax.Material(
        cell,
        np.array(places) @ np.linalg.inv(cell),
        [(0, 1, (0, 0, 0), tensor)],
        names=names,
        symmetrize=how == "ligands" or "P-31m",
        **PLAIN,
    )
    links, kinds = material._links, []
    vectors = (
        material.positions[links[:, 1]] + links[:, 2:] - material.positions[links[:, 0]]
    ) @ cell
    for vector, found in zip(vectors, material._J, strict=True):
        kinds.append(np.abs(vector).argmin())
        np.testing.assert_allclose(found, np.roll(tensor, kinds[-1] - 2, (0, 1)), atol=1e-9)
    assert (sorted(kinds), material.dimension, material.notes) == ([0, 1, 2], 2, ())


def a_cell_for(operations, random):
    turns = np.array([each.float_seitz() for each in operations])[:, :3, :3]
    skewed = 9 * (np.eye(3) + 0.15 * random.uniform(-1, 1, (3, 3)))
    metric = np.mean(turns.swapaxes(1, 2) @ skewed @ skewed.T @ turns, axis=0)
    return np.linalg.cholesky(metric) @ np.linalg.qr(random.normal(size=(3, 3)))[0]


def allowed_part(build, tensor):
    """By the form in the error, with the letters as a user would fill them in."""
    try:
        build(tensor)
    except ValueError as error:
        form = "[[" + str(error).partition("allows [[")[2].partition("]]")[0] + "]]"
        products = re.sub(r"(\d) ([A-I])", r"\1 * \2", form)
        return eval(products, dict(zip("ABCDEFGHI", tensor.ravel().tolist(), strict=True)))
    return tensor


@settings(max_examples=40)
@given(st.sampled_from(list(gemmi.spacegroup_table())), st.integers(0, 2**16), st.booleans())
def test_every_operation_leaves_the_energy_as_it_is(group, seed, is_special):
    """The operations and the geometry here are Gemmi's and this test's own."""
    random, operations = np.random.default_rng(seed), list(group.operations())
    cell = a_cell_for(operations, random)
    place = (
        random.choice([0, 0.25, 0.5], 3) if is_special else random.permutation([0.07, 0.19, 0.41])
    )
    common = {"cell": cell, "positions": [place], "symmetrize": group.xhm(), **PLAIN}
    offset = random.permutation([1, 0, 0]).tolist()
    other = random.integers(len(mpjax.Material(bonds=[(0, 0, offset, 1)], **common).names))

    def material(J=1.0, K=0.3, A=None, g=None):
        bonds = [(0, 0, offset, J), (0, other, (0, 3, -3), K)]
        return mpjax.Material(bonds=bonds, anisotropy_matrix=A, g=g, **common)

    J, K, A, g = random.normal(size=(4, 3, 3))
    J, K = allowed_part(lambda J: material(J=J), J), allowed_part(lambda K: material(K=K), K)
    A, g = allowed_part(lambda A: material(A=A), A + A.T), allowed_part(lambda g: material(g=g), g)
    whole, field = material(J, K, A, g), random.normal(size=3)
    assert energy_changes(whole, 3, field, operations[:: 1 + len(operations) // 12]) < 1e-9


def energy_changes(material, size, field, operations):
    """The largest, per site, when an operation moves and turns random spins and the field."""
    cells = np.indices([size] * 3).reshape(3, -1).T
    places = (cells[:, None] + material.positions).reshape(-1, 3)
    spins, tree = random_spins(len(places), 3), KDTree(places % size % size, boxsize=size)

    def energy(spins, field):
        by_cell = spins.reshape(size, size, size, -1, 3)
        total = np.einsum("xyzsa,sab,xyzsb", by_cell, material._single_ion, by_cell)
        total += np.einsum("a,sab,xyzsb->", field, material._moment_matrices, by_cell)
        tensors = material._J if material._J.ndim > 1 else np.multiply.outer(material._J, np.eye(3))
        for (i, j, *offset), J in zip(material._links, tensors, strict=True):
            others = np.roll(by_cell[..., j, :], np.negative(offset), (0, 1, 2))
            total += np.sum(by_cell[..., i, :] @ J * others)
        return total / len(spins)

    changes = []
    for matrix in (np.array(each.float_seitz()) for each in operations):
        misses, images = tree.query((places @ matrix[:3, :3].T + matrix[:3, 3]) % size % size)
        assert misses.max() < 1e-6
        turn = material.cell.T @ matrix[:3, :3] @ np.linalg.inv(material.cell.T)
        axial, moved = turn * np.linalg.det(turn), np.empty_like(spins)
        moved[images] = spins @ axial.T
        changes.append(abs(energy(moved, axial @ field) - energy(spins, field)))
    return max(changes)


def test_third_neighbours_of_the_pyrochlore_are_of_two_kinds():
    """Those of class a have an atom between their ends, in whatever cell."""
    for crystal in (
        SPINEL,
        PYROCHLORE,
        {**SPINEL, "positions": [[0.125] * 3], "symmetrize": "227:1"},
    ):
        material = typed([0, 0, {"a": 4.0, "b": 0.3}], **crystal)
        links, places = material._links, material.positions
        middles = (places[links[:, 0]] + places[links[:, 1]] + links[:, 2:]) / 2
        steps = middles[:, None] - places
        has_an_atom = np.isclose(steps, steps.round()).all(axis=2).any(axis=1)
        np.testing.assert_array_equal(material._J, np.where(has_an_atom, 4.0, 0.3))
        assert 2 * has_an_atom.sum() == len(links) == 6 * 16


def test_a_number_by_shell_is_the_same_with_symmetry():
    J = [3.0, -1.0, 0.5]
    assert_same(typed(J, **PYROCHLORE), typed(J, **PYROCHLORE | {"symmetrize": False}))


def test_atoms_without_spins_lower_the_symmetry():
    """Oxygen beside one bond of a chain allows D normal to their plane, and only there."""
    chain = {"cell": np.diag([4, 9, 11]), "symmetrize": True, "magnetic": "Cu"}
    twist = [(0, 0, (1, 0, 0), [[1, 0.2, 0], [-0.2, 1, 0], [0, 0, 1]])]
    with_oxygen = {"positions": [[0, 0, 0], [0.5, 0.1, 0]], "names": ["Cu", "O"]}
    assert typed(bonds=twist, **chain, **with_oxygen).space_group == "Pmm2 (25)"
    with pytest.raises(ValueError, match=r"allows \[\[A, 0, 0\], \[0, B, 0\], \[0, 0, C\]\]"):
        typed(bonds=twist, positions=[[0, 0, 0]], names=["Cu"], **chain)


def test_a_file_gives_all_its_atoms_to_the_group(folder):
    assert folder("cif/layer.toml", new="symmetrize = true\n").space_group.startswith("Cm ")


def test_axes_and_g_turn_with_the_atoms():
    g = 2 * np.eye(3) + np.ones((3, 3))
    material = typed(1.0, anisotropy=0.5, axis=(1, 1, 1), g=g, **SPINEL)
    axes = material._axis / np.linalg.norm(material._axis, axis=1, keepdims=True)
    np.testing.assert_allclose(np.abs(axes), 3**-0.5)
    np.testing.assert_allclose(np.einsum("ai,aj->ij", axes, axes), 16 / 3 * np.eye(3), atol=1e-9)
    np.testing.assert_allclose(np.einsum("aij,aj->ai", material.moments, axes), 5 * axes)


def test_a_tensor_by_shell_without_symmetry_is_as_it_was_and_noted():
    material = typed([[1, 1, 3]], lattice="honeycomb", a=6)
    np.testing.assert_array_equal(material._J, [np.diag([1, 1, 3])] * 3)
    assert "as a Kitaev coupling does, add symmetrize" in material.notes[0]


SQUARE = {"lattice": "square", "a": 3, "symmetrize": True}
X, Y = (0, 0, (1, 0, 0)), (0, 0, (0, 1, 0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            {"J": [[1, 2, 3]], **PYROCHLORE},
            r"Fd-3m \(227\) forbids that tensor. On this bond it allows \[\[A, B, -?B\], \[-B, C",
        ),
        ({"bonds": [(*X, 1.0), (*Y, 2.0)], **SQUARE}, "of one class with .* which gives it 1\\."),
        ({"bonds": [(*X, 1.0), (*Y, 0)], **SQUARE}, "of one class"),
        ({"J": 1, "anisotropy": 1, **PYROCHLORE}, r"axis is forbidden .* \[\[A, B, B\]"),
        ({"J": 1, "g": np.diag([2, 3, 4]), **SQUARE}, r"\[\[A, 0, 0\], \[0, A, 0\], \[0, 0, B\]\]"),
        ({"J": 1, "moments": [1, 2], **SQUARE | {"lattice": "bcc"}}, "names of different species"),
        ({"J": 1, "cubic_anisotropy": 1, **SQUARE | {"lattice": "kagome"}}, "does not keep"),
        ({"J": [1, 0, {"a": 1}], **SPINEL}, r"each class of shell 3, as in \{a = \.\.\., b = "),
        ({"J": [1, 0, [1, 1, 2]], **SPINEL}, "each class of shell 3"),
        ({"J": [{"a": 1}], **SQUARE | {"symmetrize": False}}, "needs symmetrize"),
        ({"J": 1, **SPINEL | {"symmetrize": "Fd-3m"}}, 'two origins.* "Fd-3m:1" or "Fd-3m:2"'),
        ({"J": 1, **SPINEL | {"symmetrize": "P6/mmm"}}, "does not fit this cell"),
        ({"J": 1, **SPINEL | {"symmetrize": "Q17"}}, "names no space group"),
        ({"J": 1, **SPINEL | {"symmetrize": 231}}, "names no space group"),
        ({"J": 1, **SPINEL | {"symmetrize": 0.5}}, "must be True, False or a space group"),
        (
            {"J": 1, "lattice": "bcc", "a": 3, "names": ["Fe", "Gd"], "symmetrize": "Im-3m"},
            "takes atom 0, Fe, onto one of Gd",
        ),
    ],
)
def test_what_symmetry_forbids(arguments, message):
    with pytest.raises(ValueError, match=message):
        typed(**arguments)


def test_a_bond_and_its_own_image_may_both_be_given():
    both = [(*X, np.diag([1, 2, 3])), (0, 0, (0, -1, 0), np.diag([2, 1, 3]))]
    assert_same(typed(bonds=both, **SQUARE), typed(bonds=both[:1], **SQUARE))


def test_the_command_lists_the_classes(capsys):
    file = FILES / "misread/crystals/origin-2/m.cif"
    found = command(capsys, "bonds", file, "--shells", 3)
    rows = [
        (each["class"], round(each["distance"], 2), each["neighbours"]) for each in found["classes"]
    ]
    assert rows == [("1", 2.93, 6), ("2", 5.08, 12), ("3a", 5.87, 6), ("3b", 5.87, 6)]
    assert found["atoms"][0]["tensor"] == "[[A, B, B], [B, A, B], [B, B, A]]"
    main(["bonds", str(ONE_BOND)])
    printed = capsys.readouterr().out
    assert "Class 1: atom-atom at 3.560 Angstrom, 6 neighbours, 12 bonds in a cell" in printed
    assert "bond [0, 1, [0, 0, 0]]" in printed
    assert "J = [[A, B, B], [-B, C, D], [-B, D, C]]" in printed


@pytest.mark.parametrize("name", ["tb2j/exchange.out", "poscar/layer.toml", "espins/layer.mcin"])
def test_the_command_takes_any_file(name, capsys):
    classes = command(capsys, "bonds", ONE / name, "--shells", 1)["classes"]
    assert sum(each["neighbours"] for each in classes) == 3

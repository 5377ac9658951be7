"""Small files for which a program does otherwise than one would expect, or than its manual says."""

import re

import numpy as np
import pytest

import mpjax
from mpjax._units import BOLTZMANN, UNITS
from tests.helpers import ISING_TC, assert_agrees
from tests.materials import FILES, MEV, PLAIN, assert_same, cubic, from_files, read, square, uppasd

MISREAD = FILES / "misread"
BOND = 2 * UNITS["mRy"]  # for a line of 1 mRy
ONE_ATOM = {"pos": "1 1 0 0 0", "mom": "1 1 2 0 0 1"}
CUBE = "cell 1 0 0 0 1 0 0 0 1\nsym 1"


def entry(name):
    if (path := MISREAD / name).is_file():
        return path
    return next(each for each in path.iterdir() if each.name in ("inpsd.dat", "input", "m.toml"))


def shells(J, lattice, **terms):
    return mpjax.Material.from_shells(J, lattice=lattice, a=3, **PLAIN, **terms)


ROWS = {
    "tb2j/one-orientation/exchange.out": (cubic(3), "mean exchange across the spins"),
    "tb2j/one-orientation/export.UCF": (cubic(3), "mean exchange across the spins"),
    "tb2j/early-layout/exchange.out": (cubic(15), ""),
    "uppasd/near-miss": (shells(0.9 * BOND, "bcc"), "misses its atom by 0.03"),
    "uppasd/ising-mode": (square(0.35 * BOND, spins="ising"), ""),
    "uppasd/negative-moment": (shells(-BOND, "bcc"), "negative moment reverses"),
    "uppasd/cubic-sign": (cubic(BOND, cubic_anisotropy=-0.6803), "unlike its manual"),
    "uppasd/kind-7": (cubic(BOND, anisotropy=-1.36057, cubic_anisotropy=1.36057), "its manual"),
    "uppasd/no-bc": (square(BOND), "open sides along a and b"),
    "uppasd/one-periodic-layer": (cubic(BOND / 2), "UppASD would simulate one layer"),
    "uppasd/bq-direct": (shells(BOND, "cubic", biquadratic=BOND / 10), ""),
    "uppasd/map-multiple": (cubic(2 * BOND), ""),
    "uppasd/colon": (cubic(BOND / 2), ""),
    "uppasd/later-line": (cubic(BOND, anisotropy=1.36057), ""),
    "uppasd/decimal-commas": (shells([1.339 * BOND, 0.075 * BOND], "cubic"), "line 1: commas"),
    "uppasd/tensor": (cubic(0.6 * BOND), ""),
    "uppasd/atomic-units": (cubic(1), ""),
    "vampire/mRyd": (cubic(13.60569), ""),
    "vampire/moment-unit": (cubic(1e-21 / MEV), ""),
    "vampire/monolayer": (square(1e-21 / MEV), ""),
    "spirit/input.cfg": (cubic(8.5), ""),
    "crystals/velocities": (shells(1, "bcc"), ""),
}


@pytest.mark.parametrize("name", ROWS)
def test_it_gives_its_right_model(name):
    material, (right, note) = read(entry(name)), ROWS[name]
    assert_same(material, right)
    assert re.search(note, " ".join(material.notes)) if note else not material.notes


@pytest.mark.parametrize(
    ("name", "kelvin"),
    [
        ("tb2j/one-orientation/exchange.out", 69.63),
        ("tb2j/one-orientation/export.UCF", 69.63),
        ("uppasd/near-miss", 757.86),
        ("uppasd/decimal-commas", 940.38),
        ("uppasd/ising-mode", 4 * 0.35 * BOND / BOLTZMANN),
        ("uppasd/atomic-units", 2),
        ("vampire/built-in-crystal", 4 * 2.9e-21 / MEV / BOLTZMANN),
    ],
)
def test_its_mean_field_temperature(name, kelvin):
    assert read(entry(name)).mean_field_temperature == pytest.approx(kelvin, abs=0.005)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The budget did not reach")
@pytest.mark.parametrize(
    ("name", "T"),
    [
        pytest.param(
            "uppasd/ising-mode", ISING_TC * 0.35 * BOND / BOLTZMANN, marks=pytest.mark.always
        ),
        ("uppasd/atomic-units", 1.443),
        ("uppasd/tensor", 273.4),
        ("tb2j/one-orientation/exchange.out", 50.2),
        ("tb2j/early-layout/exchange.out", 251.2),
        ("vampire/built-in-crystal", 667.7),
        ("spirit/input.cfg", 142.3),
    ],
)
def test_its_ordering_temperature(name, T, native):
    point = mpjax.ordering_temperature(0, read(entry(name)), work=1e9)
    print(name, point.temperature)
    assert_agrees(point.temperature, T, error=5e-4 * T, within=0.005 * T)


@pytest.mark.parametrize(
    ("name", "note"),
    [("uppasd/random-dm", "line 12: rdm_model"), ("vampire/no-category", "would not make them")],
)
def test_it_gets_a_note(name, note):
    assert note in " ".join(read(entry(name)).notes)


@pytest.mark.parametrize(
    ("name", "atoms"), [("origin-2", 16), ("rhombohedral", 4), ("magnetic-cif", 2)]
)
def test_a_cif_has_all_its_atoms(name, atoms):
    assert len(read(entry(f"crystals/{name}")).names) == atoms


def test_the_rest_of_what_they_say():
    assert read(entry("vampire/moment-unit")).moments == pytest.approx([2], abs=1e-5)
    assert len(read(entry("vampire/built-in-crystal")).names) == 4
    dimer = read(entry("uppasd/line-for-a-type"))
    assert (dimer.dimension, dimer._J.round(3).tolist()) == (0, [19.048])
    with pytest.raises(ValueError, match=r"jfile, line 1: .* another site than 2. Check maptype"):
        read(entry("uppasd/wrong-maptype"))


def test_j_iso_alone_can_still_be_asked_for():
    assert_same(read(entry("tb2j/one-orientation/exchange.out"), terms="isotropic"), cubic(4))


def test_atomic_units_say_so():
    material = read(entry("uppasd/atomic-units"))
    model = material.model(3, field=0.5)
    assert (model.boltzmann, model.field.tolist()) == (1, [0, 0, 0.5])
    assert "reduced units" in str(material)
    assert not re.search(r"meV|\bK\b|muB", str(material))


@pytest.mark.parametrize(
    ("keywords", "note"),
    [
        ("do_new_physics Y\nmystery ./file", "line 3: .*does not use: do_new_physics, mystery\\."),
        ("do_new_physics N\navrg_step 10\nip_nphase 1\n100 5 1e-16 0.5\ndo_sc Q", ""),
        ("anisotropy k\ndo_anisotropy 0", ""),
    ],
)
def test_only_harmless_keywords_pass_without_a_note(keywords, note, tmp_path):
    material = uppasd(tmp_path, f"{CUBE}\n{keywords}", j="1 1 1 0 0 1", k="", **ONE_ATOM)
    assert_same(material, cubic(BOND))
    assert re.search(note, " ".join(material.notes)) if note else not material.notes


@pytest.mark.parametrize(
    ("last", "is_noted"),
    [("0.02", True), ("0.0250", False), ("0.02\n", False)],
)
def test_a_last_number_that_may_be_cut(last, is_noted, tmp_path):
    material = uppasd(tmp_path, CUBE, j=f"1 1 1 0 0 1.0000\n1 1 1 1 0 {last}", **ONE_ATOM)
    assert (
        any("line 2: the file stops within this row" in each for each in material.notes) == is_noted
    )


def test_a_tensor_goes_row_by_row_and_takes_the_signs_of_the_moments(tmp_path):
    J = np.arange(1, 10).reshape(3, 3) / 10
    there, back = (" ".join(map(str, each.ravel())) for each in (J, J.T))
    files = {"pos": "1 1 0 0 0\n2 2 0.5 0 0", "mom": "1 1 2 0 0 1\n2 1 -1 0 0 1"}
    lines = f"1 2 0.5 0 0 {there}\n2 1 -0.5 0 0 {back}"
    material = uppasd(tmp_path, "cell 1 0 0 0 1 0 0 0 1\ndo_jtensor 1", j=lines, **files)
    bond = [(0, 1, (0, 0, 0), -BOND * J)]
    assert_same(material, mpjax.Material(np.eye(3), [[0, 0, 0], [0.5, 0, 0]], bond, **PLAIN))


def test_ising_mode_keeps_the_directions_of_the_moments(tmp_path):
    files = {"pos": "1 1 0 0 0\n2 2 0.5 0.5 0.5", "mom": "1 1 2 0 0 1\n2 1 2 0 0.8 -0.6"}
    lines = "1 2 0.5 0.5 0.5 1\n2 1 0.5 0.5 0.5 1"
    model = uppasd(tmp_path, f"{CUBE}\nmode I", j=lines, **files).model(2)
    np.testing.assert_allclose(model.J, -0.6 * BOND)
    np.testing.assert_allclose(model.local_axes[:2], [[0, 0, 1], [0, 0.8, -0.6]])


def from_a_cif(tmp_path, symmetry, site="Cr1 Cr 0.5 0.5 0.5", cell=(8.3, 8.3, 8.3, 90, 90, 90)):
    names = [f"length_{axis}" for axis in "abc"] + ["angle_alpha", "angle_beta", "angle_gamma"]
    lines = [f"_cell_{name} {value}" for name, value in zip(names, cell, strict=True)]
    columns = ["label", "type_symbol"][: len(site.split()) - 3] + [f"fract_{x}" for x in "xyz"]
    lines += [symmetry, "loop_", *(f"_atom_site_{each}" for each in columns), site]
    typed = (MISREAD / "crystals/origin-2/m.toml").read_text()
    return from_files(tmp_path, m_toml=typed, m_cif="\n".join(["data_x", *lines]))


@pytest.mark.parametrize(
    ("symmetry", "atoms"),
    [
        ("_space_group_name_H-M_alt 'F d -3 m Z'", 16),
        ("_space_group_name_Hall '-F 4vw 2vw 3'", 16),
        ("_space_group.IT_number 227\n_space_group.IT_coordinate_system_code 2", 16),
        ("_symmetry_space_group_name_H-M Fd-3m:1", 8),
        ("_symmetry_space_group_name_H-M 'I m -3 m'", 2),
    ],
)
def test_the_ways_to_name_a_setting(symmetry, atoms, tmp_path):
    material = from_a_cif(tmp_path, symmetry)
    assert (len(material.names), material.notes) == (atoms, ())


def test_an_open_origin_is_noted_and_an_impossible_group_refused(tmp_path):
    assert "two origins" in from_a_cif(tmp_path, "_space_group_name_H-M_alt Fd-3m").notes[0]
    with pytest.raises(ValueError, match="no space group 'P6/mmm' fits its cell"):
        from_a_cif(tmp_path, "_space_group_name_H-M_alt P6/mmm")


@pytest.mark.parametrize("site", ["CR1 CR 0 0 0", "CR1 0 0 0", "cr1 cr3+ 0 0 0"])
def test_an_element_in_any_letter_case(site, tmp_path):
    assert from_a_cif(tmp_path, "_space_group_IT_number 221", site).names == ["Cr1"]


def test_atoms_keep_the_order_that_ase_gives_them(tmp_path):
    import ase.io

    material = from_a_cif(tmp_path, "_space_group_IT_number 205", "Cr1 Cr 0.1 0.1 0.1")
    theirs = ase.io.read(tmp_path / "m.cif").get_scaled_positions()
    np.testing.assert_allclose(material.positions % 1, theirs, atol=1e-9)

"""What the tests of materials share."""

import json
import warnings

import numpy as np

import mpjax
from mpjax._cli import main
from tests.helpers import DATA

FILES = DATA / "materials"
ONE = FILES / "one-magnet"  # the same layer in every format
ENTRIES = {
    "tb2j": "exchange.out",
    "vampire": "layer.ucf",
    "uppasd": "inpsd.dat",
    "uppasd-tensor": "inpsd.dat",
    "spirit": "layer.cfg",
    "espins": "layer.mcin",
    "toml": "layer.toml",
    "symmetric": "layer.toml",
    "cif": "layer.toml",
    "mcif": "layer.toml",
    "poscar": "layer.toml",
}
AXES = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
PLAIN = {"units": "meV", "sign": "-", "pairs": "once", "spin_length": 1}
MEV = 1.602176634e-22


def read(path, **options):
    """Its warnings must be among its notes."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        material = mpjax.read_material(path, quiet=True, **options)
    assert {str(each.message) for each in caught} <= set(material.notes)
    return material


def from_files(folder, **files):
    """Reads the first. An underscore in a name is a point."""
    paths = [folder / name.replace("_", ".") for name in files]
    for path, content in zip(paths, files.values(), strict=True):
        path.write_text(content)
    return read(paths[0])


def uppasd(folder, keywords, **files):
    whole = f"{keywords}\nposfile pos\nmomfile mom\nexchange j\n"
    return from_files(folder, inpsd_dat=whole, **files)


def command(capsys, *words):
    main([*map(str, words), "--json"])
    return json.loads(capsys.readouterr().out)


def random_spins(*shape):
    spins = np.random.default_rng(0).normal(size=shape)
    return spins / np.linalg.norm(spins, axis=-1, keepdims=True)


def energies(material, size=5, field=None):
    """Of fixed random spins, which tell any two Hamiltonians apart."""
    model = material.model(size, field=field)
    spins = random_spins(4, model.lattice.sites, model.components)
    return np.array([model.energy(each) for each in spins]) / model.lattice.sites


def assert_same(a, b, field=None):
    np.testing.assert_allclose(energies(a, field=field), energies(b, field=field), atol=2e-5)


def square(J, **terms):
    bonds = [(0, 0, offset, J) for offset in AXES[:2]]
    return mpjax.Material(np.diag([3, 3, 20]), [[0, 0, 0]], bonds, **PLAIN | terms)


def cubic(J, **terms):
    bonds = [(0, 0, offset, J) for offset in AXES]
    return mpjax.Material(3 * np.eye(3), [[0, 0, 0]], bonds, **PLAIN | terms)


def the_layer(**changes):
    given = {"lattice": "honeycomb", "a": 6, "moments": 3, "anisotropy": 0.5} | changes
    return mpjax.Material.from_shells(given.pop("J", [4, -0.5]), **PLAIN, **given)

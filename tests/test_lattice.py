import collections

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpjax import lattice

# name: (axes, sites in a cell, neighbours in the first three shells)
NAMED = {
    "chain": (1, 1, [2, 2, 2]),
    "square": (2, 1, [4, 4, 4]),
    "triangular": (2, 1, [6, 6, 6]),
    "honeycomb": (2, 2, [3, 6, 3]),
    "kagome": (2, 3, [4, 4, 6]),
    "cubic": (3, 1, [6, 12, 8]),
    "bcc": (3, 2, [8, 6, 12]),
    "fcc": (3, 4, [12, 6, 24]),
    "diamond": (3, 8, [4, 12, 12]),
    "pyrochlore": (3, 16, [6, 12, 12]),
}


def pairs(shape):
    return collections.Counter(tuple(sorted(bond)) for bond in shape.bonds.tolist())


@pytest.mark.parametrize("name", NAMED)
def test_coordination_numbers(name):
    axes, atoms, neighbours = NAMED[name]
    shape = getattr(lattice, name)(5, shells=3)
    assert shape.sites == atoms * 5**axes
    for shell, count in enumerate(neighbours):
        assert set(np.bincount(shape.bonds[shape.shells == shell].ravel())) == {count}


@given(st.data(), st.sampled_from(list(NAMED)), st.integers(1, 3))
def test_colourings_are_proper(data, name, shells):
    per_axis = {"min_size": NAMED[name][0], "max_size": NAMED[name][0]}
    size = data.draw(st.lists(st.integers(1, 5), **per_axis))
    periodic = data.draw(st.lists(st.booleans(), **per_axis))
    shape = getattr(lattice, name)(size, periodic=periodic, shells=shells)
    assert np.all(shape.colours[shape.bonds[:, 0]] != shape.colours[shape.bonds[:, 1]])


@given(st.lists(st.tuples(st.integers(1, 5), st.booleans()), min_size=3, max_size=3))
def test_cubic_bonds_against_a_loop(axes):
    size, periodic = zip(*axes, strict=True)
    expected = collections.Counter()
    for here in np.ndindex(size):
        for axis in range(3):
            there = np.add(here, np.eye(3, dtype=int)[axis])
            ends = [int(np.ravel_multi_index(each, size, mode="wrap")) for each in (here, there)]
            if (periodic[axis] or there[axis] < size[axis]) and ends[0] != ends[1]:
                expected[tuple(sorted(ends))] += 1
    assert pairs(lattice.cubic(size, periodic=periodic)) == expected


def test_short_sides():
    assert pairs(lattice.chain(2)) == {(0, 1): 2}
    assert pairs(lattice.chain(2, periodic=False)) == {(0, 1): 1}
    assert pairs(lattice.chain(1)) == {}


@pytest.mark.parametrize("name", ["chain", "square", "honeycomb", "cubic", "bcc", "diamond"])
def test_bipartite_lattices_get_two_colours(name):
    assert set(getattr(lattice, name)(4).colours) == {0, 1}


def test_a_skewed_cell_finds_its_neighbours():
    skewed = lattice.from_cell([[1, 0], [7, 1]], [[0, 0]], 20, shells=2, periodic=False)
    lengths = np.linalg.norm(np.subtract(*skewed.positions[skewed.bonds.T]), axis=1)
    np.testing.assert_allclose(lengths, np.sqrt(skewed.shells + 1))
    assert len(skewed._links) == 4


def test_bonds_of_a_cell():
    ladder = lattice.from_cell([[1.0]], [[0], [0]], 3, bonds=[(0, 1, [0]), (0, 0, [1])])
    assert pairs(ladder) == dict.fromkeys([(0, 1), (2, 3), (4, 5), (0, 2), (2, 4), (0, 4)], 1)


def test_vacancies():
    holed = lattice.chain(5).without([1])
    assert pairs(holed) == {(1, 2): 1, (2, 3): 1, (0, 3): 1}
    assert holed.positions[:, 0].tolist() == [0, 2, 3, 4]


def test_equal_lattices_are_interchangeable():
    assert len({lattice.square(3, 4), lattice.square((3, 4)), lattice.square([3.0, 4])}) == 1
    assert lattice.square(3, 4) != lattice.square(4, 3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: lattice.cubic(2.5), "size must be a whole number"),
        (lambda: lattice.cubic("4"), "size must be a whole number"),
        (lambda: lattice.cubic(np.nan), "size must be a whole number"),
        (lambda: lattice.cubic(0), "at least 1"),
        (lambda: lattice.cubic(4, 4), "one per axis"),
        (lambda: lattice.square(4, periodic="no"), "True or False"),
        (lambda: lattice.from_bonds([(0, -1)]), "pairs of site numbers"),
        (lambda: lattice.from_bonds([(0, 5)], sites=3), "at least 6"),
        (lambda: lattice.from_cell([[1, 0], [2, 0]], [[0, 0]], 3), "independent vectors"),
        (lambda: lattice.from_cell([[1]], [[0], [1]], 3), "at one place"),
        (
            lambda: lattice.from_cell([[1]], [[0]], 3, bonds=[(0, 0, [1]), (0, 0, [-1])]),
            "listed twice",
        ),
        (lambda: lattice.from_cell([[1]], [[0]], 3, bonds=[(0, 1, [1])]), "atoms from 0 to 0"),
        (lambda: lattice.chain(3).without([3]), "from 0 to 2"),
    ],
)
def test_bad_lattices(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_lattice_too_large_for_memory():
    with pytest.raises(MemoryError, match="smaller size"):
        lattice.cubic(100_000)

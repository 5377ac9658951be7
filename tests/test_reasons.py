"""A study states a theorem only where its premises hold, and takes no label for a length."""

import dataclasses
import math

import jax
import numpy as np
import pytest

import mpjax
from experiments.calibration import models
from mpjax import heisenberg, ising, lattice
from mpjax._studies.critical.geometry import geometry_of
from mpjax._studies.critical.preparation import make_family
from mpjax._studies.critical.state import Choices
from mpjax.stats import NoCrossingError
from tests.helpers import ISING_TC, assert_agrees, forbid_sweeps
from tests.test_transitions import find, one_atom, square_ising


def family_of(model_of, sizes):
    return make_family(list(sizes), list(map(model_of, sizes)), False, Choices())


def test_sizes_are_only_labels(native):
    by_power = find(lambda n: square_ising(2**n), [3, 4, 5], (1.5, 3), 4e8)
    by_side = find(square_ising, [8, 16, 32], (1.5, 3), 4e8)
    for name in ("temperature", "nu", "beta_over_nu", "assumptions"):
        assert str(getattr(by_power, name)) == str(getattr(by_side, name))
    assert_agrees(by_power.temperature, ISING_TC, within=0.01)


@pytest.mark.slow
def test_sizes_that_are_counted_from_another_origin(native):
    point = find(lambda n: heisenberg(lattice.cubic(n + 2)), [4, 6, 10], (1, 2), 5e8)
    assert_agrees(point.temperature, 1 / 0.693003, within=0.01)


@pytest.mark.parametrize(
    ("lattice_of", "sizes", "dimension"),
    [
        (lambda n: lattice.cubic(n, n, 3), [4, 5, 6], 2),
        (lambda n: lattice.square(n, 4), [4, 40, 400], 1),
        (lambda n: lattice.from_bonds(lattice.square(n).bonds), [8, 12, 16], 2),
        (lambda n: lattice.from_bonds(lattice.honeycomb(n, periodic=False).bonds), [6, 12, 18], 2),
        (lambda n: lattice.from_bonds(lattice.cubic(n).bonds), [4, 6, 8, 12], 3),
        (lambda n: lattice.from_bonds(lattice.chain(n).bonds), [8, 16, 32], 1),
        (lambda n: models.random_graph(3, n), [64, 256, 1024], None),
        (lambda n: models.random_graph(4, n), [64, 128, 256], None),
        (lambda n: lattice.from_bonds(np.transpose(np.triu_indices(n, 1))), [8, 16, 32], None),
    ],
)
def test_the_dimension_is_that_of_the_lattices(lattice_of, sizes, dimension):
    found = geometry_of(sizes, [ising(lattice_of(size)) for size in sizes])
    assert found.lattice_dimension == dimension


@pytest.mark.slow
@pytest.mark.always
def test_random_graphs_scale_in_their_sites(native):
    """They order as a tree does, with the exponents of mean field."""
    sizes = [64, 128, 256, 512, 1024, 4096]
    point = find(lambda sites: ising(models.random_graph(4, sites)), sizes, (2, 4), 2e9)
    assert point.kind == "continuous" and "number of sites" in point.assumptions[0]
    assert_agrees(point.temperature, 2 / math.log(2), within=0.02)
    assert_agrees(point.beta_over_nu, 1 / 4, within=0.1)


@pytest.mark.slow
def test_a_ring_with_couplings_of_long_range_orders(native):
    """Plain runs of 64 and 256 sites cross at 4.29(1), and larger ones cross higher."""
    point = find(models.long_range_ring, [16, 32, 64, 128, 256], (3, 6), 3e8)
    assert_agrees(point.temperature, 4.29, error=0.01, within=0.08)


def with_one_easy_axis(size):
    return heisenberg(lattice.square(size), anisotropy=0.1 * (size > 8))


def with_all_pairs(size):
    sites = lattice.square(size, shells=size)
    return heisenberg(sites, np.linalg.norm(sites.bond_vectors, axis=1) ** -3.0)


def with_random_axes(size):
    sites = lattice.square(size)
    return mpjax.disorder(
        lambda key: heisenberg(sites, anisotropy=0.1, axis=jax.random.normal(key, (size**2, 3)))
    )


@pytest.mark.parametrize("model_of", [with_one_easy_axis, with_all_pairs, with_random_axes])
def test_mermin_and_wagner_need_their_premises_on_every_size(model_of):
    assert family_of(model_of, [8, 10, 12]).dimension == 2


@pytest.mark.parametrize(
    ("model_of", "message"),
    [
        (lambda n: heisenberg(lattice.cubic(n, n, 3)), "^No transition.*Mermin and Wagner"),
        (lambda n: heisenberg(lattice.square(n), 0, biquadratic=1), "Mermin and Wagner.*may still"),
        (lambda n: mpjax.potts(lattice.square(n, 4), 3), "^No transition.*a chain"),
        (lambda n: ising(lattice.square(n), 0), "^No transition.*not coupled"),
        (lambda n: ising(lattice.square(n), field=0.1), "^No transition.*the field holds"),
        (lambda n: mpjax.potts(lattice.square(n), 20, field=0.01), "^Not resolved.*field holds"),
        (
            lambda n: mpjax.blume_capel(lattice.square(n), 1, 1.99, field=0.01),
            "^Not resolved.*density_of_states",
        ),
    ],
)
def test_what_needs_no_run(model_of, message, monkeypatch):
    forbid_sweeps(monkeypatch)
    with pytest.raises(NoCrossingError, match=message):
        mpjax.critical_point(0, model_of, [4, 6, 8], (0.1, 3))


@pytest.mark.parametrize(
    ("model_of", "message"),
    [
        (lambda n: (ising if n < 8 else mpjax.xy)(lattice.square(n)), "spins: Ising for size 4"),
        (lambda n: mpjax.potts(lattice.square(n), n), "6-state Potts for size 6"),
        (lambda n: ising((lattice.square if n < 8 else lattice.cubic)(n)), "periodic sides"),
        (lambda n: ising(lattice.square(n, periodic=n < 8)), "periodic sides"),
        (lambda n: dataclasses.replace(square_ising(n), boltzmann=float(n)), "Boltzmann"),
        (lambda n: ising(lattice.square(n**2, 12 - n)), "No side may shrink"),
        (lambda n: square_ising(12 - n), r"sizes \[4, 6, 8\] have \[64, 36, 16\] sites"),
    ],
)
def test_sizes_that_are_not_of_one_growing_model(model_of, message, monkeypatch):
    forbid_sweeps(monkeypatch)
    with pytest.raises(ValueError, match=message):
        mpjax.critical_point(0, model_of, [4, 6, 8], (1, 3))


def test_an_anisotropy_on_a_long_bond_lets_a_monolayer_order(monkeypatch):
    """A supercell of two cells would lose that bond."""
    bonds = [((1, 0, 0), np.eye(3)), ((0, 1, 0), np.eye(3)), ((2, 0, 0), np.diag([0, 0, 0.3]))]
    forbid_sweeps(monkeypatch)
    with pytest.raises(pytest.fail.Exception, match="Paths were started"):
        mpjax.ordering_temperature(0, one_atom(bonds), work=1e9)


def test_stripes_of_both_directions_make_a_square_square():
    stripes = family_of(lambda n: ising(lattice.square(n, shells=2), [1, -0.55]), [8, 12, 16])
    assert stripes.proportions.elongation == pytest.approx(1)


@pytest.mark.parametrize(
    ("model_of", "is_like_ising"),
    [
        (square_ising, True),
        (lambda n: ising(lattice.square(n), -1, field=1), True),
        (lambda n: mpjax.blume_capel(lattice.square(n)), True),
        (lambda n: heisenberg(lattice.square(n), anisotropy=0.5), True),
        (lambda n: mpjax.potts(lattice.square(n), 2), True),
        (lambda n: mpjax.potts(lattice.square(n), 3), False),
        (lambda n: ising(lattice.square(n, shells=2), [1, -0.7]), False),
        (models.baxter_wu, False),
    ],
)
def test_only_one_sign_is_given_the_corrections_of_ising_spins(model_of, is_like_ising):
    assert family_of(model_of, [6, 12, 18]).is_like_ising == is_like_ising

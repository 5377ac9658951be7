"""The tests' own exact solutions, against published values and each other."""

import pytest

import mpjax
from tests import exact
from tests.helpers import ISING_TC


@pytest.mark.parametrize(
    ("solve", "energy", "heat_capacity"),
    [
        (lambda: exact.kaufman(4, ISING_TC), -1.5656237876, 0.7832668259),
        (lambda: exact.kaufman(16, ISING_TC), -1.4530648528, 1.4987049594),
        (
            lambda: exact.summed(mpjax.ising(mpjax.lattice.square(4)), ISING_TC),
            -1.5656237876,
            0.7832668259,
        ),
        (lambda: exact.ring(1, 8, 1.5), -0.5976625210, 0.3374543535),
        (lambda: exact.ring(2, 8, 0.7), -0.5889654982, 0.5851485232),
        (lambda: exact.ring(3, 16, 2.0), -0.1639534137, 0.0793264058),
        (
            lambda: exact.ring_in_field(mpjax.xy(mpjax.lattice.chain(8)), 0.7),
            -0.5889654982,
            0.5851485232,
        ),
        (
            lambda: exact.ring_in_field(mpjax.heisenberg(mpjax.lattice.chain(16)), 2.0),
            -0.1639534137,
            0.0793264058,
        ),
    ],
)
def test_published_values(solve, energy, heat_capacity):
    solution = solve()
    assert solution["energy"] == pytest.approx(energy, abs=1e-6)
    assert solution["heat_capacity"] == pytest.approx(heat_capacity, abs=1e-6)

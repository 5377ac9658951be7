"""Disorder whose rare events no fixed set of examples holds."""

import jax
import numpy as np
import pytest

import mpjax
from mpjax import lattice
from mpjax._running import driver
from tests.helpers import always, simulate, slow

SQUARE = lattice.square(4)


def vacancies(share):
    pure = mpjax.ising(SQUARE)
    return mpjax.disorder(lambda key: mpjax.dilute(pure, jax.random.bernoulli(key, share, (16,))))


def rare(make):
    """`make(signs, is_rare)` gives a model, in which one realisation in 1000 is rare."""

    def model(key):
        first, second = jax.random.split(key)
        signs = jax.random.rademacher(first, (32,), float)
        return make(signs, jax.random.bernoulli(second, 1e-3))

    return mpjax.disorder(model)


@pytest.mark.parametrize(
    "disorder",
    [
        always(lambda: vacancies(0.99997)),
        slow(lambda: rare(lambda J, odd: mpjax.ising(SQUARE, J.at[3].multiply(1 + odd)))),
        slow(lambda: rare(lambda J, odd: mpjax.ising(SQUARE, J, field=odd * J[:16] ** 2 * 0.3))),
        slow(lambda: rare(lambda J, odd: mpjax.heisenberg(SQUARE, 1 + odd * J))),
    ],
)
@pytest.mark.filterwarnings("ignore:One realisation")
@pytest.mark.slow
def test_more_paths_leave_the_earlier_ones(disorder, native, monkeypatch):
    model, counts, next_count = disorder(), [], driver._next_count
    monkeypatch.setattr(
        driver, "_next_count", lambda *a: counts.append(next_count(*a)) or counts[-1]
    )
    many = simulate(0, model, 2.0, paths=12_000, sweeps=5, start="random", keep_spins=True)
    assert 2 in counts, "no realisation was a rare one"
    alone = counts.index(2)
    for paths in (2, sum(counts[:alone]), sum(counts[: alone + 1])):
        few = simulate(0, model, 2.0, paths=paths, sweeps=5, start="random", keep_spins=True)
        np.testing.assert_array_equal(few.spins, many.spins[:paths])


@pytest.mark.slow
def test_a_checkpoint_and_merge_tell_one_small_share_from_another(tmp_path):
    first = simulate(0, vacancies(0.9999), 2.0, paths=4, sweeps=2, checkpoint=tmp_path / "run")
    with pytest.raises(ValueError, match="the disorder"):
        simulate(0, vacancies(0.99999), 2.0, paths=4, sweeps=2, checkpoint=tmp_path / "run")
    first.save(tmp_path / "first.nc")
    with pytest.raises(ValueError, match="the disorder"):
        mpjax.merge(
            mpjax.load(tmp_path / "first.nc"),
            simulate(1, vacancies(0.99999), 2.0, paths=4, sweeps=2),
        )
    simulate(0, vacancies(0.9999), 2.0, paths=8, sweeps=2, checkpoint=tmp_path / "run")


def test_a_checkpoint_knows_the_realisations_of_a_function_that_jax_cannot_trace(tmp_path):
    """The two differ in no example, but in the run's fourth realisation."""
    keys = []

    def disorder(odd_key):
        def model(key):
            keys.append(jax.random.key_data(key).tolist())
            return mpjax.ising(SQUARE, np.full(32, 0.5 if keys[-1] == odd_key else 1.0))

        return mpjax.disorder(model)

    plain = disorder(None)
    plain.realisation(0, 0)
    fourth = keys[-plain._at_once + 3]
    simulate(0, plain, 2.0, paths=8, sweeps=2, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="other realisations"):
        simulate(0, disorder(fourth), 2.0, paths=8, sweeps=2, checkpoint=tmp_path)

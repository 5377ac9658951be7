import numpy as np
import pytest

import mpjax
from mpjax.stats._reweighting import Histograms
from tests import exact
from tests.helpers import FIVE, assert_agrees, coverage, simulate

MODEL = mpjax.ising(mpjax.lattice.square(4))


@pytest.mark.parametrize(
    ("simulated", "wanted", "tempering"),
    [
        (2.5, [2.2, 2.5, 2.9], False),
        ([3.5, 1.8, 2.5], [1.6, 2.1, 3.0, 4.0], False),
        ([1.8, 2.5, 3.5], [2.1, 3.0], True),
    ],
)
def test_against_enumeration(simulated, wanted, tempering):
    observables = {"bond": lambda model, spins: spins[0] @ spins[1]}
    result = mpjax.simulate(
        0,
        MODEL,
        simulated,
        paths=500,
        sweeps=100,
        measurements=100,
        tempering=tempering,
        observables=observables,
    )
    found, solution = mpjax.reweight(result, wanted), exact.summed(MODEL, wanted)
    for name in FIVE:
        assert_agrees(getattr(found, name), solution[name], within=0.015, name=name)
    assert_agrees(found.observables["bond"], -solution["energy"] / 2, within=0.01)
    assert str(found.binder[0]) in str(found)


def test_at_the_simulated_temperature_nothing_changes():
    result = mpjax.simulate(1, MODEL, 2.5, paths=50, sweeps=100, measurements=20)
    for name in FIVE:
        new, old = getattr(mpjax.reweight(result, 2.5), name), getattr(result, name)
        assert (new.value, new.error) == pytest.approx((old.value, old.error))


def test_errors_equal_those_of_solving_again_without_each_path():
    beta = np.array([0.3, 0.4, 0.5])
    energy = 16 * simulate(2, MODEL, 1 / beta, paths=60, sweeps=100, measurements=30).samples.energy

    def mean_energy(energy):
        histograms = Histograms(energy, beta)
        return histograms.estimators([0.45], [energy])[0](lambda e: e)

    replicas = [mean_energy(np.delete(energy, path, axis=1)).value for path in range(60)]
    assert mean_energy(energy).error == pytest.approx(np.std(replicas) * np.sqrt(59), rel=0.02)


@pytest.mark.slow
@pytest.mark.longest
def test_intervals_cover(native):
    runs = (
        simulate(key, MODEL, [2.0, 3.0], paths=40, sweeps=60, measurements=100, start="ordered")
        for key in range(500)
    )
    found, solution = [mpjax.reweight(run, 2.4) for run in runs], exact.summed(MODEL, 2.4)
    for name in FIVE:
        assert (
            0.92
            <= np.mean([coverage(getattr(each, name), solution[name]) for each in found])
            <= 0.98
        )


@pytest.mark.parametrize(
    ("options", "wanted", "message"),
    [
        ({"temperature": 2.3}, 3.0, "do not support T = 3"),
        ({"temperature": 2.3}, 1.5, "do not support T = 1.5"),
        ({"temperature": 0.3}, 2.0, "too few lie at its energies"),
        ({"temperature": [1.5, 5.0]}, 2.3, "T = 1.5 and 5 overlap too little"),
        ({"temperature": 2.3, "sweeps": 1, "start": "both"}, 2.3, "Not equilibrated"),
    ],
)
def test_unsupported_temperatures_are_refused(options, wanted, message):
    model = mpjax.ising(mpjax.lattice.square(16))
    result = simulate(3, model, **{"paths": 500, "sweeps": 500, "start": "ordered"} | options)
    with pytest.raises(ValueError, match=message):
        mpjax.reweight(result, wanted)


def test_all_targets_share_one_pass_over_the_samples(monkeypatch):
    result = mpjax.simulate(0, mpjax.ising(mpjax.lattice.square(4)), [3.0, 3.5, 4.0], sweeps=100)
    passes, shares = [], Histograms._shares
    monkeypatch.setattr(Histograms, "_shares", lambda self: passes.append(1) or shares(self))
    one = mpjax.reweight(result, 3.2).binder
    for_one = len(passes)
    many = mpjax.reweight(result, np.linspace(3.2, 3.8, 40)).binder
    assert len(passes) == 2 * for_one
    assert (many.value[0], many.error[0]) == pytest.approx((one.value, one.error), rel=1e-9)

"""The verdict where both starts are only quenches."""

import numpy as np
import pytest

import mpjax
from mpjax import lattice
from mpjax._order.patterns import find_order
from mpjax._order.quenches import starts_are_quenches
from mpjax._results.verdict import verdict
from mpjax._running import session, shapes
from tests import exact
from tests.helpers import assert_agrees, assert_same, simulate, slow, unit_spins
from tests.jobs import interrupted

SMALL, SQUARE = lattice.square(4, 5), lattice.square(6)
RANDOM = np.random.default_rng(0)
CYCLE = mpjax.Cycle(mpjax.HeatBath(), *[mpjax.Overrelaxation()] * 4)


def glasses(count):
    couplings = np.random.default_rng(1).normal(size=(count, len(SMALL.bonds)))
    return mpjax.grid(lambda n: mpjax.ising(SMALL, couplings[n]), n=range(count))


def enumerated_energies(models, T):
    bits = (np.arange(2**19)[:, None] >> np.arange(20)) & 1  # the last spin may stay up
    aligned = 1.0 - 2 * (bits[:, SMALL.bonds[:, 0]] ^ bits[:, SMALL.bonds[:, 1]])
    aligned, energies = aligned.astype(np.float32), []
    for n in range(*models.shape):
        levels = -(aligned @ models[n].J.astype(np.float32))
        levels = levels[levels < levels.min() + 30 * T].astype(float)  # the rest weigh nothing
        energies.append(exact.boltzmann(1, levels, T) @ levels / 20)
    return np.array(energies)


def two_starts_agree(result):
    return verdict(result._starts, [result.samples.energy, result.samples.order_parameter])


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (
            mpjax.heisenberg(SQUARE, field=0.5, anisotropy=2, cubic_anisotropy=1, biquadratic=1),
            False,
        ),
        (mpjax.ising(SQUARE, -1, field=2), False),
        (mpjax.ising(SQUARE.without([3, 9]), -RANDOM.random(65)), False),
        (mpjax.heisenberg(lattice.triangular(6), -1), False),
        (mpjax.heisenberg(lattice.square(6, shells=2), [1, -0.2]), False),
        (mpjax.heisenberg(SQUARE, np.diag([1, 1, 1.3])), False),
        (mpjax.xy(SQUARE, field=0.01 * RANDOM.normal(size=36)), False),
        (mpjax.heisenberg(lattice.chain(1), field=1, anisotropy=1), False),
        (mpjax.heisenberg(lattice.kagome(3), -1), True),
        (mpjax.ising(lattice.triangular(6), -1), True),
        (mpjax.ising(lattice.square(5), -1), True),
        (mpjax.ising(SQUARE, RANDOM.normal(size=72)), True),
        (mpjax.ising(SQUARE, RANDOM.normal(1, 0.7, size=72)), True),
        (mpjax.heisenberg(lattice.triangular(6).without([3, 9]), -1), True),
        (mpjax.heisenberg(lattice.fcc(2, shells=2), [-1, 0.3], biquadratic=[0.5, 0]), True),
        (mpjax.ising(SQUARE, field=RANDOM.normal(size=36)), True),
        (mpjax.heisenberg(SQUARE, anisotropy=3, axis=unit_spins(0, 36, 3)), True),
        (mpjax.heisenberg(SQUARE, mpjax.dzyaloshinskii_moriya(SQUARE, 1, bulk=0.5)), True),
        (mpjax.heisenberg(SQUARE, biquadratic=-1), True),
    ],
    ids=str,
)
def test_which_models_need_more_than_two_starts(model, expected):
    assert starts_are_quenches(model, find_order(model)) == expected


@pytest.mark.slow
def test_of_200_glasses_with_too_few_sweeps_at_most_2_pass_wrongly():
    models = glasses(200)
    result = simulate(1, models, 0.25, paths=200, sweeps=300)
    wrong = (
        np.abs(result.energy.value - enumerated_energies(models, 0.25)) > 5 * result.energy.error
    )
    print(
        wrong.sum(), np.sum(wrong & two_starts_agree(result)), np.sum(wrong & result.equilibrated)
    )
    assert np.sum(wrong & two_starts_agree(result)) > 20
    assert np.sum(wrong & result.equilibrated) <= 2


@pytest.mark.parametrize("count", [2000, slow(20_000)])
@pytest.mark.parametrize("T", [0.5, 3.0], ids=["rare excitations", "hot"])
@pytest.mark.slow
@pytest.mark.longest
def test_false_alarms_stay_under_three_in_a_thousand(T, count, native):
    """Spins in random fields need the further tests, but with weak couplings they cannot stick."""
    model = mpjax.ising(lattice.chain(4), 0.05, field=[1.0, -1.4, 1.2, -0.9])
    result = simulate(2, model, np.full(count, T), paths=100, sweeps=20)
    print(np.sum(~result.equilibrated), "of", count)
    assert result.parameters["control"] == "annealed"
    assert np.sum(~result.equilibrated) < 0.003 * count


def test_tempering_earns_its_yes():
    models, T = glasses(2), np.geomspace(0.25, 2.5, 8)
    result = mpjax.simulate(3, models, T, paths=128, sweeps=1500, measurements=50, tempering=True)
    assert result.equilibrated.all()
    assert result._evidence.control is None
    assert_agrees(result.energy[:, 0], enumerated_energies(models, 0.25), within=0.002)


@pytest.mark.slow
def test_a_quenched_kagome_magnet_is_not_passed():
    model = mpjax.heisenberg(lattice.kagome(9), -1)
    with (
        pytest.warns(RuntimeWarning, match="cap of 2,000 sweeps .* tempering"),
        pytest.warns(mpjax.EquilibriumWarning, match="stuck.*anneal"),
    ):
        result = mpjax.simulate(4, model, 0.001, paths=200, update=CYCLE, max_sweeps=2000)
    assert two_starts_agree(result)
    assert result.equilibrated is False


@pytest.mark.slow
@pytest.mark.longest
def test_automatic_sweeps_wait_for_a_glass(native):
    models = glasses(6)
    result = mpjax.simulate(5, models, 0.6, paths=1000)
    assert_agrees(result.energy, enumerated_energies(models, 0.6), within=0.003)


def test_drift_alone_and_memory_alone_each_fail():
    random, starts = np.random.default_rng(0), np.arange(400) % 2
    before, after = random.normal(size=(2, 400, 1))
    for first, expected in ((before, True), (before + 0.5, False), (before + after, False)):
        assert verdict(starts, [after], windows=[np.hstack([first, after])]) is expected


@pytest.mark.parametrize("sweeps", [0, 1, 5, 40, 300])
def test_windows_are_the_means_of_their_sweeps(sweeps, backend):
    model, options = glasses(1)[0], {"paths": 3, "backend": backend, "start": "random"}
    every = simulate(0, model, 2.0, sweeps=0, measurements=sweeps + 1, **options).samples.energy
    windows = simulate(0, model, 2.0, sweeps=sweeps, **options)._evidence.windows
    back = {40: np.arange(5), 300: 2 * np.arange(16)}.get(sweeps, np.arange(1))
    expected = [every[:, end - back].mean(axis=1) for end in ((sweeps + 1) // 2, sweeps)]
    np.testing.assert_allclose(windows.energy.T, expected, rtol=1e-12)


def test_few_paths_of_a_glass_earn_no_yes():
    result = mpjax.simulate(6, glasses(1)[0], 3.0, paths=64, sweeps=50)
    assert result.equilibrated is None
    assert "takes 100 paths" in str(result)


def test_two_quenches_merged_earn_no_yes():
    runs = (
        mpjax.simulate(key, glasses(1)[0], 3.0, paths=100, sweeps=50, start=start)
        for key, start in enumerate(("ordered", "random"))
    )
    assert mpjax.merge(runs).equilibrated is None


def test_too_few_paths_to_test_two_starts_are_warned_of():
    with pytest.warns(RuntimeWarning, match="4 paths mix ordered and random starts"):
        result = mpjax.simulate(7, mpjax.ising(lattice.square(128)), 2.0, paths=4, sweeps=200)
    assert result.equilibrated is None


@pytest.mark.slow
def test_the_evidence_survives_interruptions_files_and_merges(backend, tmp_path, monkeypatch):
    def run(key=8, **options):
        return simulate(
            key, glasses(1)[0], [0.4, 3.0], paths=100, sweeps=21, backend=backend, **options
        )

    whole = run()
    monkeypatch.setattr(shapes, "MOST_BLOCKS", 1)
    with monkeypatch.context() as patch:
        patch.setattr(session, "_CALL_SECONDS", 0)
        for pauses in (5, 6, 19):
            interrupted(lambda: run(checkpoint=tmp_path / "saved"), pauses)
    resumed = run(checkpoint=tmp_path / "saved")
    assert_same(resumed, whole)
    resumed.save(tmp_path / "run.nc")
    assert_same(mpjax.load(tmp_path / "run.nc"), whole)
    assert mpjax.merge(mpjax.load(tmp_path / "saved"), run(9)).equilibrated.tolist() == [
        False,
        True,
    ]

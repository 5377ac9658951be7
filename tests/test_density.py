"""The density of states, against exact counts and sums."""

import json
import math

import numpy as np
import pytest

import mpjax
from mpjax import Cycle, HeatBath, Metropolis, Overrelaxation, lattice
from mpjax._cli import main
from mpjax._running import session
from mpjax._studies.density.ensemble import leaving_out
from tests import enumeration, exact
from tests.helpers import JAX_WHEN_SLOW, assert_agrees, coverage, forbid_sweeps, slow
from tests.jobs import interrupted

SMALL = mpjax.ising(lattice.square(4))
TRIANGLES = lattice.triangular(3, 2, periodic=False)
MIXED = np.random.default_rng(0).choice([-1.0, 1.0, 0.5], len(TRIANGLES.bonds))


@JAX_WHEN_SLOW
def test_the_square_ising_model_at_every_energy(backend):
    energies, counts = exact.square_ising_levels(8)
    assert counts.sum() == pytest.approx(2.0**64)
    found = mpjax.density_of_states(0, mpjax.ising(lattice.square(8)), 2e8, backend=backend)
    assert (found.is_absolute, found.bin_width, found.notes) == (True, 0, ())
    np.testing.assert_allclose(found.energies, energies, atol=1e-3)
    assert_agrees(found.log_density, np.log(counts), within=0.06)

    T = [1.0, 2.3, 10.0]
    for name, value in exact.kaufman(8, T).items():
        assert_agrees(getattr(found.at(T), name), value, within=0.02, name=name)


@JAX_WHEN_SLOW
@pytest.mark.parametrize(
    ("kind", "options", "update"),
    [
        ("potts", {"q": 4, "field": 0.5}, None),
        slow("potts", {"q": 4, "field": 0.5}, Metropolis()),
        slow("clock", {"q": 4}, Metropolis()),
        slow("blume_capel", {"crystal_field": 0.5}, Cycle(Metropolis(), HeatBath())),
    ],
)
def test_frustrated_discrete_spins_against_enumeration(kind, options, update, backend):
    model, states = enumeration.both(kind, TRIANGLES, J=MIXED, **options)
    energies, counts = np.unique(states.energies.round(6), return_counts=True)
    found = mpjax.density_of_states(1, model, 1e7, update=update, backend=backend)
    np.testing.assert_allclose(found.energies, energies, atol=1e-4)
    assert_agrees(found.log_density, np.log(counts), within=0.1)
    for name, value in states.quantities([0.4, 2.0]).items():
        assert_agrees(getattr(found.at([0.4, 2.0]), name), value, within=0.02, name=name)


@JAX_WHEN_SLOW
@pytest.mark.parametrize(
    ("kind", "update"),
    [
        (mpjax.heisenberg, None),
        slow(mpjax.heisenberg, Metropolis()),
        slow(mpjax.xy, None),
        slow(mpjax.xy, Cycle(HeatBath(), Overrelaxation())),
    ],
)
def test_rings_of_spins_that_turn_freely(kind, update, backend):
    """The bins' sum gives the free energy, and so tests the absolute scale."""
    model, T = kind(lattice.chain(8)), np.array([0.3, 1.0])
    found = mpjax.density_of_states(2, model, 4e7, update=update, backend=backend)
    expected = exact.ring(model.components, 8, T, with_free_energy=True)
    assert_agrees(found.at(T).energy, expected["energy"], within=0.003)
    assert_agrees(found.at(T).heat_capacity, expected["heat_capacity"], within=0.02)
    terms = np.exp(found.log_density.value - found.energies / T[1]) * found.bin_width
    bound = terms @ found.log_density.error / terms.sum()  # as if all bins erred alike
    log_z = mpjax.stats.Estimate(np.log(terms.sum()), bound)
    assert_agrees(log_z, -8 * expected["free_energy"][1] / T[1], within=0.03)


@pytest.mark.slow
def test_terms_of_several_spins():
    """Each triangle of an open strip is a free Ising variable, so the counts are binomial."""
    groups = np.arange(8)[:, None] + np.arange(3)
    term = mpjax.MultiSpinTerm(lambda spins, K: -K * spins.prod(), groups, K=1.0)
    found = mpjax.density_of_states(3, mpjax.ising(lattice.chain(10), 0, terms=[term]), 5e6)
    np.testing.assert_allclose(found.energies, range(-8, 9, 2), atol=1e-5)
    assert_agrees(found.log_density, np.log([4 * math.comb(8, n) for n in range(9)]), within=0.05)


def test_a_range_of_energies_gives_ratios_and_no_temperatures(native):
    energies, counts = exact.square_ising_levels(6)
    model = mpjax.ising(lattice.square(6))
    found = mpjax.density_of_states(4, model, 2e7, energies=(-60, -20))
    logs = np.log(counts[np.searchsorted(energies, found.energies.round())])
    assert not found.is_absolute and "ln g + constant" in str(found)
    assert set(found.energies.round()) >= set(range(-60, -19, 4))
    assert_agrees(found.log_density, logs - logs.mean(), within=0.5)
    with pytest.raises(ValueError, match=r"serve no temperature.*temperature=\(low, high\)"):
        found.at(2.0)


def test_a_range_of_temperatures_serves_no_others(native):
    def first(model, spins):
        return spins[0, 0] * spins[1, 0]

    found = mpjax.density_of_states(5, SMALL, 1e7, temperature=(2, 3), observables={"b": first})
    expected = exact.summed(SMALL, [2.0, 3.0])
    assert_agrees(found.at([2, 3]).binder, expected["binder"], within=0.005)
    assert_agrees(found.at([2, 3]).observables["b"], -expected["energy"] / 2, within=0.005)
    with pytest.raises(ValueError, match=r"serve T = 2 to 3, and not T = 1\.9"):
        found.at(1.9)


def test_weights_that_have_not_converged_give_no_errors(native):
    with pytest.warns(mpjax.EquilibriumWarning, match="have not converged.*more work"):
        found = mpjax.density_of_states(6, mpjax.ising(lattice.square(24)), 3e7)
    assert not found.equilibrated and np.isnan(found.log_density.error).all()
    assert np.isnan(found.at(2.0).energy.error)
    assert "not converged" in found.plot().get_suptitle()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mpjax.EquilibriumWarning")
def test_errors_are_true_at_the_least_work_that_passes(native):
    model, (energies, counts) = mpjax.ising(lattice.square(8)), exact.square_ising_levels(8)
    runs = [mpjax.density_of_states(key, model, 6e6) for key in range(40)]
    covered = [
        coverage(run.log_density, np.log(counts[np.searchsorted(energies, run.energies.round())]))
        for run in runs
        if run.equilibrated
    ]
    assert len(covered) >= 20 and np.mean(covered) > 0.88


def test_a_run_resumes_and_takes_more_work(native, tmp_path, monkeypatch):
    def run(work=3e6, **options):
        return mpjax.density_of_states(7, SMALL, work, **{"checkpoint": tmp_path} | options)

    unbroken = run(checkpoint=None)
    monkeypatch.setattr(session, "_CALL_SECONDS", 0)
    for pauses in (3, 40, 30):
        interrupted(run, pauses)
    monkeypatch.undo()
    np.testing.assert_array_equal(run().log_density.value, unbroken.log_density.value)
    longer = run(3e7)
    assert np.median(longer.log_density.error / unbroken.log_density.error) < 0.5
    assert_agrees(longer.log_density, np.log(exact.square_ising_levels(4)[1]))
    forbid_sweeps(monkeypatch)
    assert str(run(3e7)) == str(longer)
    with pytest.raises(ValueError, match="paths is 32, not 16"):
        run(paths=16)


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"temperature": (3, 2)}, ValueError, "a lower and a higher"),
        ({"temperature": 2.0}, ValueError, "a lower and a higher"),
        ({"temperature": (0, 2)}, ValueError, "greater than zero"),
        ({"temperature": (1, 2), "energies": (0, 1)}, ValueError, "not by both"),
        ({"work": 1e3}, ValueError, "Give more work"),
        ({"paths": 4}, ValueError, "paths must"),
        ({"update": mpjax.SwendsenWang()}, ValueError, "cannot sample multicanonical"),
        ({"model": mpjax.ising(SMALL.lattice, 0)}, ValueError, "one energy"),
        ({"model": mpjax.grid(lambda J: mpjax.ising(SMALL.lattice, J), J=[1])}, TypeError, "grid"),
    ],
)
def test_bad_input(options, kind, message, monkeypatch):
    forbid_sweeps(monkeypatch)
    with pytest.raises(kind, match=message):
        mpjax.density_of_states(0, **{"model": SMALL} | options)


def test_energies_that_no_path_reaches(native):
    with pytest.raises(ValueError, match=r"No path reaches.*give -32 to 32.*not per site"):
        mpjax.density_of_states(0, SMALL, 1e7, energies=(-90, -40))


def test_the_command(native, capsys, tmp_path):
    command = "density --model ising --lattice square --size 4 --work 1e7 --json --plot"
    main([*command.split(), str(tmp_path / "g.png")])
    answer = json.loads(capsys.readouterr().out)
    found = mpjax.stats.Estimate(*(np.array(answer["log_density"][k]) for k in ("value", "error")))
    assert_agrees(found, np.log(exact.square_ising_levels(4)[1]), within=0.05)
    assert (tmp_path / "g.png").stat().st_size


def test_a_path_that_holds_all_the_weight_leaves_the_others_theirs():
    assert leaving_out(np.array([1e30, 1.0, 2.0])).tolist() == [1e30, 3, 1e30, 1e30]

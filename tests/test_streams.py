"""A path's samples depend on its key and indices, and on nothing else."""

import functools
import platform

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import i0, i1

import mpjax
from mpjax import (
    Cycle,
    HeatBath,
    Metropolis,
    Overrelaxation,
    SwendsenWang,
    Wolff,
    _machine,
    lattice,
)
from mpjax._native import binding
from mpjax._random import Key
from mpjax._running import session, shapes
from tests.helpers import DATA, JAX_WHEN_SLOW, always, assert_agrees, assert_same, simulate, slow

EVERYTHING = Cycle(
    Metropolis(proposal="cone"),
    Metropolis("random"),
    HeatBath(),
    Overrelaxation(),
    SwendsenWang(),
    Wolff(),
)
BOX = lattice.cubic(3, 4, 5)
OBSERVABLES = {"ends": lambda model, spins: spins[0] * spins[-1], "energy_": mpjax.Model.energy}
CASES = {
    "heisenberg": (mpjax.heisenberg(BOX, field=0.1, anisotropy=0.2), {"update": EVERYTHING}),
    "xy": (mpjax.xy(BOX), {"update": HeatBath(), "tempering": True}),
    "ising": (mpjax.ising(BOX), {"update": Cycle(Metropolis(), SwendsenWang())}),
    "plain": (
        mpjax.heisenberg(BOX, -1.0),
        {"update": Cycle(Wolff(), Wolff(), HeatBath(), Overrelaxation(), Metropolis())},
    ),
    "bits": (
        mpjax.grid(lambda J: mpjax.ising(BOX, J), J=[0.0, 0.0, -0.5]),
        {"update": Cycle(Wolff(), HeatBath()), "tempering": True},
    ),
}


def run(case, backend, paths=150):
    model, options = CASES[case]
    return simulate(
        3, model, [2.0, 2.1, 2.2], paths=paths, sweeps=12, measurements=5, interval=2,
        keep_spins=True, backend=backend, **options,
    )  # fmt: skip


@pytest.mark.parametrize(
    ("case", "backend"),
    [
        ("ising", "native"),
        always("bits", "native"),
        *(slow(case, "native") for case in CASES if case not in ("ising", "bits")),
        always("ising", "jax"),
        slow("heisenberg", "jax"),
        slow("xy", "jax"),
    ],
    indirect=["backend"],
)
def test_batches_threads_and_pauses_change_nothing(case, backend, monkeypatch):
    whole = run(case, backend)
    np.testing.assert_array_equal(
        run(case, backend, 37).samples.energy, whole.samples.energy[..., :37, :]
    )
    monkeypatch.setattr(shapes, "MOST_BLOCKS", 1)
    monkeypatch.setattr(session, "_CALL_SECONDS", 0)
    for threads in (1, 5):
        monkeypatch.setattr(_machine, "cores", lambda threads=threads: threads)
        assert_same(run(case, backend), whole)


@pytest.mark.parametrize("case", CASES)
def test_instruction_sets_agree(case, native, monkeypatch):
    """Bit for bit where multiply-adds are fused; SSE2 rounds differently, so a few paths part."""
    widest = run(case, native)
    for lanes in binding.library().lanes[1:]:
        monkeypatch.setattr(binding, "library", functools.partial(binding.Library, (lanes,)))
        other = run(case, native)
        if lanes == 8:
            assert_same(other, widest)
        else:
            gap = mpjax.stats.mean(
                (other.samples.energy - widest.samples.energy).reshape(-1, 150, 5)
            )
            assert np.all(np.abs(gap.value) <= 4 * gap.error + 1e-5)
            assert np.all(gap.error < 0.02)


@pytest.mark.parametrize("kind", [mpjax.ising, mpjax.xy])
@pytest.mark.slow
def test_threads_that_share_a_long_ladder_change_nothing(kind, native, monkeypatch):
    model, T = kind(lattice.square(40)), np.linspace(2, 2.2, 19)
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(_machine, "cores", lambda threads=threads: threads)
        options = {"paths": 17, "sweeps": 6, "tempering": True, "keep_spins": True}
        results.append(simulate(0, model, T, **options))
    assert_same(*results)
    assert results[0].swap_rates.min() > 0


ODD = lattice.cubic(7, 9, 9)  # more sites than are stored in one piece, and no multiple of 4
OBSERVED = {
    "heisenberg": lambda: mpjax.heisenberg(ODD, field=0.2),
    "xy": lambda: mpjax.xy(ODD),
    "bits": lambda: mpjax.grid(lambda h: mpjax.ising(ODD, field=h), h=[0.1, -0.4]),
    "numbers": lambda: mpjax.ising(ODD, np.linspace(0.5, 1, len(ODD.bonds))),
}


@pytest.mark.parametrize(
    ("case", "paths", "tempering"),
    [
        slow("bits", 70, True),
        slow("bits", 2, False),
        slow("bits", 150, False),
        slow("numbers", 70, True),
        slow("xy", 70, False),
        slow("heisenberg", 70, False),
        slow("heisenberg", 70, True),
    ],
)
def test_observables_are_of_the_states_that_were_measured(
    case, paths, tempering, native, monkeypatch
):
    """More steps than the kernel stores at once, and more blocks than a tile holds."""
    model = OBSERVED[case]()
    options = {"paths": paths, "sweeps": 3, "measurements": 70, "tempering": tempering}
    T = np.array([1.0, 1.01, 1.02, 1.03]) * (5 if case in ("bits", "numbers") else 1)
    for lanes in binding.library().lanes:
        monkeypatch.setattr(binding, "library", functools.partial(binding.Library, (lanes,)))
        observed = simulate(0, model, T, observables=OBSERVABLES, keep_spins=True, **options)
        samples, own = observed.samples, observed.samples.observables
        unobserved = simulate(0, model, T, **options).samples
        np.testing.assert_array_equal(samples.energy, unobserved.energy)
        np.testing.assert_allclose(own["energy_"] / ODD.sites, samples.energy, atol=1e-5)
        ends = observed.spins[..., 0, :] * observed.spins[..., -1, :]
        np.testing.assert_allclose(own["ends"][..., -1, :], ends, atol=1e-7)


def frozen_run(case):
    model, options = CASES[case]
    options = options | {"paths": 2, "sweeps": 4, "start": "ordered", "keep_spins": True}
    return simulate(0, model, [2.0, 2.1], backend="native", **options)


@pytest.mark.parametrize("case", CASES)
def test_the_present_streams_stay_as_they_are(case, native):
    """Other numbers need a new `STREAMS`, with the old kernels kept for runs that were begun."""
    if platform.machine() == "x86_64" and binding.library().lanes == (4,):
        pytest.skip("SSE2 rounds differently")
    result = frozen_run(case)
    assert result.parameters["streams"] == [3]
    np.testing.assert_array_equal(result.spins, np.load(DATA / "streams-2.npz")[case])


def test_a_checkpoint_with_later_streams_is_refused(tmp_path, monkeypatch):
    options = {"paths": 4, "sweeps": 2, "checkpoint": tmp_path}
    with monkeypatch.context() as later:
        later.setattr(session, "STREAMS", session.STREAMS + 1)
        simulate(0, mpjax.ising(BOX), 4.0, **options)
    with pytest.raises(ValueError, match="streams of a later mpjax"):
        simulate(0, mpjax.ising(BOX), 4.0, **options)


def test_fold_in_is_that_of_jax():
    key, numbers = jax.random.key(123), np.array([0, 1, 77, 2**32 - 1], np.uint32)
    expected = jax.random.key_data(jax.vmap(jax.random.fold_in, (None, 0))(key, numbers))
    words = np.asarray(jax.random.key_data(key))[:, None]
    np.testing.assert_array_equal(np.stack(Key(*words).fold_in(numbers), axis=1), expected)


def test_stepping_by_hand_gives_the_samples_of_simulate():
    key, model, update = jax.random.key(4), mpjax.ising(BOX), Metropolis()
    result = simulate(
        key, model, [3.0, 5.0], paths=3, sweeps=4, start="ordered", backend="jax", keep_spins=True
    )
    path_key, spins = jax.random.fold_in(jax.random.fold_in(key, 1), 2), jnp.ones((60, 1))
    for sweep in range(1, 5):
        spins = update.sweep(jax.random.fold_in(path_key, sweep), model, spins, 5.0)
    np.testing.assert_array_equal(spins, result.spins[1, 2])


def test_every_form_of_a_key():
    def energies(key):
        return simulate(key, mpjax.ising(BOX), 4.0, paths=8, sweeps=3)

    for same in (jax.random.PRNGKey(5), 5):
        assert_same(energies(same), energies(jax.random.key(5)))
    for other in (jax.random.split(jax.random.key(5))[1], jax.random.key(5, impl="rbg")):
        result = energies(other)
        assert_same(energies(result.seed), result)
        assert not np.array_equal(result.samples.energy, energies(5).samples.energy)


@JAX_WHEN_SLOW
def test_global_settings_change_nothing(backend):
    expected = run("heisenberg", backend, 9)
    with jax.enable_x64(True):
        assert_same(run("heisenberg", backend, 9), expected)
    assert not jax.config.jax_enable_x64
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        assert_same(run("heisenberg", backend, 9), expected)


def test_no_recompiling(backend, caplog, monkeypatch):
    monkeypatch.setattr(_machine, "cores", lambda: 2)  # more have a few larger shapes
    simulate(0, mpjax.heisenberg(BOX), 1.0, paths=10, sweeps=2, backend=backend)
    model, key = mpjax.heisenberg(BOX, -2.5, field=0.3, anisotropy=1.0), jax.random.PRNGKey(1)
    with jax.log_compiles():
        simulate(
            key,
            model,
            [2.0, 3.0],
            paths=5000,
            sweeps=7,
            measurements=3,
            start="angles",
            backend=backend,
        )
        assert not caplog.records
        jax.jit(lambda x: x + 1)(1)
        assert caplog.records


def test_an_observable_is_compiled_again_only_if_it_has_changed(caplog):
    weights = np.ones(BOX.sites, np.float32)

    def weighted(model, spins):
        return jnp.sum(weights * spins[:, 0] ** 2)

    def found():
        options = {"paths": 8, "sweeps": 2, "observables": {"x": weighted}}
        return simulate(0, mpjax.ising(BOX), 4.0, **options).observables["x"].value

    assert found() == BOX.sites
    with jax.log_compiles():
        assert found() == BOX.sites
    assert not [each for each in caplog.messages if "XLA compilation" in each]
    weights[37] = 2
    assert found() == BOX.sites + 1


@pytest.mark.parametrize("update", [Metropolis(), Metropolis("random"), HeatBath()])
def test_a_hub_among_few_bonds(update, native):
    """The kernels then skip the padding of the tables. On a star each bond is by itself."""
    star = mpjax.xy(lattice.from_bonds([(0, site) for site in range(1, 30)]), biquadratic=1e-9)
    energy = simulate(0, star, 1.0, paths=4000, sweeps=100, update=update).energy
    assert_agrees(energy, -29 / 30 * i1(1) / i0(1), within=2e-3)

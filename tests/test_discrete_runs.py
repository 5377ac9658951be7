"""Potts, clock and Blume-Capel spins with everything else that a run or a study can do."""

import json

import jax
import numpy as np
import pytest
from matplotlib.colors import rgb_to_hsv

import mpjax
from mpjax import Cycle, HeatBath, Metropolis, SwendsenWang, lattice, stats
from mpjax._backends import choice
from mpjax._cli import main
from mpjax._native import binding
from mpjax._order.patterns import find_order
from mpjax._order.quenches import starts_are_quenches
from tests import enumeration
from tests.helpers import JAX_WHEN_SLOW, always, assert_agrees, assert_same, simulate, slow
from tests.jobs import interrupted
from tests.test_discrete import KNOT, USUAL, J, frustrated

EACH = pytest.mark.parametrize("name", [USUAL[0], *map(always, USUAL[1:])])
SQUARE, T = lattice.square(4), np.array([0.5, 0.8, 1.3])
LONG = {"paths": 400, "sweeps": 500, "measurements": 700, "interval": 2}


@EACH
@JAX_WHEN_SLOW
def test_tempering_observables_and_reweighting(name, backend):
    model, summed = frustrated(name)
    own = {"second": lambda model, spins: spins[1, 0]}
    result = simulate(0, model, T, tempering=True, observables=own, backend=backend, **LONG)
    assert_agrees(result.energy, summed.quantities(T)["energy"], within=0.002)
    assert_agrees(result.observables["second"], summed.mean(summed.spins[:, 1, 0], T), within=0.02)
    between = mpjax.reweight(result, [0.65, 1.0])
    for quantity, expected in summed.quantities([0.65, 1.0]).items():
        assert_agrees(getattr(between, quantity), expected, within=0.005, name=quantity)


@pytest.mark.parametrize("along", [None, "h"])
@pytest.mark.parametrize(
    ("kind", "options", "scanned"),
    [
        ("potts", {"q": 4}, "field"),
        always("clock", {"q": 3}, "field"),
        always("blume_capel", {}, "crystal_field"),
    ],
)
def test_grids(kind, options, scanned, along):
    values = [-0.5, 0.0, 1.0]

    def both(h):
        return enumeration.both(kind, KNOT, J=J * (1 + h / 2), **options, **{scanned: h})

    result = simulate(0, mpjax.grid(lambda h: both(h)[0], h=values), T[1:], along=along, **LONG)
    expected = [both(h)[1].quantities(T[1:])["energy"] for h in values]
    assert_agrees(result.energy, np.array(expected), within=0.003)
    if along:
        lowest = [both(h)[1].energies.min() / 6 for h in values]
        np.testing.assert_allclose(result.lowest.energy, lowest, atol=1e-6)


def test_the_potts_magnetization_is_the_share_of_state_0_and_follows_the_field():
    def share(field):
        summed = enumeration.potts(KNOT, 4, J, field)
        return summed.mean((4 * (summed.spins == 0).mean(axis=(1, 2)) - 1) / 3, T)

    result = simulate(0, mpjax.potts(KNOT, 4, J, field=0.3), T, **LONG)
    assert_agrees(result.magnetization_vector[:, 0], share(0.3), within=0.003)
    slope = (share(0.3001) - share(0.2999)) / 0.0002
    assert_agrees(result.uniform_susceptibility[:, 0], slope, within=0.005)
    assert "M 0" in str(result) and "M 1" not in str(result)


@pytest.mark.parametrize("q", [3, slow(6)])
@JAX_WHEN_SLOW
@pytest.mark.slow
@pytest.mark.always
def test_potts_correlations_and_staggered_order(q, backend):
    ring = lattice.chain(6)
    model, summed = enumeration.both("potts", ring, q, J=-1.0)
    wanted = {"G": mpjax.Correlations(2), "S": mpjax.StructureFactor([np.pi])}
    wanted |= {"all_G": mpjax.correlation_function, "all_S": mpjax.structure_factor}
    result = simulate(0, model, T, observables=wanted, backend=backend, **LONG)
    vectors = summed.vectors
    G = np.stack([(vectors * np.roll(vectors, r, 1)).sum(axis=2).mean(axis=1) for r in (1, 2)], 1)
    staggered = np.linalg.norm((vectors * (-1) ** np.arange(6)[:, None]).mean(axis=1), axis=1)
    found = result.observables
    for estimate in (found["G"], found["all_G"][:, 1:3]):
        assert_agrees(estimate, summed.mean(G, T), within=0.005)
    for estimate in (found["S"], found["all_S"][:, 3]):
        assert_agrees(estimate, summed.mean(6 * staggered**2, T), within=0.02)
    assert_agrees(result.order_parameter, summed.mean(staggered, T), within=0.003)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("potts", {"q": 3}),
        slow("potts", {"q": 5}),
        slow("clock", {"q": 3}),
        always("blume_capel", {"spin": 1.5}),
    ],
)
@JAX_WHEN_SLOW
def test_disorder_with_vacancies(kind, options, backend):
    """A ring of four, whose first bond has either sign, and whose last site may be vacant."""
    ring = lattice.chain(4)

    def model(key):
        negative, vacant = jax.random.bernoulli(key, shape=(2,))
        couplings = 1 - 2 * negative * np.eye(4)[0]
        whole = getattr(mpjax, kind)(ring, J=couplings, field=0.3, **options)
        return mpjax.dilute(whole, 1 - vacant * np.eye(4)[3])

    expected = []
    for sign, shape in [(sign, shape) for sign in (1, -1) for shape in (ring, ring.without(3))]:
        couplings = np.where((shape.bonds == ring.bonds[0]).all(axis=1), sign, 1.0)
        _, summed = enumeration.both(kind, shape, J=couplings, field=0.3, **options)
        weights, vectors = summed.weights(1.5), summed.vectors
        products = np.einsum("s,sia,sja->ij", weights, vectors, vectors)
        S = np.sum(vectors.sum(axis=1) ** 2, axis=1) / 4
        expected.append([weights @ summed.energies / 4, np.sum(products**2) / 16, weights @ S])
    energy, overlap_squared, S = np.mean(expected, axis=0)

    wanted = {"S": mpjax.StructureFactor([0.0]), "all_S": mpjax.structure_factor}
    result = simulate(
        0, mpjax.disorder(model), 1.5, paths=8000, sweeps=200, measurements=10, interval=5,
        observables=wanted, backend=backend,
    )  # fmt: skip
    assert_agrees(result.energy, energy, within=0.01)
    assert_agrees(result.overlap_squared, overlap_squared, within=0.02)
    assert_agrees(result.observables["S"], S, within=0.04)
    assert_agrees(result.observables["all_S"][0], S, within=0.04)
    edges, density = result.overlap_distribution(9)
    assert edges[0] <= result.samples.overlap.min() + 1e-6
    assert density.value @ np.diff(edges) == pytest.approx(1)


@EACH
def test_free_energy(name):
    model, summed = frustrated(name)
    found = mpjax.free_energy(0, model, T, paths=128, sweeps=200, measurements=200)
    assert_agrees(found.free_energy, np.array([summed.free_energy(t) for t in T]), within=0.002)


@pytest.mark.parametrize(
    ("kind", "options", "varied"),
    [
        ("potts", {"q": 3}, "J"),
        always("potts", {"q": 3, "J": J}, "field"),
        always("clock", {"q": 5, "J": J}, "anisotropy"),
        always("blume_capel", {"J": J}, "crystal_field"),
    ],
)
def test_gradients(kind, options, varied):
    def exact(x):
        summed = enumeration.both(kind, KNOT, **options, **{varied: x})[1]
        return summed.mean(summed.energies, [1.0])[0]

    def energy(x, key):
        model = getattr(mpjax, kind)(KNOT, **options, **{varied: x})
        return mpjax.expectation(key, model, mpjax.Model.energy, 1.0, paths=2048, sweeps=100)

    keys = jax.random.split(jax.random.key(0), 32)
    slopes = jax.jit(jax.vmap(jax.grad(energy), (None, 0)))(0.5, keys)
    assert_agrees(
        stats.mean(np.asarray(slopes)), (exact(0.5001) - exact(0.4999)) / 2e-4, within=0.03
    )


@pytest.mark.slow
@pytest.mark.always
def test_a_fit_to_potts_configurations():
    summed = enumeration.potts(KNOT, 3, J=0.7, field=-0.4)
    drawn = np.random.default_rng(0).choice(len(summed.spins), 4000, p=summed.weights(1.0))
    found = mpjax.fit(
        0, lambda x: mpjax.potts(KNOT, 3, x[0], x[1]), np.zeros(2), temperature=1.0,
        configurations=summed.spins[drawn], steps=60, paths=512,
    )  # fmt: skip
    assert_agrees(stats.Estimate(found.parameters, found.errors), [0.7, -0.4], within=0.03)


@EACH
@JAX_WHEN_SLOW
@pytest.mark.filterwarnings("ignore::mpjax.EquilibriumWarning")
def test_checkpoints_files_and_more_paths(name, backend, tmp_path, monkeypatch):
    model, update = frustrated(name)[0], Cycle(HeatBath(), Metropolis(), SwendsenWang())

    def run(paths=40, model=model, **options):
        return simulate(
            0, model, T, paths=paths, sweeps=20, measurements=3, update=update, keep_spins=True,
            backend=backend, **options,
        )  # fmt: skip

    whole = run()
    np.testing.assert_array_equal(run(paths=7).spins, whole.spins[:, :7])
    monkeypatch.setattr("mpjax._running.session._CALL_SECONDS", 0)
    interrupted(lambda: run(checkpoint=tmp_path / "run"), 9)
    with pytest.raises(ValueError, match=f"the model is {model._space}, not 4-state clock"):
        run(model=mpjax.clock(KNOT, 4), checkpoint=tmp_path / "run")
    main(["resume", str(tmp_path / "run"), "-o", str(tmp_path / "run.nc")])
    loaded = mpjax.load(tmp_path / "run.nc")
    assert_same(loaded, whole)
    assert repr(loaded.model) == repr(model)
    assert loaded.model.energy(whole.spins[0, 0]) == model.energy(whole.spins[0, 0])
    assert np.isin(whole.spins, model.states.astype(np.float32)).all()


@EACH
def test_vectors_of_any_width_give_the_same_samples(name, native, monkeypatch):
    update = Cycle(HeatBath(), Metropolis(), Metropolis("random"), SwendsenWang(), mpjax.Wolff())
    results = []
    for lanes in [each for each in binding.library().lanes if each > 4] or [4]:
        monkeypatch.setattr(choice, "_native_lanes", lambda _, lanes=lanes: lanes)
        results.append(simulate(0, frustrated(name)[0], T, paths=20, sweeps=20, update=update))
    assert_same(results[0], results[-1])


TRIANGLES = lattice.triangular(3)


@pytest.mark.parametrize(
    ("model", "energy", "is_quench"),
    [
        (mpjax.potts(SQUARE, 5, field=0.1), -2.1, False),
        (mpjax.potts(SQUARE, 5, field=-0.1), -2, False),
        (mpjax.potts(SQUARE, 3, -1.0, field=0.1), -0.05, True),
        (mpjax.potts(SQUARE, 3, -1.0, field=-0.1), 0, True),
        (mpjax.potts(TRIANGLES, 3, -1.0), 0, False),
        (mpjax.clock(SQUARE, 8, field=[-0.1, 0]), -2.1, False),
        (mpjax.clock(SQUARE, 4, -1.0, anisotropy=0.1), -2.1, False),
        (mpjax.clock(TRIANGLES, 6, -1.0), -1.5, False),
        (mpjax.blume_capel(SQUARE, field=-0.1), -2.1, False),
        (mpjax.blume_capel(SQUARE, -1.0, spin=1.5), -4.5, False),
        (mpjax.blume_capel(SQUARE, crystal_field=1.9), -0.1, True),
        (mpjax.blume_capel(SQUARE, crystal_field=2.1), 0, True),
        (mpjax.blume_capel(SQUARE, crystal_field=2.1, spin=1.5), 0.025, True),
    ],
    ids=str,
)
def test_the_ordered_start_is_a_ground_state(model, energy, is_quench):
    (spins,) = mpjax.initial_spins(0, model, 1, "ordered")
    assert model.energy(spins) / model.lattice.sites == pytest.approx(energy, abs=1e-6)
    assert starts_are_quenches(model, find_order(model)) == is_quench


@EACH
def test_a_random_start_has_each_state_as_often(name):
    model = frustrated(name)[0]
    spins = np.asarray(mpjax.initial_spins(0, model, 4000))
    shares = (spins[..., None, :] == model.states.astype(np.float32)).all(axis=-1).mean(axis=1)
    assert_agrees(stats.mean(shares, axes=0), 1 / len(model.states), within=0.004)


def test_the_verdict_sees_a_first_order_transition_that_is_run_too_briefly():
    model = mpjax.potts(lattice.square(16), 10)
    with pytest.warns(mpjax.EquilibriumWarning, match="T = 0.7:"):
        result = mpjax.simulate(0, model, [0.7, 1.5], paths=128, sweeps=300)
    assert result.equilibrated.tolist() == [False, True]


def test_each_state_has_a_colour_of_its_own(tmp_path):
    def colours(model):
        spins = model.states[np.arange(16) % len(model.states)]
        mpjax.save_spins(tmp_path / "spins.xyz", model, spins)
        tiles, *arrows = mpjax.plot.spins(model, spins).collections
        return tiles.get_facecolors()[: len(model.states), :3], bool(arrows)

    for model, has_arrows in ((mpjax.potts(SQUARE, 5), False), (mpjax.clock(SQUARE, 5), True)):
        found, arrows = colours(model)
        np.testing.assert_allclose(rgb_to_hsv(found)[:, 0], np.arange(5) / 5, atol=1e-5)
        assert arrows == has_arrows
    greys, _ = colours(mpjax.blume_capel(SQUARE, spin=2))
    np.testing.assert_allclose(greys, np.linspace([1] * 3, [0] * 3, 5))


@pytest.mark.parametrize(
    ("words", "model"),
    [
        ("--model potts --q 4 --field 0.2", mpjax.potts(SQUARE, 4, field=0.2)),
        ("--model clock --q 6 --anisotropy 0.2", mpjax.clock(SQUARE, 6, anisotropy=0.2)),
        (
            "--model blume-capel --spin 1.5 --crystal-field 0,1",
            mpjax.grid(
                lambda crystal_field: mpjax.blume_capel(SQUARE, 1.0, crystal_field, spin=1.5),
                crystal_field=[0.0, 1.0],
            ),
        ),
    ],
)
def test_the_command_line(words, model, capsys, tmp_path):
    files = ["--csv", str(tmp_path / "a.csv"), "--plot", str(tmp_path / "a.png")]
    run = f"run {words} --lattice square --size 4 -T 5 8 --paths 16 --sweeps 100 --json"
    main([*run.split(), *files])
    expected = simulate(0, model, [5, 8], paths=16, sweeps=100)
    assert json.loads(capsys.readouterr().out)["model"] == repr(model)
    assert (tmp_path / "a.csv").read_text() == expected.to_csv()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--model potts", "needs the number of its states"),
        ("--model potts --q 1", "q must be at least 2"),
        ("--model potts --q 3 --anisotropy 1", "--anisotropy makes no sense for --model potts"),
        ("--model ising --crystal-field 1", "--crystal-field makes no sense"),
        ("--model xy --q 3", "--q makes no sense"),
    ],
)
def test_options_that_do_not_fit_the_spins(words, message, capsys):
    with pytest.raises(SystemExit):
        main(f"run {words} --size 4 -T 1".split())
    assert message in capsys.readouterr().err

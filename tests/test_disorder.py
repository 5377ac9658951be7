"""Averages over disorder, against enumeration of each realisation."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import mpjax
from mpjax import _machine, lattice, stats
from mpjax._cli import main
from mpjax._running import checkpoint, shapes
from mpjax._running.devices import Devices
from mpjax._studies.critical.curves import ladders
from mpjax._studies.critical.curves.disordered import Disordered
from tests import exact
from tests.helpers import (
    DATA,
    JAX_WHEN_SLOW,
    always,
    assert_agrees,
    assert_same,
    coverage,
    forbid_sweeps,
    simulate,
    slow,
)
from tests.jobs import interrupted

PLANE = lattice.square(3)
T = np.array([1.0, 1.5, 2.2])


def signs(key, shape):
    return jax.random.rademacher(key, (len(shape.bonds),), float)


def plus_or_minus(shape):
    return mpjax.disorder(lambda key: mpjax.ising(shape, signs(key, shape)))


def gaussian(key):
    J, field = jax.random.split(key)
    return mpjax.ising(PLANE, jax.random.normal(J, (18,)), field=jax.random.normal(field, (9,)) / 3)


def diluted(key):
    return mpjax.dilute(mpjax.ising(PLANE, field=0.2), jax.random.bernoulli(key, 0.7, (9,)))


@functools.cache
def family(name):
    functions = {"gaussian": gaussian, "diluted": diluted}
    return plus_or_minus(PLANE) if name == "signs" else mpjax.disorder(functions[name])


def enumerated(model):
    """Thermal moments of one realisation at each of T."""
    spins, measure, energy = exact.states(model)
    spins = spins[..., 0] * (1 if model.occupied is None else model.occupied)
    p = np.array([exact.boltzmann(measure, energy, each) for each in T])
    e, m = energy / 9, np.abs(spins.mean(axis=1))
    pairs = np.einsum("ts,si,sj->tij", p, spins, spins) ** 2 / 81
    x = PLANE.positions[:, 0]
    return {
        "energy": p @ e,
        "magnetization": p @ m,
        "heat_capacity": 9 * (p @ e**2 - (p @ e) ** 2) / T**2,
        "susceptibility": 9 * (p @ m**2 - (p @ m) ** 2) / T,
        "overlap": ((p @ spins) ** 2).mean(axis=1),
        "overlap_squared": pairs.sum(axis=(1, 2)),
        "overlap_wave": (pairs * np.cos(2 * np.pi * (x[:, None] - x) / 3)).sum(axis=(1, 2)),
    }


@JAX_WHEN_SLOW
@pytest.mark.parametrize(
    ("name", "tempering"), [("signs", True), slow("gaussian", True), ("diluted", False)]
)
def test_each_realisation_against_its_enumeration(name, tempering, backend):
    options = {"sweeps": 300, "measurements": 1500, "interval": 8, "tempering": tempering}
    update = mpjax.Metropolis() if tempering else mpjax.SwendsenWang()
    samples = simulate(
        3, family(name), T, paths=12, update=update, backend=backend, **options
    ).samples
    found = vars(samples) | {"overlap_wave": samples.overlap_wave[..., 0]}
    found["magnetization"] = np.abs(samples.magnetization[..., 0])
    for number in range(6):
        expected = enumerated(family(name).realisation(3, number))
        for quantity in expected.keys() & found.keys():
            pair = found[quantity][:, 2 * number : 2 * number + 2].mean(axis=1)
            blocks = stats.mean(pair.reshape(3, 50, -1))
            assert_agrees(blocks, expected[quantity], within=0.03, name=quantity)


@pytest.mark.slow
@pytest.mark.parametrize("backend", [always("native"), "jax"], indirect=True)
def test_fluctuations_have_no_bias_from_one_measurement(backend):
    """Pooled over realisations they would be far too large, and path by path zero."""
    glass = family("gaussian")
    result = simulate(1, glass, T, paths=8000, sweeps=200, tempering=True, backend=backend)
    models = [enumerated(glass.realisation(1, number)) for number in range(0, 4000, 20)]
    for name in ("heat_capacity", "susceptibility", "energy", "overlap_squared"):
        expected = stats.mean(np.array([each[name] for each in models]).T[..., None])
        assert_agrees(getattr(result, name), expected.value, error=expected.error, within=0.02)
    pooled = stats.heat_capacity(result.samples.energy, 9, T)
    assert pooled.value[0] > result.heat_capacity.value[0] + 10 * pooled.error[0]


@pytest.mark.slow
def test_intervals_over_disorder_cover():
    """A line of random bonds, where each bond is free: 600 runs of 64 realisations."""
    line = lattice.chain(9, periodic=False)
    chains = mpjax.disorder(lambda key: mpjax.ising(line, jax.random.normal(key, (8,))))
    whole = simulate(
        0,
        chains,
        1.5,
        paths=600 * 128,
        sweeps=60,
        measurements=8,
        interval=4,
        update=mpjax.SwendsenWang(),
    )
    J, weights = np.polynomial.hermite_e.hermegauss(80)
    weights, bond = weights / weights.sum(), np.tanh(J / 1.5)
    distances = np.abs(np.arange(9)[:, None] - np.arange(9))
    expected = {
        "energy": -8 / 9 * weights @ (J * bond),
        "heat_capacity": 8 / 9 * weights @ (J**2 * (1 - bond**2)) / 1.5**2,
        "overlap_squared": np.mean((weights @ bond**2) ** distances),
    }
    runs = whole.samples._map(lambda values: values.reshape(600, 128, *values.shape[1:]))
    parts = dataclasses.replace(
        whole, temperature=np.full(600, 1.5), samples=runs, _starts=whole._starts[:128]
    )
    for name, value in expected.items():
        print(name, covered := coverage(getattr(parts, name), value))
        assert 0.92 <= covered <= 0.98
        assert_agrees(getattr(whole, name), value, within=0.002)


@pytest.mark.parametrize(
    ("size", "sweeps", "fourth", "length"),
    [
        always(4, 1000, (1.4924, 0.0055), (0.6205, 0.0038)),
        slow(6, 6000, (1.4859, 0.0046), (0.6362, 0.0033)),
    ],
)
@pytest.mark.slow
@pytest.mark.longest
def test_the_cubic_glass(size, sweeps, fourth, length, native):
    """Against peapods' validation runs of 3840 realisations."""
    ladder = np.geomspace(1.1, 2, 8)
    result = mpjax.simulate(
        0, plus_or_minus(lattice.cubic(size)), ladder, paths=8000, sweeps=sweeps, measurements=40,
        interval=sweeps // 40, tempering=True,
    )  # fmt: skip
    binder, xi = result.overlap_binder[0], result.overlap_correlation_length[0]
    for found, (value, error) in (
        (stats.Estimate(3 * (1 - binder.value), 3 * binder.error), fourth),
        (stats.Estimate(xi.value / size, xi.error / size), length),
    ):
        print(found, "for", value)
        assert abs(found.value - value) < 3 * np.hypot(found.error, error) < 0.03
    assert result.equilibrated.all()


@pytest.mark.slow
def test_vector_spins_with_random_axes(native):
    """Lone spins: the pair's overlap is that of the squares of the components."""
    sites = lattice.chain(4)

    def random_axes(key):
        return mpjax.heisenberg(sites, 0.0, anisotropy=2.0, axis=jax.random.normal(key, (4, 3)))

    along = {
        "along": lambda model, s: jnp.mean(
            jnp.sum(s * model.axis, 1) ** 2 / jnp.sum(model.axis**2, 1)
        )
    }
    result = mpjax.simulate(
        0, mpjax.disorder(random_axes), 1.0, paths=4000, sweeps=100, observables=along
    )
    z, weights = np.polynomial.legendre.leggauss(40)
    z2 = weights @ (z**2 * np.exp(2 * z**2)) / (weights @ np.exp(2 * z**2))
    assert_agrees(result.observables["along"], z2, within=0.004)
    assert_agrees(result.overlap_squared, 1 / 4, within=0.004)
    assert_agrees(
        stats.mean(result.samples.overlap[::2] ** 2), (z2**2 + (1 - z2) ** 2 / 2) / 4, within=0.004
    )


def run(model, paths=44, **options):
    options = {"sweeps": 30, "measurements": 3, "interval": 2, "keep_spins": True} | options
    return simulate(5, model, T, paths=paths, **options)


@JAX_WHEN_SLOW
@pytest.mark.parametrize("name", ["signs", slow("diluted")])
def test_batches_and_pauses_change_nothing(name, backend, tmp_path, monkeypatch):
    call = functools.partial(run, family(name), tempering=True, backend=backend)
    whole = call(paths=300)
    np.testing.assert_array_equal(call(paths=4).samples.overlap, whole.samples.overlap[:, :4])
    monkeypatch.setattr(shapes, "MOST_BLOCKS", 1)
    monkeypatch.setattr(_machine, "cores", lambda: 3)
    interrupted(lambda: call(paths=300, checkpoint=tmp_path), 14)
    assert "Unfinished" in str(mpjax.load(tmp_path))
    assert_same(call(paths=300, checkpoint=tmp_path), whole)


@pytest.mark.slow
def test_the_form_for_accelerators(monkeypatch):
    on_a_cpu = run(family("signs"), tempering=True, backend="jax")
    monkeypatch.setattr(Devices, "platform", "gpu")
    found = run(family("signs"), tempering=True)
    np.testing.assert_array_equal(found.samples.overlap, on_a_cpu.samples.overlap)
    np.testing.assert_allclose(found.samples.overlap_wave, on_a_cpu.samples.overlap_wave, atol=1e-6)


def test_a_grid_inside_or_outside_shares_the_realisations():
    def model(key, h):
        return mpjax.ising(PLANE, signs(key, PLANE), field=h if h < 1 else np.full(9, h))

    fields = [0.0, 0.5, 1.0]
    outside = mpjax.grid(lambda h: mpjax.disorder(lambda key: model(key, h)), h=fields)
    inside = mpjax.disorder(lambda key: mpjax.grid(lambda h: model(key, h), h=fields))
    result = run(outside, tempering=True)
    assert_same(result, run(inside, tempering=True))
    assert result.overlap_squared.value.shape == (3, 3) and "a grid over h (3)" in str(result)
    for number in (0, 21):
        models = outside.realisation(5, number)
        np.testing.assert_array_equal(models[2].J, family("signs").realisation(5, number).J)
        energy = exact.energy(models[1], result.spins[1, :, 2 * number + 1]) / 9
        np.testing.assert_allclose(
            result.samples.energy[1, :, 2 * number + 1, -1], energy, atol=1e-6
        )


@pytest.mark.slow
def test_a_function_in_numpy_along_an_axis():
    def model(key):
        random = np.random.default_rng(np.asarray(jax.random.key_data(key)))
        return mpjax.xy(PLANE, random.normal(size=18))

    glass = mpjax.disorder(model)
    result = run(glass, along="temperature")
    energy = exact.energy(glass.realisation(5, 7), result.spins[:, 14]) / 9
    np.testing.assert_allclose(result.samples.energy[:, 14, -1], energy, atol=1e-6)
    assert result.lowest is None


@pytest.mark.slow
def test_a_diluted_antiferromagnet_keeps_its_pattern():
    pure = mpjax.heisenberg(lattice.cubic(4), -1.0)
    alloy = mpjax.disorder(lambda key: mpjax.dilute(pure, jax.random.bernoulli(key, 0.8, (64,))))
    count = {"count": lambda model, spins: jnp.mean(jnp.sum(spins**2, axis=1))}
    result = simulate(0, alloy, 0.005, paths=400, sweeps=30, start="ordered", observables=count)
    assert result.parameters["order"] == "antiferromagnet"
    assert_agrees(result.observables["count"], 0.8, within=0.005)
    assert result.order_parameter.value == pytest.approx(
        result.observables["count"].value, abs=0.01
    )


@pytest.mark.slow
def test_the_verdict():
    glass = plus_or_minus(lattice.cubic(4))
    with pytest.warns(mpjax.EquilibriumWarning, match="T = 0.4.*tempering=True"):
        result = mpjax.simulate(0, glass, [0.4, 3.0], paths=400, sweeps=200)
    assert result.equilibrated.tolist() == [False, True]
    assert simulate(0, glass, 3.0, paths=400, sweeps=200, start="random").equilibrated is None
    assert (
        simulate(0, family("signs"), np.full(400, 4.0), paths=100, sweeps=100).equilibrated.mean()
        > 0.98
    )


@pytest.mark.slow
def test_automatic_sweeps_and_precision():
    result = mpjax.simulate(
        0, family("signs"), T, tempering=True, precision={"overlap_squared": 0.004}
    )
    assert result.overlap_squared.error.max() <= 0.004 and result.equilibrated.all()


def test_files_merging_and_the_distribution(tmp_path, capsys):
    first, second = (simulate(key, family("signs"), T, paths=200, sweeps=200) for key in (0, 1))
    first.save(tmp_path / "first.nc")
    loaded = mpjax.load(tmp_path / "first.nc")
    assert_same(loaded, first)
    assert (
        str(loaded) == str(first)
        and "J = random" in str(first)
        and "100 realisations" in str(first)
    )
    pooled = mpjax.merge(loaded, second)
    assert pooled.overlap_squared.dof == 199
    edges, density = pooled.overlap_distribution(10)
    np.testing.assert_allclose(density.value @ np.diff(edges), 1)
    assert_agrees(density[:, 0], density.value[:, -1], error=density.error[:, -1], within=0.2)
    first.plot(tmp_path / "first.png")
    assert "overlap_binder_error" in first.to_csv()

    biased = mpjax.disorder(lambda key: mpjax.ising(PLANE, 1.01 * signs(key, PLANE)))
    for other, message in ((biased, "drawn in another way"), (mpjax.ising(PLANE), "disordered")):
        with pytest.raises(ValueError, match=message):
            mpjax.merge(loaded, simulate(2, other, T, paths=8, sweeps=200))
    with pytest.raises(ValueError, match="files hold no code"):
        simulate(0, loaded.model, T)
    run(family("signs"), checkpoint=tmp_path / "saved")
    with pytest.raises(SystemExit):
        main(["resume", str(tmp_path / "saved")])
    assert "Run its script again" in capsys.readouterr().err


def test_the_fixture_of_format_3(native):
    stored = mpjax.load(DATA / "format-3" / "disorder.nc")
    assert_same(stored, run(family("diluted"), tempering=True))
    assert stored.heat_capacity.dof == 21


def test_one_realisation_has_no_error():
    with pytest.warns(RuntimeWarning, match="no error over disorder"):
        result = simulate(0, family("signs"), 3.0, paths=2, sweeps=10, measurements=2000)
    assert np.isnan([result.energy.error, result.overlap_binder.error]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run(family("signs"), paths=41), "paths is 41. Give an even number"),
        (
            lambda: mpjax.disorder(
                lambda key: mpjax.ising(PLANE.without([int(jax.random.randint(key, (), 0, 9))]))
            ),
            "share one lattice.*mpjax.dilute",
        ),
        (
            lambda: mpjax.disorder(
                lambda key: mpjax.ising(PLANE, np.random.default_rng().normal(size=18))
            ),
            "two different models for one key",
        ),
        (
            lambda: mpjax.disorder(
                lambda key: mpjax.ising(PLANE, jnp.log(jax.random.normal(key, (18,))))
            ),
            "finite",
        ),
        (lambda: mpjax.disorder(mpjax.ising(PLANE)), "takes a function from a key"),
        (lambda: mpjax.dilute(mpjax.ising(PLANE), [0.5] * 9), "True or False for each of the 9"),
        (
            lambda: mpjax.grid(lambda h: family("signs") if h else mpjax.ising(PLANE), h=[0, 1]),
            "or none",
        ),
        (lambda: mpjax.free_energy(0, family("signs"), 1.0), "no disorder"),
        (
            lambda: simulate(0, mpjax.ising(PLANE), 1.0, precision={"overlap_binder": 0.1}),
            "has not",
        ),
        (
            lambda: mpjax.critical_point(
                0, lambda L: plus_or_minus(lattice.square(L)), [4, 6, 8], (0.5, 2)
            ),
            "only at T = 0",
        ),
    ],
)
def test_bad_input(call, message, monkeypatch):
    forbid_sweeps(monkeypatch)
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_reweighting_is_refused():
    with pytest.raises(ValueError, match="takes no disorder"):
        mpjax.reweight(run(family("signs")), 1.2)


def random_bonds(size):
    """Self-dual, with sinh(2 / T_c) sinh(0.5 / T_c) = 1."""
    square = lattice.square(size)
    return mpjax.disorder(lambda key: mpjax.ising(square, 0.625 + 0.375 * signs(key, square)))


RANDOM_BOND_TC = 1.239078


@pytest.mark.slow
@pytest.mark.always
def test_the_critical_point_of_random_bonds(native, tmp_path):
    point = mpjax.critical_point(0, random_bonds, [6, 8, 12, 16, 24], (0.9, 1.8), work=2e10)
    print(point)
    assert abs(point.temperature.value - RANDOM_BOND_TC) < 3 * point.temperature.error
    assert point.temperature.error < 0.01 * RANDOM_BOND_TC
    point.plot(tmp_path / "point.png")


def test_a_stored_ladder_rounds_as_the_fresh_one(tmp_path):
    counts, sums = ladders.in_groups(list(np.random.default_rng(0).random((3, 7, 300, 16))))
    fresh = ladders.Ladder(0, np.linspace(0.7, 0.9, 7), counts, sums, np.ones(7, bool), 1, 1, True)
    checkpoint.Store(tmp_path).save({"sums": sums})
    stored = dataclasses.replace(fresh, sums=checkpoint.Store(tmp_path).load()["sums"])
    np.testing.assert_array_equal(stored.at(0.81), fresh.at(0.81))


@pytest.mark.slow
@pytest.mark.longest
def test_an_interrupted_study_gives_the_same_answer(native, tmp_path):
    study = functools.partial(
        mpjax.critical_point, 0, random_bonds, [6, 8, 12, 16], (0.9, 1.8), work=2e9
    )
    for pauses in (15, 40, 40):
        interrupted(lambda: study(checkpoint=tmp_path), pauses)
    assert study(checkpoint=tmp_path).temperature.value == study().temperature.value


@pytest.mark.slow
@pytest.mark.longest
def test_the_critical_point_of_the_glass(native):
    """Against the Janus collaboration's, arXiv:1310.2910."""
    with pytest.warns(RuntimeWarning, match="leave T_c rough"):
        point = mpjax.critical_point(
            0, lambda size: plus_or_minus(lattice.cubic(size)), [4, 5, 6, 7, 8], (0.8, 2), work=4e11
        )
    print(point)
    assert_agrees(point.temperature, 1.1019, within=0.22)
    assert "glass" in str(point) and "The order parameter is the overlap." in point.assumptions[1]


@pytest.mark.slow
@pytest.mark.longest
def test_a_study_leaves_a_wrong_first_guess(native, monkeypatch):
    """The first scan of the smallest size then falls short of the transition."""
    locate, guesses = Disordered.locate, []
    measure = Disordered.measure
    monkeypatch.setattr(Disordered, "locate", lambda *given: locate(*given) and 1.42)
    monkeypatch.setattr(Disordered, "measure", lambda *a: guesses.append(1 / a[2]) or measure(*a))
    point = mpjax.critical_point(0, random_bonds, [6, 8, 12, 16], (0.9, 1.8), work=1e10)
    assert guesses[0] > 1.05 * RANDOM_BOND_TC and len(guesses) > 10
    assert guesses[-5:] == pytest.approx([RANDOM_BOND_TC] * 5, rel=0.02)
    assert_agrees(point.temperature, RANDOM_BOND_TC, within=0.025)

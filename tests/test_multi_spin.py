"""Terms of several spins, and the loops that they lie on."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpjax
from mpjax import Cycle, HeatBath, Metropolis, MultiSpinTerm, Overrelaxation, lattice, stats
from mpjax._backends import choice
from mpjax._model.layout import layout_of
from mpjax._order.couplings import interaction_range
from mpjax._running import engine
from tests import enumeration, exact
from tests.helpers import (
    ISING_TC,
    always,
    assert_agrees,
    assert_same,
    forbid_sweeps,
    simulate,
    slow,
)
from tests.jobs import interrupted
from tests.test_discrete import KNOT, J

# Site 5 is in no triple, and most pairs in a group have no bond.
TRIPLES, FOURS = np.array([[0, 1, 2], [4, 0, 3], [3, 1, 4]]), np.array([[5, 2, 0, 4]])
K, T = np.array([0.8, -0.6, 0.5]), np.array([0.8, 1.6])
LONG = {"paths": 500, "sweeps": 200, "measurements": 600, "interval": 2}


def lopsided(spins, K):
    """It changes with the order of the spins, and is not linear in the second."""
    return (
        -K
        * spins[..., 0, 0]
        * (spins[..., 1, -1] ** 2 + spins[..., 1, 0])
        * (spins[..., 2, 0] - 0.3)
    )


def product(spins, K):
    return -K * spins[..., 0].prod(axis=-1)


def with_groups(kind, K=K, **options):
    terms = [
        MultiSpinTerm(lopsided, TRIPLES, per_group={"K": K}),
        MultiSpinTerm(product, FOURS, K=0.2),
    ]
    return getattr(mpjax, kind)(KNOT, J=J, field=0.2, terms=terms, **options)


def summed(kind, K=K, **options):
    if kind == "ising":
        spins, _, energies = exact.states(mpjax.ising(KNOT, J, field=0.2))
        plain = enumeration.Enumerated(spins, energies, spins)
    else:
        plain = enumeration.both(kind, KNOT, J=J, field=0.2, **options)[1]
    triples = lopsided(plain.spins[:, TRIPLES], K).sum(axis=1)
    fours = product(plain.spins[:, FOURS], 0.2).sum(axis=1)
    return plain._replace(energies=plain.energies + triples + fours)


KINDS = {"ising": {}, "potts": {"q": 3}, "clock": {"q": 5}, "blume_capel": {}}
UPDATES = {"metropolis": Metropolis(), "random": Metropolis("random"), "heat bath": HeatBath()}


@pytest.mark.parametrize(
    ("kind", "update"),
    [
        case if case == ("ising", "metropolis") else always(*case)
        for case in itertools.product(KINDS, UPDATES)
    ],
)
def test_against_enumeration(kind, update):
    result = simulate(0, with_groups(kind, **KINDS[kind]), T, update=UPDATES[update], **LONG)
    for name, expected in summed(kind, **KINDS[kind]).quantities(T).items():
        assert_agrees(getattr(result, name), expected, within=0.008, name=name)


@pytest.mark.parametrize(
    "update",
    [
        always(Metropolis(proposal="cone")),
        always(Cycle(HeatBath(), Overrelaxation())),
        slow(Metropolis("random")),
    ],
    ids=str,
)
def test_a_chirality_of_heisenberg_spins_against_integration(update):
    def chirality(spins, K):
        return -K * spins[0] @ jnp.cross(spins[1], spins[2])

    pair = lattice.from_bonds([(0, 1)], sites=3)
    spins, measure, energies = exact.states(mpjax.heisenberg(pair, field=0.3), order=7)
    triple = np.sum(spins[:, 2] * np.cross(spins[:, 1], spins[:, 0]), axis=1)
    weights = np.array([exact.boltzmann(measure, energies - 1.2 * triple, t) for t in T])

    model = mpjax.heisenberg(pair, field=0.3, terms=[MultiSpinTerm(chirality, [[2, 1, 0]], K=1.2)])
    own = {"triple": lambda model, spins: -chirality(spins[::-1], 1.0)}
    result = simulate(0, model, T, update=update, observables=own, **LONG)
    assert_agrees(result.energy, weights @ (energies - 1.2 * triple) / 3, within=0.003)
    assert_agrees(result.observables["triple"], weights @ triple, within=0.005)


@pytest.mark.slow
@pytest.mark.always
def test_the_form_for_accelerators_with_many_groups_on_a_site(monkeypatch):
    monkeypatch.setattr(engine, "make_backend", lambda *_: choice.on_accelerator(2))
    groups = np.array(list(itertools.combinations(range(8), 3)))
    strengths = np.random.default_rng(0).normal(size=len(groups)) / 5
    term = MultiSpinTerm(product, groups, per_group={"K": strengths})
    model = mpjax.ising(lattice.chain(8), 0.0, terms=[term])
    spins = 1.0 - 2 * enumeration.numbers(2, 8)[..., None]
    every = enumeration.Enumerated(spins, product(spins[:, groups], strengths).sum(axis=1), spins)
    result = simulate(0, model, T, tempering=True, **LONG)
    assert_agrees(result.energy, every.quantities(T)["energy"], within=0.003)
    assert result.parameters["order"] == "unknown" and "No pattern" in result.notes[0]


@pytest.mark.parametrize("platform", [always("cuda"), always("tpu")])
def test_it_lowers_for_accelerators(platform, monkeypatch):
    monkeypatch.setattr("mpjax._running.sweeps._backend", lambda *_: choice.on_accelerator(2))

    @jax.jit
    def run(key, K):
        model = with_groups("xy", K)
        return mpjax.sweep(key, model, mpjax.initial_spins(key, model, 24), 1.0, 100)

    exported = jax.export.export(run, platforms=[platform])(jax.random.key(0), K)
    assert "custom_call" not in exported.mlir_module()


@pytest.mark.slow
@pytest.mark.always
def test_gradients():
    def energy(K, key):
        return mpjax.expectation(key, with_groups("ising", K), mpjax.Model.energy, 1.5, sweeps=60)

    def exactly(K):
        every = summed("ising", K)
        return every.mean(every.energies, [1.5])[0]

    keys = jax.random.split(jax.random.key(0), 32)
    slopes = jax.jit(jax.vmap(jax.grad(energy), (None, 0)))(K, keys)
    expected = [(exactly(K + step) - exactly(K - step)) / 2e-4 for step in 1e-4 * np.eye(3)]
    assert_agrees(stats.mean(np.asarray(slopes), axes=0), np.array(expected), within=0.02)


@pytest.mark.slow
@pytest.mark.always
def test_grids_and_disorder():
    models = mpjax.grid(lambda a: with_groups("ising", a * K), a=[-1.0, 1.0])
    expected = np.array([summed("ising", a * K).quantities(T)["energy"] for a in (-1, 1)])
    assert_agrees(simulate(0, models, T, **LONG).energy, expected, within=0.005)
    either = mpjax.disorder(lambda key: with_groups("ising", jax.random.rademacher(key, ()) * K))
    result = simulate(0, either, T, **LONG | {"paths": 2000})
    assert_agrees(result.energy, expected.mean(axis=0), within=0.005)


@pytest.mark.slow
@pytest.mark.always
def test_checkpoints_and_files_know_the_groups(tmp_path, monkeypatch):
    def run(groups, key=0, **options):
        model = mpjax.ising(KNOT, terms=[MultiSpinTerm(lopsided, groups, K=0.5)])
        return simulate(key, model, 1.0, paths=8, sweeps=10, keep_spins=True, **options)

    monkeypatch.setattr("mpjax._running.session._CALL_SECONDS", 0)
    interrupted(lambda: run(TRIPLES, checkpoint=tmp_path / "run"), 4)
    with pytest.raises(ValueError, match="'lopsided' has other groups of sites"):
        run(TRIPLES[:, ::-1], checkpoint=tmp_path / "run")
    result = run(TRIPLES, checkpoint=tmp_path / "run")
    assert_same(result, run(TRIPLES))
    result.save(tmp_path / "run.nc")
    assert mpjax.merge(mpjax.load(tmp_path / "run.nc"), run(TRIPLES, 1)).parameters["paths"] == 16


@pytest.mark.slow
@pytest.mark.longest
@pytest.mark.parametrize(("paths", "error"), [(32, 0.004), (256, 0.002)])
def test_baxter_and_wus_model_crosses_at_the_exact_temperature(paths, error):
    """Crossings approach it as L^-5/2: 1 / nu is 3/2, and the leading correction goes as 1 / L."""
    rough = baxter_wu_crossing(6, [2.20, 2.225, 2.25, 2.275], paths)
    fine = baxter_wu_crossing(12, [2.25, 2.26, 2.27, 2.28], paths)
    share = 1 / (2**2.5 - 1)
    limit = stats.Estimate(
        fine.value + share * (fine.value - rough.value),
        np.hypot((1 + share) * fine.error, share * rough.error),
    )
    print(rough, fine, limit)
    assert_agrees(limit, ISING_TC, within=error)


def sublattices(model):
    return (2 * model.lattice.positions[:, 0]).round() % 3 == np.arange(3)[:, None]


def flip_two_sublattices(key, model, spins, temperature):
    """A symmetry, which takes the paths between the four ground states."""
    signs = jax.random.rademacher(key, (2,), float)
    return spins * (jnp.append(signs, signs.prod()) @ sublattices(model))[:, None]


def baxter_wu_crossing(size, T, paths):
    """Of the Binder cumulants of that size and twice it."""
    update = Cycle(*[Metropolis()] * 12, flip_two_sublattices)
    order = {"m": lambda model, spins: jnp.linalg.norm(sublattices(model) @ spins[:, 0])}

    def binder(side):
        triangular = lattice.triangular(side)
        model = mpjax.ising(
            triangular, 0.0, terms=[MultiSpinTerm(product, triangular.loops(3), K=1.0)]
        )
        lengths = {"sweeps": 3 * side**2, "measurements": 300, "interval": side**2 // 36}
        result = mpjax.simulate(
            size + side, model, T, paths=paths, update=update, observables=order, **lengths
        )
        return stats.binder(result.samples.observables["m"])

    return stats.binder_crossing(T, binder(size), binder(2 * size)).temperature


@given(
    groups=st.lists(st.permutations(range(6)), min_size=1, max_size=5),
    size=st.integers(2, 5),
)
@settings(max_examples=20)
def test_no_two_sites_of_a_group_are_updated_together(groups, size):
    groups = np.array(groups)[:, :size]
    model = mpjax.ising(lattice.chain(6), terms=[MultiSpinTerm(product, groups, K=1.0)])
    layout, _ = layout_of(model, False)
    stage = np.searchsorted(layout.stages[:, 1], layout.to_user, side="right")
    for members in (*groups, *model.lattice.bonds):
        assert len(set(stage[members])) == len(members)


@pytest.mark.parametrize(
    ("shape", "length", "count"),
    [
        (lattice.triangular(3), 3, 18),
        (lattice.triangular(4), 4, 48),
        (lattice.square(4), 4, 16),  # and not the eight that wind round
        (lattice.square(4, shells=2), 3, 0),
        (lattice.square(4, 3, periodic=(True, False)), 4, 8),
        (lattice.square(4).without(5), 4, 12),
        (lattice.honeycomb(3), 6, 9),
        (lattice.kagome(3), 3, 18),
        (lattice.kagome(3), 6, 9),
        (lattice.cubic(3, periodic=False), 4, 36),
        (lattice.pyrochlore(2), 3, 256),
        (lattice.pyrochlore(2), 6, 128),
        (lattice.chain(3), 3, 0),
        (KNOT, 3, 2),
        (KNOT, 4, 3),
    ],
    ids=str,
)
def test_loops_are_closed_and_each_stands_once(shape, length, count):
    loops = shape.loops(length)
    sides = [frozenset(map(frozenset, zip(each, np.roll(each, 1), strict=True))) for each in loops]
    assert loops.shape == (count, length) and len(set(sides)) == count
    assert set().union(*sides) <= set(map(frozenset, shape.bonds))


@pytest.mark.parametrize("shape", [lattice.triangular(4), lattice.honeycomb(3, periodic=False)])
def test_loops_run_anticlockwise_as_plaquettes_do(shape):
    def from_the_least(rows):
        return sorted(np.roll(row, -row.argmin()).tolist() for row in rows)

    loops = shape.loops(shape.plaquettes.shape[1])
    assert from_the_least(loops) == from_the_least(shape.plaquettes)


def test_the_range_of_a_model_is_that_of_its_furthest_term():
    square = lattice.square(6, shells=2)
    plaquettes = MultiSpinTerm(product, square.loops(4), K=1.0)
    assert interaction_range(mpjax.ising(square, 0.0, field=1.0)) == 0
    assert interaction_range(mpjax.ising(square, [1.0, 0.0])) == 1
    assert interaction_range(mpjax.ising(square, 0.0, terms=[plaquettes])) == pytest.approx(2**0.5)
    assert interaction_range(mpjax.ising(KNOT)) == np.inf


def term_on(groups, function=product, **options):
    return lambda: mpjax.ising(
        KNOT, terms=[MultiSpinTerm(function, groups, **{"K": 1.0} | options)]
    )


def run(**options):
    square = lattice.square(4)
    model = mpjax.xy(square, terms=[MultiSpinTerm(product, square.loops(4), K=1.0)])
    return lambda: mpjax.simulate(0, model, 1.0, sweeps=5, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (term_on([[0, 1, 2], [3, 4, 3]]), r"group \[3, 4, 3\] names a site twice"),
        (term_on([[0, 1, 6]]), r"group \[0, 1, 6\] of the term 'product' lies outside"),
        (term_on([[0, 1, -1]]), r"group \[0, 1, -1\] lies outside"),
        (term_on([[0, 1.5]]), "whole site numbers"),
        (term_on([0, 1, 2]), "a row of two or more sites"),
        (term_on([[0], [1]]), "use SiteTerm"),
        (term_on(np.zeros((0, 3), int)), "one or more groups"),
        (term_on([[0, 1], [2, 3, 4]]), "sites"),
        (term_on(TRIPLES, lambda spins, K: spins), "the energy of one group"),
        (term_on(TRIPLES, per_group={"B": [1, 2]}), "each of the 3 groups"),
        (run(update=mpjax.SwendsenWang()), "SwendsenWang needs .* the term 'product'"),
        (run(update=mpjax.Wolff()), "Wolff needs .* the term 'product'"),
        (run(backend="native"), "cannot run the term 'product'"),
        (run(observables={"Y": mpjax.HelicityModulus()}), "can twist only bonds"),
        (lambda: KNOT.loops(2), "length must be at least 3"),
    ],
)
def test_bad_input_is_refused_before_any_work(call, message, monkeypatch):
    forbid_sweeps(monkeypatch)
    with pytest.raises(ValueError, match=message):
        call()

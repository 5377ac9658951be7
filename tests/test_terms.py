"""Every term, with every update and back end, against direct integration on two and three sites."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import mpjax
from mpjax import lattice
from mpjax._order.patterns import find_order
from mpjax._order.starts import ordered_spins
from tests import exact
from tests.helpers import assert_agrees, can_order_in_a_plane, simulate, unit_spins
from tests.test_physics import MODELS, UPDATES

T = [0.6, 1.5]
PLACES = np.array([[0.0, 0.0, 0.0], [1.0, 0.4, 0.3], [0.2, 1.1, -0.5]])
BONDS = {2: [(0, 1)], 3: [(0, 1), (1, 2), (2, 0)]}
CLUSTERS = ("swendsen-wang", "wolff")
BUILT_IN = ("anisotropy_matrix", "cubic_anisotropy", "biquadratic", "all three")
TWISTS = ("bulk", "interfacial")


def molecule(sites):
    bonds = [(i, j, (0, 0, 0)) for i, j in BONDS[sites]]
    return lattice.from_cell(np.eye(3), PLACES[:sites], 1, bonds=bonds)


def dot(a, b):
    return (a * b).sum(axis=-1)


def lopsided(spin, K, towards):
    """Odd in the spin, so that it acts on Ising spins too."""
    return -K * dot(spin, towards) ** 3


def one_sided(first, second, C):
    """Not the same from both ends of a bond."""
    return -C * (first[..., 0] ** 2 * second[..., -1] + dot(first, second) ** 3)


@functools.cache
def case(term, sites, C):
    """A model with that term beside exchange and a field, and its exact averages."""
    random, bonds = np.random.default_rng(sites), BONDS[sites]
    J, field = np.array([0.6, -0.5, 0.4])[: len(bonds)], 0.4 * random.normal(size=(sites, C))
    # The absent terms are zero, so that one compiled program serves all.
    A = random.normal(size=(sites, C, C)) * (term in ("anisotropy_matrix", "all three"))
    K = np.array([1.5, -2.0, 1.0])[:sites] * (term in ("cubic_anisotropy", "all three"))
    B = np.array([1.0, 0.7, -1.2])[: len(bonds)] * (term in ("biquadratic", "all three"))
    towards, cubed = unit_spins(1, sites, C), np.array([0.8, -0.6, 0.5])[: len(bonds)]
    options = {"J": J, "anisotropy_matrix": A, "cubic_anisotropy": K, "biquadratic": B}
    if term in TWISTS:
        options = {"J": mpjax.dzyaloshinskii_moriya(molecule(sites), J, **{term: 0.9})}
    elif term == "own site":
        options = {
            "J": J,
            "terms": [mpjax.SiteTerm(lopsided, K=0.9, per_site={"towards": towards})],
        }
    elif term == "own bond":
        options = {"J": J, "terms": [mpjax.BondTerm(one_sided, per_bond={"C": cubed})]}

    def on_site(i, s):
        energy = -s @ field[i] - dot(s, s @ A[i]) - K[i] * (s**4).sum(axis=-1)
        return energy + (lopsided(s, 0.9, towards[i]) if term == "own site" else 0)

    def on_bond(n, a, b):
        energy = -J[n] * dot(a, b) - B[n] * dot(a, b) ** 2
        if term in TWISTS:
            u = PLACES[bonds[n][1]] - PLACES[bonds[n][0]]
            u /= np.linalg.norm(u)
            energy -= 0.9 * np.cross(a, b) @ (u if term == "bulk" else np.cross([0, 0, 1], u))
        return energy + (one_sided(a, b, cubed[n]) if term == "own bond" else 0)

    own = [functools.partial(on_site, i) for i in range(sites)]
    pairs = {bond: functools.partial(on_bond, n) for n, bond in enumerate(bonds)}
    return MODELS[C](molecule(sites), field=field, **options), exact.few_sites(C, own, pairs, T)


def check(term, sites, C, name, backend):
    """Among thousands of comparisons one will miss by 4 sigma. A bias grows with more paths, in
    units of the error, and chance does not, so a miss is settled by sixteen times as many."""
    model, expected = case(term, sites, C)

    def compare(paths):
        options = {"paths": paths, "sweeps": 1000, "measurements": 100, "interval": 20}
        result = simulate(1, model, T, update=UPDATES[name], backend=backend, **options)
        for quantity, values in expected.items():
            within = 0.04 if quantity == "heat_capacity" else 0.015
            assert_agrees(result._estimate(quantity), values, within=within, name=quantity)

    try:
        compare(512)
    except AssertionError as miss:
        print(term, miss)
        compare(16 * 512)


def combinations(terms, components, backends, is_quick):
    for C in components:
        for name in UPDATES:
            if (C == 1 and name in ("cone", "random cone", "overrelaxation")) or (
                name in CLUSTERS and terms in (TWISTS, ("own bond",))
            ):
                continue
            for sites in (2, 3):
                for backend in backends:
                    quick = sites == 3 and is_quick(C, name, backend)
                    yield pytest.param(
                        terms, sites, C, name, backend, marks=() if quick else pytest.mark.slow,
                        id=f"{terms[-1]}-{sites}-{C}-{name}-{backend}",
                    )  # fmt: skip


def usual(C, name, backend):
    return backend == "native" and C == 3 and name in ("metropolis", "heat bath", "wolff")


@pytest.mark.parametrize(
    ("terms", "sites", "C", "name", "backend"),
    [
        *combinations(BUILT_IN, (1, 2, 3), ("native", "jax"), usual),
        *combinations(TWISTS, (3,), ("native", "jax"), usual),
        *combinations(("own site",), (1, 2, 3), ("jax",), lambda *case: case[:2] == (3, "cone")),
        *combinations(("own bond",), (1, 2, 3), ("jax",), lambda *case: False),
    ],
    indirect=["backend"],
)
def test_against_direct_integration(terms, sites, C, name, backend):
    for term in terms:
        check(term, sites, C, name, backend)


@pytest.mark.parametrize("term", [*BUILT_IN[:3], *TWISTS, "own site", "own bond"])
def test_each_term_matters_at_the_precision_of_that_test(term):
    (_, changed), (_, plain) = case(term, 3, 3), case("none", 3, 3)
    shifts = [changed[name] - plain[name] for name in ("energy", "magnetization_vector")]
    assert max(np.abs(shift).max() for shift in shifts) > 4 * 0.015


@pytest.mark.parametrize(
    ("term", "options", "message"),
    [
        ("bulk", {"update": mpjax.SwendsenWang()}, "SwendsenWang .* J as a tensor"),
        ("own bond", {"update": mpjax.Wolff()}, "Wolff .* the term 'one_sided'"),
        ("own site", {"backend": "native"}, "native kernels cannot run the term 'lopsided'"),
    ],
)
def test_what_cannot_run_a_term_refuses_it_by_name(term, options, message):
    with pytest.raises(ValueError, match=message):
        mpjax.simulate(0, case(term, 2, 3)[0], 1.0, **options)


@pytest.mark.slow
def test_own_bond_terms_with_open_sides_and_many_neighbours():
    """Tables are padded there, and this function is NaN for the zeros of a pad."""
    shape, random = lattice.square(4, periodic=False, shells=3), np.random.default_rng(0)
    inverse = random.uniform(1, 2, len(shape.bonds))
    term = mpjax.BondTerm(lambda a, b, x: -((a @ b) ** 2) / x, per_bond={"x": inverse})
    own, built_in = (
        mpjax.xy(shape, 0.2, terms=[term]),
        mpjax.xy(shape, 0.2, biquadratic=1 / inverse),
    )
    options = {"paths": 256, "sweeps": 200, "measurements": 20, "keep_spins": True}
    result, reference = (
        simulate(0, own, 3.0, **options),
        simulate(1, built_in, 3.0, **options).energy,
    )
    assert_agrees(result.energy, reference.value, error=reference.error, within=0.02)
    last = 16 * result.samples.energy[:, -1]
    np.testing.assert_allclose(last, exact.energy(built_in, result.spins), atol=1e-3)


@pytest.mark.slow
def test_an_own_term_alone_sets_the_unit_of_energy():
    term = mpjax.SiteTerm(lambda spin, h: -h * spin[-1], h=1e-21)
    model = mpjax.heisenberg(lattice.chain(2), 0, terms=[term])
    result = simulate(0, model, 1e-21, sweeps=50, measurements=20)
    assert_agrees(result.magnetization_vector, [0, 0, 1 / np.tanh(1) - 1], within=0.005)


@pytest.mark.slow
def test_derivatives_in_every_term(backend):
    """Natively the first three; in JAX, a twist and a user's term too."""
    A, pair, count = np.random.default_rng(0).normal(size=(3, 3)), molecule(2), 3
    count += 2 * (backend == "jax")

    def model(x):
        options = {"anisotropy_matrix": x[0] * A, "cubic_anisotropy": x[1], "biquadratic": x[2]}
        if backend == "jax":
            options["J"] = mpjax.dzyaloshinskii_moriya(pair, 1.0, bulk=x[3])
            options["terms"] = [mpjax.SiteTerm(lopsided, K=x[4], towards=np.ones(3))]
        return mpjax.heisenberg(pair, **options)

    def solution(x):
        x, u = np.r_[x, 0, 0], PLACES[1] / np.linalg.norm(PLACES[1])

        def own(s):
            return -x[0] * dot(s, s @ A) - x[1] * (s**4).sum(-1) + lopsided(s, x[4], np.ones(3))

        def bond(a, b):
            return -dot(a, b) - x[2] * dot(a, b) ** 2 - x[3] * np.cross(a, b) @ u

        return exact.few_sites(3, [own, own], {(0, 1): bond}, [1.0])["energy"][0]

    def mean(x, key):
        return mpjax.expectation(
            key, model(x), lambda m, s: m.energy(s) / 2, 1.0, sweeps=60, backend=backend
        )

    at, keys = np.array([0.4, 0.8, -0.5, 0.7, 0.1])[:count], jax.random.split(jax.random.key(0), 24)
    slopes = jax.jit(jax.vmap(jax.grad(mean), (None, 0)))(at, keys)
    expected = [(solution(at + move) - solution(at - move)) / 0.02 for move in 0.01 * np.eye(count)]
    assert_agrees(mpjax.stats.mean(slopes.T[..., None]), expected, within=0.02)


def test_the_new_parameters_are_leaves():
    spins, ring = unit_spins(0, 4, 3), lattice.chain(4)
    term = mpjax.SiteTerm(lambda spin, h: -h * spin[0], h=0.1)
    model = mpjax.heisenberg(
        ring, anisotropy_matrix=np.eye(3), cubic_anisotropy=0.1, biquadratic=0.1, terms=[term]
    )
    gradient = jax.grad(lambda m: m.energy(spins))(model)
    np.testing.assert_allclose(gradient.anisotropy_matrix, -spins.T @ spins, atol=1e-5)
    assert gradient.cubic_anisotropy == pytest.approx(-np.sum(spins**4))
    assert gradient.biquadratic == pytest.approx(-np.sum(dot(spins, np.roll(spins, 1, 0)) ** 2))
    assert gradient.terms[0].parameters["h"] == pytest.approx(-spins[:, 0].sum())
    assert len(jax.tree.leaves(mpjax.heisenberg(ring))) == 4
    changed = dataclasses.replace(model, biquadratic=1.1)
    assert changed.energy(spins) - model.energy(spins) == pytest.approx(gradient.biquadratic)


@pytest.mark.slow
def test_a_fit_to_configurations_finds_a_biquadratic_coupling():
    ring = lattice.chain(5)
    truth = mpjax.xy(ring, 0.5, biquadratic=0.8)
    spins = mpjax.simulate(0, truth, 1.0, paths=4000, sweeps=200, keep_spins=True).spins
    found = mpjax.fit(
        1, lambda p: mpjax.xy(ring, p[0], biquadratic=p[1]), np.array([0.2, 0.2]), 1.0,
        configurations=spins, steps=100, paths=256,
    )  # fmt: skip
    assert_agrees(mpjax.stats.Estimate(found.parameters, found.errors), [0.5, 0.8], within=0.04)


@pytest.mark.parametrize(
    ("options", "ground"),
    [
        ({"anisotropy_matrix": np.diag([0.5, 0.2, 0.0])}, -2.5),
        ({"anisotropy_matrix": [[0, 1, 0], [0, 0, 0], [0, 0, 0]], "J": -1}, -2.5),
        ({"cubic_anisotropy": 0.3}, -2.3),
        ({"cubic_anisotropy": -0.3, "J": -1}, -1.9),
        ({"biquadratic": 0.25}, -2.5),
        ({"terms": [mpjax.SiteTerm(lambda spin: spin[1] ** 3)]}, -3),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_ordered_start_follows_the_terms(options, ground):
    model = mpjax.heisenberg(lattice.square(4), **options)
    assert model.energy(ordered_spins(model, find_order(model))) / 16 == pytest.approx(ground)


@pytest.mark.parametrize(
    ("options", "orders"),
    [
        ({"anisotropy_matrix": np.diag([0.1, 0.1, 0])}, False),
        ({"anisotropy_matrix": np.diag([0.1, 0.099, 0])}, True),
        ({"anisotropy_matrix": np.eye(3)}, False),
        ({"cubic_anisotropy": 1e-3}, True),
        ({"biquadratic": 0.5}, False),
        ({"terms": [mpjax.SiteTerm(lambda spin: spin[2] ** 4)]}, False),
        ({"terms": [mpjax.SiteTerm(lambda spin: -(spin[2] ** 4))]}, True),
    ],
    ids=str,
)
def test_the_terms_symmetries_decide_whether_a_plane_can_order(options, orders):
    assert can_order_in_a_plane(mpjax.heisenberg(lattice.square(4), **options)) == orders


@pytest.mark.parametrize("kind", TWISTS)
def test_twists_favour_the_spiral_that_they_should(kind):
    """A helix about x for bulk, and a cycloid in x and z for interfacial, with tan(q) = D / J."""
    ring, q = lattice.chain(12), 2 * np.pi / 12
    model = mpjax.heisenberg(ring, mpjax.dzyaloshinskii_moriya(ring, 1.0, **{kind: np.tan(q)}))
    cos, sin = np.cos(q * np.arange(12)), np.sin(q * np.arange(12))
    spins = np.stack([0 * cos, cos, sin] if kind == "bulk" else [sin, 0 * cos, cos], axis=1)
    assert model.energy(spins) / 12 == pytest.approx(-1 / np.cos(q))


def test_twists_by_shell_with_vacancies():
    shape = lattice.honeycomb(3, shells=2).without([4])
    J = mpjax.dzyaloshinskii_moriya(shape, [1.0, 0.2], interfacial=[0.0, 0.3], normal=[0, 0, -5])
    np.testing.assert_allclose(np.trace(J, axis1=1, axis2=2) / 3, np.array([1, 0.2])[shape.shells])
    D = np.stack([J[:, 1, 2], J[:, 2, 0], J[:, 0, 1]], axis=1)
    np.testing.assert_allclose(np.linalg.norm(D, axis=1), 0.3 * shape.shells)
    assert not D[:, 2].any()


SQUARE = lattice.square(4)


def with_term(*arguments, **options):
    return lambda: mpjax.heisenberg(SQUARE, terms=[mpjax.SiteTerm(*arguments, **options)])


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: mpjax.heisenberg(SQUARE, anisotropy_matrix=np.eye(2)), ValueError, r"\(3, 3\)"),
        (lambda: mpjax.xy(SQUARE, anisotropy_matrix=np.eye(3)), ValueError, r"\(16, 2, 2\)"),
        (lambda: mpjax.heisenberg(SQUARE, anisotropy_matrix=0.1), ValueError, "anisotropy_matrix"),
        (lambda: mpjax.heisenberg(SQUARE, cubic_anisotropy=[1, 2]), ValueError, r"\(16,\)"),
        (lambda: mpjax.heisenberg(SQUARE, cubic_anisotropy=np.nan), ValueError, "finite"),
        (lambda: mpjax.heisenberg(SQUARE, biquadratic=np.eye(3)), ValueError, "must be a number,"),
        (lambda: mpjax.heisenberg(SQUARE, biquadratic=[1, 2]), ValueError, "shells="),
        (lambda: mpjax.heisenberg(SQUARE, None), ValueError, "J must be a real number"),
        (lambda: mpjax.heisenberg(SQUARE, terms=[jnp.sum]), TypeError, "SiteTerm"),
        (with_term(lambda spin: spin), ValueError, "one real number"),
        (with_term(lambda spin: 1j * spin[0]), ValueError, "one real number"),
        (with_term(lambda spin, K: K, per_site={"K": [1, 2]}), ValueError, "16 sites"),
        (with_term(lambda spin, K: K, K=1, per_site={"K": 1}), ValueError, "once"),
        (with_term(lambda spin, K: K, K=np.inf), ValueError, "K of the term .* finite"),
        (with_term(0.5), TypeError, "function"),
        (
            lambda: mpjax.simulate(0, with_term(lambda spin: jnp.log(spin[0]))(), 1.0),
            ValueError,
            "NaN",
        ),
        (
            lambda: jax.grad(lambda h: with_term(lambda spin: h * spin[0])().J)(1.0),
            TypeError,
            "closes over",
        ),
        (
            lambda: mpjax.dzyaloshinskii_moriya(lattice.from_bonds([(0, 1)]), 1, bulk=1),
            ValueError,
            "directions of the bonds",
        ),
        (lambda: mpjax.dzyaloshinskii_moriya(SQUARE, 1, normal=[0, 1]), ValueError, "normal"),
        (lambda: mpjax.dzyaloshinskii_moriya(SQUARE, 1, bulk=[1, 2]), ValueError, "bulk has shape"),
    ],
)
def test_bad_terms(build, error, message):
    with pytest.raises(error, match=message):
        build()

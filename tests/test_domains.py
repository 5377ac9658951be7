"""Domains, on small and awkward crystals that are made to pass for large."""

import functools
import itertools
import platform

import jax
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mpjax
from mpjax import Cycle, HeatBath, Metropolis, Overrelaxation, _random, lattice
from mpjax._backends.domains import plan
from mpjax._backends.domains.backend import InDomains
from mpjax._backends.domains.crystal import Crystal
from mpjax._backends.domains.cuts import make_cut
from mpjax._native import binding
from mpjax._running import engine, session, shapes
from mpjax._running.active import ActivePaths
from tests.helpers import DATA, always, assert_agrees, assert_same, simulate

CONE = Metropolis(proposal="cone")


@pytest.fixture
def all_are_large(native, monkeypatch):
    """Every crystal that can be cut is, and the test fails if one of its runs is not."""
    make_backend = engine.make_backend

    def checked(*arguments):
        backend = make_backend(*arguments)
        assert isinstance(backend, InDomains)
        return backend

    with monkeypatch.context() as patch:
        patch.setattr(_random, "_LARGE", 0)
        patch.setattr(plan, "_MOST_WASTE", 1e9)
        patch.setattr(engine, "make_backend", checked)
        plan.plan_cut.cache_clear()
        yield patch
    plan.plan_cut.cache_clear()


def normal(*shape):
    return np.random.default_rng(len(shape)).normal(size=shape)


def signs(count):
    return np.sign(normal(count))


def holed(crystal):
    return crystal.without(np.flatnonzero(normal(crystal.sites) > 0.8))


def every_term(crystal):
    sites, bonds = crystal.sites, len(crystal.bonds)
    return mpjax.heisenberg(
        crystal, normal(bonds, 3, 3) / 2, field=normal(sites, 3) / 3, anisotropy=normal(sites) / 2,
        axis=[1, 2, 3], anisotropy_matrix=np.diag([0.1, 0, -0.2]), cubic_anisotropy=0.3,
        biquadratic=normal(bonds) / 4,
    )  # fmt: skip


def glass(crystal):
    return mpjax.ising(crystal, signs(len(crystal.bonds)), field=0.3 * signs(crystal.sites))


def twisted(crystal):
    return mpjax.heisenberg(crystal, [[[1, 0.5, 0], [-0.5, 1, 0], [0, 0, 1]]], anisotropy=0.2)


# name: (model, temperature, update)
CASES = {
    "ising": (lambda: mpjax.ising(lattice.square(48, 64)), 2.8, Metropolis()),
    "odd ising": (lambda: mpjax.ising(lattice.square(53, 47), -1), 2.8, Metropolis()),
    "open ising": (lambda: mpjax.ising(lattice.cubic(9, 13, 11, periodic=False)), 5, HeatBath()),
    "ring": (
        lambda: mpjax.ising(lattice.chain(3001, shells=3), [1, -1, 1], field=0.4),
        3,
        HeatBath(),
    ),
    "glass": (lambda: glass(lattice.cubic(12, 14, 13)), 2.5, Cycle(Metropolis(), HeatBath())),
    "holed glass": (lambda: glass(holed(lattice.triangular(45, 38))), 2.5, Metropolis()),
    "honeycomb": (lambda: mpjax.ising(lattice.honeycomb(30), field=-0.1), 2, Metropolis()),
    "fcc": (lambda: mpjax.ising(lattice.fcc(7, 6, 9), -1), 3, Metropolis()),
    "two strengths": (
        lambda: mpjax.ising(lattice.square(31, shells=2), [1, -0.3]),
        2,
        Metropolis(),
    ),
    "heisenberg": (lambda: mpjax.heisenberg(lattice.cubic(11, 12, 9)), 1.7, Metropolis()),
    "film": (
        lambda: twisted(lattice.cubic(21, 26, 2, periodic=[True, True, False])),
        1.5,
        Cycle(HeatBath(), Overrelaxation(), Overrelaxation()),
    ),
    "every term": (lambda: every_term(holed(lattice.kagome(14, 17))), 1.5, Cycle(CONE, HeatBath())),
    "xy": (lambda: mpjax.xy(lattice.triangular(29, 33), -1), 1, Cycle(HeatBath(), CONE)),
    "potts": (lambda: mpjax.potts(holed(lattice.square(35)), q=3, field=0.2), 1.2, Metropolis()),
    "clock": (lambda: mpjax.clock(lattice.bcc(7, 9, 8, periodic=False), q=5), 4, HeatBath()),
    "blume-capel": (
        lambda: mpjax.blume_capel(lattice.square(33, 40), crystal_field=normal(1320)),
        2,
        Metropolis(),
    ),
}
QUICK = ("odd ising", "holed glass", "heisenberg", "potts")
EACH_CASE = pytest.mark.parametrize("case", [c if c in QUICK else always(c) for c in CASES])


def run(case, **options):
    build, temperature, update = CASES[case]
    options = {"temperature": temperature, "update": update, "keep_spins": True} | options
    return simulate(1, build(), **options)


@EACH_CASE
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_domains_sample_and_measure_as_whole_lattices_do(case, all_are_large):
    model = CASES[case][0]()
    options = {"paths": 32, "sweeps": 300, "measurements": 100, "interval": 5}
    options["correlation_length"] = any(model.lattice.periodic)
    cut = run(case, **options)
    all_are_large.undo()

    of_the_same_spins = run(case, **options | {"sweeps": 0, "measurements": 1, "start": cut.spins})
    for name, values in of_the_same_spins.samples._arrays.items():
        np.testing.assert_allclose(cut.samples._arrays[name][:, -1], values[:, 0], atol=2e-6)
    whole = run(case, **options)
    assert_agrees(cut.energy, whole.energy.value, error=whole.energy.error, within=2e-3)
    for name in ("heat_capacity", "order_parameter", "susceptibility"):
        expected = getattr(whole, name)
        assert_agrees(getattr(cut, name), expected.value, error=expected.error, name=name)


@EACH_CASE
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_paths_pauses_and_processors_change_nothing(case, all_are_large, monkeypatch):
    T = CASES[case][1] * np.array([1, 1.01, 1.02])
    options = {"temperature": T, "tempering": True, "sweeps": 9, "measurements": 3, "interval": 2}
    first = run(case, paths=3, **options)
    assert first.swap_rates.any()
    alone = run(case, paths=1, **options)
    np.testing.assert_array_equal(alone.samples.energy, first.samples.energy[:, :1])
    monkeypatch.setattr(session, "_CALL_SECONDS", 0)
    assert_same(run(case, paths=3, **options), first)
    if binding.library().lanes[0] == 16:
        monkeypatch.setattr(binding, "library", functools.partial(binding.Library, (8,)))
        assert_same(run(case, paths=3, **options), first)


@given(st.data(), st.sampled_from(["chain", "square", "kagome", "cubic", "bcc"]), st.integers(1, 3))
def test_each_site_reads_its_neighbours_and_no_two_of_them_move_together(data, name, shells):
    """Places stand for the spins, and are dealt and copied by the tables as the kernels do it."""
    axes = len(getattr(lattice, name)(1).shape)
    sides = st.integers(1, {1: 3000, 2: 90, 3: 21}[axes])
    shape = data.draw(st.tuples(*[sides] * axes))
    periodic = data.draw(st.tuples(*[st.booleans()] * axes))
    whole = getattr(lattice, name)(shape, periodic=periodic, shells=shells)
    crystal = Crystal.of(whole)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "_MOST_WASTE", 1e9)
        planned = plan.plan_cut.__wrapped__(crystal, data.draw(st.sampled_from([16, 512])))
    assume(planned)
    cut = make_cut(crystal, planned)
    own = dealt_places(cut)
    assert np.array_equal(np.sort(own[own >= 0]), np.arange(whole.sites))

    held = with_rims(cut, own)
    slab, site, domain = np.nonzero(own >= 0)
    read = held[(slab[:, None] + 1) * cut.stride + cut.neighbours[site], domain[:, None]]
    readers = np.broadcast_to(own[slab, site, domain][:, None], read.shape)
    pairs = np.c_[readers[read >= 0], read[read >= 0]]
    assert sorted(pairs.tolist()) == sorted([*whole.bonds.tolist(), *whole.bonds[:, ::-1].tolist()])

    by_place = np.argsort(own[slab, site, domain])
    colour = np.searchsorted(cut.colour_starts, site, "right")[by_place][pairs]
    slabs = slab[by_place][pairs]
    take_turns = np.isin(slabs, cut.ends).all(axis=1) & (slabs[:, 0] != slabs[:, 1])
    phase = np.searchsorted(cut.phase_starts, colour - 1, "right")
    turn = np.where(slabs[:, :1] == slabs[:, 1:], colour, phase)
    assert ((turn[:, 0] != turn[:, 1]) | take_turns).all()


def dealt_places(cut):
    """(slabs, sites, domains), with -1 outside the lattice."""
    slab, row, step, domain = np.ogrid[
        : int(cut.slabs),
        : len(cut.lengths),
        : len(cut.numbers) // len(cut.lengths),
        : int(cut.domains),
    ]
    left = cut.extents[domain] - slab * cut.slab_extent - cut.row_extents[row]
    places = cut.origins[domain] + slab * cut.slab_places + cut.row_places[row] + step
    inside = step < np.minimum(left, cut.lengths[row, domain])
    in_c_order = np.where(inside, places, -1).reshape(cut.slabs, -1, cut.domains)
    return in_c_order[:, np.argsort(cut.numbers)]


def with_rims(cut, own):
    slabs, sites, domains = own.shape
    held = np.pad(own, [(1, 1), (0, cut.stride - sites), (0, 0)], constant_values=-1)
    held, colours = held.reshape(-1, domains), len(cut.colour_starts) - 1
    for number, (first, stop) in enumerate(itertools.pairwise(cut.batch_starts)):
        chosen = np.arange(slabs) if number < colours else cut.ends[[number - colours]]
        starts = (chosen[:, None, None] + 1) * cut.stride
        for batch in range(first, stop):
            copies = cut.copies[cut.copy_starts[batch] : cut.copy_starts[batch + 1]]
            sources = cut.sources[cut.batch_moves[batch]]
            takers = np.flatnonzero(sources >= 0)
            held[starts + copies[:, :1], takers] = held[starts + copies[:, 1:], sources[takers]]
    return held


def test_the_narrowest_vectors_measure_what_they_sample(all_are_large, monkeypatch):
    monkeypatch.setattr(binding, "library", functools.partial(binding.Library, (4,)))
    for case in ("holed glass", "heisenberg"):
        model, found = CASES[case][0](), run(case, paths=8, sweeps=400, start="random")
        energies = jax.vmap(model.energy)(found.spins) / model.lattice.sites
        np.testing.assert_allclose(found.samples.energy[:, 0], energies, atol=1e-5)
        assert found.energy.value < -0.4


def frozen_run(case):
    return run(case, paths=1, sweeps=4, start="ordered", keep_spins=False, measurements=2)


@EACH_CASE
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_the_present_streams_stay_as_they_are(case, all_are_large):
    """Another cut or other numbers need a new `STREAMS`."""
    if platform.machine() == "x86_64" and binding.library().lanes == (4,):
        pytest.skip("SSE2 rounds differently")
    expected = np.load(DATA / "streams-3.npz")[case]
    np.testing.assert_allclose(frozen_run(case).samples.energy, expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_realisations_and_their_overlaps(all_are_large, monkeypatch):
    """Some realisations can be held in bits and others cannot, whichever share their batch."""
    crystal = holed(lattice.square(40, 37))

    def model_of(key):
        first, second, third = jax.random.split(key, 3)
        J = jax.random.rademacher(first, (len(crystal.bonds),), float)
        J = J.at[0].multiply(1 + jax.random.bernoulli(second))
        occupied = jax.random.bernoulli(third, 0.9, (crystal.sites,))
        return mpjax.dilute(mpjax.ising(crystal, J), occupied)

    glasses = mpjax.disorder(model_of)
    options = {"paths": 12, "sweeps": 100, "keep_spins": True}
    found = simulate(2, glasses, [2.0], **options)
    for number, pair in enumerate(found.spins[0].reshape(6, 2, -1)):
        model = glasses.realisation(2, number)
        energy, overlap = model.energy(pair[1, :, None]), np.sum(pair.prod(axis=0) * model.occupied)
        measured = found.samples.energy[0, 2 * number + 1], found.samples.overlap[0, 2 * number]
        np.testing.assert_allclose(crystal.sites * np.ravel(measured), [energy, overlap], atol=1e-2)
    monkeypatch.setattr(shapes, "MOST_BLOCKS", 1)
    assert_same(simulate(2, glasses, [2.0], **options), found)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.slow
def test_a_scan_with_observables(all_are_large):
    """Its first model has no field, and so other tables than the rest."""
    square = lattice.square(41, 36)
    models = mpjax.grid(lambda h: mpjax.ising(square, -1, field=h), h=[0, 1.5, 3])
    options = {"along": "h", "paths": 16, "sweeps": 200, "measurements": 50, "interval": 3}
    cut = simulate(0, models, 3.0, observables={"H": mpjax.Model.energy}, **options)
    energies = cut.samples.observables["H"] / square.sites
    np.testing.assert_allclose(energies, cut.samples.energy, atol=1e-5)
    assert models[2].energy(cut.lowest.spins[2]) / square.sites == pytest.approx(energies[2].min())
    all_are_large.undo()
    whole = simulate(1, models, 3.0, **options).magnetization
    assert_agrees(cut.magnetization, whole.value, error=whole.error, within=2e-3)


def test_empty_lanes_do_not_mislead_the_cone(all_are_large, monkeypatch):
    model, widths, retune = mpjax.xy(holed(lattice.square(37, 41))), [], ActivePaths.retune

    def noting(paths, visits):
        retune(paths, visits)
        widths.append(paths.read(paths.batch.states)[0].width.mean())

    monkeypatch.setattr(ActivePaths, "retune", noting)
    simulate(0, model, 0.1, paths=8, sweeps=400, start="ordered", update=CONE)
    cut = widths[-1]
    all_are_large.undo()
    simulate(0, model, 0.1, paths=8, sweeps=400, start="ordered", update=CONE)
    assert cut == pytest.approx(widths[-1], rel=0.03)

"""Large crystals, which are cut into domains. Most tests make a smaller one pass for large."""

import functools

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpjax
from mpjax import Cycle, HeatBath, Metropolis, Overrelaxation, _machine, _random, lattice
from mpjax._backends.domains import plan
from mpjax._backends.domains.backend import InDomains
from mpjax._backends.domains.crystal import Crystal, slots_of
from mpjax._backends.domains.cuts import make_cut
from mpjax._native import binding
from mpjax._running import engine, session
from tests.helpers import always, assert_agrees, assert_same, simulate, slow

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
    "ring": (lambda: mpjax.ising(lattice.chain(3001, shells=3), [1, -1, 1], field=0.4), 3, HeatBath()),
    "glass": (lambda: glass(lattice.cubic(12, 14, 13)), 2.5, Cycle(Metropolis(), HeatBath())),
    "holed glass": (lambda: glass(holed(lattice.triangular(45, 38))), 2.5, Metropolis()),
    "honeycomb": (lambda: mpjax.ising(lattice.honeycomb(30), field=-0.1), 2, Metropolis()),
    "fcc": (lambda: mpjax.ising(lattice.fcc(7, 6, 9), -1), 3, Metropolis()),
    "two strengths": (lambda: mpjax.ising(lattice.square(31, shells=2), [1, -0.3]), 2, Metropolis()),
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

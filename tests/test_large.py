"""Lattices that are large enough to be cut into domains."""

import dataclasses
import tracemalloc

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import ellipk

import mpjax
from mpjax import Cycle, HeatBath, Metropolis, Overrelaxation, _machine, lattice
from mpjax._backends.domains.backend import InDomains
from mpjax._backends.domains.crystal import Crystal
from mpjax._backends.domains.plan import plan_cut
from mpjax._running import session, sweeps
from mpjax._running.active import ActivePaths
from tests.helpers import always, assert_agrees, assert_same, simulate, slow

pytestmark = pytest.mark.filterwarnings("ignore:The single path")

PLANE, BOX = lattice.square(181, 190), lattice.cubic(33, 30, 31)


def onsager_energy(T):
    k = 2 * np.sinh(2 / T) / np.cosh(2 / T) ** 2
    return -(1 + 2 / np.pi * (2 * np.tanh(2 / T) ** 2 - 1) * ellipk(k**2)) / np.tanh(2 / T)


def longest(*values):
    return pytest.param(*values, marks=[pytest.mark.slow, pytest.mark.longest])


@pytest.mark.parametrize(
    ("side", "T", "measurements"),
    [always(2003, 1.4, 1500), longest(4096, 2.0, 4000), longest(2000, 3.0, 25_000)],
)
def test_onsagers_energy_to_five_digits(side, T, measurements, native):
    model = mpjax.ising(lattice.square(side))
    options = {"paths": 16, "sweeps": 400, "interval": 2, "start": "ordered"}
    energy = mpjax.simulate(0, model, T, measurements=measurements, **options).energy
    print(energy, onsager_energy(T))
    assert_agrees(energy, onsager_energy(T), within=3.3e-6)
    assert abs(energy.value - onsager_energy(T)) < 1e-5


@pytest.mark.parametrize(("side", "paths"), [slow(45, 256), longest(128, 4096)])
def test_one_large_path_has_the_energy_of_many_small_ones(side, paths, native):
    """At T = 2 the correlations end within a few sites, so 16 is as good as any size."""
    options = {"sweeps": 200, "start": "random", "update": Cycle(HeatBath(), Overrelaxation())}
    small, large = (mpjax.heisenberg(lattice.cubic(size)) for size in (16, side))
    many = mpjax.simulate(0, small, 2.0, paths=paths, measurements=1000, **options).energy
    one = mpjax.simulate(1, large, 2.0, paths=1, measurements=10_000, **options).energy
    print(one, many)
    assert_agrees(one, many.value, error=many.error, within=1e-4)


@pytest.mark.parametrize(
    ("model", "T", "domains"),
    [(mpjax.ising(PLANE), 2.8, 512), slow(mpjax.heisenberg(BOX), 1.8, 16)],
)
def test_the_correlations_show_no_borders(model, T, domains, native):
    """The bonds across each plane are alike, and spins in far domains are unrelated."""
    shape = model.lattice.shape
    sides = plan_cut(Crystal.of(model.lattice), domains).sides
    axes = range(len(shape))

    def by_plane(model, spins, axis, step):
        grid = spins.reshape(*shape, -1)
        products = (grid * jnp.roll(grid, step, axis)).sum(axis=-1)
        return products.mean(axis=[other for other in axes if other != axis])

    def near(model, spins):
        return jnp.concatenate([by_plane(model, spins, axis, 1) for axis in axes])

    def far(model, spins):
        cut = [axis for axis in axes if sides[axis].count > 1]
        steps = {axis: sides[axis].width * (sides[axis].count // 2) for axis in cut}
        return jnp.array([by_plane(model, spins, *each).mean() for each in steps.items()])

    found = mpjax.simulate(
        0, model, T, paths=128, sweeps=200, measurements=60, interval=12, start="random",
        observables={"near": near, "far": far},
    )  # fmt: skip
    bonds = found.observables["near"]
    misses = (bonds.value - bonds.value.mean()) / bonds.error
    assert bonds.error.max() < 2e-3 and np.abs(misses).max() < 4.5 and 0.75 < misses.std() < 1.25
    borders = np.concatenate([np.arange(side.length) % side.width == 0 for side in sides])
    samples = found.samples.observables["near"]
    trace = samples[..., borders].mean(axis=-1) - samples[..., ~borders].mean(axis=-1)
    assert_agrees(mpjax.stats.mean(trace), 0, within=3e-4)
    assert_agrees(found.observables["far"], 0, within=3e-4)


@pytest.mark.parametrize(
    ("model", "T", "update"),
    [
        (mpjax.ising(lattice.square(1501, 1490)), [2.2, 2.2001], Metropolis()),
        (mpjax.xy(lattice.cubic(61, 47, 45)), [2.5, 2.501], HeatBath()),
        (mpjax.xy(lattice.triangular(301, 280)), [1.5, 1.501], Metropolis(proposal="cone")),
    ],
)
@pytest.mark.parametrize("tempering", [False, True])
def test_threads_change_nothing(model, T, update, tempering, native, monkeypatch):
    """Some ladders have a thread each, and those that are left over share the threads."""
    options = {"paths": 1, "sweeps": 44, "measurements": 2, "start": "random", "keep_spins": True}
    results = []
    for threads in (1, 2, 7):
        monkeypatch.setattr(_machine, "cores", lambda threads=threads: threads)
        results.append(simulate(0, model, T, update=update, tempering=tempering, **options))
        assert_same(results[-1], results[0])


@pytest.mark.slow
def test_loops_of_sweeps_give_the_paths_of_simulate(native):
    """Under `jit` a coupling by shell is a table for each bond, and the kernel sees it repeat."""
    model = mpjax.heisenberg(lattice.square(181, 170, shells=2).without([5]), [1, -0.2])
    found = simulate(3, model, 1.0, paths=8, sweeps=5, keep_spins=True)
    first = mpjax.initial_spins(3, model, 8, "both")
    np.testing.assert_array_equal(mpjax.sweep(3, model, first, 1.0, 5), found.spins)
    assert isinstance(sweeps._backend("native", model.lattice, Metropolis(), "cpu"), InDomains)
    loop = jax.jit(lambda spins: mpjax.sweep(3, model, spins, 1.0, 5))
    for platform in ("cuda", "tpu"):
        assert "mpjax_" not in loop.trace(first).lower(lowering_platforms=(platform,)).as_text()


@pytest.mark.parametrize("options", [{}, {"update": mpjax.Wolff()}, {"backend": "jax"}])
@pytest.mark.slow
@pytest.mark.always
def test_every_route_starts_from_the_same_spins(options):
    model = mpjax.ising(PLANE)
    found = simulate(3, model, 2.0, paths=2, sweeps=0, start="random", keep_spins=True, **options)
    np.testing.assert_array_equal(found.spins, mpjax.initial_spins(3, model, 2))


def test_a_run_that_began_on_earlier_streams_is_not_cut(native, monkeypatch, tmp_path):
    model, options = mpjax.ising(PLANE), {"sweeps": 5, "start": "random"}
    with monkeypatch.context() as earlier:
        earlier.setattr(session, "STREAMS", 2)
        simulate(0, model, 2.0, paths=2, checkpoint=tmp_path, **options)
    more = simulate(0, model, 2.0, paths=3, checkpoint=tmp_path, **options)
    as_on_those_streams = [-45324, -45864, -45092]
    np.testing.assert_allclose(more.samples.energy[:, 0] * PLANE.sites, as_on_those_streams)


def test_bonds_that_a_user_replaced_are_heeded(native):
    moved = dataclasses.replace(PLANE, bonds=np.r_[PLANE.bonds[:-1], [[0, 3]]].astype(np.int32))
    assert not InDomains.serves(moved, Metropolis()) and InDomains.serves(PLANE, Metropolis())


def test_a_density_of_states_keeps_the_lattice_whole(native, monkeypatch):
    """Its weights need the total energy after each move."""

    def stop(paths, steps):
        raise InterruptedError(type(paths.shape.backend).__name__)

    monkeypatch.setattr(ActivePaths, "advance", stop)
    with pytest.raises(InterruptedError, match=r"^Native$"):
        mpjax.density_of_states(0, mpjax.ising(PLANE), work=1e11)


@pytest.mark.parametrize("kind", [mpjax.ising, mpjax.heisenberg])
def test_the_hosts_tables_follow_the_cell(kind, native, tmp_path):
    simulate(0, kind(lattice.square(2000)), 2.0, paths=1, sweeps=1).save(tmp_path / "first.nc")
    tracemalloc.start()
    model = kind(lattice.square(2000), field=0.1)
    simulate(0, model, 2.0, paths=1, sweeps=1).save(tmp_path / "large.nc")
    loaded, peak = mpjax.load(tmp_path / "large.nc"), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < model.lattice.sites and (tmp_path / "large.nc").stat().st_size < 2e5
    assert np.array_equal(loaded.model.lattice.bonds, model.lattice.bonds)


def test_what_is_too_large_is_refused_with_a_size_that_fits(monkeypatch):
    monkeypatch.setattr(_machine, "available_memory", lambda: 2e9)
    with pytest.raises(MemoryError, match=r"about 500x500x500 cells would fit"):
        lattice.cubic(3000)
    with pytest.raises(MemoryError, match=r"about 11180x11180x1 cells would fit"):
        lattice.cubic(10**5, 10**5, 1)
    for options in ({}, {"update": mpjax.Wolff()}, {"backend": "jax"}):
        tracemalloc.start()
        with pytest.raises(MemoryError, match=r"about (\d+)x\1x\1 cells would fit"):
            mpjax.simulate(0, mpjax.heisenberg(lattice.cubic(480), -1), 1.0, paths=1, **options)
        assert tracemalloc.get_traced_memory()[1] < 1e8
        tracemalloc.stop()

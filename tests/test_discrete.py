"""Potts, clock and Blume-Capel spins under each update, against sums over all their states."""

import dataclasses
import functools

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpjax
from mpjax import Cycle, HeatBath, Metropolis, SwendsenWang, Wolff, lattice, stats
from mpjax._backends import choice
from mpjax._running import engine
from tests import enumeration
from tests.helpers import always, assert_agrees, forbid_sweeps, simulate, slow

# Two triangles and a square that share sides, a bond that stands twice, and a loose end.
KNOT = lattice.from_bonds([(0, 1), (1, 2), (2, 0), (2, 3), (3, 0), (3, 4), (4, 1), (1, 2), (4, 5)])
J = np.array([-1.0, 0.6, -0.8, -0.5, 1.0, -0.7, 0.9, -0.3, 0.4])
FIELD = np.array([0.5, -0.3, 0.0, 0.8, 0.2, -0.6])
TEMPERATURES = np.array([0.6, 1.5])

FRUSTRATED = {
    "potts": ("potts", {"q": 3, "field": FIELD}),
    "clock": ("clock", {"q": 5, "field": [0.3, -0.2], "anisotropy": 0.3, "biquadratic": -0.2}),
    "blume-capel": ("blume_capel", {"crystal_field": FIELD[::-1], "field": 0.3}),
    "potts 2": ("potts", {"q": 2, "field": -0.4}),
    "potts 6": ("potts", {"q": 6, "field": 0.7}),
    "clock 2": ("clock", {"q": 2, "field": [0.3, 1.0]}),
    "clock 6": ("clock", {"q": 6, "field": 0.4, "cubic_anisotropy": 0.5}),
    "spin 1/2": ("blume_capel", {"spin": 0.5, "field": FIELD}),
    "spin 3/2": (
        "blume_capel",
        {"spin": 1.5, "crystal_field": 1.2, "field": 0.3, "biquadratic": -0.1},
    ),
}
USUAL = list(FRUSTRATED)[:3]
UPDATES = {
    "metropolis": Metropolis(),
    "random order": Metropolis("random"),
    "heat bath": HeatBath(),
    "swendsen-wang": SwendsenWang(),
    "wolff": Cycle(*[Wolff()] * 4),
}


@functools.cache
def frustrated(name):
    kind, options = FRUSTRATED[name]
    return enumeration.both(kind, KNOT, J=J, **options)


def assert_exact(model, summed, update, **options):
    only_clusters = update in (UPDATES["swendsen-wang"], UPDATES["wolff"])
    if only_clusters and not model._space.mirrors_reach_every_state:
        update = Cycle(Metropolis(), update)
    lengths = {"paths": 512, "sweeps": 1000, "measurements": 1500, "interval": 2}
    result = simulate(0, model, TEMPERATURES, update=update, **lengths, **options)
    for name, expected in summed.quantities(TEMPERATURES).items():
        assert_agrees(getattr(result, name), expected, within=0.006, name=name)


def cases():
    """CI runs each update on each usual model, on both back ends."""
    for name in FRUSTRATED:
        for update in UPDATES:
            yield (name, update, "native") if name in USUAL else always(name, update, "native")
            yield (always if name in USUAL else slow)(name, update, "jax")


@pytest.mark.parametrize(("name", "update", "backend"), list(cases()), indirect=["backend"])
def test_against_enumeration(name, update, backend):
    assert_exact(*frustrated(name), UPDATES[update], backend=backend)


@pytest.mark.parametrize(
    "name", [(always if each == "blume-capel" else slow)(each) for each in USUAL]
)
def test_the_form_for_accelerators_against_enumeration(name, monkeypatch):
    monkeypatch.setattr(engine, "make_backend", lambda *_: choice.on_accelerator(2))
    update = Cycle(Metropolis(), HeatBath(), SwendsenWang())
    assert_exact(*frustrated(name), update, backend="jax")


@pytest.mark.parametrize(
    ("name", "platform"), [always(n, p) for n in USUAL for p in ("cuda", "tpu")]
)
def test_it_lowers_for_accelerators(name, platform):
    update = Cycle(Metropolis(), HeatBath(), SwendsenWang())

    @jax.jit
    def run(key, model, T):
        return mpjax.sweep(key, model, mpjax.initial_spins(key, model, 24), T, 100, update)

    exported = jax.export.export(run, platforms=[platform])
    assert "custom_call" not in exported(jax.random.key(0), frustrated(name)[0], 2.0).mlir_module()


@pytest.mark.slow
@pytest.mark.always
@pytest.mark.parametrize("update", ["metropolis", "heat bath", "swendsen-wang"])
@pytest.mark.parametrize(
    ("kind", "shape", "options"),
    [
        ("potts", lattice.triangular(3), {"q": 3, "J": -1.0}),  # six neighbours and one J
        ("potts", lattice.square(2, 4, periodic=False, shells=2), {"q": 4, "J": 0.8}),
        ("clock", lattice.triangular(3), {"q": 3, "J": 0.3}),
        ("blume_capel", lattice.triangular(3), {"J": 0.3, "crystal_field": 0.7}),
        ("potts", lattice.chain(2, periodic=False), {"q": 40, "J": 1.0, "field": 0.5}),
        ("clock", lattice.chain(2, periodic=False), {"q": 1000, "field": 0.5}),
        ("blume_capel", lattice.chain(3), {"J": 0.01, "spin": 9, "crystal_field": 0.5}),
    ],
    ids=str,
)
def test_the_plainest_models_and_those_of_many_states(kind, shape, options, update, native):
    assert_exact(*enumeration.both(kind, shape, **options), UPDATES[update], backend=native)


@pytest.mark.parametrize("backend", ["native", slow("jax")], indirect=True)
def test_clock_spins_with_tensors(backend):
    tensors = np.random.default_rng(0).normal(size=(9, 2, 2)) / 2
    model, summed = enumeration.both("clock", KNOT, 3, tensors, anisotropy_matrix=np.diag([0.3, 0]))
    assert_exact(model, summed, Cycle(Metropolis(), HeatBath()), backend=backend)


@pytest.mark.parametrize("backend", ["native", always("jax")], indirect=True)
def test_two_potts_states_and_four_clock_states_are_ising_spins(backend):
    square, T = lattice.square(6, shells=2), np.array([0.7, 1.3])

    def run(key, model):
        options = {"paths": 256, "sweeps": 600, "measurements": 600, "interval": 2}
        return simulate(key, model, T, backend=backend, **options)

    def assert_twins(found, twin, name):
        assert_agrees(found, twin.value, error=twin.error, within=0.02, name=name)

    # delta(s, s') is (1 + S S') / 2, and delta(s, 0) is (1 + S) / 2.
    potts = run(0, mpjax.potts(square, 2, [1.0, -0.3], field=0.2))
    twin = run(1, mpjax.ising(square, [0.5, -0.15], field=0.1))
    assert_twins(potts.energy, twin.energy - (2 * 0.5 - 2 * 0.15 + 0.1), "energy")
    assert_twins(potts.uniform_susceptibility[1], twin.uniform_susceptibility[1] / 2, "dM/dh")
    for name in ("heat_capacity", "order_parameter", "binder", "magnetization_vector"):
        assert_twins(getattr(potts, name), getattr(twin, name), name)

    # x + y and x - y are two Ising spins.
    clock = run(2, mpjax.clock(square, 4, [1.0, -0.3], field=[0.2, 0]))
    assert_twins(clock.energy, 2 * twin.energy, "energy")
    assert_twins(clock.heat_capacity, 2 * twin.heat_capacity, "heat capacity")
    assert_twins(clock.magnetization_vector[:, :1], twin.magnetization_vector, "M")


@pytest.mark.parametrize("kind", ["potts", "clock"])
@pytest.mark.parametrize("q", [2, 3])
def test_a_fixed_order_reaches_every_state_of_a_hot_ring(kind, q, backend):
    model, summed = enumeration.both(kind, lattice.chain(4), q)
    result = simulate(0, model, 1e6, paths=4000, sweeps=60, start="ordered", backend=backend)
    expected = summed.quantities([1e6])["magnetization"][0]
    assert_agrees(result.magnetization, expected, within=0.01)


@pytest.mark.parametrize("update", [Metropolis(), HeatBath()], ids=str)
def test_rare_excitations_keep_their_weight(update, native):
    """One spin in a million leaves the state that the field favours."""
    model, T = mpjax.potts(lattice.chain(128), 3, J=0.0, field=1.0), 1 / np.log(2e6)
    result = simulate(
        0, model, T, paths=512, sweeps=50, measurements=6000, interval=2, update=update
    )
    assert_agrees(1e6 * (1 + result.energy), 1.0, within=0.1)


@given(
    kind=st.sampled_from(["potts", "clock", "blume_capel"]),
    count=st.integers(2, 1024),
    seed=st.integers(0, 9),
)
@settings(max_examples=20)
def test_a_space_knows_its_states(kind, count, seed):
    size = {"spin": (count - 1) / 2} if kind == "blume_capel" else {"q": count}
    model = getattr(mpjax, kind)(KNOT, **size)
    space, states = model._space, model.states
    assert len(np.unique(states, axis=0)) == len(states) == space.volume == count
    nudged = states + 3e-5 * np.random.default_rng(seed).uniform(-1, 1, states.shape)
    np.testing.assert_array_equal(space.checked("spins", nudged), states)
    mirrors = [count - 1] if kind == "blume_capel" or count == 2 else list(range(count))
    assert space.mirrors.tolist() == mirrors
    assert space.mirrors_reach_every_state == (kind != "blume_capel" or count == 2)
    vectors = space.embedded(states)
    np.testing.assert_allclose(vectors.mean(axis=0), 0, atol=1e-6)
    assert np.linalg.norm(vectors, axis=1).max() == pytest.approx(space.length)


@pytest.mark.parametrize("name", FRUSTRATED)
def test_the_energy_is_the_stated_one(name):
    model, summed = frustrated(name)
    energies = jax.vmap(model.energy)(summed.spins[::7])
    np.testing.assert_allclose(energies, summed.energies[::7], atol=1e-5)


POTTS, SQUARE = mpjax.potts(KNOT, 3), lattice.square(4)
CAPEL = mpjax.blume_capel(KNOT)


def run(model, **options):
    return lambda: mpjax.simulate(0, model, 1.0, sweeps=5, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mpjax.potts(KNOT, 1), "q must be at least 2"),
        (lambda: mpjax.clock(KNOT, 2.5), "q must be a whole number"),
        (lambda: mpjax.clock(KNOT, 10**6), "q must be at most 1,024"),
        (lambda: mpjax.potts(KNOT, True), "q must be a whole number"),
        (lambda: mpjax.blume_capel(KNOT, spin=0.7), "multiple of 0.5"),
        (lambda: mpjax.blume_capel(KNOT, spin=0), "greater than zero"),
        (lambda: mpjax.potts(KNOT, 3, np.eye(3)), "J has shape .* must be a number"),
        (lambda: mpjax.potts(KNOT, 3, field=[0, 0, 1]), "field must have shape"),
        (run(dataclasses.replace(POTTS, anisotropy=0.1)), "anisotropy makes no sense for 3-state"),
        (run(dataclasses.replace(POTTS, moments=(1.0,) * 6)), "moments makes no sense"),
        (run(dataclasses.replace(mpjax.xy(KNOT), crystal_field=1.0)), "crystal_field makes no"),
        (run(dataclasses.replace(POTTS, components=2)), "do not have 2 components"),
        (run(POTTS, start=np.full((6, 1), 3)), r"whole numbers from 0 to 2, but one is \[3\]"),
        (run(POTTS, start=np.full((6, 1), 0.5)), "whole numbers from 0 to 2"),
        (run(mpjax.clock(KNOT, 3), start=np.tile([0, 1], (6, 1))), "multiples of 120 degrees"),
        (run(mpjax.blume_capel(KNOT, spin=1.5), start=np.ones((6, 1))), "from -1.5 to 1.5"),
        (lambda: mpjax.sweep(0, POTTS, -np.ones((6, 1)), 1.0), "spins must hold whole numbers"),
        (run(POTTS, update=Cycle(HeatBath(), mpjax.Overrelaxation())), "Overrelaxation.*Potts"),
        (run(CAPEL, update=Wolff()), "Blume-Capel spins cannot reach every state"),
        (run(mpjax.clock(KNOT, 4, np.diag([1, 2])), update=Wolff()), "Wolff.*J as a tensor"),
        (lambda: POTTS.local_field(np.zeros((6, 1))), "Potts spins are labels"),
        (lambda: mpjax.grid(lambda q: mpjax.potts(KNOT, q), q=[2, 3]), "3-state Potts and the"),
        (
            run(
                mpjax.potts(SQUARE, 3),
                observables={"S": mpjax.StructureFactor([0, 1], neutron=True)},
            ),
            "no direction for neutrons",
        ),
        (run(mpjax.potts(SQUARE, 3), observables={"k": mpjax.VectorChirality()}), "needs XY"),
        (run(mpjax.clock(SQUARE, 6), observables={"Y": mpjax.HelicityModulus()}), "needs XY"),
    ],
)
def test_bad_input_is_refused_before_any_work(call, message, monkeypatch):
    forbid_sweeps(monkeypatch)
    with pytest.raises(ValueError, match=message):
        call()


def test_an_update_of_ones_own_must_stay_among_the_states():
    with pytest.raises(ValueError, match="must return whole numbers from 0 to 2"):
        run(POTTS, update=lambda key, model, spins, T: spins + 1, paths=8)()


@pytest.mark.slow
def test_an_update_of_ones_own_may_round_its_clock_spins():
    def turn_all(key, model, spins, T):
        angle = 2 * np.pi / 5 * jax.random.randint(key, (), 0, 5)
        cos, sin = jax.numpy.cos(angle), jax.numpy.sin(angle)
        return spins @ jax.numpy.array([[cos, sin], [-sin, cos]])

    assert_exact(*enumeration.both("clock", KNOT, 5, J), Cycle(turn_all, Metropolis()))


def test_traced_spins_outside_the_space_give_nan_in_their_paths(backend):
    model = mpjax.clock(KNOT, 20)
    spins = np.tile(model.states[3], (3, 6, 1))
    spins[1, 2], spins[2, 0] = [0.6, 0.8], np.nan
    swept = jax.jit(lambda s: mpjax.sweep(0, model, s, 1.0, 3, SwendsenWang(), backend))(spins)
    assert np.isnan(swept).all(axis=(1, 2)).tolist() == [False, True, True]


@pytest.mark.slow
@pytest.mark.always
@pytest.mark.parametrize(
    ("model_of", "critical"),
    [
        (lambda square: mpjax.potts(square, 3), 1 / np.log(1 + np.sqrt(3))),
        (lambda square: mpjax.clock(square, 4), 1 / np.log(1 + np.sqrt(2))),
    ],
)
def test_binder_cumulants_cross_at_the_exact_temperature(model_of, critical, native):
    T, update = critical * np.linspace(0.985, 1.015, 6), Cycle(*[Metropolis()] * 4, SwendsenWang())
    small, large = (
        mpjax.simulate(
            size, model_of(lattice.square(size)), T, paths=64, sweeps=400, measurements=400,
            update=update,
        ).binder
        for size in (16, 32)
    )  # fmt: skip
    crossing = stats.binder_crossing(T, small, large).temperature
    print(crossing)
    assert_agrees(crossing, critical, within=0.002)

"""`update.sweep` as a pure function, and updates that users write."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpjax
from mpjax import Cycle, HeatBath, Metropolis, Overrelaxation, SwendsenWang, Wolff, lattice, stats
from mpjax._backends.by_hand import by_hand
from mpjax._model.layout import lay_out
from mpjax._random import QuickKey
from tests import exact
from tests.helpers import assert_agrees, simulate, slow, unit_spins

MODEL = mpjax.heisenberg(lattice.chain(5))
KEYS = jax.random.split(jax.random.key(0), 6)
SPINS = unit_spins(0, 6, 5, 3).astype(np.float32)
UPDATES = [
    Metropolis(),
    Metropolis("random", "cone"),
    Metropolis(proposal="angles"),
    HeatBath(),
    Overrelaxation(),
    SwendsenWang(),
    Wolff(),
    Cycle(HeatBath(), Overrelaxation(), Overrelaxation()),
]


@pytest.mark.parametrize("update", [*map(slow, UPDATES[2:5]), *UPDATES[:2], *UPDATES[5:]], ids=str)
@pytest.mark.slow
def test_vmap_equals_a_loop_and_lowers_for_accelerators(update):
    T = jnp.linspace(0.5, 2, 6)
    batched = jax.jit(jax.vmap(update.sweep, (0, None, 0, 0)))
    looped = [
        update.sweep(key, MODEL, spins, t) for key, spins, t in zip(KEYS, SPINS, T, strict=True)
    ]
    np.testing.assert_allclose(batched(KEYS, MODEL, SPINS, T), looped, atol=1e-4)
    assert not np.allclose(looped, SPINS, atol=0.1)
    for platform in ("cuda", "tpu"):
        exported = jax.export.export(batched, platforms=[platform])(KEYS, MODEL, SPINS, T)
        assert exported.platforms == (platform,)
        assert "custom_call" not in exported.mlir_module()


@pytest.mark.slow
def test_vmap_over_models_and_nested_vmap():
    def sweep(key, J):
        return Metropolis().sweep(key, mpjax.heisenberg(MODEL.lattice, J), SPINS[0], 1.0)

    couplings = jnp.array([-1.0, 2.0])
    expected = [[sweep(key, float(J)) for key in KEYS] for J in couplings]
    np.testing.assert_allclose(
        jax.vmap(jax.vmap(sweep, (0, None)), (None, 0))(KEYS, couplings), expected, atol=1e-5
    )
    swapped = jax.vmap(jax.vmap(sweep, (None, 0)), (0, None))(KEYS, couplings)
    np.testing.assert_allclose(swapped.swapaxes(0, 1), expected, atol=1e-5)


def test_scan_of_sweeps_samples_the_ring():
    def path(key):
        def step(spins, key):
            return Metropolis().sweep(key, MODEL, spins, 1.0), None

        return MODEL.energy(jax.lax.scan(step, SPINS[0], jax.random.split(key, 60))[0]) / 5

    energies = jax.jit(jax.vmap(path))(jax.random.split(KEYS[0], 8000))
    assert_agrees(stats.mean(energies), exact.ring(3, 5, 1.0)["energy"], within=0.004)


def test_overrelaxation_conserves_the_energy():
    model = mpjax.heisenberg(
        MODEL.lattice, np.random.default_rng(1).normal(size=(5, 3, 3)), field=0.4
    )
    swept = Overrelaxation().sweep(KEYS[0], model, SPINS[0], 1.0)
    np.testing.assert_allclose(model.energy(swept), model.energy(SPINS[0]), atol=1e-5)
    assert np.abs(swept - SPINS[0]).max() > 0.5


def test_compiled_size_does_not_grow_with_neighbours_or_colours():
    def lines(shells):
        model = mpjax.heisenberg(lattice.cubic(7, shells=shells))
        sweep = jax.jit(lambda key, spins: Metropolis().sweep(key, model, spins, 1.0))
        return sweep.lower(KEYS[0], unit_spins(0, 343, 3)).as_text().count("\n")

    assert lines(12) < 1.3 * lines(2)


def sweep_with(J=1.0, T=1.0, scale=1.0):
    model = mpjax.heisenberg(MODEL.lattice, J)
    return Metropolis().sweep(KEYS[0], model, scale * SPINS[0], T).sum()


@pytest.mark.parametrize("name", ["J", "T", "scale"])
def test_a_sweep_refuses_to_be_differentiated(name):
    def function(x):
        return sweep_with(**{name: x})

    for transformed in (jax.grad(function), jax.grad(jax.jit(function)), jax.jacfwd(function)):
        with pytest.raises(TypeError, match=r"mpjax\.expectation"):
            transformed(1.0)


@dataclasses.dataclass
class Shake:
    """Metropolis on all spins at once."""

    step: float

    def sweep(self, key, model, spins, temperature):
        move, accept = jax.random.split(key)
        trial = spins + self.step * jax.random.normal(move, spins.shape)
        trial /= jnp.linalg.norm(trial, axis=1, keepdims=True)
        gain = model.energy(spins) - model.energy(trial)
        return jnp.where(jax.random.uniform(accept) < jnp.exp(gain / temperature), trial, spins)


@pytest.mark.slow
def test_own_update_alone_and_in_a_cycle():
    model = mpjax.heisenberg(lattice.chain(5), [1.0, 1.0, -0.5, 1.0, 0.3], field=0.2)
    reference = simulate(
        0, model, 1.0, paths=2000, sweeps=100, measurements=100, update=HeatBath()
    ).energy
    for update in (Shake(0.4), Cycle(Shake(0.4).sweep, Overrelaxation())):
        result = simulate(1, model, 1.0, paths=512, sweeps=300, measurements=100, update=update)
        assert result.parameters["backend"] == "jax"
        assert_agrees(result.energy, reference.value, error=reference.error, within=0.005)


@pytest.mark.slow
def test_a_changed_update_is_compiled_afresh():
    update = Shake(0.0)
    options = {"paths": 8, "sweeps": 20, "start": SPINS[0], "update": update, "keep_spins": True}
    with pytest.warns(RuntimeWarning, match="stuck"):
        np.testing.assert_allclose(simulate(0, MODEL, 1.0, **options).spins[0], SPINS[0], atol=1e-5)
    update.step = 0.5
    assert np.abs(simulate(0, MODEL, 1.0, **options).spins - SPINS[0]).max() > 0.5


@pytest.mark.parametrize(
    ("update", "message"),
    [
        (lambda key, model, spins, T: spins[0], "must return spins of shape"),
        (lambda key, model, spins, T: 1.1 * spins, "must return spins of unit length"),
    ],
)
def test_a_faulty_update_is_caught(update, message):
    with pytest.raises(ValueError, match=message):
        mpjax.simulate(0, MODEL, 1.0, paths=8, sweeps=2, update=update)


@pytest.mark.slow
def test_sweeps_can_be_debugged_without_jit():
    def both():
        return Metropolis().sweep(KEYS[0], MODEL, SPINS[0], 1.0), mpjax.sweep(0, MODEL, SPINS, 1.0)

    with jax.disable_jit():
        stepwise = both()
    for found, expected in zip(stepwise, both(), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-5)


def test_native_packing_changes_no_spin_and_stays_out_of_an_export(native):
    batched = jax.jit(jax.vmap(Metropolis().sweep, (0, None, 0, None)))
    arguments = KEYS, MODEL, SPINS, 1.0
    lowered = batched.lower(*arguments).as_text()
    assert "mpjax_take_block" in lowered and "mpjax_draw" in lowered
    exported = jax.export.export(batched)(*arguments)
    np.testing.assert_allclose(exported.call(*arguments), batched(*arguments), atol=1e-6)


@given(lanes=st.sampled_from([4, 8, 12, 32]), count=st.integers(1, 30), stream=st.integers(0, 9))
@settings(max_examples=8)
@pytest.mark.slow
@pytest.mark.always
def test_the_kernels_draw_what_jax_draws(lanes, count, stream):
    random = np.random.default_rng(count)
    words, counters = (random.integers(2**32, size=n, dtype=np.uint32) for n in ((2, lanes), count))
    backend = dataclasses.replace(by_hand(8, "cpu"), lanes=lanes)
    found = jax.jit(lambda words: backend.key_of_sweep(words, 0).draw(stream, counters))(words)
    np.testing.assert_array_equal(found, QuickKey(*words).draw(stream, counters))


@given(paths=st.integers(2, 80), sites=st.integers(2, 150), components=st.integers(1, 3))
@settings(max_examples=8)
@pytest.mark.slow
@pytest.mark.always
def test_a_block_is_taken_out_and_put_back_with_and_without_the_kernels(paths, sites, components):
    backend, (layout, _) = by_hand(2**10, "cpu"), lay_out(mpjax.lattice.chain(sites), False)
    spins = np.arange(paths * sites * components, dtype=np.float32).reshape(paths, sites, -1)
    last = (paths - 1) // backend.lanes

    def negate_the_last_block(spins):
        block = jnp.stack(backend.take_block(spins, layout, jnp.int32(last)))
        lanes = jnp.arange(backend.lanes) + last * backend.lanes
        new = tuple(jnp.where(lanes < paths, -block, jnp.nan))
        return block, backend.put_block(spins, layout, jnp.int32(last), new)

    compiled = jax.jit(negate_the_last_block)
    taken = np.minimum(np.arange(backend.lanes) + last * backend.lanes, paths - 1)
    signs = np.where(np.arange(paths) < taken[0], 1, -1)[:, None, None]
    for block, changed in (compiled(spins), jax.export.export(compiled)(spins).call(spins)):
        np.testing.assert_array_equal(block.T, spins[taken][:, layout.to_kernel])
        np.testing.assert_array_equal(changed, signs * spins)

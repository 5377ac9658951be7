"""Each way to share a loop of sweeps among four devices: python -m tests.sharded_loops BACKEND."""

import functools
import sys

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import AxisType, NamedSharding
from jax.sharding import PartitionSpec as P

import mpjax

jax.config.update("jax_num_cpu_devices", 4)
MODEL = mpjax.heisenberg(mpjax.lattice.square(3, 4), field=0.2)
KEY, PATHS = jax.random.key(0), 72
KEYS, T = jax.random.split(KEY, PATHS), jnp.linspace(0.5, 2, PATHS)
SPINS = mpjax.initial_spins(KEY, MODEL, PATHS)


def loop(key, spins, T):
    """With one key, or one for each path."""

    def step(spins, number):
        fold = jax.vmap(jax.random.fold_in, (0, None)) if key.ndim else jax.random.fold_in
        return mpjax.sweep(fold(key, number), MODEL, spins, T, 3, backend=sys.argv[1]), None

    return jax.lax.scan(step, spins, jnp.arange(2))[0]


def agree(found, expected, name):
    np.testing.assert_array_equal(found, expected, err_msg=name)
    assert {each.data.shape[0] for each in found.addressable_shards} == {PATHS // 4}, name


WITH_ONE_KEY, WITH_OWN_KEYS = jax.jit(loop)(KEY, SPINS, T), jax.jit(loop)(KEYS, SPINS, T)
assert np.abs(WITH_ONE_KEY - WITH_OWN_KEYS).max() > 1

for kind in (AxisType.Auto, AxisType.Explicit):
    mesh = jax.make_mesh((4,), ("paths",), axis_types=(kind,))
    keys, spins, temperatures = jax.device_put((KEYS, SPINS, T), NamedSharding(mesh, P("paths")))
    with jax.set_mesh(mesh):
        agree(jax.jit(loop)(KEY, spins, temperatures), WITH_ONE_KEY, f"jit, {kind}")
        agree(jax.jit(jax.vmap(loop))(keys, spins, temperatures), WITH_OWN_KEYS, f"vmap, {kind}")
        assert (
            "all-gather" not in jax.jit(loop).lower(keys, spins, temperatures).compile().as_text()
        )
        np.testing.assert_array_equal(mpjax.initial_spins(KEY, MODEL, PATHS), SPINS)
    eager = functools.partial(mpjax.sweep, KEY, MODEL, temperature=1.0, backend=sys.argv[1])
    agree(eager(spins), eager(SPINS), f"without jit, {kind}")

for checks in (True, False):
    mapped = functools.partial(jax.shard_map, mesh=mesh, out_specs=P("paths"), check_vma=checks)
    shared = jax.jit(mapped(loop, in_specs=(P(), P("paths"), P("paths"))))
    agree(shared(KEY, spins, temperatures), WITH_ONE_KEY, f"one key, {checks}")

    own = jax.jit(mapped(jax.vmap(loop), in_specs=P("paths")))
    agree(own(keys, spins, temperatures), WITH_OWN_KEYS, f"a key for each path, {checks}")

    by_hand = jax.vmap(lambda key, spins: mpjax.HeatBath().sweep(key, MODEL, spins, 1.0))
    found = jax.jit(mapped(by_hand, in_specs=P("paths")))(keys, spins)
    agree(found, jax.jit(by_hand)(KEYS, SPINS), f"an update's own sweep, {checks}")

    def from_scratch(keys):
        return loop(keys[0], mpjax.initial_spins(keys[0], MODEL, PATHS // 4), 1.0)

    expected = np.concatenate([jax.jit(from_scratch)(each) for each in KEYS.reshape(4, -1)])
    found = jax.jit(mapped(from_scratch, in_specs=P("paths")))(keys)
    agree(found, expected, f"a key for each device, {checks}")

"""One leg of a batch's trajectories, by the kernels in _native/src/dynamics."""

import jax
import jax.numpy as jnp

from mpjax._backends.batch import Batch, Steps
from mpjax._backends.domains.backend import InDomains
from mpjax._backends.domains.plan import OF_NUMBERS, plan_cut
from mpjax._backends.native import Native
from mpjax._dynamics.setting import Leg, Method, Setting
from mpjax._native import binding


def moved(
    method: Method, setting: Setting, keys: jax.Array, spins: jax.Array, blocks: jax.Array, leg: Leg
) -> tuple[jax.Array, jax.Array]:
    """The new spins, and if the leg records the (blocks, 4, lanes) energy and sum of the spins."""
    assert isinstance(method.backend, Native)
    tables = setting.system.tables
    system = setting.system._replace(
        tables=tables._replace(terms=(*tables.terms, setting.mobility))
    )
    rows = {"settings": _settings(method, leg), "conditions": leg.conditions.ravel()}
    own = [binding.Table(name, len(row), row, None) for name, row in rows.items()]

    zeros, ones = (jnp.full(keys[:, 0].shape, each) for each in (jnp.int32(0), jnp.float32(1)))
    batch = Batch(spins, keys, zeros, ones, ones, states=(None,), rung=zeros, swaps=zeros)
    steps = Steps(blocks, first_sweep=leg.number, measurements=1, interval=leg.steps)
    batch, records = method.backend.call_kernel("dynamics", own, system, batch, steps)
    return batch.spins, records[:, 0]


def _settings(method: Method, leg: Leg) -> jax.Array:
    """As `Settings` in course.h."""
    corrections = leg.corrections, leg.dipolar_corrections
    return jnp.array([leg.step, *corrections, leg.records, _ends_clash(method)], jnp.float32)


def _ends_clash(method: Method) -> bool:
    """Whether the colours of a stack of slabs may fail to go round its periodic side."""
    if not isinstance(method.backend, InDomains):
        return False
    plan = plan_cut(method.backend.crystal, OF_NUMBERS)
    assert plan
    side = plan.sides[plan.axis]
    return side.periodic and side.length % plan.thickness > 0

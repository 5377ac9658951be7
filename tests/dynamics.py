"""Models that move, and an independent integrator for them."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np

import mpjax
from mpjax import lattice

ONE = lattice.chain(1, periodic=False)
HBAR, BOHR_MAGNETON = 0.6582119569, 0.05788381806  # meV ps, and meV / T


def runge_kutta(model, spins, time, damping=0.0, field=None, momenta=1.0, steps=2000):
    """One path by the classical rule in float64, with nothing but the model's energy."""
    rates = np.reshape(1 / (momenta * (1 + np.square(damping))), (-1, 1))

    def velocity(t, S):
        h = model.local_field(S) + (0 if field is None else field(t))
        torque = jnp.cross(S, h)
        return -rates * (torque + np.reshape(damping, (-1, 1)) * jnp.cross(S, torque))

    def step(number, S):
        t, dt = number * time / steps, time / steps
        a = velocity(t, S)
        b = velocity(t + dt / 2, S + dt / 2 * a)
        c = velocity(t + dt / 2, S + dt / 2 * b)
        return S + dt / 6 * (a + 2 * b + 2 * c + velocity(t + dt, S + dt * c))

    with jax.enable_x64():
        return np.array(jax.lax.fori_loop(0, steps, step, jnp.asarray(spins, float)))


def ferrimagnet(**more):
    """Caesium chloride, whose atoms have unequal moments."""
    usual = {"units": "meV", "sign": "+", "pairs": "once", "spin_length": 1, "moments": [3, 1]}
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    return mpjax.Material(
        3 * np.eye(3), [[0, 0, 0], [0.5, 0.5, 0.5]], [(0, 1, -each, 2.0) for each in corners],
        **usual | more,
    )  # fmt: skip


def _random(seed, *shape):
    return np.random.default_rng(seed).normal(size=shape)


def every_built_in_term():
    box = lattice.triangular((3, 4))
    return mpjax.heisenberg(
        box, 0.5 * _random(0, len(box.bonds), 3, 3), field=_random(1, 12, 3), anisotropy=0.4,
        axis=_random(2, 12, 3), anisotropy_matrix=0.3 * _random(3, 3, 3), cubic_anisotropy=0.2,
        biquadratic=0.15,
    )  # fmt: skip


def own_terms():
    box = lattice.triangular(3)
    terms = [
        mpjax.SiteTerm(lambda s, K: K * (s[0] ** 2 - s[1] ** 2) * s[2], K=0.4),
        mpjax.BondTerm(lambda a, b, C: C * a[0] * b[1] * jnp.exp(a[2]), C=0.2),
        mpjax.MultiSpinTerm(lambda s, K: K * s[0] @ jnp.cross(s[1], s[2]), box.loops(3), K=0.3),
    ]
    return mpjax.heisenberg(box, 0.5, terms=terms)


def film(method, J=0.5):
    model = mpjax.heisenberg(lattice.square((4, 3), periodic=(True, False)), J, dipolar=0.4)
    return dataclasses.replace(model, dipolar_method=method)


MODELS = {
    "exchange": lambda: mpjax.heisenberg(lattice.cubic(4)),
    "odd sides": lambda: mpjax.heisenberg(lattice.square((3, 5)), -1.0, field=[0.3, 0, 0.2]),
    "anisotropy": lambda: mpjax.heisenberg(lattice.cubic(4), anisotropy=0.5, axis=[1, 1, 0]),
    "every term": every_built_in_term,
    "vacancies": lambda: mpjax.dilute(every_built_in_term(), np.arange(12) % 5 > 0),
    "direct dipoles": lambda: film("direct"),
    "transformed dipoles": lambda: film("auxiliary"),
    "dipoles alone": lambda: film("auxiliary", J=0.0),
    "own terms": own_terms,
}

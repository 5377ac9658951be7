"""Bonds and tensors on atoms whose values JAX is tracing.

Those cannot be looked at. So a zero is kept, and what would be an error gives NaN.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from mpjax._materials.pairs import Link, Pair, reverse_of
from mpjax._materials.symmetry.forms import TYPED, Form
from mpjax._materials.symmetry.group import Action
from mpjax._materials.symmetry.images import class_of

_AS_IT_IS = Form(np.eye(3)[None], np.array([False]))


def traced_bonds(pairs: Sequence[Pair], action: Action | None) -> tuple[list[Link], jax.Array]:
    """Each link once, with its number or tensor. A pair's `parts` is just its value."""
    rows = []
    for number, pair in enumerate(pairs):
        images = class_of(action, pair.link).items() if action else ()
        for link, form in [*images, (pair.link, _AS_IT_IS)]:
            is_reversed = reverse_of(link) > link
            turned = Form(form.turns, form.reverses ^ is_reversed)
            rows.append((max(link, reverse_of(link)), number, turned))
    links, sources, forms = zip(*rows, strict=True)
    unique, firsts, places = np.unique(links, axis=0, return_index=True, return_inverse=True)

    if any(pair.parts.ndim for pair in pairs):
        typed = jnp.stack([each.parts * (1 if each.parts.ndim else np.eye(3)) for each in pairs])
        values = _nearest(forms, typed[np.array(sources)])
    else:
        values = jnp.stack([pair.parts for pair in pairs])[np.array(sources)]
    is_sound = _agree(values, values[firsts[places.ravel()]]).all()
    return list(map(tuple, unique.tolist())), jnp.where(is_sound, values[firsts], jnp.nan)


def traced_on_all_atoms(values: jax.Array, action: Action) -> jax.Array:
    """Numbers or tensors. The first atom of a set of images has their value.

    Each of the others must be given as zero, as the same, or as what symmetry makes of it.
    """
    sources, forms = np.arange(len(values)), [_AS_IT_IS] * len(values)
    for orbit in action.orbits:
        sources[orbit] = orbit[0]
        for atom in orbit:
            turns = action.group.turns[action.images[:, orbit[0]] == atom]
            forms[atom] = Form(turns, np.zeros(len(turns), bool))
    spread = _nearest(forms, values[sources]) if values.ndim > 1 else values[sources]
    is_later = sources != np.arange(len(values))
    is_left_open = _agree(values, 0 * values) | _agree(values, values[sources])
    is_sound = (_agree(values, spread) | (is_later & is_left_open)).all()
    return jnp.where(is_sound, spread, jnp.nan)


def _nearest(forms: Sequence[Form], tensors: jax.Array) -> jax.Array:
    matrices = np.array([form.matrix for form in forms], tensors.dtype)
    return jnp.sum(tensors.reshape(-1, 9, 1) * matrices, axis=1).reshape(tensors.shape)


def _agree(first: jax.Array, second: jax.Array) -> jax.Array:
    """For each entry of the first axis."""
    axes = tuple(range(1, first.ndim))
    sizes = jnp.maximum(jnp.abs(first), jnp.abs(second)).max(axes)
    return jnp.abs(first - second).max(axes) <= TYPED * sizes

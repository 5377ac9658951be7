"""Users' code as a few numbers, by which a file can tell it from other code.

A fingerprint is (bins, 2). For each run of neighbouring values it has the largest, and a mixture in
which nearly any change shows. Another processor's rounding changes neither much.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from mpjax._model.model import Model
from mpjax._model.programs import AsItIsNow
from mpjax._promotion import usual_promotion

Fingerprints = dict[str, np.ndarray]  # under the words for them in a message

UPDATE = "the update"

_BINS = 256
_DISORDERED_STATES = 24
_ALIGNED_SHARES = (0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 1.0, 1.0)  # of the spins, in the other states
_ROUNDING, _NOISE = 1e-5, 1e-6  # of a bin's largest value, and of the largest of all
_TIES = 0.02  # of an update's bins, in which rounding may have turned an acceptance


def of_values(trials: Iterable[Any], bins: int = _BINS) -> np.ndarray:
    """Of some arrays of one size."""
    largest = mixture = weights = np.zeros(1)
    for number, trial in enumerate(trials):
        flat = np.nan_to_num(np.asarray(trial, float).ravel(), posinf=0, neginf=0)
        length = max(math.ceil(flat.size / bins), 1)
        binned = np.pad(flat, (0, -flat.size % length)).reshape(-1, length)
        if number == 0:
            weights = np.cos(np.arange(length) ** 1.5) / math.sqrt(length)
        largest = np.maximum(largest, np.abs(binned).max(axis=1))
        mixture = mixture + math.cos(number**1.5) * (binned @ weights)
    return np.stack([largest, mixture], axis=1)


def of_function(function: Callable[[Model, jax.Array], Any], models: Sequence[Model]) -> np.ndarray:
    """Of `function(model, spins)` on fixed spins, for the first, middle and last of the models."""
    compiled = _compiled(AsItIsNow.of(function, models[0]))
    chosen = [models[index] for index in sorted({0, len(models) // 2, len(models) - 1})]
    with usual_promotion(), jax.default_matmul_precision("highest"):
        return of_values(compiled(model, spins) for model in chosen for spins in states(model))


@functools.lru_cache(maxsize=32)
def _compiled(function: AsItIsNow) -> Callable[[Model, np.ndarray], jax.Array]:
    return jax.jit(lambda model, spins: jax.numpy.asarray(function(model, spins)))


def states(model: Model) -> Iterator[np.ndarray]:
    """Fixed (sites, components) spins, from disordered to aligned. They must never change.

    NumPy promises that of `RandomState`, and not of its newer generators.
    """
    sites = model.lattice.sites
    count = _DISORDERED_STATES + len(_ALIGNED_SHARES)
    normal = np.random.RandomState(0).standard_normal((sites + count, model.components))
    rank = (np.arange(sites) * (math.sqrt(5) - 1) / 2 % 1)[:, None]
    for number, share in enumerate([0.0] * _DISORDERED_STATES + list(_ALIGNED_SHARES)):
        mixed = np.where(rank < share, normal[0] * (-1) ** number, normal[number : number + sites])
        yield model._space.scattered(mixed).astype(np.float32)


def differences(old: Mapping[str, np.ndarray], new: Mapping[str, np.ndarray]) -> list[str]:
    """What only one side has cannot be compared, and a file may have none."""
    return [
        f"{name} gives other values"
        for name in old
        if name in new and not agree(old[name], new[name], _TIES if name == UPDATE else 0)
    ]


def agree(old: np.ndarray, new: np.ndarray, spare: float = 0) -> bool:
    if old.shape != new.shape:
        return False
    size = np.maximum(old[:, :1], new[:, :1])
    differs = (np.abs(old - new) > _ROUNDING * size + _NOISE * size.max(initial=0)).any(axis=1)
    return bool(differs.sum() <= spare * np.count_nonzero(size))

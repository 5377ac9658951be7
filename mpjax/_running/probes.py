"""What is measured: weighted sums of the spins and users' observables, in one row of numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mpjax._model.model import Model
from mpjax._model.order import Order
from mpjax._model.tables import energy_scale
from mpjax._results.result import Samples

_MOST_SUBLATTICES = 16


@dataclass(frozen=True)
class Probes:
    """A record is the total energy, each probe's sum of spins, then each observable's values."""

    model: Model
    weights: np.ndarray  # (probes, sites). The first is uniform.
    groups: dict[str, np.ndarray]  # (..., probes of one length), for each field of `Samples`
    shapes: dict[str, tuple[int, ...]]  # of the observables

    @property
    def columns(self) -> int:
        return (
            1
            + len(self.weights) * self.model.components
            + sum(map(math.prod, self.shapes.values()))
        )

    def samples(self, records: np.ndarray) -> Samples:
        """Decode (..., columns) records."""
        sites, count = self.model.lattice.sites, self.model.components
        leading, column = records.shape[:-1], 1 + len(self.weights) * count
        sums = records[..., 1:column].reshape(*leading, -1, count)
        fields: dict[str, Any] = {
            "energy": np.multiply(
                records[..., 0], energy_scale(self.model) / sites, dtype=float, order="C"
            ),
            "magnetization": np.divide(sums[..., 0, :], sites, dtype=float, order="C"),
        }
        for name, rows in self.groups.items():
            chosen = sums[..., rows, :]
            fields[name] = np.sqrt(
                np.einsum("...pc,...pc->...", chosen, chosen, dtype=float), order="C"
            )
            fields[name] /= sites
        observables = {}
        for name, shape in self.shapes.items():
            values = records[..., column : column + math.prod(shape)]
            observables[name] = values.astype(float, order="C").reshape(*leading, *shape)
            column += math.prod(shape)
        return Samples(**fields, observables=observables)


def make_probes(
    model: Model, order: Order, correlation_length: bool, shapes: dict[str, tuple[int, ...]]
) -> Probes:
    lattice = model.lattice
    factors = {"order_parameter": np.ones((1, lattice.sites))}
    if lattice.shape and 1 < len(lattice._basis) <= _MOST_SUBLATTICES:
        members = lattice._atoms == np.arange(len(lattice._basis))[:, None]
        share = np.maximum(members.sum(axis=1, keepdims=True), 1) / lattice.sites
        factors["sublattice_magnetization"] = (members / share)[:, None]
    if correlation_length:
        place = (lattice._cells + lattice._basis[lattice._atoms]) / lattice.shape
        phase = 2 * np.pi * place.T[list(lattice.periodic)]
        factors["longest_wave"] = np.stack([np.cos(phase), np.sin(phase)], axis=1)

    weights, groups = np.ones((1, lattice.sites)), {}
    for name, factor in factors.items():
        rows = (factor[..., None, :] * order.patterns).reshape(-1, lattice.sites)
        groups[name] = (len(weights) + np.arange(len(rows))).reshape(*factor.shape[:-2], -1)
        weights = np.r_[weights, rows]
    return Probes(model, weights.astype(np.float32), groups, shapes)


def observable_shapes(model: Model, observables: Mapping[str, Any]) -> dict[str, tuple[int, ...]]:
    spins = jax.ShapeDtypeStruct((model.lattice.sites, model.components), jnp.float32)
    shapes = {}
    for name, function in observables.items():
        value = jax.eval_shape(function, model, spins)
        if not hasattr(value, "shape") or jnp.issubdtype(value.dtype, jnp.complexfloating):
            raise ValueError(
                f"The observable {name!r} must return one real array, but returns {value}. "
                "Give each part its own name."
            )
        shapes[name] = tuple(value.shape)
    return shapes

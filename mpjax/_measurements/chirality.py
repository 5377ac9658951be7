"""Vector and scalar chirality."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mpjax import _checks
from mpjax._measurements.on_plaquettes import OnPlaquettes
from mpjax._model.model import Model
from mpjax.lattice import Lattice


class VectorChirality(OnPlaquettes):
    """The length of the mean of S_i x S_j over the edges of some plaquettes, taken anticlockwise.

    Spins at 120 degrees on a triangle give sqrt(3) / 2.

    Args:
        plaquettes: Rows of sites. Neighbours would cancel, so by default it takes one of the
            smallest plaquettes of each cell, such as every upward triangle; or if a cell has only
            one, every second one, as on a chessboard.
        signed: Keep the mean's three components in the place of its length.

    Example:
        >>> model = mpjax.xy(mpjax.lattice.triangular(6), J=-1.0)
        >>> wanted = {"kappa": mpjax.VectorChirality()}
        >>> found = mpjax.simulate(0, model, 0.05, start="ordered", sweeps=200, observables=wanted)
        >>> round(float(found.observables["kappa"].value), 1)
        0.9
    """

    label = "vector chirality"
    _least_span = 2

    def __init__(self, plaquettes: Any = None, *, signed: bool = False) -> None:
        super().__init__(plaquettes)
        self.signed = _checks.flag("signed", signed)

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"signed": self.signed}

    def record(self, model: Model, spins: jax.Array) -> jax.Array:
        corners, vectors = self._corners(model.lattice), model.vectors(spins)
        following = np.roll(corners, -1, axis=1)
        following = np.where(following < 0, corners[:, :1], following)
        first, second = corners[corners >= 0], following[corners >= 0]
        mean = jnp.mean(jnp.cross(vectors[first], vectors[second]), axis=0)
        return mean if self.signed else jnp.linalg.norm(mean)

    def _corners(self, lattice: Lattice) -> np.ndarray:
        if self.plaquettes is not None:
            return self.plaquettes
        corners, kinds = lattice._plaquettes
        if not corners.size or kinds.any():
            return corners[kinds == 0]
        return corners[lattice._cells[corners[:, 0]].sum(axis=1) % 2 == 0]


class ScalarChirality(OnPlaquettes):
    """The mean of S_i.(S_j x S_k) over triangles, taken anticlockwise.

    Args:
        plaquettes: Rows of sites. By default `lattice.plaquettes`. Larger ones are cut into
            triangles.
        signed: Keep the sign of the mean. Where that is chosen by chance, pass False.

    Example:
        >>> model = mpjax.heisenberg(mpjax.lattice.chain(3))
        >>> float(mpjax.ScalarChirality([[0, 1, 2]]).record(model, np.eye(3)))
        1.0
    """

    label = "scalar chirality"

    def __init__(self, plaquettes: Any = None, *, signed: bool = True) -> None:
        super().__init__(plaquettes)
        self.signed = _checks.flag("signed", signed)

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"signed": self.signed}

    def record(self, model: Model, spins: jax.Array) -> jax.Array:
        a, b, c = model.vectors(spins)[self._triangles(model.lattice)]
        mean = jnp.mean(jnp.sum(a * jnp.cross(b, c), axis=1))
        return mean if self.signed else jnp.abs(mean)

"""Correlations by distance."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mpjax import _checks
from mpjax._measurements.own import Measurement
from mpjax._model.conditions import Conditions
from mpjax._model.model import Model, require_lattice
from mpjax.lattice import Lattice, from_cell


class Correlations(Measurement):
    """<S_i.S_j> over all pairs at each of the shortest distances, whether they have bonds or not.

    The mean spin is not subtracted. Pairs reach round periodic sides, but not over open ones.

    Args:
        shells: How many distances. The estimate has that last axis; `distances` gives them.

    Example:
        >>> ring, wanted = mpjax.lattice.chain(32), mpjax.Correlations(3)
        >>> found = mpjax.simulate(0, mpjax.ising(ring), 2.0, sweeps=100, observables={"G": wanted})
        >>> wanted.distances(ring).tolist(), found.observables["G"].value.round(1).tolist()
        ([1.0, 2.0, 3.0], [0.5, 0.2, 0.1])
    """

    label = "correlation"

    def __init__(self, shells: int) -> None:
        self.shells = _checks.whole_number("shells", shells, 1, 1000)

    def distances(self, lattice: Lattice) -> np.ndarray:
        """Those at which the correlations are measured.

        Args:
            lattice: That of the model.

        Returns:
            (shells,) in the units of `lattice.positions`.

        Example:
            >>> mpjax.Correlations(2).distances(mpjax.lattice.square(8)).round(3).tolist()
            [1.0, 1.414]
        """
        require_lattice(lattice)
        return _pairs(lattice, self.shells)[1]

    def record(self, model: Model, spins: jax.Array) -> jax.Array:
        vectors, (pairs, _) = model._correlated(spins), _pairs(model.lattice, self.shells)
        sums = [jnp.sum(vectors[each[:, 0]] * vectors[each[:, 1]]) / len(each) for each in pairs]
        return jnp.stack(sums)

    def _settings(self) -> dict[str, Any]:
        return {"shells": self.shells}

    def _check(self, conditions: Conditions) -> None:
        _pairs(conditions.model.lattice, self.shells)


@functools.lru_cache(maxsize=4)
def _pairs(lattice: Lattice, shells: int) -> tuple[list[np.ndarray], np.ndarray]:
    if not lattice.shape:
        raise ValueError("Correlations need positions. Build the lattice from a cell.")
    whole = from_cell(
        lattice._cell, lattice._basis, lattice.shape, shells=shells, periodic=lattice.periodic
    )
    joined = whole.without(np.setdiff1d(whole._places, lattice._places))
    pairs = [joined.bonds[joined.shells == shell] for shell in range(shells)]
    if empty := [shell for shell, each in enumerate(pairs) if not len(each)]:
        raise ValueError(
            f"{lattice} has no pair of sites at distance number {empty[0] + 1}. Take fewer shells."
        )
    first_bonds = np.unique(joined.shells, return_index=True)[1]
    return pairs, np.linalg.norm(joined.bond_vectors[first_bonds], axis=1)

"""What the measurements on plaquettes share."""

from typing import Any, ClassVar

import numpy as np

from mpjax import _checks
from mpjax._measurements.own import Measurement
from mpjax._model.conditions import Conditions
from mpjax.lattice import Lattice


class OnPlaquettes(Measurement):
    _least_span: ClassVar[int] = 3  # of the spins, in real space

    def __init__(self, plaquettes: Any = None) -> None:
        _checks.require_unmasked("plaquettes", plaquettes)
        self.plaquettes = None if plaquettes is None else np.array(plaquettes)

    def _settings(self) -> dict[str, Any]:
        return {"plaquettes": self.plaquettes}

    def _check(self, conditions: Conditions) -> None:
        model = conditions.models[0]
        if model._space.span < self._least_span and model.local_axes is None:
            kinds = "Heisenberg" if self._least_span == 3 else "XY or Heisenberg"
            raise ValueError(f"The {self.label} needs {kinds} spins. Leave it out for this model.")
        corners, sites = self._corners(model.lattice), model.lattice.sites
        if not corners.size:
            raise ValueError(
                f"The {self.label} needs plaquettes, and {model.lattice} has none. Use a lattice "
                "that is one plane, or give the plaquettes of a plane of your choice."
            )
        is_table = corners.ndim == 2 and corners.dtype.kind in "iu" and corners.shape[1] >= 3
        if not is_table or corners.max() >= sites or corners[:, :3].min() < 0:
            raise ValueError(
                f"plaquettes must be rows of three or more site numbers from 0 to {sites - 1}, "
                "as in lattice.plaquettes."
            )

    def _corners(self, lattice: Lattice) -> np.ndarray:
        return lattice.plaquettes if self.plaquettes is None else self.plaquettes

    def _triangles(self, lattice: Lattice) -> np.ndarray:
        """(3, triangles): each plaquette as a fan from its first corner."""
        corners = self._corners(lattice)
        fans = np.hstack([corners[:, [0, k, k + 1]].T for k in range(1, corners.shape[1] - 1)])
        return fans[:, fans.min(axis=0) >= 0]

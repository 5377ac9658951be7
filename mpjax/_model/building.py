"""What the functions that build models share."""

import warnings
from typing import Any

from mpjax._model.model import Model, checked, model_in
from mpjax._model.spaces.space import Space
from mpjax.lattice import Lattice


def built(space: Space, lattice: Lattice, **arguments: Any) -> Model:
    if getattr(lattice, "_of_a_material", False):
        warnings.warn(
            "This lattice is a material's, but a new model has plain units: its temperatures are "
            "not kelvin, and its field is not in tesla. To keep the units, use "
            "material.model(size, field=tesla), or dataclasses.replace(model, J=...).",
            UserWarning,
            stacklevel=3,
        )
    return checked(model_in(space, lattice, **arguments), by_shell=True)

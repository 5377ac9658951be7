"""A model as plain values and arrays, for files, and how two such records differ."""

import hashlib
from typing import Any

import numpy as np

from mpjax._model.model import NAMES, PARAMETERS, Model, brief
from mpjax.lattice import Lattice

_LATTICE_ARRAYS = (
    "bonds", "colours", "cell", "basis", "links", "link_shells", "bond_links", "places",
)  # fmt: skip


def pack(model: Model) -> dict[str, Any]:
    lattice = model.lattice
    return {
        "components": model.components,
        "boltzmann": model.boltzmann,
        "name": lattice.name,
        "shape": list(lattice.shape),
        "periodic": list(lattice.periodic),
        **{name.lstrip("_"): array for name, array in lattice._arrays.items()},
        **{name: np.asarray(getattr(model, name)) for name in PARAMETERS},
    }


def unpack(record: dict[str, Any]) -> Model:
    arrays = (np.array(record[name]) for name in _LATTICE_ARRAYS)
    lattice = Lattice(record["name"], tuple(record["shape"]), tuple(record["periodic"]), *arrays)
    J, field, anisotropy, axis = (record[name] for name in PARAMETERS)
    return Model(lattice, record["components"], J, field, anisotropy, axis, record["boltzmann"])


def digest(model: Model) -> str:
    """A fingerprint, for checkpoints that need to recognise a model but not to rebuild it."""
    return fingerprint(list(pack(model).values()))


def fingerprint(values: list[Any]) -> str:
    total = hashlib.sha256()
    for value in map(np.asarray, values):
        total.update(repr(value.shape).encode() + value.tobytes())
    return total.hexdigest()[:12]


def plain_differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return [text for name in new for text in difference(name, old[name], new[name])]


def differences(old: Model, new: Model) -> list[str]:
    if old.components != new.components:
        return [f"the model is {NAMES[old.components]}, not {NAMES[new.components]}"]
    if old.lattice != new.lattice:
        alike = repr(old.lattice) == repr(new.lattice)
        return [
            f"the lattice {'has other bonds' if alike else f'is {old.lattice}, not {new.lattice}'}"
        ]
    return [
        text
        for name in (*PARAMETERS, "boltzmann")
        for text in difference(f"the model's {name}", getattr(old, name), getattr(new, name))
    ]


def difference(name: str, old: Any, new: Any) -> list[str]:
    """A phrase that says how two values differ, or none if they do not."""
    if isinstance(old, np.ndarray) or isinstance(new, np.ndarray):
        if np.array_equal(old, new):
            return []
        if np.shape(old) == np.shape(new) and brief(old) == brief(new):
            first = tuple(np.argwhere(np.atleast_1d(old != new))[0].tolist())
            old, new = (np.atleast_1d(each)[first].item() for each in (old, new))
            name += f" at index {list(first)}"
    elif old == new:
        return []
    return [f"{name} is {brief(old)}, not {brief(new)}"]

"""The arrays in a checkpoint's folder."""

import functools
import itertools
import operator
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mpjax._tree import Place

_FOLDER = "arrays"
_LONGEST_KEY = 32  # so that an array's name, which joins its keys, fits in a file's name


def write(folder: Path, arrays: dict[Place, np.ndarray]) -> list[str]:
    """Returns the arrays' names, such as progress.sampling.records, for `reader`."""
    from mpjax._running import orbax_arrays

    names, tree = _names(list(arrays)), dict[str, Any]()
    for name, array in zip(names, arrays.values(), strict=True):
        *parents, last = name.split(".")
        branch = functools.reduce(lambda node, key: node.setdefault(key, {}), parents, tree)
        branch[last] = array
    if tree:
        orbax_arrays.save(folder / _FOLDER, tree)
    return names


def reader(folder: Path, names: list[str]) -> Callable[[int], np.ndarray]:
    """A function that gives each array by its index."""
    from mpjax._running import orbax_arrays

    tree: Any = orbax_arrays.restore(folder / _FOLDER) if names else {}
    return lambda index: functools.reduce(operator.getitem, names[index].split("."), tree)


def _names(places: list[Place]) -> list[str]:
    """Users name axes and parameters, so keys are made safe, and distinct in any case."""
    keys: dict[Place, dict[str, str]] = {}  # in each dict or list, the safe key for each of its own

    def safe_key(parent: Place, key: str) -> str:
        known = keys.setdefault(parent, {})
        if key not in known:
            plain = re.sub(r"[^A-Za-z0-9]", "_", key)[:_LONGEST_KEY] or "_"
            choices = itertools.chain([plain], (f"{plain}_{n}" for n in itertools.count(2)))
            taken = {each.lower() for each in known.values()}
            known[key] = next(each for each in choices if each.lower() not in taken)
        return known[key]

    return [".".join(safe_key(place[:n], key) for n, key in enumerate(place)) for place in places]

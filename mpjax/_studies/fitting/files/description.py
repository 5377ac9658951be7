"""The TOML file that names a material, what is free in it, and the data."""

import collections
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._files import FilePath
from mpjax._materials import toml_file
from mpjax._materials.material import Material
from mpjax._materials.text import Line, companion, read_lines
from mpjax._model.model import Model
from mpjax._studies.fitting.files import sets

_NEEDED = {
    "size": "size = 4, for the cells along each axis",
    "material": "[material], with the keys of a material's file",
    "free": "[free], with a first guess for each name, like J1 = 10",
    "data": "[[data]], with a file and its measurement",
}
_MAY_BE_FREE = (
    *("J", "bonds", "biquadratic", "anisotropy", "anisotropy_matrix", "cubic_anisotropy"),
    *("axis", "g", "moments", "spin_length"),
)
_GROWTH = 4 / 3  # of each side, to the larger supercell


class FitFile:
    """Making one reads and checks all of it, with the files that it names.

    Attributes:
        size, larger: The cells along each axis. The second is None if there is to be no check.
        guesses: Each has a value for each name, in the file's order.
        paths: Of all that was read.
    """

    def __init__(self, path: FilePath) -> None:
        self._lines = lines = read_lines(path)
        given = toml_file.by_known_names(toml_file.document(str(path)), [*_NEEDED, "larger"], lines)
        for name, example in _NEEDED.items():
            if name not in given:
                lines[-1].fail(f"the file ends without {name}", f"Add {example}.")
        self._material_lines, self._arguments = self._material(given["material"])
        with toml_file.placed(given, lines):
            self.size = _sides("size", given["size"])
            self.larger = _larger(given.get("larger", True), self.size)
            self.guesses = _guesses(given["free"])
        self._require_the_same_names()
        self.sets = self._sets(given["data"])
        self.paths = [Path(path), Path(self._material_lines[0].file)]
        self.paths += [each.path for each in self.sets]

    def material(self, values: Mapping[str, float]) -> Material:
        filled = {key: _filled(self._arguments[key], values) for key in self._free_keys}
        return toml_file.built(self._arguments | filled, self._material_lines)

    def model(self, values: Mapping[str, float]) -> Model:
        return self.material(values).model(self.size)

    def larger_model(self, values: Mapping[str, float]) -> Model:
        return self.material(values).model(self.larger)

    @property
    def _free_keys(self) -> list[str]:
        return [key for key in _MAY_BE_FREE if key in self._arguments]

    def _material(self, given: Any) -> tuple[list[Line], dict[str, Any]]:
        """A table, or the name of a file of its own."""
        line, lines = toml_file.line_of("material", self._lines), self._lines
        if isinstance(given, str):
            lines = read_lines(companion(line, given))
            if not toml_file.is_toml(lines):
                line.fail("only a material in TOML can have free values", "Type it as [material].")
            given = toml_file.document(lines[0].file)
        elif isinstance(given, dict):
            lines = lines[lines.index(line) :]
        else:
            line.fail(
                "material must be a table or the name of a file", f"Add {_NEEDED['material']}."
            )
        return lines, toml_file.whole_arguments(given, lines)

    def _require_the_same_names(self) -> None:
        free, used = list(self.guesses[0]), set[str]()
        for key in self._free_keys:
            for name in _names_in(self._arguments[key]):
                used.add(name)
                if name not in free:
                    toml_file.line_of(key, self._material_lines).fail(
                        f"{name!r:.40} in {key} is neither a number nor one of {', '.join(free)}",
                        "Give it a guess under [free].",
                    )
        for name in free:
            if name not in used:
                after = self._lines[self._lines.index(toml_file.line_of("free", self._lines)) :]
                toml_file.line_of(name, after).fail(
                    f"{name} changes nothing, since the material does not use it",
                    f'Write "{name}" there in the place of a number, or leave it out.',
                )

    def _sets(self, given: Any) -> list[sets.ReadSet]:
        tables = given if isinstance(given, list) else [given]
        first = toml_file.line_of("data", self._lines)
        if not tables or not all(isinstance(each, dict) for each in tables):
            first.fail("data must be one or more tables", f"Add {_NEEDED['data']}.")
        starts = [
            line for line in self._lines if line.text.lower().replace(" ", "").startswith("[[data")
        ]
        found = []
        for number, table in enumerate(tables):
            start = starts[number] if len(starts) == len(tables) else first
            lines = self._lines[self._lines.index(start) :]
            own = toml_file.by_known_names(table, sets.KEYS, lines)
            for key in ("file", "measurement"):
                if not isinstance(own.get(key), str):
                    start.fail(f"this set needs a {key}", f'Add {key} = "...".')
            path = companion(toml_file.line_of("file", lines), own["file"])
            with toml_file.placed(own, lines, otherwise=start):
                found.append(sets.read_set(path, own))
        return found


def _sides(name: str, given: Any) -> Any:
    if isinstance(given, list):
        return [_checks.whole_number(name, side, 1) for side in given]
    return _checks.whole_number(name, given, 1)


def _larger(given: Any, size: Any) -> Any:
    """None for no check. An even side stays even, so that it still holds an antiferromagnet."""
    if not isinstance(given, bool):
        return _sides("larger", given)

    def grown(side: int) -> int:
        step = 2 - side % 2
        return step * math.ceil(_GROWTH * side / step)

    if not given:
        return None
    return list(map(grown, size)) if isinstance(size, list) else grown(size)


def _guesses(free: Any) -> list[Mapping[str, float]]:
    """Lists give several. A single number stands in all of them."""
    if not isinstance(free, dict) or not free:
        raise ValueError(f"free must be a table. Add {_NEEDED['free']}.")
    values = {
        name: _checks.finite(f"free: the guess of {name}", each) for name, each in free.items()
    }
    shapes = {each.shape for each in values.values()} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 or not shape[0] for shape in shapes):
        raise ValueError("free must give each name one guess, or lists that are of one length.")
    columns = np.broadcast_arrays(*map(np.atleast_1d, values.values()))
    # JAX sorts the keys of a plain dict.
    return [collections.OrderedDict(zip(values, row, strict=True)) for row in np.transpose(columns)]


def _names_in(given: Any) -> list[str]:
    if isinstance(given, dict | list):
        parts = given.values() if isinstance(given, dict) else given
        return [name for part in parts for name in _names_in(part)]
    return [_signed(given)[1]] if isinstance(given, str) else []


def _filled(given: Any, values: Mapping[str, float]) -> Any:
    if isinstance(given, dict):
        return {key: _filled(part, values) for key, part in given.items()}
    if isinstance(given, list):
        return [_filled(part, values) for part in given]
    if not isinstance(given, str):
        return given
    sign, name = _signed(given)
    return sign * float(values[name])


def _signed(text: str) -> tuple[int, str]:
    bare = text.strip()
    return (-1, bare[1:].strip()) if bare.startswith("-") else (1, bare)

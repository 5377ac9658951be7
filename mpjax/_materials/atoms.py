"""What a material has on each atom, as a user types it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from mpjax import _checks
from mpjax._materials.symmetry.forms import agree, cleaned
from mpjax._materials.symmetry.group import Action
from mpjax._materials.symmetry.images import on_all_atoms
from mpjax._materials.traced import traced_on_all_atoms
from mpjax._model.moments import plainest
from mpjax._model.terms.shapes import numbers
from mpjax._tracing import array_module, is_traced, may_count

_PARALLEL = 1e-6  # by which the cosine between two axes may miss 1


@dataclass(frozen=True)
class Atoms:
    """Each array has a row for each atom. Energies are in meV, for unit spins.

    Those and the moments may be traced. All but `anisotropy` may be None.
    """

    positions: np.ndarray
    names: np.ndarray
    spin_lengths: np.ndarray
    anisotropy: Any
    has_anisotropy: np.ndarray
    axis: np.ndarray
    anisotropy_matrix: Any
    cubic_anisotropy: Any
    moments: Any  # numbers, or the matrices that take a unit spin to its moment
    ions: np.ndarray | None

    @staticmethod
    def typed(positions: np.ndarray, unit: float, given: dict[str, Any]) -> "Atoms":
        """From the arguments of `Material`."""
        count = len(positions)
        lengths = _checks.positive("spin_length", given["spin_length"])
        lengths = _per_atom("spin_length", lengths, count)

        def energy(name: str, power: int, *own: int) -> Any:
            """Of a term of that power in the spin."""
            values = _per_atom(name, numbers(name, given[name]), count, own)
            return unit * values * (lengths**power).reshape(-1, *[1] * len(own))

        def unless_none(name: str, power: int, *own: int) -> Any:
            return None if given[name] is None else energy(name, power, *own)

        ions, names = given["ions"], given["names"]
        names = [f"atom{number}" for number in range(count)] if names is None else list(names)
        return Atoms(
            positions,
            _per_atom("names", np.array(names, str), count),
            lengths,
            energy("anisotropy", 2),
            np.broadcast_to(_are_given(given["anisotropy"]), count),
            _axis(given["axis"], count),
            unless_none("anisotropy_matrix", 2, 3, 3),
            unless_none("cubic_anisotropy", 4),
            _moments(given["moments"], given["g"], lengths),
            None if ions is None else _per_atom("ions", np.array(ions, object), count),
        )

    def __getitem__(self, atoms: np.ndarray) -> "Atoms":
        rows = {name: each[atoms] for name, each in vars(self).items() if each is not None}
        return dataclasses.replace(self, **rows)

    def symmetrized(self, action: Action, needs_axes: bool) -> "Atoms":
        """`needs_axes` says that the axis counts even where there is no anisotropy."""
        _require_alike("spin_length", self.spin_lengths, action)
        if self.ions is not None:
            _require_alike("ions", self.ions, action)
        changes: dict[str, Any] = self._with_turned_axes(action, needs_axes)
        if (matrices := self.anisotropy_matrix) is not None:
            symmetric = (matrices + matrices.swapaxes(1, 2)) / 2
            changes["anisotropy_matrix"] = _tensors_on_all_atoms(
                "anisotropy_matrix", symmetric, action
            )
        if self.cubic_anisotropy is not None:
            changes["cubic_anisotropy"] = _cubic_on_all_atoms(self.cubic_anisotropy, action)
        if self.moments is not None and self.moments.ndim > 1:
            changes["moments"] = _tensors_on_all_atoms("g", self.moments, action)
        elif self.moments is not None:
            changes["moments"] = _numbers_on_all_atoms("moments", self.moments, action)
        return dataclasses.replace(self, **changes)

    def _with_turned_axes(self, action: Action, needs_axes: bool) -> dict[str, np.ndarray]:
        strengths = _numbers_on_all_atoms("anisotropy", self.anisotropy, action)
        directions = self.axis / np.linalg.norm(self.axis, axis=1, keepdims=True)
        counts = self.has_anisotropy | needs_axes
        projectors = counts[:, None, None] * directions[:, :, None] * directions[:, None]
        projectors = on_all_atoms("axis", projectors, action)
        # Each axis points where turning the first takes it, unless that is just its reverse.
        axes = self.axis.copy()
        for orbit in action.orbits:
            if counts[orbit].any():
                first = orbit[counts[orbit].argmax()]
                ways = (action.images[:, first, None] == orbit).argmax(axis=0)
                turned = action.group.turns[ways] @ directions[first]
                turned[turned @ directions[first] < _PARALLEL - 1] = directions[first]
                axes[orbit] = cleaned(np.einsum("aij,aj->ai", projectors[orbit], turned))
        return {"anisotropy": strengths, "axis": axes}


def _are_given(values: Any) -> np.ndarray:
    stand_ins = jax.tree.map(lambda each: np.ones(each.shape) if is_traced(each) else each, values)
    return np.asarray(stand_ins) != 0


def _per_atom(name: str, values: Any, count: int, own: tuple[int, ...] = ()) -> Any:
    if values.shape not in (own, (count, *own)):
        one = f"{' x '.join(map(str, own))} matrix" if own else "value"
        raise ValueError(f"{name} must be one {one} or {count}, one per atom, not {values.shape}.")
    return array_module(values).broadcast_to(values, (count, *own))


def _axis(given: Any, count: int) -> np.ndarray:
    axis = _checks.finite("axis", given)
    if axis.shape not in ((3,), (count, 3)) or not axis.any(axis=-1).all():
        raise ValueError(
            f"axis must be one direction, like (0, 0, 1), or one per atom, but is {given!r:.80}."
        )
    return np.broadcast_to(axis, (count, 3))


def _moments(moments: Any, g: Any, lengths: np.ndarray) -> Any:
    if moments is not None and g is not None:
        raise ValueError("g and moments are both given, but a moment is g S. Drop one.")
    if moments is not None:
        return abs(_per_atom("moments", numbers("moments", moments), len(lengths)))
    if g is None:
        return None
    tensors = _g_tensors(g, len(lengths)) * lengths[:, None, None]
    return tensors if is_traced(tensors) else plainest(tensors)


def _g_tensors(g: Any, count: int) -> Any:
    """(count, 3, 3). A list may mix numbers and tensors."""
    is_mixed = isinstance(g, Sequence) and len(g) == count and len(set(map(_is_array, g))) > 1
    parts = [numbers("g", each) for each in (g if is_mixed else [g])]
    shapes = [(), (3, 3)] if is_mixed else [(), (3, 3), (count,), (count, 3, 3)]
    if wrong := [each.shape for each in parts if each.shape not in shapes]:
        raise ValueError(
            f"g must be a number or a 3 x 3 tensor, or {count} of those, one per atom, but has "
            f"shape {wrong[0]}. Write a diagonal tensor in full."
        )
    tensors = [each if each.ndim > 1 else each[..., None, None] * np.eye(3) for each in parts]
    xp = array_module(tensors)
    return xp.broadcast_to(xp.stack(tensors) if is_mixed else tensors[0], (count, 3, 3))


def _is_array(value: Any) -> bool:
    return isinstance(value, Sequence) or bool(np.ndim(value))


def _tensors_on_all_atoms(name: str, tensors: Any, action: Action) -> Any:
    if is_traced(tensors):
        return traced_on_all_atoms(tensors, action)
    return on_all_atoms(name, tensors, action)


def _numbers_on_all_atoms(name: str, values: Any, action: Action) -> Any:
    """A zero is not given, and takes the value of its images."""
    if is_traced(values):
        return traced_on_all_atoms(values, action)
    spread = values.copy()
    for orbit in action.orbits:
        given = values[orbit][values[orbit] != 0]
        spread[orbit] = np.where(values[orbit] != 0, values[orbit], given[0] if given.size else 0)
    _require_alike(name, spread, action)
    return spread


def _cubic_on_all_atoms(values: np.ndarray, action: Action) -> np.ndarray:
    turns = action.group.turns
    if may_count(values) and not agree(np.abs(turns), np.abs(turns).round()):
        raise ValueError(
            f"cubic_anisotropy has the axes x, y and z, which {action.group.name} does not keep. "
            "Turn the cell so that it does, or leave the term out."
        )
    return _numbers_on_all_atoms("cubic_anisotropy", values, action)


def _require_alike(name: str, values: np.ndarray, action: Action) -> None:
    for orbit in action.orbits:
        if (differs := values[orbit] != values[orbit[0]]).any():
            raise ValueError(
                f"{name} differs between atoms {orbit[0]} and {orbit[differs.argmax()]}, which "
                f"{action.group.name} takes into each other. Give them one value, or names of "
                "different species."
            )

"""What a run is asked to do, checked before any work starts."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from mpjax import _checks
from mpjax._model import storage
from mpjax._model.model import Model, checked, is_traced
from mpjax._results.result import QUANTITIES, STARTS
from mpjax._updates import catalogue
from mpjax._updates.base import Update
from mpjax._updates.custom import as_update
from mpjax._updates.metropolis import Metropolis
from mpjax._updates.overrelaxation import Overrelaxation
from mpjax._updates.random import Key, key_words

Observable = Callable[[Model, jax.Array], Any]

# The settings that fix a path's samples, beside the model, the update, the start and observables.
_FIXED = (
    "seed", "temperature", "sweeps", "measurements", "interval", "backend", "tempering",
    "correlation_length", "keep_spins",
)  # fmt: skip
_FREE = ("paths", "precision", "max_paths", "max_sweeps")


@dataclass(frozen=True, eq=False)
class Plan:
    """The arguments of `simulate`. A run's items are its (path, temperature) pairs, path first,
    so that all temperatures progress together and more paths only add items at the end."""

    seed: int
    model: Model
    temperature: np.ndarray
    paths: int
    sweeps: Any  # a number, or "auto" until that has been resolved
    update: Update
    backend: str
    measurements: int = 1
    interval: int = 1
    start: Any = (
        "both"  # a word, or spins shaped (temperatures or 1, paths or 1, sites, components)
    )
    tempering: bool = False
    observables: Mapping[str, Observable] = dataclasses.field(default_factory=dict)
    correlation_length: bool = False
    keep_spins: bool = False
    precision: dict[str, float] | None = None
    max_paths: int = 1_000_000
    max_sweeps: int = 100_000

    @property
    def items(self) -> int:
        return self.paths * self.temperature.size

    @property
    def length(self) -> int:
        """The sweeps of one path."""
        return self.sweeps + (self.measurements - 1) * self.interval

    @property
    def ladder(self) -> int:
        """How many items must stay together."""
        return self.temperature.size if self.tempering else 1

    def starts(self, paths: np.ndarray) -> np.ndarray:
        return start_kinds(self.start if isinstance(self.start, str) else "given", paths)

    def keys(self, items: np.ndarray) -> np.ndarray:
        """(items, 2): the key folded with the temperature's index, then with the path's."""
        path, index = np.divmod(items, self.temperature.size)
        root = Key(*key_words(self.seed)[:, None])
        return np.stack(root.fold_in(index).fold_in(path), axis=1)


def start_kinds(start: str, paths: np.ndarray) -> np.ndarray:
    """How the paths with these numbers start, as indices into STARTS."""
    kinds = ("ordered", "random") if start == "both" else (start,)
    return np.array([STARTS.index(kind) for kind in kinds], np.int8)[paths % len(kinds)]


def seed_of(key: Any) -> int:
    """A key's two words as one number."""
    high, low = np.asarray(key_words(key)).tolist()
    return high << 32 | low


def side_seed(seed: int, number: int) -> int:
    """A seed whose streams are apart from those of `seed`: no temperature has so high an index."""
    return seed_of(np.concatenate(Key(*key_words(seed)[:, None]).fold_in(2**32 - 1 - number)))


def make_plan(key: Any, model: Model, temperature: Any, **options: Any) -> Plan:
    if is_traced((key, model, temperature)):
        raise TypeError("simulate cannot run under jit, vmap or grad. Use mpjax.expectation there.")
    seed, model = seed_of(key), checked(model)
    temperature = _checks.positive("temperature", temperature)
    for name in ("paths", "measurements", "interval", "max_paths", "max_sweeps"):
        options[name] = _checks.whole_number(name, options[name], 1)
    for name in ("tempering", "correlation_length", "keep_spins"):
        options[name] = _checks.flag(name, options[name])
    if isinstance(options["sweeps"], str):
        _checks.choice("sweeps, if not a number,", options["sweeps"], ("auto",))
    else:
        options["sweeps"] = _checks.whole_number("sweeps", options["sweeps"], 0)
    _checks.choice("backend", options["backend"], ("auto", "jax", "native"))
    options["update"] = sampling_update(options["update"], model)
    options["start"] = checked_start(options["start"], model, temperature.shape, options["paths"])
    options["observables"] = _observables(options["observables"])
    options["precision"] = _precision(options["precision"])
    plan = Plan(seed, model, temperature, **options)
    _check_together(plan)
    return plan


def sampling_update(update: Any, model: Model) -> Update:
    """An update that can sample the model by itself."""
    result = Metropolis() if update is None else as_update(update)
    result._check(model)
    if all(isinstance(part, Overrelaxation) for part, _ in result._parts):
        raise ValueError(
            "Overrelaxation alone conserves the energy, so it cannot reach a temperature. "
            "Use Cycle(HeatBath(), Overrelaxation())."
        )
    return result


def checked_start(start: Any, model: Model, shape: tuple[int, ...], paths: int) -> Any:
    if isinstance(start, str):
        return _checks.choice("start", start, ("both", "random", "ordered", "angles"))
    spins = _checks.finite("start", start)
    one = (model.lattice.sites, model.components)
    if spins.shape not in (one, (paths, *one), (*shape, paths, *one)):
        raise ValueError(
            f"start has shape {spins.shape}, but spins must have shape "
            f"(sites, components) = {one}, "
            f"or {(paths, *one)} for each path, or the temperature's shape followed by that."
        )
    return unit_spins("start", spins).reshape(-1, 1 if spins.ndim == 2 else paths, *one)


def unit_spins(name: str, value: Any) -> np.ndarray:
    """In float32. Lengths a little off are mended, and those within rounding are left alone."""
    spins = _checks.finite(name, value)
    lengths = np.linalg.norm(spins, axis=-1, keepdims=True)
    worst = lengths.flat[np.abs(lengths - 1).argmax()]
    if abs(worst - 1) > 1e-4:
        raise ValueError(
            f"{name} must hold spins of unit length, but one has length {worst:.6g}. "
            "Divide each spin by its length."
        )
    off = np.abs(lengths - 1) > 1e-6 * (spins.shape[-1] > 1)
    return np.where(off, spins / lengths, spins).astype(np.float32)


def _observables(observables: Any) -> dict[str, Observable]:
    if observables is None:
        return {}
    if not isinstance(observables, Mapping) or not all(map(callable, observables.values())):
        raise TypeError('observables must be like {"name": function(model, spins)}.')
    for name in observables:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(f"Name an observable with letters, digits and _ only, not {name!r}.")
    return dict(observables)


def _precision(precision: Any) -> dict[str, float] | None:
    if precision is None:
        return None
    if not isinstance(precision, Mapping) or not precision:
        raise ValueError(f'precision must be like {{"energy": 1e-4}}, but is {precision!r}.')
    return {
        _checks.choice("A key of precision", name, QUANTITIES): _checks.positive_number(
            f"The precision of {name}", error
        )
        for name, error in precision.items()
    }


def _check_together(plan: Plan) -> None:
    longest = dataclasses.replace(plan, sweeps=plan.max_sweeps) if plan.sweeps == "auto" else plan
    _checks.whole_number("sweeps + measurements * interval", longest.length, 0, 2**31 - 2)
    if plan.tempering:
        steps = np.diff(plan.temperature.ravel())
        if (
            plan.temperature.ndim != 1
            or not steps.size
            or not ((steps > 0).all() or (steps < 0).all())
        ):
            raise ValueError(
                "tempering needs a list of two or more different temperatures, in order, "
                f"but temperature is {plan.temperature.tolist()}."
            )
    if plan.precision and not isinstance(plan.start, str) and plan.start.shape[1] > 1:
        raise ValueError(
            "precision adds paths, but start gives spins for a fixed number of them. "
            "Give one set of spins for all paths, or leave precision out."
        )
    if plan.correlation_length and not any(plan.model.lattice.periodic):
        raise ValueError("correlation_length needs a lattice with a periodic axis.")


def pack(plan: Plan) -> dict[str, Any]:
    return {
        **{name: getattr(plan, name) for name in (*_FIXED, *_FREE, "start")},
        "model": storage.pack(plan.model),
        "update": catalogue.describe(plan.update),
        "observables": list(plan.observables),
    }


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Why the samples of one packed plan cannot be continued by another."""
    found = storage.differences(storage.unpack(old["model"]), storage.unpack(new["model"]))
    for name in (*_FIXED, "observables", *(["max_sweeps"] if old["sweeps"] == "auto" else [])):
        found += storage.difference(
            "the key's seed" if name == "seed" else name, old[name], new[name]
        )
    found += storage.difference(
        "update", *(catalogue.in_words(each["update"]) for each in (old, new))
    )
    starts = old["start"], new["start"]
    if all(np.ndim(each) and each.shape[1] > 1 for each in starts):
        shared = min(each.shape[1] for each in starts)
        starts = starts[0][:, :shared], starts[1][:, :shared]
    return found + storage.difference("start", *starts)

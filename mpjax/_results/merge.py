"""Pooling the paths of several runs."""

import collections
import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mpjax._measurements.own import OwnQuantity
from mpjax._measurements.samples import Samples
from mpjax._model import fingerprints
from mpjax._model.storage import difference, differences
from mpjax._order.local_axes import NON_COLLINEAR
from mpjax._results.data import LowestState
from mpjax._results.evidence import Evidence
from mpjax._results.result import Result
from mpjax._updates import catalogue


def merge(*results: Result | Iterable[Result]) -> Result:
    """One result with all the paths of runs that differ in their keys.

    They may also differ in paths and back end. Unless they went `along` an axis, where the history
    counts, they may differ in start and sweeps too; the fewest sweeps are reported.

    Args:
        results: Of the same models, temperatures, update and measurements.

    Returns:
        A `Result`.

    Example:
        >>> model = mpjax.ising(mpjax.lattice.square(4))
        >>> runs = [mpjax.simulate(key, model, 3.0, sweeps=100) for key in (0, 1)]
        >>> mpjax.merge(*runs).parameters["paths"]
        2000
    """
    runs = [run for each in results for run in (each if isinstance(each, Iterable) else [each])]
    if not runs or not all(isinstance(run, Result) for run in runs):
        raise TypeError("merge takes one or more results. Read files with mpjax.load first.")
    first = runs[0]
    own, code = first._own, first._fingerprints
    for other in runs[1:]:
        if found := _differences(first, other) or _differences_in_code(own, code, other):
            raise ValueError(f"These results cannot be merged: in the first, {'; '.join(found)}.")
        own = {key: _pooled(own.get(key, each), each) for key, each in (own | other._own).items()}
        code = other._fingerprints | code
    _require_independent(runs)

    def each(name: str) -> list[Any]:
        return [run.parameters[name] for run in runs]

    axis = len(first._conditions.shape)
    parameters = first.parameters | {
        "seeds": [seed for seeds in each("seeds") for seed in seeds],
        "streams": [streams for run in runs for streams in _streams(run)],
        "paths": sum(each("paths")),
        "sweeps": min(each("sweeps")),
        **{name: " and ".join(dict.fromkeys(each(name))) for name in ("start", "backend")},
    }
    # Only a run whose verdict needs control paths names them.
    if kinds := [run.parameters["control"] for run in runs if "control" in run.parameters]:
        parameters["control"] = kinds[0]
    rates: list[Any] = [run.swap_rates for run in runs]
    spins = [run.spins for run in runs if run.spins is not None]
    lowest = [run.lowest for run in runs if run.lowest is not None]
    return dataclasses.replace(
        first,
        samples=_joined([run.samples for run in runs], axis),
        parameters=parameters,
        notes=tuple(dict.fromkeys(note for run in runs for note in run.notes)),
        spins=np.concatenate(spins, axis) if len(spins) == len(runs) else None,
        swap_rates=None if rates[0] is None else np.average(rates, axis=0, weights=each("paths")),
        _starts=np.concatenate([run._starts for run in runs]),
        lowest=_lowest(lowest) if lowest else None,
        _evidence=_evidence(runs, axis),
        _own=own,
        _fingerprints=code,
        _writes_files=any(run._writes_files for run in runs),
    )


def _streams(run: Result) -> list[int]:
    """One for each seed. The first streams were not recorded."""
    return run.parameters.get("streams", [1] * len(run.parameters["seeds"]))


def _differences(a: Result, b: Result) -> list[str]:
    found = differences(a.model, b.model) + difference("temperature", a.temperature, b.temperature)
    history = ("sweeps", "start") if a._conditions.along else ()
    for name in ("quench", "along", "measurements", "interval", "tempering", *history):
        found += difference(name, a.parameters.get(name), b.parameters.get(name))
    found += catalogue.differences(a.parameters["update"], b.parameters["update"])
    # Older files have another order parameter where the order lies on local axes.
    if any(NON_COLLINEAR in run.parameters["order"] for run in (a, b)):
        found += difference("the order", a.parameters["order"], b.parameters["order"])
    # A file may lack the moment, and the pooled result then lacks it too.
    measured = (sorted(run.samples._arrays.keys() - {"moment"}) for run in (a, b))
    return found + difference("what was measured", *measured)


def _differences_in_code(
    own: dict[str, OwnQuantity], code: fingerprints.Fingerprints, other: Result
) -> list[str]:
    """From all that is known of the runs before it, of which older files tell nothing."""
    found = []
    for key in filter(other._own.__contains__, own):
        found += own[key].description.differences(key, other._own[key].description)
    return found or fingerprints.differences(code, other._fingerprints)


def _require_independent(runs: Sequence[Result]) -> None:
    seeds = collections.Counter(seed for run in runs for seed in run.parameters["seeds"])
    seed, times = seeds.most_common(1)[0]
    if times > 1:
        raise ValueError(
            f"The key with seed {seed} stands {times} times among these results, so they share "
            "random streams and the errors would be too small. Give each run its own key."
        )
    if len(runs) > 1 and any(run.parameters["start"] == "given" for run in runs):
        raise ValueError(
            "A run that started from given spins may continue another's paths, so it cannot be "
            "merged as independent. Merge runs with start='both', 'random' or 'ordered'."
        )


def _joined(samples: Sequence[Samples], axis: int) -> Samples:
    arrays = [each._arrays for each in samples]
    shared = [name for name in arrays[0] if all(name in each for each in arrays)]
    return Samples._from_arrays(
        {name: np.concatenate([each[name] for each in arrays], axis) for name in shared}
    )


def _evidence(runs: Sequence[Result], axis: int) -> Evidence:
    """Any control paths will do, but the windows must be those of all paths."""

    def joined(samples: Sequence[Samples | None], least: int) -> Samples | None:
        present = [each for each in samples if each is not None]
        return _joined(present, axis) if len(present) >= least else None

    control, windows, control_windows = zip(*(run._evidence for run in runs), strict=True)
    return Evidence(joined(control, 1), joined(windows, len(runs)), joined(control_windows, 1))


def _lowest(states: Sequence[LowestState]) -> LowestState:
    energies = np.stack([state.energy for state in states])
    best = energies.argmin(axis=0)
    spins = np.stack([state.spins for state in states])[(best, *np.indices(best.shape))]
    return LowestState(energies.min(axis=0), spins)


def _pooled(first: OwnQuantity, second: OwnQuantity) -> OwnQuantity:
    """An estimate that a file holds is of its own paths alone, so pooling needs the code."""
    best = max(first, second, key=lambda own: (own.code is not None, bool(own.description.kind)))
    return OwnQuantity(best.key, best.description, best.code)

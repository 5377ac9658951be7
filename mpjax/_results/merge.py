"""Pooling the paths of several runs."""

import collections
import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np

from mpjax._model.storage import difference, differences
from mpjax._results.result import Result, Samples
from mpjax._updates.catalogue import in_words


def merge(*results: Result | Iterable[Result]) -> Result:
    """One result with all the paths of runs that differ in their keys.

    They may also differ in paths, start, back end and sweeps; the fewest sweeps are reported.
    """
    runs = [run for each in results for run in (each if isinstance(each, Iterable) else [each])]
    if not runs or not all(isinstance(run, Result) for run in runs):
        raise TypeError("merge takes one or more results. Read files with mpjax.load first.")
    first = runs[0]
    for other in runs[1:]:
        if found := _differences(first, other):
            raise ValueError(f"These results cannot be merged: in the first, {'; '.join(found)}.")
    seeds = [seed for run in runs for seed in run.parameters["seeds"]]
    seed, times = collections.Counter(seeds).most_common(1)[0]
    if times > 1:
        raise ValueError(
            f"The key with seed {seed} stands {times} times among these results, so they share "
            "random streams and the errors would be too small. Give each run its own key."
        )
    if sum(run.parameters["start"] == "given" for run in runs) and len(runs) > 1:
        raise ValueError(
            "A run that started from given spins may continue another's paths, so it cannot be "
            "merged as independent. Merge runs with start='both', 'random' or 'ordered'."
        )

    def joined(arrays: list[Any]) -> Any:
        whole = all(array is not None for array in arrays)
        return np.concatenate(arrays, axis=first.temperature.ndim) if whole else None

    def each(name: str) -> list[Any]:
        return [run.parameters[name] for run in runs]

    parameters = first.parameters | {
        "seeds": seeds,
        "paths": sum(each("paths")),
        "sweeps": min(each("sweeps")),
        **{name: " and ".join(dict.fromkeys(each(name))) for name in ("start", "backend")},
    }
    samples = {k: joined([run.samples._arrays[k] for run in runs]) for k in first.samples._arrays}
    rates: list[Any] = [run.swap_rates for run in runs]
    return dataclasses.replace(
        first,
        samples=Samples._from_arrays(samples),
        parameters=parameters,
        notes=tuple(dict.fromkeys(note for run in runs for note in run.notes)),
        spins=joined([run.spins for run in runs]),
        swap_rates=None if rates[0] is None else np.average(rates, axis=0, weights=each("paths")),
        _starts=np.concatenate([run._starts for run in runs]),
    )


def _differences(a: Result, b: Result) -> list[str]:
    found = differences(a.model, b.model) + difference("temperature", a.temperature, b.temperature)
    for name in ("measurements", "interval", "tempering"):
        found += difference(name, a.parameters[name], b.parameters[name])
    found += difference("update", *(in_words(run.parameters["update"]) for run in (a, b)))
    return found + difference("what was measured", *(sorted(run.samples._arrays) for run in (a, b)))

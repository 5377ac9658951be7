"""The ordering temperature of each compound, beside the published peak of its heat capacity.

python -m experiments.compounds.temperatures FILE [NAME ...] [--seconds 30] [--plot FILE] [--jobs 1]
"""

import argparse
import functools
import warnings
from typing import Any, NamedTuple

from matplotlib.figure import Figure

import mpjax
from experiments.compounds import read_compounds
from experiments.workers import side_by_side

FAR = 0.1  # from the published peak
MARKERS = {"continuous": "o", "first-order": "s", "kosterlitz-thouless": "D", "unresolved": "^"}


class Row(NamedTuple):
    name: str
    peak: float
    temperature: mpjax.stats.Estimate
    kind: str


def study(name: str, file: str, **budget: Any) -> Row | None:
    """Prints a line of the table, or the reason why there is no temperature."""
    (compound,) = read_compounds(file, [name])
    peak = compound.published["peak_temperature"]
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            point = mpjax.ordering_temperature(0, compound.material, progress=False, **budget)
    except mpjax.stats.NoCrossingError as reason:
        print(f"| {name} | {peak:g} | | | {reason} |", flush=True)
        return None
    T = point.temperature
    print(f"| {name} | {peak:g} | {T} | {T.value / peak - 1:+.1%} | {point.kind} |", flush=True)
    return Row(name, peak, T, point.kind)


def plot(rows: list[Row], path: str) -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    ax = figure.add_subplot()
    ax.axhspan(1 - FAR, 1 + FAR, color="0.93")
    ax.axhline(1, color="0.5", linewidth=0.8)
    for kind, marker in MARKERS.items():
        if alike := [row for row in rows if row.kind == kind]:
            ratios = [row.temperature.value / row.peak for row in alike]
            errors = [row.temperature.error / row.peak for row in alike]
            ax.errorbar([row.peak for row in alike], ratios, errors, fmt=marker, ms=4, label=kind)
    far = [row for row in rows if abs(row.temperature.value / row.peak - 1) > FAR]
    for number, row in enumerate(far):
        place = row.peak, row.temperature.value / row.peak
        offset = (5, 2) if number else (-30, -13)  # the first has a close neighbour
        ax.annotate(row.name, place, offset, textcoords="offset points", size=8)
    ax.set(
        xscale="log", xlabel="published peak (K)", ylabel="ordering temperature / published peak"
    )
    ax.legend()
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--work", type=float)
    parser.add_argument("--plot")
    parser.add_argument("--jobs", type=int, default=1, help="that share the cores")
    given = parser.parse_args()
    budget = {"work": given.work} if given.work else {"seconds": given.seconds}

    print("| compound | published peak (K) | T (K) | difference | kind |")
    print("| --- | --- | --- | --- | --- |", flush=True)
    names = [compound.name for compound in read_compounds(given.file, given.names)]
    made = side_by_side(functools.partial(study, file=given.file, **budget), names, given.jobs)
    rows = [row for row in made if row]
    sharp = sum(row.temperature.error < 0.05 * row.temperature.value for row in rows)
    print(f"\n{sharp} of {len(names)} have a temperature with an error under 5%.")
    if given.plot:
        plot(rows, given.plot)


if __name__ == "__main__":
    main()

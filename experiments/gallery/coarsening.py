"""Domains of the Ising ferromagnet after a quench, which grow as the root of time.

python -m experiments.gallery.coarsening [FIGURE] [SIZE]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import mpjax

T = 0.5  # so cold that the only broken bonds are those of the walls
# Metropolis lets a kink run along a wall for many sweeps, which at first speeds the growth.
GLAUBER = mpjax.HeatBath()
TIMES = np.unique(np.geomspace(1, 10_000, 17).round())
PICTURED = [100, 1000, 10_000]
FITTED = TIMES >= 30


def main(path: str = "coarsening.png", size: str = "2048") -> None:
    model = mpjax.ising(mpjax.lattice.square(int(size)))
    series = mpjax.quench(0, model, T, TIMES, update=GLAUBER)
    lengths = 4 / (series.samples.energy + 2)  # the mean distance between walls along a row
    slopes = np.polyfit(np.log(TIMES[FITTED]), np.log(lengths[FITTED, :, 0]), 1)[0]
    exponent = mpjax.stats.mean(slopes[:, None])
    print(f"From time {TIMES[FITTED][0]:g} on, domains grow as time to the power {exponent}.")

    figure = Figure(figsize=(12, 3.2), layout="constrained")
    *pictures, ax = figure.subplots(1, len(PICTURED) + 1)
    states = mpjax.quench(0, model, T, PICTURED, paths=2, update=GLAUBER, keep_spins=True).spins
    assert states is not None
    for picture, time, spins in zip(pictures, PICTURED, states, strict=True):
        mpjax.plot.spins(model, spins[0], picture).set_title(f"{time:,} sweeps")
    length = mpjax.stats.mean(lengths)
    ax.errorbar(TIMES, length.value, length.error, fmt="o", markersize=4, label=f"{size} x {size}")
    root = np.sqrt(TIMES / TIMES[FITTED][0]) * length.value[FITTED][0]
    ax.loglog(TIMES, root, color="grey", label="root of time")
    ax.set(xlabel="sweeps", ylabel="distance between walls")
    ax.legend(fontsize="small")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])

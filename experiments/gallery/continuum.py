"""The continuum of the pyrochlore antiferromagnet, which has no order and so no sharp magnons.

python -m experiments.gallery.continuum [FIGURE]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import mpjax

MODEL = mpjax.heisenberg(mpjax.lattice.pyrochlore(6), -1.0)
TEMPERATURE = 0.1
CORNERS = "000", "002", "222", "220", "000", "222", "224"
PATH = mpjax.ZonePath([list(map(int, corner)) for corner in CORNERS], names=CORNERS)
LENGTHS = np.linspace(0.5, 25, 50)  # in units of one over the side of the cubic cell
ENERGIES = np.linspace(0, 4.5, 61)


def main(path: str = "continuum.png") -> None:
    cases = {"A crystal": (PATH, False), "A powder": (LENGTHS, True)}
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    for ax, (title, (q, powder)) in zip(figure.subplots(1, 2), cases.items(), strict=True):
        found = mpjax.spectrum(0, MODEL, TEMPERATURE, q, ENERGIES, paths=128, powder=powder)
        print(found)
        mpjax.plot.spectrum(found, ax)
        ax.set_title(f"{title}, T = {TEMPERATURE}", fontsize="medium")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The magnons of the cubic Heisenberg ferromagnet, which soften and broaden on the way to T_c.

python -m experiments.gallery.magnons [FIGURE]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import mpjax

MODEL = mpjax.heisenberg(mpjax.lattice.cubic(24))
CRITICAL = 1.443
SHARES = 0.2, 0.6, 0.85, 1.0  # of T_c
PATH = mpjax.ZonePath(np.array([[1, 0, 0], [0, 0, 0], [1, 1, 0], [1, 1, 1]]) / 2, names="XΓMR")
ENERGIES = np.linspace(0, 13, 105)


def main(path: str = "magnons.png") -> None:
    figure = Figure(figsize=(10, 6.4), layout="constrained")
    for ax, share in zip(figure.subplots(2, 2).flat, SHARES, strict=True):
        found = mpjax.spectrum(0, MODEL, share * CRITICAL, PATH, ENERGIES, paths=128)
        print(found)
        mpjax.plot.spectrum(found, ax, norm="log", vmin=2e-3, vmax=2)

        q = found.wavevectors
        along = np.r_[0, np.linalg.norm(np.diff(q, axis=0), axis=1).cumsum()]
        ax.plot(along, 6 - 2 * np.cos(q).sum(axis=1), "--", color="cyan", linewidth=0.8)
        ax.set_title(f"T = {share:g} T_c, with the magnons of T = 0 dashed", fontsize="medium")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])

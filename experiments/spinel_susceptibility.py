"""The molar susceptibility of MgCr2O4 from its published couplings, beside the measured one.

python -m experiments.spinel_susceptibility FILE [PLOT]

The file has a heading, and then rows of T in kelvin and chi in emu / (Oe mol Cr), with commas.
The couplings are those of Bai et al., Phys. Rev. Lett. 122, 097201.
"""

import sys
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import mpjax

COLDEST = 19  # K. Near 13 K the crystal distorts and orders.
UPDATE = mpjax.Cycle(mpjax.HeatBath(), mpjax.Overrelaxation())


def spinel(J: list[Any]) -> mpjax.Material:
    return mpjax.Material.from_shells(
        J=J,
        cell=8.3342 * np.eye(3),
        positions=[[0.5, 0.5, 0.5]],
        symmetrize="Fd-3m:2",
        names=["Cr"],
        ions="Cr3+",
        g=2.05,
        units="K",
        sign="+",
        pairs="once",
        spin_length=np.sqrt(1.5 * 2.5),
    )


SPINEL = spinel([38.1, 3.1, {"a": 4.0, "b": 0.32}])


def simulated(model: mpjax.Model, T: np.ndarray) -> mpjax.stats.Estimate:
    """Along z. The model has no anisotropy, so that is a powder's too."""
    result = mpjax.simulate(0, model, T, paths=32, sweeps=500, measurements=3000, update=UPDATE)
    assert result.molar_susceptibility is not None
    return result.molar_susceptibility[..., 2]


def main(path: str, plot: str | None = None) -> np.ndarray:
    """Returns the ratios."""
    table = np.loadtxt(path, delimiter=",", skiprows=1, encoding="utf-8-sig")
    T, measured = table[table[:, 0] >= COLDEST].T
    found = simulated(SPINEL.model(4), T)
    ratios = found.value / measured
    print(SPINEL)
    print(
        f"From {T.min():g} to {T.max():g} K it is {ratios.min():.3f} to {ratios.max():.3f} times "
        f"the measured one, with errors of up to {np.max(found.error / measured):.3f}."
    )
    if plot:
        figure = Figure(figsize=(5.5, 3.6), layout="constrained")
        ax = figure.subplots()
        ax.plot(*table.T, "o", color="0.4", markersize=3.5, label="measured")
        ax.errorbar(T, found.value, found.error, label="mpjax")
        ax.set(xlabel="T (K)", ylabel="susceptibility (emu / (Oe mol Cr))", title="MgCr2O4")
        ax.legend()
        figure.savefig(plot, dpi=130)
    return ratios


if __name__ == "__main__":
    main(*sys.argv[1:])

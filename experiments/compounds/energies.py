"""Each compound's energy against the published one.

python -m experiments.compounds.energies COMPOUNDS.json [NAME ...]
"""

import sys
import warnings

import numpy as np

import mpjax
from experiments.compounds import Compound, read_compounds

TOLERANCE = 0.005
REMARKS = {True: "", False: "  not equilibrated", None: "  too few paths for a verdict"}
UPDATE = mpjax.Cycle(mpjax.HeatBath(), *[mpjax.Overrelaxation()] * 4)


def compare(compound: Compound) -> float:
    """Prints a row for each temperature, and returns the largest relative difference."""
    temperatures, published = np.transpose(compound.published["energies"])
    model = compound.material.model(compound.published["supercell"])
    with warnings.catch_warnings(action="ignore", category=mpjax.EquilibriumWarning):
        result = mpjax.simulate(
            0, model, temperatures, paths=16, sweeps=1000, measurements=500, update=UPDATE
        )
    differences = result.energy.value / published - 1
    for row, T in enumerate(temperatures):
        verdict = REMARKS[result.equilibrated[row]]
        print(
            f"{compound.name:10}{T:7.1f} K {result.energy[row]!s:>14} {published[row]:10.4f} meV"
            f"{differences[row]:+8.2%}{verdict}",
            flush=True,
        )
    return float(np.abs(differences).max())


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    worst = {each.name: compare(each) for each in read_compounds(sys.argv[1], sys.argv[2:])}
    name = max(worst, key=lambda name: worst[name])
    print(f"The largest difference among {len(worst)} compounds is {worst[name]:.2%}, for {name}.")
    sys.exit(worst[name] > TOLERANCE)


if __name__ == "__main__":
    main()

"""The chance that a pulse of field reverses a particle, against the pulse's length.

python -m experiments.gallery.switching [FIGURE]
"""

import sys
from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure

import mpjax

MAGNET = mpjax.Material.from_shells(
    [20.0], lattice="fcc", a=3.8, units="meV", sign="-", pairs="once", spin_length=1, moments=2.0,
    anisotropy=0.6,
)  # fmt: skip
PARTICLE = MAGNET.model(shape=mpjax.shapes.sphere(15))
TEMPERATURE, DAMPING, PATHS = 60.0, 0.3, 256  # K
FIELDS = 11.0, 14.0, 20.0  # T; at zero temperature it takes 10.4 to reverse it
LENGTHS = np.arange(17) / 2  # ps
SETTLING = 4.0  # ps
HOT: dict[str, Any] = {"damping": DAMPING, "temperature": TEMPERATURE}


def chances(key: jax.Array, field: float, spins: np.ndarray) -> list[mpjax.stats.Estimate]:
    """The paths go on under the field, and at each length a copy of them is let go.

    So the errors of one curve are correlated.
    """
    found = []
    for number, more in enumerate(np.diff(LENGTHS, prepend=0)):
        of_pulse, of_rest = jax.random.split(jax.random.fold_in(key, number))
        spins = mpjax.evolve(of_pulse, PARTICLE, spins, more, field=-field, **HOT).spins
        after = mpjax.evolve(of_rest, PARTICLE, spins, SETTLING, check_step=False, **HOT)
        found.append(mpjax.stats.mean(after.samples.magnetization[0, ..., 2] < 0))
    return found


def main(path: str = "switching.png") -> None:
    up = np.tile([0, 0, 1.0], (PARTICLE.lattice.sites, 1))
    start = mpjax.evolve(0, PARTICLE, up, SETTLING, paths=PATHS, **HOT).spins
    figure = Figure(figsize=(6, 4.2), layout="constrained")
    ax = figure.add_subplot()
    for key, field in zip(jax.random.split(jax.random.key(1), len(FIELDS)), FIELDS, strict=True):
        value, error = np.transpose([(x.value, x.error) for x in chances(key, field, start)])
        ax.errorbar(LENGTHS, value, error, marker="o", markersize=4, label=f"{field:g} T")
    ax.set(xlabel="length of the pulse (ps)", ylabel="probability of switching")
    ax.set_title(f"{PARTICLE.lattice.sites} atoms at {TEMPERATURE:g} K", fontsize="medium")
    ax.legend()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    main(*sys.argv[1:])

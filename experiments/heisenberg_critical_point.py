"""The critical point of the cubic Heisenberg model, beside the best published values.

python -m experiments.heisenberg_critical_point [SEED] [SECONDS] [PLOT]
"""

import functools
import sys
import tempfile

import jax

import mpjax

BETA = 0.693003  # Deng, Blöte and Nightingale, Phys. Rev. E 72, 016128
NU = 0.71164  # Hasenbusch, arXiv:2005.04448

SIZES = [4, 6, 8, 12, 16, 24, 32, 48]
# On these sizes, clusters add less than they cost beside so much over-relaxation.
UPDATE = mpjax.Cycle(*[mpjax.HeatBath(), *[mpjax.Overrelaxation()] * 9] * 2)


def main(seed: str = "0", seconds: str = "600", plot: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        study = functools.partial(
            mpjax.critical_point,
            jax.random.key(int(seed)),
            lambda size: mpjax.heisenberg(mpjax.lattice.cubic(size)),
            sizes=SIZES,
            bracket=(1.3, 1.6),
            seconds=float(seconds),
            update=UPDATE,
            checkpoint=folder,
        )
        point, in_class = study(), study(universality="heisenberg")  # from the same samples
    print(point)
    for name, estimate, known in (
        ("1 / T_c", point.beta, BETA),
        ("nu", point.nu, NU),
        ("With the universality class assumed, 1 / T_c", in_class.beta, BETA),
    ):
        print(
            f"{name} = {estimate} is {(estimate.value - known) / estimate.error:+.1f} "
            f"errors from {known}"
        )
    if plot:
        point.plot(plot)


if __name__ == "__main__":
    main(*sys.argv[1:])

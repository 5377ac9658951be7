"""Models whose transition is known. Spins have unit length, and J = 1 unless the name says else."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import mpjax
from experiments.calibration import models
from mpjax import lattice

KELVIN = "K"  # energies in kelvin make a material's temperatures those of the plain model

Study = Callable[..., mpjax.CriticalPoint]  # of a key, and a budget by keyword


class Case(NamedTuple):
    name: str
    study: Study
    known: float
    error: float = 0.0  # of the known value
    kind: str = "continuous"
    unseen: bool = False  # whether it was kept out of all tuning
    is_weak: bool = False  # whether its kind shows only on sizes beyond the long budget


def family(model_of: Callable[[int], Any], sizes: list[int], bracket: Any) -> Study:
    return lambda key, **budget: mpjax.critical_point(key, model_of, sizes, bracket, **budget)


def crystal(bonds: dict[tuple[int, int, int], Any], **terms: Any) -> Study:
    """One Heisenberg spin in a cubic cell. `ordering_temperature` chooses the supercells."""
    material = mpjax.Material(
        np.eye(3),
        [[0, 0, 0]],
        [(0, 0, offset, J) for offset, J in bonds.items()],
        units=KELVIN,
        sign="-",
        pairs="once",
        spin_length=1,
        **terms,
    )
    return lambda key, **budget: mpjax.ordering_temperature(key, material, **budget)


def layers(between: float) -> Study:
    return crystal({(1, 0, 0): 1, (0, 1, 0): 1, (0, 0, 1): between})


def monolayer(zz: float = 1, **terms: Any) -> Study:
    J = 1 if zz == 1 else np.diag([1, 1, zz])
    return crystal({(1, 0, 0): J, (0, 1, 0): J}, **terms)


def ising_chains(between: float) -> tuple[Study, float]:
    """On sides in the ratio 8 to 1, and with Onsager's temperature."""

    def model_of(size: int) -> mpjax.Model:
        bonds = [(0, 0, (1, 0)), (0, 0, (0, 1))]
        sites = lattice.from_cell(np.eye(2), [[0, 0]], (8 * size, size), bonds=bonds)
        return mpjax.ising(sites, [1, between])

    return family(model_of, [6, 8, 12, 16, 24], (0.3, 1.2)), models.dual_temperature(between)


def stacked_triangles(size: int) -> mpjax.Model:
    cell = np.array([[1, 0, 0], [0.5, math.sqrt(3) / 2, 0], [0, 0, 1]])
    return mpjax.heisenberg(lattice.from_cell(cell, [[0, 0, 0]], size), -1)


def plain(spins: Any, shape: Any, sizes: list[int], bracket: Any, **parameters: Any) -> Study:
    return family(lambda size: spins(shape(size), **parameters), sizes, bracket)


def open_cube(size: int) -> lattice.Lattice:
    return lattice.cubic(size, periodic=False)


IN_A_PLANE, IN_SPACE, IN_CELLS = [8, 12, 16, 32, 64], [4, 6, 8, 12, 16, 24], [3, 4, 6, 8, 12]
ising, xy, heisenberg = mpjax.ising, mpjax.xy, mpjax.heisenberg

# Values with an error are Binder crossings of plain runs, or for fcc a peak of the heat capacity.
CASES = [
    Case("square Ising", plain(ising, lattice.square, IN_A_PLANE, (1, 4)), 2 / math.asinh(1)),
    Case("triangular Ising", plain(ising, lattice.triangular, IN_A_PLANE, (2, 6)), 4 / math.log(3)),
    Case(
        "honeycomb Ising",
        plain(ising, lattice.honeycomb, [6, 8, 12, 24, 48], (1, 3)),
        2 / math.log(2 + math.sqrt(3)),
    ),
    Case(
        "kagome Ising",
        plain(ising, lattice.kagome, [6, 8, 12, 24, 36], (1, 4)),
        4 / math.log(3 + 2 * math.sqrt(3)),
        unseen=True,
    ),
    Case("square Ising, J_y = 0.02", *ising_chains(0.02)),
    Case("square Ising, J_y = 0.01", *ising_chains(0.01)),
    Case(
        "square Ising, J = -1, field 2",
        plain(ising, lattice.square, IN_A_PLANE, (1, 3), J=-1, field=2),
        1.894,
        0.0005,
        unseen=True,
    ),
    Case("cubic Ising", plain(ising, lattice.cubic, IN_SPACE, (3, 6)), 1 / 0.221654626),
    Case(
        "cubic Ising, open sides",
        plain(ising, open_cube, [6, 8, 12, 16, 24, 32], (3.5, 5.5)),
        1 / 0.221654626,
    ),
    Case(
        "bcc Ising", plain(ising, lattice.bcc, IN_CELLS, (4, 8)), 1 / 0.1573725, 2e-5, unseen=True
    ),
    Case(
        "fcc Ising", plain(ising, lattice.fcc, IN_CELLS, (7, 12)), 1 / 0.102069, 1e-4, unseen=True
    ),
    Case("cubic XY", plain(xy, lattice.cubic, IN_SPACE, (1.5, 3)), 1 / 0.4541659, 5e-6),
    Case(
        "cubic Heisenberg", plain(heisenberg, lattice.cubic, IN_SPACE, (1, 2)), 1 / 0.693003, 4e-6
    ),
    Case(
        "bcc Heisenberg",
        plain(heisenberg, lattice.bcc, IN_CELLS, (1.5, 2.7)),
        2.0542,
        1e-4,
        unseen=True,
    ),
    Case("Heisenberg layers, 0.01 between", layers(0.01), 0.673, 0.003),
    Case("Heisenberg layers, 0.000625 between", layers(0.000625), 0.572, 0.008),
    Case("square Heisenberg, anisotropy 0.1", monolayer(anisotropy=0.1), 0.720, 0.002, unseen=True),
    Case("square Heisenberg, J_zz = 1.125", monolayer(1.125), 0.865, 0.002, unseen=True),
    Case("square Heisenberg, J_zz = 1.001", monolayer(1.001), 0.558, 0.006),
    Case(
        "stacked triangular Heisenberg, J = -1",
        family(stacked_triangles, [6, 12, 18, 24], (0.6, 1.5)),
        0.956,
        0.002,
        unseen=True,
    ),
    Case(
        "fcc Heisenberg, J = -1",
        plain(heisenberg, lattice.fcc, [4, 6, 8, 10, 12], (0.2, 0.8), J=-1),
        0.445,
        0.003,
        "first-order",
    ),
    Case(
        "square XY",
        plain(xy, lattice.square, IN_A_PLANE, (0.5, 1.5)),
        1 / 1.1199,
        1e-4,
        "kosterlitz-thouless",
    ),
]

CUBIC_XY, SQUARE_XY = (1 / 0.4541659, 5e-6), (1 / 1.1199, 1e-4)
VORTICES, FIRST_ORDER = "kosterlitz-thouless", "first-order"
OF_POTTS, IN_SITES = [8, 12, 16, 24, 32, 48, 64], [64, 128, 256, 512, 1024, 4096]
potts = mpjax.potts

CASES += [
    Case(
        "square Potts, q = 3",
        plain(potts, lattice.square, IN_A_PLANE, (0.5, 2), q=3),
        models.square_potts_temperature(3),
    ),
    Case(
        "square Blume-Capel",
        plain(mpjax.blume_capel, lattice.square, IN_A_PLANE, (1, 3)),
        1.69378,
        1e-5,
    ),
    Case("Baxter-Wu", family(models.baxter_wu, [6, 9, 12, 18, 24], (1.5, 3)), 2 / math.asinh(1)),
    Case(
        "triangular Potts, q = 3",
        plain(potts, lattice.triangular, IN_A_PLANE, (1, 3), q=3),
        models.triangular_potts_temperature(3),
        unseen=True,
    ),
    *(
        Case(
            f"square Potts, q = {q}",
            plain(potts, lattice.square, OF_POTTS, (0.5, 1), q=q),
            models.square_potts_temperature(q),
            kind=FIRST_ORDER,
        )
        for q in (8, 10)
    ),
    Case(
        "cubic Potts, q = 3",
        plain(potts, lattice.cubic, IN_SPACE, (1.2, 2.5), q=3),
        1 / 0.550565,
        4e-5,
        FIRST_ORDER,
    ),
    Case(
        "triangular Potts, q = 12",
        plain(potts, lattice.triangular, OF_POTTS, (0.6, 1.6), q=12),
        models.triangular_potts_temperature(12),
        kind=FIRST_ORDER,
        unseen=True,
    ),
    Case(
        "square XY, turned by 0.11",
        family(models.turned_xy([0.11, 0]), IN_A_PLANE, (0.5, 1.5)),
        *SQUARE_XY,
        VORTICES,
    ),
    Case(
        "square XY, J = -1, two spins in a cell",
        family(models.chequered_xy, [6, 8, 12, 24, 48], (0.5, 1.5)),
        *SQUARE_XY,
        VORTICES,
        unseen=True,
    ),
    Case(
        "cubic XY, turned by 0.13",
        family(models.turned_xy([0, 0, 0.13]), IN_SPACE, (1.5, 3)),
        *CUBIC_XY,
    ),
    Case(
        "cubic XY, turned by 0.07 and 0.29",
        family(models.turned_xy([0.07, 0.29, 0]), IN_SPACE, (1.5, 3)),
        *CUBIC_XY,
        unseen=True,
    ),
    Case(
        "Ising on random graphs of degree 4",
        family(lambda sites: ising(models.random_graph(4, sites)), IN_SITES, (2, 4)),
        2 / math.log(2),
    ),
    Case(
        "Ising ring, J = r^-1.5",
        family(models.long_range_ring, [16, 32, 64, 128, 256], (3, 6)),
        4.364,
        0.002,
    ),
    Case(
        "Heisenberg on random graphs of degree 5",
        family(lambda sites: heisenberg(models.random_graph(5, sites)), IN_SITES, (0.7, 2)),
        models.heisenberg_tree_temperature(5),
        unseen=True,
    ),
    Case(
        "cubic nematic",
        plain(heisenberg, lattice.cubic, IN_SPACE, (0.7, 1.6), J=0, biquadratic=1.5),
        1.1228,
        0.0005,
        FIRST_ORDER,
        is_weak=True,
    ),
    # With 2 cos^2 = 1 + cos(2 angle), these two are XY models of the doubled angle.
    Case(
        "square planar nematic",
        plain(xy, lattice.square, IN_A_PLANE, (0.5, 1.5), J=0, biquadratic=2),
        *SQUARE_XY,
        VORTICES,
    ),
    Case(
        "cubic planar nematic",
        plain(xy, lattice.cubic, IN_SPACE, (1.5, 3), J=0, biquadratic=2),
        *CUBIC_XY,
        unseen=True,
    ),
    Case(
        "square Ising, bonds of 1 or 1/4",
        family(models.two_bonds(0.25), [8, 12, 16, 24, 32], (0.8, 2)),
        models.dual_temperature(0.25),
    ),
    Case(
        "cubic Ising, 80% of the sites",
        family(models.diluted(ising, 0.8), [4, 6, 8, 12, 16], (2.5, 4.5)),
        1 / 0.285743,
        2e-5,
    ),
    Case(
        "square Ising, bonds of 1 or 1/2",
        family(models.two_bonds(0.5), [8, 12, 16, 24, 32], (1, 2.5)),
        models.dual_temperature(0.5),
        unseen=True,
    ),
]

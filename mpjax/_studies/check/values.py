"""Each update against exact values."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mpjax import lattice, stats
from mpjax._model.model import Model
from mpjax._model.spaces.blume_capel import blume_capel
from mpjax._model.spaces.clock import clock
from mpjax._model.spaces.heisenberg import heisenberg
from mpjax._model.spaces.ising import ising
from mpjax._model.spaces.potts import potts
from mpjax._model.spaces.xy import xy
from mpjax._random import side_seed
from mpjax._running.simulate import simulate
from mpjax._studies.check import exact
from mpjax._studies.check.outcome import Outcome, attempt
from mpjax._updates import catalogue
from mpjax._updates.base import Update
from mpjax._updates.clusters import SwendsenWang, Wolff
from mpjax._updates.cycle import Cycle
from mpjax._updates.heat_bath import HeatBath
from mpjax._updates.metropolis import Metropolis
from mpjax._updates.overrelaxation import Overrelaxation

KINDS = {"Ising": ising, "XY": xy, "Heisenberg": heisenberg}
FOR_ANY_SPINS = (Metropolis(), Metropolis("random"), HeatBath(), SwendsenWang(), Wolff())
FOR_LISTED_STATES = (Metropolis(), HeatBath(), Cycle(Metropolis(), SwendsenWang()))
FOR_VECTORS = (Metropolis(proposal="cone"), Cycle(Metropolis(), Overrelaxation()))

_USUAL = " (checkerboard, sphere)"
_MOST_ERRORS = 5  # chance alone then fails under one whole check in 5000
_ROUGHEST = 0.005  # a larger error would hide a fault
_TEMPERATURES = np.array([3.0, 4.0])  # for one component
_RING_SITES, _COUPLED_SITES = 8, 24
_LENGTHS: dict[str, Any] = {"paths": 1024, "sweeps": 128, "measurements": 64, "interval": 2}


class Solved(NamedTuple):
    model: Model
    averages: list[exact.Averages]  # at each temperature


def check_values(seed: int, **where: Any) -> Iterator[Outcome]:
    """`where` are the back end and the devices."""
    seeds = (side_seed(seed, number) for number in itertools.count())

    def case(name: str, models: Sequence[Solved], **options: Any) -> Outcome:
        return attempt(name, functools.partial(_compare, seeds, models, **options, **where))

    for kind in KINDS:
        updates: tuple[Update, ...] = FOR_ANY_SPINS + (() if kind == "Ising" else FOR_VECTORS)
        for update in updates:
            yield case(f"{kind}, {_in_words(update)}", _rings(kind), update=update)
    for solved, update in itertools.product(_rings_of_listed_states(), FOR_LISTED_STATES):
        yield case(f"{solved.model._space.name}, {_in_words(update)}", [solved], update=update)
    yield case("Heisenberg, tempering", _rings("Heisenberg"), tempering=True)
    yield case(f"Ising, {_COUPLED_SITES - 1} neighbours", [_all_coupled()])


def _in_words(update: Update) -> str:
    return catalogue.in_words(catalogue.describe(update)).replace(_USUAL, "")


def _compare(seeds: Iterator[int], models: Sequence[Solved], **options: Any) -> tuple[bool, str]:
    misses, errors = [], []
    for model, averages in models:
        T = _TEMPERATURES / model.components
        samples = simulate(
            next(seeds), model, T, start="random", progress=False, **_LENGTHS, **options
        ).samples
        along_field = samples.magnetization[..., model.components - 1]
        found = stats.mean(np.stack([samples.energy, along_field], axis=1))
        with np.errstate(divide="ignore", invalid="ignore"):
            misses.append(np.abs(found.value - np.array(averages)) / found.error)
        errors.append(found.error)
    miss, error = np.max(misses), np.max(errors)
    passed = bool(miss < _MOST_ERRORS and error < _ROUGHEST)
    return passed, f"up to {miss:.1f} errors from exact, of at most {error:.4f}"


@functools.cache
def _rings(kind: str) -> list[Solved]:
    """With and without terms on the sites, for which the kernels differ."""
    solved = []
    for field, anisotropy in ((0.0, 0.0), (0.3, 0.0 if kind == "Ising" else 0.4)):
        terms: dict[str, Any] = {"anisotropy": anisotropy} if anisotropy else {}
        model = KINDS[kind](lattice.chain(_RING_SITES), field=field, **terms)
        ring = functools.partial(exact.ring, model.components, _RING_SITES, field, anisotropy)
        solved.append(Solved(model, [ring(T) for T in _TEMPERATURES / model.components]))
    return solved


def _rings_of_listed_states() -> list[Solved]:
    ring, field, crystal_field = lattice.chain(_RING_SITES), 0.3, 0.4
    first, angles, s = np.eye(3)[0], 2 * np.pi * np.arange(5) / 5, np.array([-1.0, 0.0, 1.0])

    def solved(model: Model, on_site: Any, on_bond: Any, along: Any) -> Solved:
        at = functools.partial(exact.any_ring, _RING_SITES, on_site, on_bond, along)
        return Solved(model, [at(T) for T in _TEMPERATURES / model.components])

    y, cosines = np.sin(angles), np.cos(angles[:, None] - angles)
    on_site = crystal_field * s**2 - field * s
    return [
        solved(potts(ring, 3, field=field), -field * first, -np.eye(3), (3 * first - 1) / 2),
        solved(clock(ring, 5, field=field), -field * y, -cosines, y),
        solved(blume_capel(ring, 1.0, crystal_field, field), on_site, -np.outer(s, s), s),
    ]


def _all_coupled() -> Solved:
    bonds = list(itertools.combinations(range(_COUPLED_SITES), 2))
    J, field = 2.5 / _COUPLED_SITES, 0.3
    model = ising(lattice.from_bonds(bonds), J, field=field)
    return Solved(model, [exact.all_coupled(_COUPLED_SITES, J, field, T) for T in _TEMPERATURES])

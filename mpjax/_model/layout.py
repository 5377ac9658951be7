"""A lattice as the kernels see it: sites renumbered colour by colour, with their neighbours."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from mpjax._machine import require_memory
from mpjax._model.model import Model
from mpjax._model.terms.supports import BONDS, Groups, Support
from mpjax.lattice import Lattice
from mpjax.lattice._colouring import colouring

_STAGE_OVERHEAD = 16  # what starting a stage costs, in sites
_CPU_STAGE = 1024  # sites whose temporaries still fit in cache
_BYTES_PER_NEIGHBOUR = 32  # at the peak, while the tables are made
_BYTES_PER_BOND = 200  # the same, of a crystal
_MOST_SITES = 2**27 - 2  # the native kernels index sites times lanes with 32 bits


@jax.tree_util.register_static
@dataclass(frozen=True)
class Target:
    """What programs are for. On an accelerator each step is a launch, so steps are few and wide."""

    accelerated: bool


class Vacancies(NamedTuple):
    places: Any  # (sites,) in the lattice without vacancies
    stand_ins: Any  # (places,) the site at each, or at a vacancy another of that atom


class Layout(NamedTuple):
    to_kernel: Any  # (sites,): spins[to_kernel] are a user's spins in the kernels' numbering
    to_user: Any  # (sites,) the inverse
    neighbours: Any  # (sites, degree), lower numbers first, padded with the site itself
    lower: Any  # (sites,) how many neighbours have a lower number
    bonds: Any  # (sites, degree) the bond to each neighbour; one past the last for padding
    stages: Any  # (stages, 2) the start and stop of runs of sites of one colour
    window: Any  # 0, 1, ... up to the length of the longest stage
    target: Target
    groups: dict[str, tuple[Any, ...]]  # what `others` gives for each, by its digest
    vacancies: Vacancies | None = None  # only `as_given`

    def for_kernels(self, values: Any, axis: int = 0) -> Any:
        """From the user's order of the sites, along that axis."""
        return _reordered(values, self.to_kernel, axis)

    def for_users(self, values: Any, axis: int = 0) -> Any:
        return _reordered(values, self.to_user, axis)

    def others(self, support: Support) -> tuple[Any, ...]:
        """(sites, slots) tables of the other sites of each member that holds a site, in order."""
        return self.groups[support.digest] if isinstance(support, Groups) else (self.neighbours,)


class Slots(NamedTuple):
    """For each entry of `Layout.others`, which member of the support it is of."""

    member: np.ndarray  # one past the last for padding
    place: np.ndarray  # of the site in that member


def as_given(vacancies: Vacancies | None) -> Layout:
    """For kernels that take the user's order, and have their own tables of neighbours."""
    return Layout(None, None, None, None, None, None, None, Target(False), {}, vacancies)


def one_site_at_a_time(layout: Layout) -> Layout:
    """For sites that all feel each other, whatever their colours."""
    starts = np.arange(len(layout.to_kernel), dtype=np.int32)
    return layout._replace(stages=np.stack([starts, starts + 1], axis=1), window=starts[:1])


def _reordered(values: Any, order: Any, axis: int) -> Any:
    return values if order is None else values[*[slice(None)] * axis, order]


def layout_of(model: Model, accelerated: bool) -> tuple[Layout, dict[Support, Slots]]:
    return lay_out(model.lattice, accelerated, *_groups_of(model))


def colours_of_stages(model: Model, layout: Layout) -> np.ndarray:
    return _colours(model.lattice, _groups_of(model))[layout.to_kernel[layout.stages[:, 0]]]


def _groups_of(model: Model) -> tuple[Groups, ...]:
    groups = (term._support for term in model.terms if isinstance(term._support, Groups))
    return tuple(dict.fromkeys(groups))


@functools.lru_cache(maxsize=8)
def lay_out(
    lattice: Lattice, accelerated: bool, *groups: Groups
) -> tuple[Layout, dict[Support, Slots]]:
    sites, count = lattice.sites, lattice._bond_count
    _require_room_by_colour(lattice)
    colours = _colours(lattice, groups)
    to_kernel = np.argsort(colours, kind="stable").astype(np.int32)
    to_user = np.argsort(to_kernel).astype(np.int32)
    first, second = to_user[lattice.bonds].T
    own, other = np.r_[first, second], np.r_[second, first]
    degrees = np.bincount(own, minlength=sites)
    degree = max(int(degrees.max()), 1)
    _require_room(sites, degree)
    entries = np.argsort(own.astype(np.int64) * sites + other, kind="stable")
    filled = np.arange(degree) < degrees[:, None]

    neighbours = np.repeat(np.arange(sites, dtype=np.int32)[:, None], degree, axis=1)
    bonds, backwards = np.full(filled.shape, count, np.int32), np.zeros(filled.shape, bool)
    neighbours[filled], backwards[filled] = other[entries], entries >= count
    bonds[filled] = entries % max(count, 1)
    lower = np.bincount(own[other < own], minlength=sites).astype(np.int32)
    sizes = np.bincount(colours)
    width = int(sizes.max()) if accelerated else _cheapest_width(sizes)
    stages, window = _stages(sizes, width), np.arange(width, dtype=np.int32)
    slots, others = {BONDS: Slots(bonds, backwards)}, {}
    for each in groups:
        slots[each], others[each.digest] = _group_tables(to_user[each.sites], sites)
    tables = to_kernel, to_user, neighbours, lower, bonds, stages, window
    return Layout(*tables, Target(accelerated), others), slots


def _colours(lattice: Lattice, groups: tuple[Groups, ...]) -> np.ndarray:
    """Sites of one colour are updated together, so they must share neither a bond nor a group."""
    if not groups:
        return lattice.colours
    pairs = np.concatenate([lattice.bonds, *(each.pairs() for each in groups)])
    return colouring(lattice.sites, pairs, [lattice.colours])


def _group_tables(members: np.ndarray, sites: int) -> tuple[Slots, tuple[np.ndarray, ...]]:
    """Padding names the site itself, as for bonds."""
    count, size = members.shape
    degrees = np.bincount(members.ravel(), minlength=sites)
    _require_room(sites, size * int(degrees.max()))
    filled = np.arange(degrees.max()) < degrees[:, None]
    member, place = np.divmod(np.argsort(members.ravel(), kind="stable"), size)

    slots = Slots(np.full(filled.shape, count, np.int32), np.zeros(filled.shape, np.int32))
    slots.member[filled], slots.place[filled] = member, place
    others = []
    for number in range(size - 1):
        others.append(np.indices(filled.shape, np.int32)[0])
        others[-1][filled] = members[member, number + (place <= number)]
    return slots, tuple(others)


def _require_room_by_colour(lattice: Lattice) -> None:
    sites, bonds, tiling = lattice.sites, lattice._bond_count, lattice._tiling
    what = f"A table of {sites:,} sites and {bonds:,} bonds, as this update and back end need,"
    tiling.require_room(_BYTES_PER_BOND * (sites + bonds), what)
    if sites > _MOST_SITES:
        remedy = tiling.smaller(_MOST_SITES / sites)
        raise ValueError(f"{what} is past the limit of {_MOST_SITES:,} sites. {remedy}")


def _require_room(sites: int, degree: int) -> None:
    require_memory(
        _BYTES_PER_NEIGHBOUR * sites * degree,
        f"Tables for {sites:,} sites with up to {degree:,} neighbours",
        "Use a smaller lattice or fewer bonds.",
    )


def _cheapest_width(sizes: np.ndarray) -> int:
    pieces = -(-sizes[:, None] // _CPU_STAGE) + np.arange(8)
    widths = np.unique(np.clip(-(-sizes[:, None] // np.maximum(pieces, 1)), 1, _CPU_STAGE))
    cost = (-(-sizes[:, None] // widths)).sum(axis=0) * (widths + _STAGE_OVERHEAD)
    return int(widths[cost.argmin()])


def _stages(sizes: np.ndarray, width: int) -> np.ndarray:
    """Cut colours into runs of one length, so that a single compiled loop serves them all."""
    stages = [
        (start, min(start + width, stop))
        for size, stop in zip(sizes, np.cumsum(sizes), strict=True)
        for start in range(stop - size, stop, width)
    ]
    return np.array(stages, np.int32)

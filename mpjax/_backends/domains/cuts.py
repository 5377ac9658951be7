"""The tables of one slab, which serve all slabs of all domains."""

import functools
import math
from typing import NamedTuple

import numpy as np

from mpjax._backends.domains import rims
from mpjax._backends.domains.crystal import Crystal, slots_of
from mpjax._backends.domains.plan import CutPlan
from mpjax.lattice._colouring import colouring


class Cut(NamedTuple):
    """In the order of `Cut` in _native/src/domains/cut.h.

    A slab's sites stand colour by colour. Its rim follows them, and then one site without a spin.
    A row is sites that follow each other in the user's order too. Extents count along the stack,
    in a unit that makes what is left of one the most sites that a row can still have.
    """

    domains: np.ndarray
    slabs: np.ndarray
    atoms: np.ndarray
    stride: np.ndarray  # from the sites of one slab to those of the next
    slab_places: np.ndarray  # the same in the user's order
    slab_extent: np.ndarray

    neighbours: np.ndarray  # (sites, degree), which may lie in the slab before or after
    forward: np.ndarray  # (sites,) how many of them its own links lead to
    colour_starts: np.ndarray
    phase_starts: np.ndarray  # among the colours. No link joins two slabs' sites of one phase.

    numbers: np.ndarray  # (rows, row's length) sites
    row_places: np.ndarray  # (rows,) from the slab's first place
    row_extents: np.ndarray  # (rows,)
    lengths: np.ndarray  # (rows, domains), but for the end of the stack
    origins: np.ndarray  # (domains,) places
    extents: np.ndarray  # (domains,)

    sources: np.ndarray  # (moves, domains), as in `rims.Move`
    copies: np.ndarray  # (copies, 2) sites: to and from
    copy_starts: np.ndarray  # of each batch, which is copies of one move
    batch_moves: np.ndarray
    batch_starts: np.ndarray  # of those after each colour, and then of those that each end makes
    ends: np.ndarray


class _Reached(NamedTuple):
    """(sites, degree) neighbours, with the sites in C order."""

    cell: np.ndarray  # with its atom, in a slab with its rim, flat
    slab: np.ndarray  # -1, 0 or 1
    exists: np.ndarray


@functools.lru_cache(maxsize=16)
def make_cut(crystal: Crystal, plan: CutPlan) -> Cut:
    reached = _reached(crystal, plan)
    in_c_order = _numbered(crystal, plan, reached, np.arange(len(reached.cell)))
    colours, phase_starts = _colours(crystal, plan, reached, in_c_order)
    order = np.argsort(colours, kind="stable")
    own_numbers = np.argsort(order)
    numbers = _numbered(crystal, plan, reached, own_numbers)
    stride = int(numbers.max()) + 2

    neighbours = numbers.ravel()[reached.cell] + reached.slab * stride
    slots = slots_of(crystal)
    forward = ((slots.link >= 0) & (slots.backwards == 0)).sum(axis=1)
    fields = {
        "domains": plan.domains,
        "slabs": plan.slabs,
        "atoms": crystal.atoms,
        "stride": stride,
        "neighbours": np.where(reached.exists, neighbours, stride - 1)[order],
        "forward": forward[order % crystal.atoms],
        "colour_starts": np.r_[0, np.cumsum(np.bincount(colours))],
        "phase_starts": phase_starts,
        "numbers": own_numbers,
        **_rows(crystal, plan),
        **_copies(plan, numbers, colours[order], stride),
    }
    return Cut(**{name: np.asarray(value, np.int32) for name, value in fields.items()})


def _padded(crystal: Crystal, plan: CutPlan) -> list[int]:
    return [*(np.array(plan.box) + 2 * np.array(plan.margins)).tolist(), crystal.atoms]


def _reached(crystal: Crystal, plan: CutPlan) -> _Reached:
    slots = slots_of(crystal)
    *cells, atom = np.indices([*plan.box, crystal.atoms]).reshape(len(plan.box) + 1, -1)
    exists, targets = slots.link[atom] >= 0, []
    for axis, (side, margin) in enumerate(zip(plan.sides, plan.margins, strict=True)):
        target = cells[axis][:, None] + slots.offset[atom, :, axis]
        if axis == plan.axis:
            slab, target = np.divmod(target, plan.thickness)
        elif not margin:
            exists &= side.periodic | ((target >= 0) & (target < side.width))
            target %= side.width
        targets.append(target + margin)
    cell = np.ravel_multi_index([*targets, slots.other[atom]], _padded(crystal, plan))
    return _Reached(cell, slab, exists)


def _numbered(crystal: Crystal, plan: CutPlan, reached: _Reached, own: np.ndarray) -> np.ndarray:
    """A slab with its rim: the `own` numbers inside, more for what is read, and -1 elsewhere."""
    numbers = np.full(_padded(crystal, plan), -1)
    inside = (slice(m, m + size) for m, size in zip(plan.margins, plan.box, strict=True))
    numbers[*inside] = own.reshape(*plan.box, -1)
    flat = numbers.ravel()
    read = np.unique(reached.cell[reached.exists])
    rim = read[flat[read] < 0]
    flat[rim] = len(own) + np.arange(len(rim))
    return numbers


def _colours(
    crystal: Crystal, plan: CutPlan, reached: _Reached, numbers: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those of the sites, and the first of each phase.

    Where an odd side breaks the checkerboard, each of its two phases gets more colours.
    """
    sites, (pairs, crosses) = len(reached.cell), _readings(plan, reached, numbers)
    checkerboard = np.repeat(np.indices(plan.box).sum(axis=0) % 2, crystal.atoms)
    by_atom = np.arange(sites) % crystal.atoms % 2
    clashes = checkerboard[pairs[:, 0]] == checkerboard[pairs[:, 1]]
    if crystal.atoms == 1 and not (clashes & crosses).any():
        phases, shades = checkerboard, colouring(sites, pairs[clashes], [0 * checkerboard])
    else:
        phases, shades = colouring(sites, pairs, [by_atom]), np.zeros(sites, int)
    kinds, colours = np.unique(phases.astype(np.int64) * sites + shades, return_inverse=True)
    return colours, np.flatnonzero(np.diff(kinds // sites, prepend=-1, append=sites))


def _readings(plan: CutPlan, reached: _Reached, numbers: np.ndarray) -> tuple[np.ndarray, ...]:
    """Pairs of a site and one that it reads, itself or in a copy, and which are in two slabs."""
    readers, read = np.nonzero(reached.exists)[0], numbers.ravel()[reached.cell[reached.exists]]
    cells, atoms = np.indices(plan.box).reshape(len(plan.box), -1).T, numbers.shape[-1]
    originals = [np.where(read < len(reached.cell), read, -1)]
    for move in rims.within_a_slab(plan, numbers):
        source_of = np.full(numbers.max() + 1, -1)
        source_of[move.to] = move.source
        is_inside = (cells < plan.sizes[np.flatnonzero(move.sources >= 0)].max(axis=0)).all(axis=1)
        originals.append(np.where(is_inside[readers // atoms], source_of[read], -1))
    way, entry = np.nonzero(np.array(originals) >= 0)
    pairs = np.c_[readers[entry], np.array(originals)[way, entry]]
    return pairs, reached.slab[reached.exists][entry] != 0


def _copies(
    plan: CutPlan, numbers: np.ndarray, colours: np.ndarray, stride: int
) -> dict[str, np.ndarray]:
    moves = rims.joined(
        [*rims.within_a_slab(plan, numbers), *rims.between_slabs(plan, numbers, stride)]
    )
    ends, count = rims.ends_of(plan), colours.max() + 1
    rows = [np.zeros((0, 4), int)]
    for number, move in enumerate(moves):
        after = colours[move.source] if move.slab < 0 else count + np.searchsorted(ends, move.slab)
        rows.append(np.stack(np.broadcast_arrays(after, number, move.to, move.source), axis=1))
    copies = np.concatenate(rows)
    copies = copies[np.argsort(copies[:, 0], kind="stable")]
    firsts = np.flatnonzero(np.diff(copies[:, :2], axis=0, prepend=-1).any(axis=1))
    return {
        "sources": np.array([move.sources for move in moves]),
        "copies": copies[:, 2:],
        "copy_starts": np.r_[firsts, len(copies)],
        "batch_moves": copies[firsts, 1],
        "batch_starts": np.searchsorted(copies[firsts, 0], np.arange(count + len(ends) + 1)),
        "ends": ends,
    }


def _rows(crystal: Crystal, plan: CutPlan) -> dict[str, np.ndarray | int]:
    """A row runs along the last axis that is cut or stacked, and over all later ones."""
    counts = [side.count for side in plan.sides]
    along = max(axis for axis, count in enumerate(counts) if count > 1 or axis == plan.axis)
    steps = np.array(
        [math.prod(crystal.shape[i + 1 :]) * crystal.atoms for i in range(len(counts))]
    )
    length = plan.box[along] * steps[along]
    unit = steps[along] if along == plan.axis else length

    row_shape = [size if axis < along else 1 for axis, size in enumerate(plan.box)]
    starts = np.indices(row_shape).reshape(len(counts), -1).T
    corners, sizes = plan.corners, plan.sizes
    lengths = (starts[:, None] < sizes).all(axis=2) * np.minimum(
        sizes[:, along] * steps[along], length
    )

    unused = (0, plan.domains - len(corners))
    return {
        "slab_places": plan.thickness * steps[plan.axis],
        "slab_extent": plan.thickness * unit,
        "row_places": starts @ steps,
        "row_extents": starts[:, plan.axis] * unit,
        "lengths": np.pad(lengths, [(0, 0), unused]),
        "origins": np.pad(corners @ steps, unused),
        "extents": np.pad(sizes[:, plan.axis] * unit, unused),
    }

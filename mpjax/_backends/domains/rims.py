"""The copies that bring each domain the spins just outside it.

A copy takes one site of some domains to one site of others. Past the end of a short last domain
that is a site which the other domains use for spins of their own.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mpjax._backends.domains.plan import CutPlan, Side


class Way(NamedTuple):
    """Along one axis: some of its domains take cells from those that are `step` further on."""

    to: np.ndarray
    source: np.ndarray
    step: int
    takers: np.ndarray  # (domains on this axis,) flags


class Move(NamedTuple):
    sources: np.ndarray  # (domains,) from which each takes, or -1
    to: np.ndarray  # sites, counted from the start of the slab that is read
    source: np.ndarray
    slab: int = -1  # that is read, if it is not any slab's copy within itself


def within_a_slab(plan: CutPlan, numbers: np.ndarray) -> Iterator[Move]:
    """`numbers` has the site of each cell and atom of a slab with its rim, or -1 if none."""
    choices = []
    for side, size, margin in zip(plan.sides, plan.box, plan.margins, strict=True):
        choices.append([*_staying(side), *_crossing(side)] if margin else [_whole(side, size)])
    for ways in itertools.product(*choices):
        if not any(way.step for way in ways):
            continue
        pairs = list(zip(ways, plan.margins, strict=True))
        to = numbers[np.ix_(*(way.to + margin for way, margin in pairs))]
        source = numbers[np.ix_(*(way.source + margin for way, margin in pairs))]
        if (is_read := to >= 0).any():
            yield Move(_sources(plan, ways), to[is_read], source[is_read])


def between_slabs(plan: CutPlan, numbers: np.ndarray, stride: int) -> Iterator[Move]:
    """Whole layers with their rims, from one end of a stack to the other."""
    layers = np.moveaxis(numbers, plan.axis, 0).reshape(plan.thickness, -1)
    layers = layers[:, layers[0] >= 0]
    ways = [_whole(side, 0) for side in plan.sides]
    for way in _crossing(plan.sides[plan.axis]):
        ways[plan.axis] = way
        to_slab, to = np.divmod(way.to, plan.thickness)
        source_slab, source = np.divmod(way.source, plan.thickness)
        shifted = layers[to] + (to_slab - source_slab)[:, None] * stride
        for slab in np.unique(source_slab).tolist():
            own = source_slab == slab
            yield Move(
                _sources(plan, ways), shifted[own].ravel(), layers[source[own]].ravel(), slab
            )


def joined(moves: Sequence[Move]) -> list[Move]:
    """Those between the same sites become one, as they are where a side divides evenly."""
    found: dict[tuple[int, bytes, bytes], Move] = {}
    for move in moves:
        key = move.slab, move.to.tobytes(), move.source.tobytes()
        found[key] = move._replace(sources=np.maximum(move.sources, found.get(key, move).sources))
    return list(found.values())


def ends_of(plan: CutPlan) -> np.ndarray:
    """The slabs that take part in `between_slabs`, or read what it writes."""
    side = plan.sides[plan.axis]
    near_the_last = np.arange(side.last - side.reach, side.last + side.reach) // plan.thickness
    return np.union1d(near_the_last[near_the_last < plan.slabs], [0, plan.slabs - 1])


def _whole(side: Side, size: int) -> Way:
    return Way(np.arange(size), np.arange(size), 0, np.ones(side.count, bool))


def _staying(side: Side) -> list[Way]:
    """For corners, which cross along another axis. Only a domain's own spins are handed on."""
    others = np.arange(side.last, side.width)
    is_whole = np.arange(side.count) < side.count - 1
    return [_whole(side, side.last), Way(others, others, 0, is_whole)]


def _crossing(side: Side) -> list[Way]:
    near, domain, far = np.arange(side.reach), np.arange(side.count), side.count - 1
    before = near - side.reach
    ways = [
        Way(side.width + near, near, 1, domain < far),
        Way(before, side.width + before, -1, domain > 0),
    ]
    if side.periodic:
        ways.append(Way(side.last + near, near, -far, domain == far))
        ways.append(Way(before, side.last + before, far, domain == 0))
    return [way for way in ways if way.takers.any()]


def _sources(plan: CutPlan, ways: Sequence[Way]) -> np.ndarray:
    counts = [side.count for side in plan.sides]
    takers = [np.flatnonzero(way.takers) for way in ways]
    givers = [own + way.step for own, way in zip(takers, ways, strict=True)]
    sources = np.full(plan.domains, -1)
    sources[np.ravel_multi_index(np.ix_(*takers), counts)] = np.ravel_multi_index(
        np.ix_(*givers), counts
    )
    return sources

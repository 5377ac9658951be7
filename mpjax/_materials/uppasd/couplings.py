"""UppASD's files of pair couplings: exchange, dm and bq."""

from functools import partial

import numpy as np

from mpjax._materials.pairs import Link, Pair
from mpjax._materials.text import Line
from mpjax._materials.uppasd.geometry import Geometry
from mpjax._materials.uppasd.keywords import Keywords, words_of
from mpjax._model.dzyaloshinskii_moriya import cross_product_tensor

_SCALES = {"exchange": "jij_scale", "dm": "dm_scale"}
_SAME = 0.02  # of the strongest coupling, within which two lines may give one bond


def read_pairs(keywords: Keywords, keyword: str, geometry: Geometry, unit: float) -> list[Pair]:
    """For a bond, which has twice a line's coupling. Symmetry is not applied to `dm`."""
    rows, adds_up = keywords.file(keyword), keywords.is_on("map_multiple")
    factor = 2 * unit * keywords.number(_SCALES.get(keyword, ""), 1)
    tensors = factor * np.array([_tensor(keywords, keyword, row) for row in rows])
    tolerance = _SAME * np.abs(tensors).max()
    operations = np.eye(3)[None] if keyword == "dm" else geometry.operations
    vectors = [geometry.vector(row, is_cartesian=keyword == "bq") for row in rows]
    # Of lines with one vector for one type, UppASD keeps the last.
    types = [geometry.types[geometry.site(row, 0)] for row in rows]
    shells = list(map(tuple, np.c_[types, np.round(vectors, 3)].tolist()))
    last = dict(zip(shells, rows, strict=True))

    found: dict[Link, Pair] = {}
    for row, J, vector, shell in zip(rows, tensors, vectors, shells, strict=True):
        if adds_up and last[shell] is not row:
            continue
        fail = partial(row.fail, remedy="List each pair in both directions, or check sym.")
        for link in geometry.links(row, vector, operations):
            earlier = found.get(link)
            if earlier is None:
                found[link] = Pair(link, J[None], f"line {row.number}", fail)
            elif adds_up:
                found[link] = earlier._replace(parts=earlier.parts + J)
            elif np.abs(earlier.parts - J).max() > tolerance:
                row.fail(
                    f"by sym and the sites' types this is the bond of {earlier.where} too, but "
                    "its coupling differs",
                    "Give unlike sites their own types, or set sym 0.",
                )
    # An atom's exchange with itself is only a constant.
    pairs = [pair for (i, j, *offset), pair in found.items() if i != j or any(offset)]
    return pairs or rows[0].fail("no line joins two atoms")


def _tensor(keywords: Keywords, keyword: str, row: Line) -> np.ndarray:
    values = words_of(row)[5:]
    if keyword == "dm":
        return np.asarray(cross_product_tensor(np.array(row.reals(values[:3], "D", 3))))
    has_tensors = keywords.is_on("do_jtensor") and not keywords.is_on("calc_jtensor")
    if keyword == "exchange" and has_tensors:
        return np.reshape(row.reals(values[:9], "a tensor, under do_jtensor,", 9), (3, 3))
    return np.eye(3) * row.reals(values[:1], "the coupling in the sixth column", 1)

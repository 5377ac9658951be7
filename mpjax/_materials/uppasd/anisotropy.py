"""UppASD's single-ion terms, with the signs and the factors that its samplers have."""

import numpy as np

from mpjax._materials.contents import Notes, along_axis
from mpjax._materials.pairs import require_physical
from mpjax._materials.text import Line
from mpjax._materials.uppasd.geometry import Geometry
from mpjax._materials.uppasd.keywords import Keywords, words_of

_NONE, _UNIAXIAL, _CUBIC, _BOTH = 0, 1, 2, 7


def anisotropies(
    keywords: Keywords, geometry: Geometry, moments: np.ndarray, unit: float, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    """Matrices and cubic constants, from rows of a site, a kind, K1, K2, an axis and a ratio."""
    single_ion, cubic = np.zeros((geometry.count, 3, 3)), np.zeros(geometry.count)
    if "anisotropy" not in keywords or _is_switched_off(keywords):
        return single_ion, cubic
    first, second = _rows(keywords, geometry, notes)
    with_K2, with_cubic = [], []
    for row in (*first, *second):
        site, kind = geometry.site(row, 0), row.whole("".join(words_of(row)[1:2]), "the kind")
        K1, K2, *axis, ratio = row.reals(words_of(row)[2:8], "K1, K2, the axis and the ratio", 6)
        if kind not in (_NONE, _UNIAXIAL, _CUBIC, _BOTH):
            row.fail(f"the kind of anisotropy must be 0, 1, 2 or 7, but is {kind}")
        K1 *= unit
        require_physical(abs(K1) * max(abs(ratio) * (kind == _BOTH), 1), row.fail)
        if kind in (_UNIAXIAL, _BOTH):
            if K1 and np.abs(axis).max() < 1e-9:
                row.fail("the axis has no direction")
            single_ion[site] += along_axis(-K1, np.array(axis))

        # Of x^2 y^2 + y^2 z^2 + z^2 x^2, which is -(x^4 + y^4 + z^4) / 2 but for a constant.
        factor = K1 * {_CUBIC: -1, _BOTH: ratio}.get(kind, 0)
        if kind == _BOTH or row in second:  # where UppASD divides a fourth power by a square
            factor *= moments[site] ** 2
        cubic[site] += factor / 2
        with_K2 += [row] * bool(kind and K2)
        with_cubic += [row] * bool(factor)
    if with_K2:
        notes.warnings.append(with_K2[0].remark("K2 is not used"))
    if with_cubic:
        text = "the cubic term is read as UppASD's samplers have it, unlike its manual"
        notes.remarks.append(with_cubic[0].remark(text))
    return single_ion, cubic


def _is_switched_off(keywords: Keywords) -> bool:
    """Naming the file switches it on, so the later line decides."""
    if keywords.number("do_anisotropy", 1):
        return False
    return keywords.line("do_anisotropy").number > keywords.line("anisotropy").number


def _rows(keywords: Keywords, geometry: Geometry, notes: Notes) -> tuple[list[Line], list[Line]]:
    """Those of the first axis, and of any second one."""
    rows = keywords.file("anisotropy")
    first, others = geometry.by_site(rows[: geometry.count]), rows[geometry.count :]
    if keywords.is_on("mult_axis"):
        others = others or keywords.line("mult_axis").fail("a second axis is missing")
        return first, geometry.by_site(others)
    if others:
        notes.warnings.append(others[0].remark("without mult_axis Y, further rows are not used"))
    return first, []

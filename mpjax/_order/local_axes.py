"""Orders that the isotropic part of the couplings does not show."""

import dataclasses
import math

import numpy as np

from mpjax._model.model import Model
from mpjax._order.couplings import (
    atom_matrices,
    bond_tensors,
    is_exchange_outweighed,
    pair_couplings,
    repeated_couplings,
    tensors_compete,
)
from mpjax._order.dispersion import links_and_tensors
from mpjax._order.fourier import MOST_MODES, Bands
from mpjax._order.patterns import Order
from mpjax._order.stars import Star, wavevectors_of
from mpjax._order.starts import in_pattern

NON_COLLINEAR = "non-collinear magnet"

_SHOWN = 0.9  # of the square of an order, that patterns must hold to count as its own
_TIE = 1e-3  # of J(q): computed couplings keep a crystal's symmetry to only a few digits
# Diagonalising a matrix costs the cube of its size and so much more. The limit is about a second.
_OVERHEAD, _MOST_COST = 3e3, 1e9


def checked_order(model: Model, plain: Order, may_replace: bool) -> Order:
    """`plain` is from `find_order`. Where the tensors favour another, that or a doubt."""
    lattice = model.lattice
    if len(lattice.shape) < 2 or math.prod(lattice.shape) == 1 or plain.is_unknown:
        return plain
    if is_exchange_outweighed(model):
        return dataclasses.replace(plain, doubt="Other couplings outweigh the exchange")
    if not tensors_compete(model):
        return plain
    star = favoured_star(model)
    if star is None:
        doubt = "The bonds' tensors prefer different directions"
        return plain if plain.is_frustrated else dataclasses.replace(plain, doubt=doubt)
    local = star.order(model, NON_COLLINEAR)
    if shows(plain, local):
        return plain
    if not may_replace:
        return dataclasses.replace(plain, doubt="The bonds' tensors favour a non-collinear order")
    return dataclasses.replace(local, start=in_pattern(model, plain))


def what_decides_the_order(model: Model) -> bytes:
    on_atoms = atom_matrices(model).tobytes() if tensors_compete(model) else b""
    return pair_couplings(model).tobytes() + on_atoms + bytes([is_exchange_outweighed(model)])


def favoured_star(model: Model) -> Star | None:
    """The highest waves of the whole tensors that fit the sides.

    None if the tensors do not repeat, pick no few waves, or would take too long to search.
    """
    lattice, tensors = model.lattice, bond_tensors(model)
    bands = Bands(len(lattice._basis), *links_and_tensors(model))
    repeats = np.allclose(repeated_couplings(lattice, tensors)[lattice._bond_links], tensors)
    if not repeats or math.prod(lattice.shape) * (bands.size**3 + _OVERHEAD) > _MOST_COST:
        return None
    q = wavevectors_of(lattice)
    heights = bands.top(q)
    floor = heights.max() - _TIE * abs(heights.max())
    best = q[np.isclose(heights, heights.max(), rtol=1e-9)]
    values, vectors = np.linalg.eigh(bands.matrices(best[: MOST_MODES + 1]))
    wave, band = np.nonzero(values > floor)
    if len(wave) > MOST_MODES:
        return None
    return Star.of(best[wave], vectors[wave, :, band], len(lattice._basis), is_local=True)


def shows(plain: Order, local: Order) -> bool:
    """Whether the patterns of the first, in any directions, hold nearly all of the second."""
    assert local.mixing is not None
    overlaps = plain.patterns @ local.patterns.T / local.patterns.shape[1]
    held = np.einsum("jk,pkc->pjc", overlaps, local.mixing)
    return bool(np.sum(held**2) > _SHOWN * len(local.mixing))

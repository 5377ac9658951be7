"""Colour sites so that no bond joins two of one colour."""

from collections.abc import Iterable

import numpy as np


def colouring(sites: int, bonds: np.ndarray, guesses: Iterable[np.ndarray] = ()) -> np.ndarray:
    """The first guess that works, or else two colours if they suffice, or else a greedy choice."""
    for guess in guesses:
        if (guess[bonds[:, 0]] != guess[bonds[:, 1]]).all():
            return guess.astype(np.int32)
    signs = satisfying_signs(sites, bonds, np.ones(len(bonds), bool))
    return _greedy(sites, bonds) if signs is None else (signs < 0).astype(np.int32)


def satisfying_signs(sites: int, bonds: np.ndarray, opposite: np.ndarray) -> np.ndarray | None:
    """Signs that differ across just the `opposite` bonds, or None if the bonds are frustrated."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # Node i stands for "site i is up" and node i + sites for "down"; a bond is two implications.
    i, j = bonds.T.astype(np.int64)
    ends = np.r_[i, i + sites], np.r_[j + sites * opposite, j + sites * ~opposite]
    graph = coo_array((np.ones(2 * len(bonds), bool), ends), shape=(2 * sites, 2 * sites))
    up, down = connected_components(graph, directed=False)[1].reshape(2, sites)
    return None if (up == down).any() else np.where(up < down, 1.0, -1.0)


def _greedy(sites: int, bonds: np.ndarray) -> np.ndarray:
    earlier, later = np.sort(bonds, axis=1).T
    order = np.argsort(later, kind="stable")
    earlier, edges = earlier[order], np.searchsorted(later[order], np.arange(sites + 1)).tolist()
    colours = np.zeros(sites, np.int32)
    for site in range(sites):
        taken = set(colours[earlier[edges[site] : edges[site + 1]]].tolist())
        colours[site] = next(colour for colour in range(sites) if colour not in taken)
    return colours

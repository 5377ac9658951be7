"""The couplings of a crystal in reciprocal space, and the spin waves that they favour most."""

from dataclasses import dataclass

import numpy as np

from mpjax.lattice import Lattice

_MOST_MODES = 12  # the largest star of a cubic crystal's special points; more means a flat band


@dataclass(frozen=True)
class Waves:
    """The largest eigenvalue of J(q), and where it is reached (Luttinger and Tisza's method)."""

    eigenvalue: float
    wavevectors: np.ndarray  # (modes, axes) in reciprocal lattice units, on a grid of 1/24 or 1/12
    amplitudes: np.ndarray  # (modes, atoms), complex
    peak: np.ndarray  # the best wavevector, off the grid if that is better
    commensurate: bool
    degenerate: bool  # too many waves are equally good for the couplings to pick a pattern


def strongest_waves(
    cell: np.ndarray, atoms: int, links: np.ndarray, couplings: np.ndarray
) -> Waves:
    """`links` holds each bond of a cell once, with one number or one tensor in `couplings`."""
    tensors = couplings if couplings.ndim == 3 else couplings[:, None, None]
    rank = tensors.shape[1]
    offsets, which = np.unique(links[:, 2:], axis=0, return_inverse=True)
    blocks = np.zeros((len(offsets), atoms, rank, atoms, rank))
    np.add.at(blocks.swapaxes(2, 3), (which, links[:, 0], links[:, 1]), tensors)
    size = atoms * rank

    def matrices(q: np.ndarray) -> np.ndarray:
        half = np.exp(2j * np.pi * q @ offsets.T) @ blocks.reshape(len(offsets), size * size)
        half = half.reshape(-1, size, size)
        return half + half.conj().swapaxes(1, 2)

    def top(q: np.ndarray) -> np.ndarray:
        chunks = np.array_split(q, -(-len(q) // 256))
        return np.concatenate([np.linalg.eigvalsh(matrices(chunk))[:, -1] for chunk in chunks])

    coupled = (offsets[blocks.any(axis=(1, 2, 3, 4))] != 0).any(axis=0)
    steps = 24 if size <= 4 or coupled.sum() < 3 else 12
    sides = [np.arange(steps // 2, -steps // 2, -1) / steps if on else [0.0] for on in coupled]
    grid = np.stack(np.meshgrid(*sides, indexing="ij"), axis=-1).reshape(-1, len(coupled))
    lengths = _shortest_length(grid, cell)
    heights = top(grid)
    scale = max(np.abs(heights).max(), np.finfo(float).tiny)
    tied = np.flatnonzero(heights > heights.max() - 1e-9 * scale)
    best = tied[lengths[tied].argmin()]

    # Computed couplings keep a crystal's symmetry to only a few digits.
    floor = heights[best] - 1e-3 * scale
    star = np.flatnonzero((heights > floor) & np.isclose(lengths, lengths[best], rtol=1e-3))
    star = np.r_[best, star[star != best]]
    values, vectors = np.linalg.eigh(matrices(grid[star]))
    point, band = np.nonzero(values[:, ::-1] > floor)
    amplitudes = vectors[:, :, ::-1][point, :, band]

    peak, step = grid[best], 0.5 / steps
    moves = np.unique(
        (np.indices([3] * len(coupled)).reshape(len(coupled), -1).T - 1) * coupled, axis=0
    )
    for _ in range(8):
        trials = peak + step * moves
        gains = top(trials) - top(peak[None])
        peak = trials[gains.argmax()] if gains.max() > 1e-9 * scale else peak
        step /= 2
    commensurate = bool(np.abs(peak - grid[best]).max() < 0.002)
    degenerate = max(len(tied), len(point)) > _MOST_MODES
    return Waves(
        float(heights[best]), grid[star][point], amplitudes, peak, commensurate, degenerate
    )


def on_sites(waves: Waves, lattice: Lattice) -> np.ndarray:
    """(patterns, sites) real patterns that span the waves, each with mean square 1."""
    phases = np.exp(2j * np.pi * waves.wavevectors @ lattice._cells.T)
    modes = waves.amplitudes[:, lattice._atoms] * phases
    _, weight, rows = np.linalg.svd(np.r_[modes.real, modes.imag], full_matrices=False)
    return rows[weight > 1e-3 * weight[0]] * np.sqrt(lattice.sites)


def _shortest_length(q: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """The Cartesian length of each wavevector, folded into the first Brillouin zone."""
    shifts = np.indices([3] * len(cell)).reshape(len(cell), -1).T - 1
    return np.linalg.norm((q[:, None] + shifts) @ np.linalg.pinv(cell).T, axis=-1).min(axis=1)

"""Runs that lie further apart than reweighting reaches, joined by a parabola.

In layers and weakly anisotropic magnets the energy is mostly that of short spin waves, which know
nothing of the order. Reweighting then reaches only a small part of the transition, and its slopes
drown in noise. Differences between runs on both sides do not.
"""

from collections.abc import Sequence

import numpy as np

from mpjax._studies.critical.curves import series
from mpjax._studies.critical.curves.series import Point, Run
from mpjax._studies.critical.policy import FEWEST_WINDOWS, LIKELY_TOO_STEEP, PARABOLA, SPREAD_STEP


def runs_for(runs: Sequence[Run], beta: float) -> list[Run]:
    """Those that say something about `beta`. None, if there must be a new one."""
    return _spread(runs, beta) or series.within_reach(runs, beta)


def point_at(runs: Sequence[Run], beta: float, side: float) -> Point:
    """`runs_for` must have found some."""
    if spread := _spread(runs, beta):
        return _interpolate(spread, beta, side)
    return series.evaluate(series.within_reach(runs, beta), beta, side)


def next_place(runs: Sequence[Run], beta: float, side: float) -> float:
    """Where a further run helps most: at `beta`, or on the less sampled side of it."""
    used = runs_for(runs, beta)
    if not used or not used[0].has_length:
        return beta
    point = point_at(runs, beta, side)
    ratio, slope, error = point.values[1], point.slopes[1], point.errors[1]
    places = np.array([run.beta for run in used])
    window = 1 / used[-1].width
    steepest = max(slope, 0) + LIKELY_TOO_STEEP * error / max(window, np.ptp(places) / 2)
    step = SPREAD_STEP * ratio / steepest
    # Curves bend, so runs that are already there may show that one side is steeper.
    runs = sorted(runs, key=lambda run: run.beta)
    distances, logs = np.array([run.beta for run in runs]) - beta, _log_lengths(runs)
    changes = np.abs(logs - np.interp(0, distances, logs))
    too_far = (changes > SPREAD_STEP) & (np.abs(distances) > window)
    step = (np.abs(distances[too_far]) * SPREAD_STEP / changes[too_far]).min(initial=step)
    if not FEWEST_WINDOWS * window <= 2 * step < beta / 2:
        return beta
    near = np.abs(distances) < 3 * step / 2
    thirds = np.digitize(distances[near], [-step / 2, step / 2])
    spent = np.bincount(thirds, np.array([run.cost for run in runs])[near], minlength=3)
    return float(beta + step * (spent.argmin() - 1))


def _log_lengths(runs: Sequence[Run]) -> np.ndarray:
    """log(xi / L) of each at its own temperature, but for a constant. NaN where noise hides it."""
    _, m2, _, wave = np.array([run.sums[:, :, 0].sum(axis=0) for run in runs]).T
    return np.log(np.where(m2 > wave, m2 / wave - 1, np.nan)) / 2


def _spread(runs: Sequence[Run], beta: float) -> list[Run]:
    """The runs for a parabola, if they have xi / L and lie far enough apart, around `beta`."""
    if len(runs) < 3 or not runs[0].has_length:
        return []
    runs = sorted(runs, key=lambda run: run.beta)
    places = np.array([run.beta for run in runs])
    logs = _log_lengths(runs)
    # A line through the nearest runs judges the distance, since each one's own noise would bias it.
    is_near = np.abs(logs - np.interp(beta, places, logs)) < 2 * PARABOLA
    if not is_near.any() or np.ptp(places[is_near]) * runs[0].width < FEWEST_WINDOWS:
        return []
    slope = np.polyfit(places[is_near] - beta, logs[is_near], 1)[0]
    is_used = is_near & (np.abs(slope * (places - beta)) < PARABOLA)
    if not is_used.any():
        return []
    distances = (places[is_used] - beta) * runs[0].width
    is_around = distances.min() < series.REACH and distances.max() > -series.REACH
    is_wide = np.ptp(distances) >= FEWEST_WINDOWS
    return [run for run, used in zip(runs, is_used, strict=True) if used and is_around and is_wide]


def _interpolate(runs: list[Run], beta: float, side: float) -> Point:
    """Least squares on each run's value and slope, with weights that go by its samples alone."""
    design, observed = [], []
    for run in runs:
        here, first, _, _ = series.derivatives([run], run.beta, side)
        x, root = run.beta - beta, np.sqrt(run.sums[:, 0, 0].sum())
        design += [root * np.array([1, x, x**2 / 2]), root / run.width * np.array([0, 1, x])]
        observed += [root * here, root / run.width * first]
    solver = np.linalg.pinv(design)  # (value and two derivatives, observations)

    whole = solver @ np.array([each[:, 0] for each in observed])
    changes = [
        sum(
            np.multiply.outer(solver[:, row], observed[row][:, 1:] - observed[row][:, :1])
            for row in (2 * number, 2 * number + 1)
        )
        for number in range(len(runs))
    ]
    replicas = whole[..., None] + np.concatenate([np.zeros((*whole.shape, 1)), *changes], axis=-1)
    sizes = np.concatenate([run.sums[:, 0, 0] for run in runs])
    here, first, second = replicas
    return series.make_point(here, first, second, sizes, sum(run.cost for run in runs))

"""The last steps of a fit by an optimizer, which also give its errors."""

from typing import NamedTuple

import numpy as np

from mpjax._studies.fitting.objectives import Normal


class Newton(NamedTuple):
    step: np.ndarray
    covariance: np.ndarray
    undetermined: np.ndarray
    distance: float  # the step's mean square, in units of its variance


def newton(normal: Normal) -> Newton:
    """The step to the optimum, and the covariance there: the data's plus the sampling's."""
    scale = np.sqrt(np.abs(np.diag(normal.information)) + np.diag(normal.noise))
    scale = np.where(scale > 0, scale, 1)
    curvatures, axes = np.linalg.eigh(normal.information / np.outer(scale, scale))
    directions = axes / scale[:, None]
    noise = np.einsum("ia,ij,ja->a", directions, normal.noise, directions, optimize=True)
    known = curvatures > np.maximum(1e-5, 10 * noise)
    whitening = directions[:, known] / np.sqrt(curvatures[known])
    steps = -normal.gradients @ whitening
    mean = steps.mean(axis=0)
    spread = np.eye(known.sum()) + (steps - mean).T @ (steps - mean) / len(steps) / (len(steps) - 1)
    return Newton(
        whitening @ mean,
        whitening @ spread @ whitening.T,
        np.sum(axes[:, ~known] ** 2, axis=1) > 0.01,
        float(mean @ np.linalg.solve(spread, mean) / known.sum()) if known.any() else np.inf,
    )

"""Multiple histogram reweighting (Ferrenberg and Swendsen), without bins.

One temperature is the case of single histogram reweighting.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mpjax.stats._estimate import Estimate
from mpjax.stats._jackknife import from_replicas

_PIECE = 2**22  # numbers in a temporary array


class Histograms:
    """Total energies (temperatures, paths, measurements), sampled at the inverse temperatures."""

    def __init__(self, energy: np.ndarray, beta: np.ndarray) -> None:
        self.energy, self.beta = energy - energy.mean(), beta
        order, means = np.argsort(beta), self.energy.mean(axis=(1, 2))
        steps = np.diff(beta[order]) * (means[order][1:] + means[order][:-1]) / 2
        self.free = np.r_[0, np.cumsum(steps)][np.argsort(order)]
        self.log_density = np.empty_like(self.energy)
        own = energy[0].size
        for _ in range(200):
            shares, products = self._totals()
            curvature = np.diag(shares.sum(axis=0)) - products
            inverse = np.linalg.pinv(curvature, rcond=1e-10, hermitian=True) * (len(beta) > 1)
            step = inverse @ (own - shares.sum(axis=0))
            if np.abs(step).max() < 1e-9:
                break
            self.free += step / max(np.abs(step).max(), 1)
        # How the free energies move when a path is left out, to first order.
        self.shifts = (shares - energy.shape[2]) @ inverse
        # Effective samples that cross each gap between temperatures, from the coldest side up.
        ranked = products[np.ix_(order, order)]
        self.links = np.array([ranked[:k, k:].sum() for k in range(1, len(beta))])

    def weights(self, beta: float) -> np.ndarray:
        logs = self._logs(beta)
        weights = np.exp(logs - logs.max())
        return weights / weights.sum()

    def estimators(
        self, betas: np.ndarray, values: list[np.ndarray]
    ) -> list[Callable[..., Estimate]]:
        """At each, a jackknife over paths for any function of the weighted means of `values`."""
        peaks = np.array([self._logs(beta).max() for beta in betas])
        sums = np.empty((len(betas), 1 + len(values), self.energy.shape[1]))
        slopes = np.zeros((*sums.shape[:2], len(self.beta)))
        for paths, shares in self._shares():
            series = np.stack([np.ones_like(shares[0]), *(each[:, paths] for each in values)])
            by_sample = shares.reshape(len(shares), -1).T
            for target, (beta, peak) in enumerate(zip(betas, peaks, strict=True)):
                terms = series * np.exp(self._logs(beta, paths) - peak)
                sums[target, :, paths] = terms.sum(axis=1).sum(axis=-1)
                slopes[target] += terms.reshape(len(terms), -1) @ by_sample
        wholes = sums.sum(axis=-1)
        others = wholes[..., None] - sums - slopes @ self.shifts.T
        return [functools.partial(_jackknife, *each) for each in zip(wholes, others, strict=True)]

    def _logs(self, beta: float, paths: slice = slice(None)) -> np.ndarray:
        return -beta * self.energy[:, paths] - self.log_density[:, paths]

    def _totals(self) -> tuple[np.ndarray, np.ndarray]:
        by_path, products = np.empty((self.energy.shape[1], len(self.beta))), 0.0
        for paths, shares in self._shares():
            by_path[paths] = shares.sum(axis=(1, 3)).T
            flat = shares.reshape(len(shares), -1)
            products = products + flat @ flat.T
        return by_path, np.asarray(products)

    def _shares(self) -> Iterator[tuple[slice, np.ndarray]]:
        """For some paths at a time, the chance that each sample came from each temperature."""
        count, paths, measurements = self.energy.shape
        size = max(_PIECE // (count**2 * measurements), 1)
        for first in range(0, paths, size):
            part = slice(first, first + size)
            logs = self.free[:, None, None, None] - np.multiply.outer(
                self.beta, self.energy[:, part]
            )
            peak = logs.max(axis=0)
            shares = np.exp(logs - peak)
            total = shares.sum(axis=0)
            self.log_density[:, part] = peak + np.log(total)
            yield part, shares / total


def _jackknife(whole: np.ndarray, others: np.ndarray, function: Callable[..., Any]) -> Estimate:
    """The first of each is the sum of the weights."""
    return from_replicas(function(*whole[1:] / whole[0]), function(*others[1:] / others[0]))

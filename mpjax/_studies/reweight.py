"""Estimates at temperatures other than those simulated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpjax import _checks
from mpjax._results import table
from mpjax._results.result import QUANTITIES, Result
from mpjax._results.verdict import failure
from mpjax.stats._estimate import Estimate, concise, stack
from mpjax.stats._reweighting import Histograms

_SHARE = 0.1  # of one temperature's samples, that must carry the weight
_FEWEST = 100  # effective samples
_BEYOND = 25  # samples past the new mean energy, and samples that link two temperatures


@dataclass(frozen=True, eq=False, repr=False)
class Reweighted:
    """Estimates as in `Result`, shaped like `temperature`. They share samples, so their errors
    are correlated. `observables` has those of the user's that are single numbers."""

    temperature: np.ndarray
    energy: Estimate
    magnetization: Estimate
    order_parameter: Estimate
    susceptibility: Estimate
    heat_capacity: Estimate
    binder: Estimate
    observables: dict[str, Estimate]

    def __repr__(self) -> str:
        estimates = [*(getattr(self, name) for name in QUANTITIES), *self.observables.values()]
        columns = [map(concise, np.ravel(each.value), np.ravel(each.error)) for each in estimates]
        rows = zip((f"{t:.7g}" for t in self.temperature.flat), *columns, strict=True)
        return table.render(["T", *map(table.label, QUANTITIES), *self.observables], rows)


def reweight(result: Result, temperature: Any) -> Reweighted:
    """Combine the samples of all of a result's temperatures into estimates at `temperature`.

    Errors come from a jackknife over paths. A temperature that the samples do not support is
    refused: the weight must rest on at least a tenth of one temperature's samples.
    """
    targets = _checks.positive("temperature", temperature)
    if message := failure(result):
        raise ValueError(f"Reweighting would spread a bias to every temperature. {message}")
    if result.parameters["paths"] < 2:
        raise ValueError(
            "reweight takes its errors from the spread between paths. Run two or more."
        )
    samples, sites = result.samples, result.model.lattice.sites

    def flat(values: np.ndarray) -> np.ndarray:
        return values.reshape(result.temperature.size, *samples.energy.shape[-2:])

    histograms = Histograms(sites * flat(samples.energy), 1 / result._kT.ravel())
    _require_overlap(histograms, np.sort(result.temperature, axis=None)[::-1])
    centre, m = samples.energy.mean(), flat(samples.order_parameter)
    e = flat(samples.energy) - centre
    own = {k: flat(v) for k, v in samples.observables.items() if v.shape == samples.energy.shape}
    length = flat(np.linalg.norm(samples.magnetization, axis=-1))
    values = [e, e**2, m, m**2, m**4, length, *own.values()]

    def at(T: float) -> list[Estimate]:
        kT = result.model.boltzmann * T
        weights = histograms.weights(1 / kT)
        _require_support(weights, e, T, result.temperature)
        jackknife = histograms.estimator(weights, values)
        return [
            jackknife(lambda e, *_: centre + e),
            jackknife(lambda *means: means[5]),
            jackknife(lambda *means: means[2]),
            jackknife(lambda _, __, m, m2, *___: sites * (m2 - m**2) / kT),
            jackknife(lambda e, e2, *_: sites * (e2 - e**2) / kT**2),
            jackknife(lambda *means: 1 - means[4] / (3 * means[3] ** 2)),
            *(jackknife(lambda *means, k=k: means[6 + k]) for k in range(len(own))),
        ]

    columns = [stack(each, targets.shape) for each in zip(*map(at, targets.flat), strict=True)]
    standard: Any = dict(zip(QUANTITIES, columns, strict=False))
    return Reweighted(targets, **standard, observables=dict(zip(own, columns[6:], strict=True)))


def _require_overlap(histograms: Histograms, falling: np.ndarray) -> None:
    for gap, link in enumerate(histograms.links):
        if link < max(_BEYOND, 0.005 * histograms.energy[0].size):
            raise ValueError(
                f"The energies at T = {falling[gap + 1]:g} and {falling[gap]:g} overlap too little "
                "to be combined. Simulate temperatures in between, or take more samples."
            )


def _require_support(weights: np.ndarray, energy: np.ndarray, T: float, run: np.ndarray) -> None:
    effective, needed = 1 / np.sum(weights**2), max(_SHARE * weights[0].size, _FEWEST)
    # Frozen samples all weigh the same at any temperature, but say nothing about a higher one.
    margin = 1e-12 * np.abs(energy).max()
    blind = run.max() < T and np.sum(energy > np.sum(weights * energy) + margin) < _BEYOND
    if effective < needed or blind:
        cause = (
            "too few lie at its energies"
            if blind
            else f"{effective:.0f} of them count there, and {needed:.0f} must"
        )
        raise ValueError(
            f"The samples from T = {run.min():g} to {run.max():g} do not support T = {T:g}: "
            f"{cause}. Simulate nearer to it, or take more samples."
        )

"""Estimates against sweeps, and the crossing of two sizes."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpjax import _checks, stats
from mpjax._results import columns
from mpjax._results.data import ResultData, require_result
from mpjax.plot import _style
from mpjax.stats._crossing import ratio


def convergence(
    result: ResultData,
    quantity: str = "order_parameter",
    ax: Any = None,
    *,
    index: Any = (),
    paths: Any = slice(None),
    variation: bool = False,
    **style: Any,
) -> Any:
    """The mean over paths against the sweep number, from one run with many measurements.

    Args:
        result: From `simulate`.
        quantity: "order_parameter" or "energy".
        ax: Matplotlib axes. By default new ones.
        index: Which condition, if the run has several.
        paths: Which paths to average, as a slice or an index array.
        variation: Plot the mean's coefficient of variation instead.
        style: For Matplotlib's `errorbar`.

    Returns:
        The axes.

    Example:
        >>> model = mpjax.ising(mpjax.lattice.square(4))
        >>> result = mpjax.simulate(0, model, 2.0, sweeps=0, measurements=50, start="random")
        >>> ax = mpjax.plot.convergence(result, "energy")
    """
    require_result("convergence", result)
    _checks.choice("quantity", quantity, ("order_parameter", "energy"))
    samples, run = getattr(result.samples, quantity)[index], result.parameters
    if samples.ndim != 2 or samples.shape[1] < 2:
        raise ValueError(
            "convergence needs many measurements at one condition. "
            "Run with measurements=, and pick the condition with index=."
        )
    chosen = np.unique(np.geomspace(1, run["measurements"], 28).round().astype(int) - 1)
    chosen = chosen[run["sweeps"] + chosen > 0]
    at_sweep = samples[paths][:, chosen].T[..., None]
    estimate = (stats.coefficient_of_variation if variation else stats.mean)(at_sweep)
    ax = _style.axes(ax)
    _style.points(ax, run["sweeps"] + chosen * run["interval"], estimate, style)
    ax.set(xscale="log", yscale="log" if variation else "linear")
    label = columns.named(result, quantity).heading
    _style.label_axes(ax, "sweeps", "coefficient of variation" if variation else label)
    return ax


def crossing(
    temperature: ArrayLike,
    small: stats.Estimate,
    large: stats.Estimate,
    ax: Any = None,
    **style: Any,
) -> Any:
    """The ratio of two sizes' Binder cumulants, and where it is 1, which the legend gives.

    Args:
        temperature, small, large: As for `stats.binder_crossing`.
        ax: Matplotlib axes. By default new ones.
        style: For Matplotlib's `errorbar`.

    Returns:
        The axes.

    Example:
        >>> small = mpjax.stats.Estimate(np.array([0.62, 0.60]), np.full(2, 0.001))
        >>> large = mpjax.stats.Estimate(np.array([0.63, 0.59]), np.full(2, 0.001))
        >>> ax = mpjax.plot.crossing([2.2, 2.4], small, large)
    """
    found = None
    with contextlib.suppress(stats.NoCrossingError):
        found = stats.binder_crossing(temperature, small, large)
    ax = _style.axes(ax)
    style = _style.next_style(ax, style)
    style["label"] = ": ".join(filter(None, [style.get("label"), str(found or "no crossing")]))
    _style.points(ax, temperature, ratio(small, large), style)
    ax.axhline(1, color="grey", linewidth=0.8, zorder=0)
    if found:
        ax.plot(
            found.temperature.interval(0.6827), [1, 1], color=style["color"], linewidth=5, alpha=0.6
        )
    _style.label_axes(ax, "temperature", "Binder cumulant, large / small")
    return ax

"""The plot of mpjax against its peers."""

from collections.abc import Mapping

import matplotlib.pyplot as plt

OURS, THEIRS = "#1f66a8", "#9aa3ab"


def plot(costs: Mapping[str, Mapping[str, float]], processor: str, path: str) -> None:
    """`costs` has each program's nanoseconds for an update, under the title of each case."""
    figure, panels = plt.subplots(1, len(costs), figsize=(9.5, 2.9), layout="constrained")
    for axes, (title, of_case) in zip(panels, costs.items(), strict=True):
        names = sorted(of_case, key=of_case.__getitem__, reverse=True)
        rates = [1e3 / of_case[name] for name in names]
        colours = [OURS if name.startswith("mpjax") else THEIRS for name in names]
        bars = axes.barh(names, rates, color=colours, height=0.7)
        axes.bar_label(bars, [f"{float(f'{rate:.2g}'):g}" for rate in rates], padding=3)
        axes.set(title=title, xlabel="million updates a second", xlim=(0, 1.13 * max(rates)))
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(left=False)
    figure.suptitle(f"Metropolis on one core: {processor}", fontsize="medium")
    figure.savefig(path, dpi=130)

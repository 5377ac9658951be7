"""The figure of a finite-size study."""

from collections.abc import Sequence
from typing import Any

from mpjax._files import FilePath
from mpjax._studies.critical.curves import Picture
from mpjax._text import wrapped
from mpjax.plot import _style
from mpjax.stats import Estimate


def overview(
    picture: Picture, T: Estimate, headline: str, notes: Sequence[str], path: FilePath | None
) -> Any:
    lines = wrapped(notes)
    height = 3.9 + 0.18 * sum(line.count("\n") + 1 for line in lines)
    figure = _style.new_figure(path, (max(11, 3.4 * len(picture.panels)), height))
    for ax, panel in zip(figure.subplots(1, len(picture.panels)), picture.panels, strict=True):
        for curve in panel.curves:
            options = {"label": curve.label} if panel.joined else {"linestyle": "none"}
            _style.points(ax, curve.x, curve.y, options)
        if panel.x_label is None:
            ax.axvspan(T.value - T.error, T.value + T.error, color="grey", alpha=0.4)
            ax.axvline(T.value, color="grey", linewidth=0.8)
        ax.set(xlabel=panel.x_label or picture.axis, ylabel=panel.y_label)
        ax.set_title(panel.title, fontsize="small")
        ax.locator_params(axis="x", nbins=5)
    return _style.finish(figure, "\n".join([f"{picture.title}: {headline}", *lines]), path)

"""The crossing and the data collapse of a finite-size study."""

from typing import Any

from mpjax._files import FilePath
from mpjax._studies.critical.curves import Picture
from mpjax._text import wrapped
from mpjax.plot import _style
from mpjax.stats import Estimate


def overview(
    picture: Picture, T: Estimate, nu: Estimate, beta_over_nu: Estimate, path: FilePath | None
) -> Any:
    notes = wrapped(picture.notes)
    figure = _style.new_figure(path, (11, 3.9 + 0.4 * len(notes)))
    crossing, binder, order = figure.subplots(1, 3)
    for curve in picture.curves:
        x = (curve.temperature / T.value - 1) * curve.side ** (1 / nu.value) * curve.slope_factor
        factor = curve.side ** (2 * beta_over_nu.value) / curve.order_factor
        scaled = Estimate(factor * curve.squared_order.value, factor * curve.squared_order.error)
        _style.points(crossing, curve.temperature, curve.binder, {"label": f"size {curve.size}"})
        shifted = Estimate(curve.binder.value - curve.binder_shift, curve.binder.error)
        _style.points(binder, x, shifted, {"linestyle": "none"})
        _style.points(order, x, scaled, {"linestyle": "none"})
    crossing.axvspan(T.value - T.error, T.value + T.error, color="grey", alpha=0.4)
    crossing.axvline(T.value, color="grey", linewidth=0.8)
    crossing.set(xlabel=picture.axis, ylabel="Binder cumulant")
    crossing.locator_params(axis="x", nbins=5)
    reduced = r"$(T / T_c - 1)\,L^{1/\nu}$"
    binder.set(xlabel=reduced, ylabel="Binder cumulant")
    order.set(xlabel=reduced, ylabel=r"$\langle m^2 \rangle\,L^{2\beta/\nu}$")
    for collapse in (binder, order):
        collapse.set_title("less the fitted corrections", fontsize="small")
    title = f"{picture.title}: T_c = {T}, nu = {nu}"
    return _style.finish(figure, "\n".join([title, *notes]), path)

"""Spins on their lattice, still or along a schedule."""

from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation
from matplotlib.collections import PolyCollection
from matplotlib.colors import hsv_to_rgb
from numpy.typing import ArrayLike

from mpjax import _checks
from mpjax._files import FilePath, replacing
from mpjax._model.model import Model
from mpjax._model.snapshots import in_space
from mpjax._results.data import ResultData, require_result
from mpjax.plot import _style

_MOST_ARROWS = 2500  # beyond which they hide the colours
_MOST_TILES = 40_000  # beyond which they are too small to see, and slow to draw
_MOST_PIXELS = 1024  # along a side


def spins(
    model: Model,
    spins: ArrayLike,
    ax: Any = None,
    *,
    layer: int = 0,
    arrows: bool | None = None,
    **style: Any,
) -> Any:
    """One state seen from +z, in the colours of the wheel, with arrows for the spins' x and y.

    The hue is the angle in the plane, from red along x. Spins along +z are white, along -z black.
    Shorter ones are grey, and each Potts state has a hue of its own. Past 40,000 spins the
    picture is of pixels, each with the colour of one spin in it.

    Args:
        model: Whose lattice, vacancies and local axes to show.
        spins: (sites, components), such as one path's from `result.spins`.
        ax: Matplotlib axes.
        layer: Of a lattice with three axes, which cells along the last to show.
        arrows: Whether to draw them. By default, up to 2500, and none for Potts spins.
        style: For Matplotlib's `quiver`.

    Returns:
        The axes.

    Example:
        >>> model = mpjax.xy(mpjax.lattice.triangular(9), J=-1.0)
        >>> result = mpjax.simulate(0, model, 0.2, sweeps=500, start="ordered", keep_spins=True)
        >>> ax = mpjax.plot.spins(model, result.spins[0])
    """
    positions, vectors, sites = in_space(model, spins)
    shape = model.lattice.shape
    layer = _checks.whole_number("layer", layer, 0, shape[2] - 1 if len(shape) > 2 else 0)
    shown = (model.lattice._cells[sites, 2:] == layer).all(axis=1)
    places, vectors = positions[shown, :2], vectors[shown] / model._space.length
    spacing = _spacing(places[:_MOST_TILES])

    ax = _style.axes(ax)
    if len(places) > _MOST_TILES:
        _draw_pixels(ax, places, vectors, spacing)
    else:
        tiles = list(_tiles(places, spacing))
        colours = _wheel(vectors)
        ax.add_collection(
            PolyCollection(tiles, facecolors=colours, linewidths=0, antialiased=False)
        )
    if arrows is None:
        arrows = len(places) <= _MOST_ARROWS and model._space.span > 0
    if arrows and vectors[:, :2].any():
        shades = np.where(vectors[:, 2:] < -0.3, 1.0, 0.0).repeat(3, axis=1)
        size = {"units": "xy", "scale_units": "xy", "scale": 1.15 / spacing, "width": spacing / 9}
        heads = {"headwidth": 3.5, "headlength": 3.5, "headaxislength": 3.2, "minlength": 0}
        options = {"pivot": "middle", "angles": "xy", "color": shades} | size | heads | style
        ax.quiver(*places.T, *vectors[:, :2].T, **options)
    ax.autoscale_view()
    ax.set(aspect="equal", facecolor="0.85")
    _style.label_axes(ax, "x", "y")
    return ax


def animation(
    result: ResultData,
    file: FilePath | None = None,
    *,
    path: int = 0,
    at: tuple[int, ...] = (),
    frames_per_second: float = 5,
    **options: Any,
) -> FuncAnimation:
    """One path's spins at each stop of a quench or a run with `along`, with `keep_spins=True`.

    Args:
        result: From `simulate` or `quench`.
        file: A GIF to write, or with FFmpeg installed any film.
        path: Which path.
        at: An index along each of the other axes of the estimates, if there are any.
        frames_per_second: A frame is a stop.
        options: For `spins`.

    Returns:
        Matplotlib's animation. In a notebook, show it with its `to_jshtml`.

    Example:
        >>> model = mpjax.xy(mpjax.lattice.square(8))
        >>> cooled = mpjax.simulate(
        ...     0, model, [2, 1, 0.3], along="temperature", start="random", paths=2, sweeps=50,
        ...     keep_spins=True,
        ... )
        >>> film = mpjax.plot.animation(cooled, "cooling.gif")
    """
    require_result("animation", result)
    conditions, axis = result._conditions, result._conditions.schedules.axis
    if axis is None or result.spins is None:
        raise ValueError(
            "An animation needs a run with along= and keep_spins=True, or such a quench."
        )
    path = _checks.whole_number("path", path, 0, result.parameters["paths"] - 1)
    rate = _checks.positive_number("frames_per_second", frames_per_second)
    others = conditions.schedules.shape
    at = tuple(np.atleast_1d(at).tolist()) or (0,) * len(others) * (conditions.schedules.count == 1)
    if len(at) != len(others) or not all(0 <= i < n for i, n in zip(at, others, strict=True)):
        raise ValueError(f"at must be an index into the other axes, of shape {others}, not {at}.")
    states, figure = result.spins, _style.new_figure(file, (5.5, 5))
    ax = figure.add_subplot()

    def draw(stop: int) -> list[Any]:
        index = (*at[:axis], stop, *at[axis:])
        ax.clear()
        model = conditions.models[conditions.schedules.model_index[index]]
        spins(model, states[index][path], ax, **options)
        is_shown = np.zeros(conditions.shape, bool)
        is_shown[index] = True
        ax.set_title(conditions.listed(is_shown).strip("()"), parse_math=False)
        return []

    draw(0)  # so that bad options fail now
    film = FuncAnimation(figure, draw, conditions.schedules.stops, interval=1000 / rate)
    if file is not None and result._writes_files:
        with replacing(file) as temporary:
            film.save(
                temporary, writer="pillow" if temporary.suffix.lower() == ".gif" else "ffmpeg"
            )
    return film


def _wheel(vectors: np.ndarray) -> np.ndarray:
    x, y, z = vectors.T
    hue = np.arctan2(y, x) / (2 * np.pi) % 1
    coloured = hsv_to_rgb(np.clip(np.column_stack([hue, 1 - z, 1 + z]), 0, 1))
    is_along_z = ((x == 0) & (y == 0))[:, None]
    return np.where(is_along_z, np.clip((1 + z[:, None]) / 2, 0, 1), coloured)


def _spacing(places: np.ndarray) -> float:
    from scipy.spatial import KDTree

    distinct = np.unique(places.round(6), axis=0)
    return float(KDTree(distinct).query(distinct, 2)[0][:, 1].min()) if len(distinct) > 1 else 1.0


def _is_square(places: np.ndarray, spacing: float) -> bool:
    steps = (places - places[:1]) / spacing
    return np.allclose(steps, steps.round(), atol=1e-4)


def _draw_pixels(ax: Any, places: np.ndarray, vectors: np.ndarray, spacing: float) -> None:
    """On any but a square grid, a pixel must be wider than the holes between the sites."""
    least = spacing if _is_square(places[:_MOST_TILES], spacing) else 2 * spacing
    low = places.min(axis=0) - spacing / 2
    size = least * np.ceil((places.max(axis=0) - low).max() / least / _MOST_PIXELS)
    column, row = ((places - low) / size).astype(int).T
    shown = np.full((row.max() + 1, column.max() + 1), -1)
    shown[row, column] = np.arange(len(places))
    image = np.dstack([_wheel(vectors[shown.ravel()]).reshape(*shown.shape, 3), shown >= 0])
    high = low + size * np.array(shown.shape[::-1])
    ax.imshow(image, origin="lower", extent=(low[0], high[0], low[1], high[1]))


def _tiles(places: np.ndarray, spacing: float) -> np.ndarray:
    """Squares on a square grid, and hexagons on any other."""
    corners = 4 if _is_square(places, spacing) else 6
    angles = 2 * np.pi * (np.arange(corners) + 0.5) / corners
    radius = spacing / 2 / np.cos(np.pi / corners)
    return places[:, None] + radius * np.column_stack([np.cos(angles), np.sin(angles)])

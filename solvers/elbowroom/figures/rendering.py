"""Draws a figure with matplotlib, on axes in the user's units.

matplotlib is slow to load, so import this module only when something is drawn.
"""

from __future__ import annotations

import io
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
import matplotlib.figure
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.font_manager import findfont, fontManager, get_font
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text

from elbowroom.arrays import Floats
from elbowroom.figures.marks import (
    HOLLOW_SYMBOLS,
    Bars,
    Dots,
    Figure,
    Ink,
    Key,
    Mark,
    Panel,
    Raster,
    Shape,
    Words,
    histogram_marks,
    strokes,
)
from elbowroom.figures.palette import Colours
from elbowroom.figures.scale import Scale
from elbowroom.figures.views.frame import Histogram
from elbowroom.files.xml_text import fit_for_xml

_PIXELS_PER_INCH = 96
_POINT = 72 / _PIXELS_PER_INCH  # One pixel, in points.
_FONT_SIZE = 9
_LETTER = 7  # A generous width of one letter, in pixels.
_TITLE_MARGIN = 10  # Pixels.
_STRIP = 0.08  # The depth of a histogram, as a share of its panel.
_MOST_VECTOR_CELLS = 500
_MARKERS = {
    "disc": "o",
    "ring": "o",
    "square": "s",
    "diamond": "d",
    "triangle": "^",
    "cross": "x",
    "plus": "+",
}
_FONT = "DejaVu Sans"
# That, which comes with matplotlib, has no Chinese, Japanese or Korean.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")

_settings_lock = threading.RLock()


class Drawing(matplotlib.figure.Figure):
    """A notebook shows it even if pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        return encoded(self, "png", sharpness=1.25)


def drawn(figure: Figure, colours: Colours, size: tuple[int, int]) -> Drawing:
    """`size` is the width and the height in pixels."""
    with _style(colours):
        inches = size[0] / _PIXELS_PER_INCH, size[1] / _PIXELS_PER_INCH
        drawing = Drawing(inches, _PIXELS_PER_INCH, layout="compressed")
        FigureCanvasAgg(drawing)
        cells = figure.cells(*size)
        if cells:
            rows, columns = (np.max(cells, axis=0) + 1).tolist()
            grid = drawing.add_gridspec(rows, columns)
            room = size[0] / columns, size[1] / rows
            for panel, cell in zip(figure.panels, cells, strict=True):
                _draw_panel(drawing.add_subplot(grid[cell]), panel, colours, room)
        if figure.title:
            title = drawing.suptitle(_drawable(figure.title), fontweight="bold")
            _wrap(title, size[0] - 2 * _TITLE_MARGIN)
        _add_legend(drawing, figure, colours, size[0])
    return drawing


def encoded(
    drawing: matplotlib.figure.Figure, kind: str, *, sharpness: float = 2, metadata: Any = None
) -> bytes:
    """As a file of the `kind` png, svg or pdf. Text stays text, where the format has any."""
    data = io.BytesIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "elbowroom"}
    if kind == "pdf":
        # Type 42 declares every font to be TrueType. Some viewers then show nothing for one that
        # is not, such as Noto Sans CJK. Type 3 holds the outlines themselves.
        settings["pdf.fonttype"] = 3 if _needs_other_fonts(drawing) else 42
    with _settings_lock, matplotlib.rc_context(settings):
        drawing.savefig(data, format=kind, dpi=sharpness * _PIXELS_PER_INCH, metadata=metadata)
    return data.getvalue()


def _needs_other_fonts(drawing: matplotlib.figure.Figure) -> bool:
    letters = {letter for text in drawing.findobj(Text) for letter in text.get_text()} - {"\n"}
    return not set(map(ord, letters)) <= get_font(findfont(_FONT)).get_charmap().keys()


def _drawable(text: str) -> str:
    """Of the control characters, matplotlib knows only the newline."""
    return fit_for_xml("\n".join(text.replace("\t", " ").splitlines()))


def _wrap(title: Text, width: int) -> None:
    """Break it into lines of at most `width` pixels.

    matplotlib's own wrapping takes what lies between two $ for a formula, whatever its settings.
    """
    lines = title.get_text().split("\n")
    letters = max(map(len, lines))
    while (excess := title.get_window_extent().width / width) > 1 and letters > 1:
        letters = max(int(0.95 * letters / excess), 1)
        title.set_text("\n".join(textwrap.fill(line, letters) for line in lines))


@cache
def _fonts() -> list[str]:
    installed = set(fontManager.get_font_names())
    return [_FONT, *(x for x in _FALLBACK_FONTS if x in installed), "sans-serif"]


@contextmanager
def _style(colours: Colours) -> Iterator[None]:
    """matplotlib's settings are global, so only one thread at a time may change them."""
    settings: Any = {
        "font.family": _fonts(),
        "font.sans-serif": [_FONT, "Verdana", "Arial"],
        "font.size": _FONT_SIZE,
        "figure.titlesize": _FONT_SIZE + 1,
        "axes.titlesize": _FONT_SIZE,
        "text.parse_math": False,  # A unit may be $.
        "text.usetex": False,
        "figure.facecolor": colours.paper,
        "axes.facecolor": "none",
        "axes.edgecolor": colours.grey,
        "axes.grid": False,
        "axes.axisbelow": True,
        "grid.color": colours.line,
        **dict.fromkeys(("text.color", "axes.labelcolor"), colours.ink),
        **dict.fromkeys(("xtick.color", "ytick.color"), colours.grey),
        **dict.fromkeys(("xtick.labelcolor", "ytick.labelcolor"), colours.muted),
    }
    with _settings_lock, matplotlib.rc_context(settings):
        yield


def _draw_panel(axes: Axes, panel: Panel, colours: Colours, room: tuple[float, float]) -> None:
    across, up = panel.across or Scale(), panel.up or Scale()
    _Plane(axes, across, up, colours).draw(panel.marks, panel.limits)
    axes.set_box_aspect(panel.proportion)
    for axis, scale, side, length in (
        (axes.xaxis, panel.across, "bottom", room[0]),
        (axes.yaxis, panel.up, "left", room[1]),
    ):
        if scale is not None:
            axes.spines[side].set_visible(True)
            _show_axis(axis, scale, length)
            axis.grid(panel.has_grid)
    if panel.above is not None:
        _add_histogram(axes, panel, panel.above, colours, is_upright=True)
    if panel.beside is not None:
        _add_histogram(axes, panel, panel.beside, colours, is_upright=False)
    if panel.title:
        axes.set_title(_drawable(panel.title), y=None if panel.above is None else 1 + _STRIP)


def _show_axis(axis: Axis, scale: Scale, length: float) -> None:
    """`length` is the most pixels that it can have."""
    axis.set_visible(True)
    axis.set_label_text(_drawable(scale.caption))
    axis.set_minor_formatter(ticker.NullFormatter())
    is_across, (low, high) = axis.axis_name == "x", axis.get_view_interval()  # type: ignore[attr-defined]
    if scale.labels:
        labels = scale.labels[:: len(scale.labels) * 11 // int(length) + 1]
        places, texts = zip(*labels, strict=True)
        axis.set_ticks(scale.values(np.array(places)), list(map(_drawable, texts)))
        needed = _LETTER * (max(map(len, texts)) + 1) * len(texts)
        if is_across and needed > 0.7 * length:
            axis.set_tick_params(labelrotation=90)
        return
    if scale.is_log and high >= 10 * low:
        has_room = high < 1000 * low and length > 300
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if has_room else (1,)))
    else:
        widest = _LETTER * len(scale.text(float(f"{high:.3g}"))) + 40 if is_across else 55
        count = int(np.clip(length / widest, 3, 8))
        if is_across and length < 3 * (widest - 20):
            axis.set_tick_params(labelrotation=90)
        axis.set_major_locator(ticker.MaxNLocator(count, steps=[1, 2, 5, 10], integer=scale.whole))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: scale.text(value)))


def _add_histogram(
    axes: Axes, panel: Panel, histogram: Histogram, colours: Colours, is_upright: bool
) -> None:
    limits, across, up = panel.limits.copy(), panel.across or Scale(), panel.up or Scale()
    if is_upright:
        strip, up, limits[:, 1] = axes.inset_axes((0, 1, 1, _STRIP)), Scale(), (0, 1)
    else:
        strip, across, limits[:, 0] = axes.inset_axes((1, 0, _STRIP, 1)), Scale(), (0, 1)
    _Plane(strip, across, up, colours).draw(histogram_marks(histogram, is_upright), limits)


class _Plane:
    """A panel's plane, laid on bare axes that run in the values of two scales."""

    def __init__(self, axes: Axes, across: Scale, up: Scale, colours: Colours) -> None:
        self.axes, self.across, self.up, self.colours = axes, across, up, colours

    def draw(self, marks: list[Mark], limits: Floats) -> None:
        axes = self.axes
        axes.set_xscale("log" if self.across.is_log else "linear")
        axes.set_yscale("log" if self.up.is_log else "linear")
        axes.set_xlim(*self.across.values(limits[:, 0]))
        axes.set_ylim(*self.up.values(limits[:, 1]))
        axes.spines[:].set_visible(False)
        axes.xaxis.set_visible(False)
        axes.yaxis.set_visible(False)
        for k, mark in enumerate(marks):
            order = 2 + k / len(marks)  # Over the grid, and each mark over those before it.
            if isinstance(mark, Shape):
                self._shape(mark, order)
            elif isinstance(mark, Bars):
                corners = np.stack([mark.lower, mark.upper], axis=1)
                rings = np.stack([corners[:, [0, 1, 1, 0], 0], corners[:, [0, 0, 1, 1], 1]], -1)
                self._shape(Shape(rings, fill=mark.ink), order)
            elif isinstance(mark, Dots):
                self._dots(mark, order)
            elif isinstance(mark, Words):
                self._words(mark, order)
            else:
                self._cells(mark, order)

    def _values(self, places: Floats) -> Floats:
        return np.stack([self.across.values(places[..., 0]), self.up.values(places[..., 1])], -1)

    def _shape(self, shape: Shape, order: float) -> None:
        points, goes_on = strokes(shape.lines)
        if not len(points):
            return
        codes = np.where(np.roll(goes_on, 1), Path.LINETO, Path.MOVETO)
        patch = PathPatch(
            Path(self._values(points), codes),
            facecolor=_colour(self.colours, shape.fill),
            edgecolor=_colour(self.colours, shape.stroke),
            linewidth=_POINT * shape.width,
            linestyle="--" if shape.dashed else "-",
            joinstyle="round",
            zorder=order,
            in_layout=False,
        )
        self.axes.add_artist(patch)  # add_patch would walk the whole path to find its bounds.

    def _dots(self, dots: Dots, order: float) -> None:
        places, ink = self._values(dots.places), _colour(self.colours, dots.ink)
        paint: dict[str, Any] = {"facecolors": [ink], "linewidths": 1.6 * _POINT}
        if dots.symbol == "ring":
            paint |= {"facecolors": "none", "edgecolors": [ink]}
        elif dots.symbol not in HOLLOW_SYMBOLS:
            paint |= {"edgecolors": self.colours.paper, "linewidths": _POINT if dots.has_rim else 0}
        areas = (_POINT * _width(dots.symbol) * np.asarray(dots.sizes)) ** 2
        x, y = places.T
        self.axes.scatter(x, y, s=areas, marker=_MARKERS[dots.symbol], zorder=order, **paint)
        for k in np.flatnonzero(dots.counts > 1) if dots.counts is not None else ():
            assert dots.counts is not None
            self._words(Words(dots.places[k], f"{dots.counts[k]:.0f}", "paper"), order)
        for place, name in zip(dots.places, dots.names, strict=False):
            self._words(Words(place, name, "paper"), order)

    def _words(self, words: Words, order: float) -> None:
        x, y = np.round(np.clip(1.5 * words.heading, -1, 1)).astype(int)
        ground = {"facecolor": self.colours.paper, "alpha": 0.75, "edgecolor": "none", "pad": 1}
        self.axes.annotate(
            _drawable(words.text),
            tuple(self._values(words.place)),
            tuple(_POINT * words.gap * words.heading),
            textcoords="offset points",
            horizontalalignment=("right", "center", "left")[x + 1],
            verticalalignment=("top", "center_baseline", "bottom")[y + 1],
            color=getattr(self.colours, words.colour),
            bbox=ground if words.has_ground else None,
            annotation_clip=False,
            zorder=order,
        )

    def _cells(self, cells: Raster, order: float) -> None:
        (left, bottom), (right, top) = cells.corners
        columns, rows = cells.marked.shape
        shades = [_colour(self.colours, (cells.ink[0], share)) for share in (0, cells.ink[1])]
        self.axes.pcolormesh(
            self.across.values(np.linspace(left, right, columns + 1)),
            self.up.values(np.linspace(bottom, top, rows + 1)),
            cells.marked.T.astype(float),
            cmap=LinearSegmentedColormap.from_list("shares", shades),
            vmin=0,
            vmax=1,
            rasterized=cells.marked.size > _MOST_VECTOR_CELLS,
            zorder=order,
        )


def _colour(colours: Colours, ink: Ink | None) -> Any:
    return "none" if ink is None else to_rgba(getattr(colours, ink[0]), ink[1])


def _width(symbol: str) -> float:
    """matplotlib measures a diamond along its side."""
    return 0.7 if symbol == "diamond" else 1


def _add_legend(drawing: Drawing, figure: Figure, colours: Colours, width: int) -> None:
    keys, note = figure.legend, _drawable(figure.note)
    if not keys:
        if note:
            drawing.supxlabel(note, color=colours.muted, fontsize=_FONT_SIZE)
        return
    widest = 45 + _LETTER * max(len(key.label) for key in keys)
    drawing.legend(
        [_sample(key, colours) for key in keys],
        [_drawable(key.label) for key in keys],
        loc="outside lower center",
        ncols=min(max(width // widest, 1), len(keys)),
        frameon=False,
        handlelength=1.6,
        columnspacing=1.4,
        labelcolor=colours.muted,
        title=note or None,
        handler_map={tuple: HandlerTuple(ndivide=None, pad=0)},
    )


def _sample(key: Key, colours: Colours) -> Any:
    (name, opacity), ink = key.ink, _colour(colours, key.ink)
    if key.sign in ("patch", "ramp"):
        shares = (0.1, 0.4, 0.7, 1) if key.sign == "ramp" else (1,)
        return tuple(Patch(facecolor=_colour(colours, (name, opacity * x))) for x in shares)
    if key.sign in ("line", "dash"):
        return Line2D([], [], color=ink, linestyle="--" if key.sign == "dash" else "-")
    return Line2D(
        [],
        [],
        linestyle="",
        marker=_MARKERS[key.sign],
        markersize=_POINT * _width(key.sign) * key.size,
        markerfacecolor="none" if key.sign == "ring" else ink,
        markeredgecolor=ink if key.sign in HOLLOW_SYMBOLS else "none",
    )

"""Marks as pyqtgraph's items. Items are slow to make, so they are kept and given new data."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem

from elbowroom.arrays import Floats
from elbowroom.figures.marks import Bars, Dots, Mark, Raster, Shape, Words, strokes
from elbowroom_app import theme
from elbowroom_app.plots import inks

Setter = Callable[[Any, Any], None]


class _InView:
    """An item that claims the whole view. To measure its own data takes as long as to paint it."""

    def boundingRect(self: Any) -> QRectF:
        box = self.getViewBox()
        return box.viewRect() if isinstance(box, pg.ViewBox) else QRectF()


class _Curve(_InView, pg.PlotCurveItem):  # type: ignore[misc]
    pass


class _Scatter(_InView, pg.ScatterPlotItem):  # type: ignore[misc]
    _shared_look: dict[str, Any] | None = None

    def display(self, places: Floats, sizes: Floats, style: dict[str, Any]) -> None:
        """`setData` looks up a symbol for each dot, so dots that look alike share the first's."""
        if np.ptp(sizes) > 0:
            self._shared_look = None
            self.setData(pos=places, size=sizes, **style)
            return
        if (style := style | {"size": float(sizes.max())}) != self._shared_look:
            self._shared_look = style
            self.setData(pos=places[:1], **style)
        self.data: Any = np.repeat(self.data[:1], len(places))
        self.data["x"], self.data["y"] = places.T
        self.invalidate()


class MarkItems:
    """Shows marks in a ViewBox, each over those before it, from the height `z` up."""

    def __init__(self, box: Any, z: float = 0) -> None:
        self._box, self._z, self._colours = box, z, theme.now
        self._items: dict[Setter, list[Any]] = defaultdict(list)
        self._shown: dict[tuple[Setter, int], Mark] = {}

    def __len__(self) -> int:
        """The items made so far."""
        return sum(map(len, self._items.values()))

    def display(self, marks: Sequence[Mark]) -> None:
        before = self._shown if self._colours is theme.now else {}
        self._shown, self._colours, used = {}, theme.now, defaultdict[Setter, int](int)
        for order, mark in enumerate(marks):
            for setter in _setters(mark):
                k, items = used[setter], self._items[setter]
                used[setter] += 1
                if k == len(items):
                    items.append(_MAKERS[setter]())
                    items[k].setEnabled(False)  # The pointer's events are for the box.
                    self._box.addItem(items[k], ignoreBounds=True)
                if not _is_same(mark, before.get((setter, k))):
                    setter(items[k], mark)
                items[k].setZValue(self._z + order + 0.5 * (setter in (_set_curve, _set_numbers)))
                self._shown[setter, k] = mark
        for setter, items in self._items.items():
            for k, item in enumerate(items):
                if item.isVisibleTo(item.parentItem()) != (k < used[setter]):
                    item.setVisible(k < used[setter])


def _is_same(new: Any, old: Any) -> bool:
    """Most marks of a frame are those of the last."""
    if new is old:
        return True
    if isinstance(new, np.ndarray) or isinstance(old, np.ndarray):
        return np.array_equal(new, old)
    if isinstance(new, list | tuple) and isinstance(old, list | tuple):
        return len(new) == len(old) and all(map(_is_same, new, old))
    return bool(new == old)


def _setters(mark: Mark) -> Iterator[Setter]:
    """One for each item that the mark takes."""
    if isinstance(mark, Shape):
        if mark.fill is not None:
            yield _set_area
        if mark.stroke is not None:
            yield _set_curve
    elif isinstance(mark, Dots):
        if len(mark.places):
            yield _set_dots
        if mark.names or (mark.counts is not None and (mark.counts > 1).any()):
            yield _set_numbers
    elif isinstance(mark, Bars):
        yield _set_bars
    else:
        yield _set_words if isinstance(mark, Words) else _set_cells


def _set_area(item: QGraphicsPathItem, shape: Shape) -> None:
    """pyqtgraph has no item for a polygon with holes, so this one is Qt's own."""
    points, goes_on = strokes(shape.lines)
    item.setPen(inks.pen(None))
    item.setBrush(inks.brush(shape.fill))
    item.setPath(pg.arrayToQPath(*points.T, goes_on, False) if len(points) else QPainterPath())


def _set_curve(item: Any, shape: Shape) -> None:
    points, goes_on = strokes(shape.lines)
    pen = inks.pen(shape.stroke, shape.width, shape.dashed)
    item.setData(*points.T, connect=goes_on, pen=pen, skipFiniteCheck=True)


def _set_dots(item: Any, dots: Dots) -> None:
    sizes = np.round(2 * np.asarray(dots.sizes, float)) / 2  # Each size is rendered just once.
    item.display(dots.places, sizes, inks.dot_style(dots.symbol, dots.ink, dots.has_rim))


def _set_numbers(item: Any, dots: Dots) -> None:
    """As symbols of one item, since an item of text for each would be slow to make."""
    places, numbers, sizes = dots.places, dots.names, dots.sizes
    if dots.counts is not None:
        is_counted = dots.counts > 1
        places, numbers, sizes = (
            places[is_counted],
            [f"{x:.0f}" for x in dots.counts[is_counted]],
            19,
        )
    elif dots.symbol in ("diamond", "triangle"):  # They hold less than a disc does.
        sizes = np.divide(sizes, 1.5)
    item.setData(
        pos=places,
        symbol=[inks.digits(number) for number in numbers],
        size=sizes,
        pen=inks.pen(None),
        brush=inks.brush(("paper", 1)),
    )


def _set_bars(item: Any, bars: Bars) -> None:
    (x0, y0), (x1, y1) = bars.lower.T, bars.upper.T
    item.setOpts(x0=x0, y0=y0, x1=x1, y1=y1, pen=inks.pen(None), brush=inks.brush(bars.ink))


def _set_words(item: Any, words: Words) -> None:
    item.textItem.document().setDocumentMargin(1)
    item.setText(words.text, inks.colour((words.colour, 1)))
    item.fill = inks.brush(("paper", 0.75) if words.has_ground else None)
    size, heading = np.array(item.textItem.boundingRect().size().toTuple()), words.heading * [1, -1]
    item.setAnchor(tuple(0.5 - np.clip(1.5 * heading, -1, 1) / 2 - words.gap * heading / size))
    item.setPos(*words.place)


def _set_cells(item: Any, cells: Raster) -> None:
    shades = np.tile(np.array(inks.colour(cells.ink).getRgb(), np.uint8), (256, 1))
    shades[:, 3] = np.linspace(0, shades[0, 3], 256)
    item.setImage((255 * cells.marked).astype(np.uint8), levels=(0, 255), lut=shades)
    item.setRect(QRectF(*cells.corners[0], *(cells.corners[1] - cells.corners[0])))


_MAKERS: dict[Setter, Callable[[], Any]] = {
    _set_area: QGraphicsPathItem,
    _set_curve: _Curve,
    _set_dots: _Scatter,
    _set_numbers: _Scatter,
    _set_bars: lambda: pg.BarGraphItem(x0=[], x1=[], y0=[], y1=[]),
    _set_words: pg.TextItem,
    _set_cells: lambda: pg.ImageItem(axisOrder="col-major"),
}

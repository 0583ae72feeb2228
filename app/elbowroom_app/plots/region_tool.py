"""Drawing a polygon by clicks, and dragging its corners. Corners are in the plane of a pair."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QObject, QPointF, Qt, QTimer, Signal

from elbowroom.arrays import Floats
from elbowroom.figures.marks import Dots, Shape
from elbowroom_app import theme
from elbowroom_app.plots import inks
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.plots.items import MarkItems

HINTS = {
    "draw": "Click each corner. Click the first again, or press Enter, to finish. Esc cancels.",
    "hole": "Click each corner of the hole, and the first again to finish. Esc cancels.",
    "shape": "Drag a corner; onto the next drops it. Click an edge to add a corner there.",
}
TOO_MANY_CORNERS = "This outline has over {} corners, too many to drag. You can still cut holes."
_DRAWING = ("draw", "hole")
_REACH = 12


class _Polygon(pg.PolyLineROI):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__([], closed=True, movable=False, rotatable=False, resizable=False)
        self.handleSize = 8
        self.setZValue(2000)

    @property
    def corners(self) -> Floats:
        return np.array([handle.pos().toTuple() for handle in self.getHandles()]).reshape(-1, 2)

    def display(self, corners: Floats) -> None:
        self.pen, self.hoverPen = inks.pen(("blue", 1), 1.6), inks.pen(("orange", 1), 2.5)
        self.handlePen, self.handleHoverPen = (
            inks.pen(("orange", 1), 2.5),
            inks.pen(("ink", 1), 2.5),
        )
        self.setPoints(corners.tolist())

    def addSegment(self, h1: Any, h2: Any, index: int | None = None) -> None:
        """Dragging onto the next is what drops a corner, so its handle gets no menu for that."""
        super().addSegment(h1, h2, index)
        for handle in (h1, h2):
            handle.setDeletable(False)


class RegionTool(QObject):
    """`mode` is "", "draw", "hole" or "shape".

    `drawn` gives the mode and the corners. `moved` gives the ring's number, its corners, the
    indices of those that the user holds, and a token that is the same throughout one drag.
    """

    drawn = Signal(str, object)
    moved = Signal(int, object, object, object)
    mode_changed = Signal()

    def __init__(self, canvas: FigureWidget) -> None:
        super().__init__(canvas)
        self._canvas, self.mode = canvas, ""
        self._stated, self._drawn = list[Floats](), np.empty((0, 2))
        self.polygons: list[_Polygon] = []
        self._gesture: object = None
        theme.follow(self, self._show)

    def _add_polygon(self) -> None:
        made, ring = _Polygon(), len(self.polygons)
        self._canvas.views[0].box.addItem(made, ignoreBounds=True)
        made.sigRegionChangeStarted.connect(self._grasp)
        made.sigRegionChanged.connect(lambda: self._move(ring))
        made.sigRegionChangeFinished.connect(self._release)
        self.polygons.append(made)

    @cached_property
    def _sketch(self) -> MarkItems:
        return MarkItems(self._canvas.views[0].box, z=2000)

    def use(self, mode: str) -> None:
        self.mode, self._drawn, self._gesture = mode, np.empty((0, 2)), None
        shapes = Qt.CursorShape
        self._canvas.viewport().setCursor(shapes.CrossCursor if mode else shapes.ArrowCursor)
        self._show()
        self.mode_changed.emit()

    def follow(self, rings: list[Floats]) -> None:
        """The corners that the region has now."""
        self._stated = rings
        self._show()

    def hover(self, pixel: QPointF | None) -> None:
        if self.mode in _DRAWING:
            self._show_sketch(None if pixel is None else self._place(pixel))

    def click(self, pixel: QPointF) -> None:
        if self.mode not in _DRAWING:
            return
        distances = np.hypot(*(self._canvas.views[0].pixels(self._drawn) - pixel.toTuple()).T)
        if not (distances <= _REACH).any():
            self._drawn = np.vstack([self._drawn, self._place(pixel)])
            self._show()
        elif distances.argmin() == 0:
            self.finish()

    def finish(self, keep: bool = True) -> None:
        mode, drawn = self.mode, self._drawn
        if mode in _DRAWING and keep:
            if len(drawn) >= 3:
                self.use("shape")
                self.drawn.emit(mode, drawn)
        else:
            self.use("")

    def _place(self, pixel: QPointF) -> Floats:
        return np.clip(self._canvas.views[0].place(pixel), 0, 1)

    def _grasp(self) -> None:
        self._gesture = object()

    def _move(self, ring: int) -> None:
        polygon = self.polygons[ring]
        held = [k for k, handle in enumerate(polygon.getHandles()) if handle.isMoving]
        if self._gesture is not None and held:
            self.moved.emit(ring, polygon.corners, held, self._gesture)

    def _release(self) -> None:
        if self._gesture is not None:
            self._gesture = None
            QTimer.singleShot(0, self, self._show)  # The handle is still in its own event.

    def _show(self) -> None:
        if self._gesture is not None or not (self.polygons or (self.mode and self._canvas.views)):
            return
        rings = self._stated if self.mode == "shape" else []
        while len(self.polygons) < max(len(rings), 1) and self._canvas.views:
            self._add_polygon()
        for k, polygon in enumerate(self.polygons):
            polygon.display(rings[k] if k < len(rings) else np.empty((0, 2)))
        self._show_sketch(None)

    def _show_sketch(self, pointer: Floats | None) -> None:
        corners = self._drawn
        line = np.vstack([corners, corners[:0] if pointer is None else pointer, corners[:1]])
        outline = Shape([line], ("blue", 1), width=1.6, dashed=True)
        self._sketch.display([outline, Dots(corners, 12, ("orange", 1), "square")])

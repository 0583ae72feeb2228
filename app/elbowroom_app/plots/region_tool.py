"""Drawing a polygon by clicks, and dragging its corners. Corners are in the plane of a pair."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QObject, QPointF, Qt, Signal
from PySide6.QtGui import QPainter, QPolygonF
from PySide6.QtWidgets import QWidget

from elbowroom.arrays import Floats
from elbowroom.figures.marks import Dots
from elbowroom_app.plots.layout import Port
from elbowroom_app.plots.painting import paint_dots, pen

HINTS = {
    "draw": "Click each corner. Click the first again, or press Enter, to finish. Esc cancels.",
    "shape": "Drag a corner; inwards drops it. Drag a small handle outwards to add one.",
}
_REACH = 12


class RegionTool(QObject):
    """`mode` is "", "draw" or "shape".

    `shaped` gives the corners, the indices of those that the user has placed, and a token that is
    the same throughout one drag.
    """

    shaped = Signal(object, object, object)
    mode_changed = Signal()

    def __init__(self, canvas: QWidget) -> None:
        super().__init__(canvas)
        self._canvas, self.mode = canvas, ""
        self._stated = self._drawn = np.empty((0, 2))
        self._held: tuple[int, object] | None = None
        self._pointer: Floats | None = None

    @property
    def corners(self) -> Floats:
        return self._drawn if self.mode == "draw" or self._held else self._stated

    def use(self, mode: str) -> None:
        self.mode, self._drawn, self._held, self._pointer = mode, np.empty((0, 2)), None, None
        self._canvas.setCursor(Qt.CursorShape.CrossCursor if mode else Qt.CursorShape.ArrowCursor)
        self._canvas.update()
        self.mode_changed.emit()

    def follow(self, corners: Floats) -> None:
        """The corners that the inequalities have now."""
        self._stated = corners
        self._canvas.update()

    def press(self, port: Port, pixel: QPointF) -> None:
        corners, place = self.corners, np.clip(port.place(pixel), 0, 1)
        handles = corners if self.mode == "draw" else np.vstack([corners, _middles(corners)])
        distances = np.hypot(*(port.pixels(handles) - [pixel.x(), pixel.y()]).T)
        hit = int(distances.argmin()) if (distances <= _REACH).any() else None
        if self.mode == "draw" and hit is None:
            self._drawn = np.vstack([corners, place])
        elif self.mode == "draw" and hit == 0:
            self.finish()
        elif self.mode == "shape" and hit is not None:
            self._drawn = corners.copy()
            if hit >= len(corners):
                self._drawn = np.insert(corners, hit - len(corners) + 1, handles[hit], axis=0)
                hit -= len(corners) - 1
            self._held = hit, object()
        self._canvas.update()

    def move(self, port: Port, pixel: QPointF) -> None:
        self._pointer = np.clip(port.place(pixel), 0, 1)
        if self._held is not None:
            self._drawn[self._held[0]] = self._pointer
            self.shaped.emit(self._drawn.copy(), [self._held[0]], self._held[1])
        self._canvas.update()

    def release(self) -> None:
        self._held = None
        self._canvas.update()

    def finish(self, keep: bool = True) -> None:
        drawn = self._drawn
        if self.mode == "draw" and keep:
            if len(drawn) >= 3:
                self.use("shape")
                self.shaped.emit(drawn, range(len(drawn)), None)
        else:
            self.use("")

    def paint(self, painter: QPainter, port: Port) -> None:
        corners, is_drawing = self.corners, self.mode == "draw"
        loose = self._pointer[None] if is_drawing and self._pointer is not None else corners[:0]
        line = port.pixels(np.vstack([corners, loose, corners[:1]]))
        painter.setPen(pen(("blue", 1), 1.6, dashed=is_drawing))
        painter.drawPolyline(QPolygonF([QPointF(x, y) for x, y in line.tolist()]))
        middles = corners[:0] if is_drawing or self._held else _middles(corners)
        for places, size in ((middles, 8), (corners, 13)):
            paint_dots(painter, port.pixels(places), Dots(places, size, ("orange", 1), "square"))


def _middles(corners: Floats) -> Floats:
    return (corners + np.roll(corners, -1, axis=0)) / 2

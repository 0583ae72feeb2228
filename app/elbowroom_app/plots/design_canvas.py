"""The figure that the user handles: by selecting, dragging, turning and shaping."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QToolTip

from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.plots.layout import Port
from elbowroom_app.plots.painting import colour, pen
from elbowroom_app.plots.region_tool import RegionTool

_REACH = 11
_ARROWS = {
    Qt.Key.Key_Left: (0, -1),
    Qt.Key.Key_Right: (0, 1),
    Qt.Key.Key_Down: (1, -1),
    Qt.Key.Key_Up: (1, 1),
}


class DesignCanvas(FigureWidget):
    """It only tells what the user did. Places are in the plane of the panel's lens."""

    selected = Signal(object)
    dragged = Signal(
        int, object, object, bool
    )  # The row, the lens, the place, and whether dropped.
    nudged = Signal(int, int)  # The factor, and which way.
    turned = Signal(float, float)
    pair_chosen = Signal(int, int)

    def __init__(self) -> None:
        super().__init__("The design")
        self.setObjectName("canvas")
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.tool = RegionTool(self)
        self.turns = False
        self.describe: Callable[[int], str] = lambda _: ""
        self._press: tuple[QPointF, Port, int | None] | None = None
        self._band: QRectF | None = None
        self._has_moved = False

    def rows_at(self, port: Port, pixel: QPointF) -> list[int]:
        """The runs at the nearest dot, if one is within reach."""
        distances = np.hypot(*(port.pixels(port.panel.places) - [pixel.x(), pixel.y()]).T)
        is_hit = distances <= min(distances.min(initial=np.inf) + 0.5, _REACH)
        return [int(row) for row in port.panel.rows[is_hit]]

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        port = self.port_at(event.position())
        if event.button() != Qt.MouseButton.LeftButton:
            return
        if self.tool.mode and self.figure.panels:
            self.tool.press(self.ports[0], event.position())
        elif port is not None:
            rows = self.rows_at(port, event.position())
            row = max(rows, key=lambda k: (k in self.selection, k), default=None)
            self._press, self._has_moved = (event.position(), port, row), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        pixel, step = event.position(), event.position() - self._pointer
        super().mouseMoveEvent(event)
        if self.tool.mode and self.figure.panels:
            self.tool.move(self.ports[0], pixel)
        elif self._press is None:
            port = self.port_at(pixel)
            is_over = port is not None and self.rows_at(port, pixel)
            shapes = Qt.CursorShape
            self.setCursor(shapes.PointingHandCursor if is_over else shapes.ArrowCursor)
        elif self._has_moved or (pixel - self._press[0]).manhattanLength() > 4:
            (start, port, row), self._has_moved = self._press, True
            if self.turns:
                self.turned.emit(step.x() / 100, step.y() / 100)
            elif row is not None and port.panel.lens is not None:
                self.dragged.emit(row, port.panel.lens, port.place(pixel), False)
            else:
                self._band = QRectF(start, pixel).normalized()
                self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        press, band, self._press, self._band = self._press, self._band, None, None
        self.tool.release()
        if press is None:
            return
        (start, port, row), rows = press, None
        if band is not None:
            x, y = port.pixels(port.panel.places).T
            inside = (
                (band.left() <= x) & (x <= band.right()) & (band.top() <= y) & (y <= band.bottom())
            )
            rows = frozenset(port.panel.rows[inside].tolist())
        elif not self._has_moved:
            rows = frozenset(self.rows_at(port, start))
        elif row is not None and port.panel.lens is not None:
            self.dragged.emit(row, port.panel.lens, port.place(event.position()), True)
        if rows is not None:
            adds = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
            self.selected.emit(self.selection ^ rows if event.modifiers() & adds else rows)
        self.update()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        port = self.port_at(event.position())
        if self.tool.mode:
            self.tool.finish()
        elif port is not None and port.panel.cell is not None and port.panel.lens is not None:
            self.pair_chosen.emit(*port.panel.lens.factors)
        else:
            self.zoom_out()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        lens = self.figure.panels[0].lens if len(self.figure.panels) == 1 else None
        if self.tool.mode and key in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Escape):
            self.tool.finish(keep=key != Qt.Key.Key_Escape)
        elif key in _ARROWS and self.turns:
            side, way = _ARROWS[key]
            self.turned.emit(0.12 * way * (side == 0), -0.12 * way * (side == 1))
        elif key in _ARROWS and lens is not None and _ARROWS[key][0] < len(lens.factors):
            self.nudged.emit(lens.factors[_ARROWS[key][0]], _ARROWS[key][1])
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            port = self.port_at(QPointF(event.pos()))
            rows = [] if port is None else self.rows_at(port, QPointF(event.pos()))
            QToolTip.showText(event.globalPos(), "\n".join(map(self.describe, rows[:8])), self)
            return True
        return super().event(event)

    def paint_over(self, painter: QPainter, ports: list[Port]) -> None:
        if self._band is not None:
            painter.setPen(pen(("orange", 1)))
            painter.setBrush(colour(("orange", 0.12)))
            painter.drawRect(self._band)
        if self.tool.mode and ports:
            self.tool.paint(painter, ports[0])

"""Shows a figure, with the selected runs ringed. The wheel zooms, and the right button pans."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from elbowroom.arrays import Floats
from elbowroom.figures.marks import Dots, Figure
from elbowroom_app.plots.layout import Port, legend_places, ports_of
from elbowroom_app.plots.painting import paint_dots, paint_key, paint_marks
from elbowroom_app.plots.rulers import paint_rulers


class FigureWidget(QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMinimumSize(260, 170)
        self.figure = Figure()
        self.selection: frozenset[int] = frozenset()
        self.zoom: Floats | None = None
        self._pointer = QPointF()

    def display(self, figure: Figure) -> None:
        self.figure = figure
        self.zoom = self.zoom if len(figure.panels) == 1 else None
        self.setAccessibleDescription(", ".join(key.words for key in figure.legend))
        self.update()

    def select(self, rows: frozenset[int]) -> None:
        if rows != self.selection:
            self.selection = rows
            self.update()

    def zoom_out(self) -> None:
        self.zoom = None
        self.update()

    @property
    def ports(self) -> list[Port]:
        return self._laid_out()[0]

    def port_at(self, pixel: QPointF) -> Port | None:
        near = [port for port in self.ports if port.rect.adjusted(-3, -3, 3, 3).contains(pixel)]
        return near[0] if near else None

    def _laid_out(self) -> tuple[list[Port], list[QPointF]]:
        area, metrics = QRectF(self.rect()).adjusted(2, 2, -2, 0), QFontMetricsF(self.font())
        keys = legend_places(self.figure.legend, area, metrics)
        area.setBottom(keys[0].y() - 2 if keys else area.bottom())
        return ports_of(self.figure.panels, area, metrics, self.zoom), keys

    def paintEvent(self, event: QPaintEvent) -> None:
        ports, keys = self._laid_out()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for port in ports:
                paint_rulers(painter, port)
                paint_marks(painter, port)
                chosen = port.panel.places[np.isin(port.panel.rows, list(self.selection))]
                chosen = chosen[
                    ((chosen >= port.limits[0]) & (chosen <= port.limits[1])).all(axis=1)
                ]
                size = 26 if len(ports) == 1 else 16
                for ink, symbol in ((("orange", 0.25), "disc"), (("orange", 1), "ring")):
                    paint_dots(painter, port.pixels(chosen), Dots(chosen, size, ink, symbol))
            for key, corner in zip(self.figure.legend, keys, strict=True):
                paint_key(painter, key, corner)
            self.paint_over(painter, ports)

    def paint_over(self, painter: QPainter, ports: list[Port]) -> None:
        """For what a subclass adds."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        port = self.port_at(event.position())
        if port is not None and len(self.figure.panels) == 1:
            centre, factor = port.place(event.position()), 0.998 ** event.angleDelta().y()
            self._look_at(centre + (port.limits - centre) * factor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pointer = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.zoom is not None and event.buttons() & ~Qt.MouseButton.LeftButton:
            port = self.ports[0]
            self._look_at(self.zoom + port.place(self._pointer) - port.place(event.position()))
        self._pointer = event.position()

    def _look_at(self, limits: Floats) -> None:
        whole = self.figure.panels[0].limits
        share = np.ptp(limits[:, 0]) / np.ptp(whole[:, 0])
        if share > 0.005:
            shift = np.maximum(whole[0] - limits[0], 0) - np.maximum(limits[1] - whole[1], 0)
            self.zoom = limits + shift if share < 0.999 else None
            self.update()

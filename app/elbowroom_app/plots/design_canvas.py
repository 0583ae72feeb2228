"""The figure that the user handles: by selecting, dragging, turning and shaping."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent

from elbowroom.figures.marks import Dots, Mark, Shape
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.plots.panel_view import PanelView
from elbowroom_app.plots.region_tool import RegionTool

_REACH = 11
_ARROWS = {
    Qt.Key.Key_Left: (0, -1),
    Qt.Key.Key_Right: (0, 1),
    Qt.Key.Key_Down: (1, -1),
    Qt.Key.Key_Up: (1, 1),
}


class DesignCanvas(FigureWidget):
    """It only tells what the user did. Places are in the plane of the panel's lens.

    `describe` gives the tooltip for the rows under the pointer. They are ringed in every panel.
    """

    selected = Signal(object)
    dragged = Signal(int, object, object, bool)  # The row, lens and place, and whether dropped.
    nudged = Signal(int, int)  # The factor, and which way.
    turned = Signal(float, float)
    pair_chosen = Signal(int, int)

    def __init__(self) -> None:
        super().__init__("The design")
        self.setObjectName("canvas")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.tool = RegionTool(self)
        self.turns = False
        self.selection: frozenset[int] = frozenset()
        self.describe: Callable[[list[int]], str] = lambda _: ""
        self._hovered: list[int] = []
        self._held: int | None = None
        self._band: tuple[PanelView, Shape] | None = None

    def select(self, rows: frozenset[int]) -> None:
        if rows != self.selection:
            self.selection = rows
            self.draw_over()

    def rows_at(self, view: PanelView, pixel: QPointF) -> list[int]:
        """The runs at the nearest dot, if one is within reach."""
        distances = np.hypot(*(view.pixels(view.panel.places) - pixel.toTuple()).T)
        is_hit = distances <= min(distances.min(initial=np.inf) + 0.5, _REACH)
        return [int(row) for row in view.panel.rows[is_hit]]

    def draw_over(self) -> None:
        size = 26 if len(self.views) == 1 else 16
        for view in self.views:
            marks, panel = list[Mark](), view.panel
            if self.selection:
                chosen = panel.places[np.isin(panel.rows, list(self.selection))]
                marks += [
                    Dots(chosen, size, ("orange", 0.25)),
                    Dots(chosen, size, ("orange", 1), "ring"),
                ]
            if self._hovered:
                pointed = panel.places[np.isin(panel.rows, self._hovered)]
                marks.append(Dots(pointed, size - 3, ("ink", 0.8), "ring"))
            if self._band is not None and self._band[0] is view:
                marks.append(self._band[1])
            view.overlay.display(marks)

    def hover(self, view: PanelView, pixel: QPointF | None) -> None:
        if self.tool.mode:
            self.tool.hover(pixel)
            return
        is_free = pixel is not None and self.scene().dragItem is None
        rows = self.rows_at(view, pixel) if pixel is not None and is_free else []
        self.show_tip(view, pixel, self.describe(rows) if rows else "")
        if rows != self._hovered:
            self._hovered, shapes = rows, Qt.CursorShape
            self.viewport().setCursor(shapes.PointingHandCursor if rows else shapes.ArrowCursor)
            self.draw_over()

    def click(self, view: PanelView, event: Any) -> None:
        if self.tool.mode:
            self.tool.click(event.scenePos())
        else:
            self._choose(frozenset(self.rows_at(view, event.scenePos())), event)

    def drag(self, view: PanelView, event: Any) -> bool:
        if self.tool.mode:
            if event.isFinish():  # A hand that slips while it clicks still means a corner.
                self.tool.click(event.scenePos())
        elif self.turns:
            step = event.scenePos() - event.lastScenePos()
            self.turned.emit(step.x() / 100, step.y() / 100)
        else:
            if event.isStart():
                rows = self.rows_at(view, event.buttonDownScenePos())
                self._held = max(rows, key=lambda k: (k in self.selection, k), default=None)
            if self._held is not None and view.panel.lens is not None:
                place = view.place(event.scenePos())
                self.dragged.emit(self._held, view.panel.lens, place, event.isFinish())
            else:
                self._stretch_band(view, event)
        return True

    def _stretch_band(self, view: PanelView, event: Any) -> None:
        ends = [view.place(event.buttonDownScenePos()), view.place(event.scenePos())]
        corners, places = np.sort(ends, axis=0), view.panel.places
        ring = np.column_stack([corners[[0, 1, 1, 0, 0], 0], corners[[0, 0, 1, 1, 0], 1]])
        band = Shape([ring], ("orange", 1), ("orange", 0.12))
        self._band = None if event.isFinish() else (view, band)
        self.draw_over()
        if event.isFinish():
            is_inside = ((corners[0] <= places) & (places <= corners[1])).all(axis=1)
            self._choose(frozenset(view.panel.rows[is_inside].tolist()), event)

    def _choose(self, rows: frozenset[int], event: Any) -> None:
        adds = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
        self.selected.emit(self.selection ^ rows if event.modifiers() & adds else rows)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        view = self.view_at(event.position())
        if self.tool.mode:
            self.tool.finish()
        elif view is not None and view.panel.cell is not None and view.panel.lens is not None:
            self.pair_chosen.emit(*view.panel.lens.factors)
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

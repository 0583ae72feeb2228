"""Shows a figure. The wheel zooms a lone panel, a drag pans it, and a double click shows it all."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QSize, Qt, QTimer
from PySide6.QtGui import QFont, QKeyEvent, QMouseEvent, QResizeEvent
from PySide6.QtWidgets import (
    QGraphicsGridLayout,
    QGraphicsScene,
    QGraphicsView,
    QGraphicsWidget,
    QToolTip,
)

from elbowroom.figures.marks import Figure, Panel
from elbowroom.figures.saving import save_figure
from elbowroom_app import theme
from elbowroom_app.plots.captions import Caption, Legend
from elbowroom_app.plots.panel_view import COLUMNS, ROWS, PanelView

# Making the items of many panels in one go would hold the window up for a tenth of a second.
_BUILT_AT_ONCE = 12
_VIEW, _AXIS = 3, 2  # What each takes to make, in items.


class FigureWidget(pg.GraphicsView):  # type: ignore[misc]
    """`views` show the `figure`'s panels. A figure given while it is hidden waits to be drawn."""

    def __init__(self, name: str) -> None:
        self._is_built = False  # The base class resizes itself.
        super().__init__()
        self.setAccessibleName(name)
        self.setMinimumSize(220, 150)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAntialiasing(True)
        # Nearly every item changes in every frame, so an index and dirty regions only cost time.
        self.scene().setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self.figure, self._is_drawn = Figure(), True
        self._pool: list[PanelView] = []
        self._arranged: list[tuple[QGraphicsWidget, int, int]] = []
        self._fitted: tuple[object, ...] = ()
        self._builder = QTimer(self, singleShot=True, interval=5)
        self._builder.timeout.connect(self._draw)
        page = self.centralWidget
        self._panels, self._grid = QGraphicsWidget(page), QGraphicsGridLayout()
        self._panels.setLayout(self._grid)
        self._panels.setPreferredSize(10_000, 10_000)
        self._title, self._note = Caption(page, is_bold=True), Caption(page, "muted")
        self._legend = Legend(page)
        for row, part in enumerate((self._title, self._panels, self._legend, self._note)):
            self.centralLayout.addItem(part, row, 0)
        self.centralLayout.setContentsMargins(2, 4, 14, 0)
        for layout in (self.centralLayout, self._grid):
            layout.setSpacing(0)
        self._is_built = True
        theme.follow(self, self._restyle)

    @property
    def views(self) -> list[PanelView]:
        return self._pool[: len(self.figure.panels)] if self._is_drawn else []

    @property
    def is_building(self) -> bool:
        return self._builder.isActive()

    def display(self, figure: Figure) -> None:
        self.figure, self._is_drawn = figure, False
        words = [figure.title, *(key.label for key in figure.legend), figure.note]
        self.setAccessibleDescription(", ".join(filter(None, words)))
        if self.isVisible():
            self._draw()

    def zoom_out(self) -> None:
        for view in self._pool[:1]:
            view.zoom_out()

    def saver(self) -> Callable[[Path], None]:
        """Writes the figure as it is now, and at this size. It takes a while, in any thread."""
        size = max(self.width(), 640), max(self.height(), 240)
        return partial(save_figure, self.figure, colours=theme.now, size=size)

    def view_at(self, pixel: QPointF) -> PanelView | None:
        return next((x for x in self.views if x.box.sceneBoundingRect().contains(pixel)), None)

    # What a subclass may add to

    def draw_over(self) -> None:
        """Called after each figure is drawn."""

    def hover(self, view: PanelView, pixel: QPointF | None) -> None:
        tip = view.panel.tip
        self.show_tip(view, pixel, "" if tip is None or pixel is None else tip(view.place(pixel)))

    def click(self, view: PanelView, event: Any) -> None:
        pass

    def drag(self, view: PanelView, event: Any) -> bool:
        return False

    def show_tip(self, view: PanelView, pixel: QPointF | None, text: str) -> None:
        """At once. The box keeps it too, or Qt would hide it when its own tips are due."""
        tip = theme.plain_tip(text) if text else ""
        if tip != view.box.toolTip():
            view.box.setToolTip(tip)
            QToolTip.showText(self.mapToGlobal((pixel or QPointF()).toPoint()), tip, self)

    # Events

    def sizeHint(self) -> QSize:
        return QSize(420, 300)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._draw()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self._is_built and self._is_drawn:
            self._arrange()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.zoom_out()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()

    # Drawing

    def _restyle(self) -> None:
        self.setBackground(theme.now.paper)
        self.display(self.figure)

    def _draw(self) -> None:
        if self._is_drawn:
            return
        panels, font = self.figure.panels, QFont()
        if len(panels) > 3:
            font.setPointSizeF(0.9 * font.pointSizeF())
        built = 0
        for k, panel in enumerate(panels):
            built += self._display_panel(k, panel, font)
            if built >= _BUILT_AT_ONCE and len(panels) > 3:
                self.viewport().setUpdatesEnabled(False)
                self._builder.start()
                return
        self._is_drawn = True
        self.viewport().setUpdatesEnabled(True)
        self._title.display(self.figure.title)
        self._note.display(self.figure.note)
        self._arrange()
        self.draw_over()

    def _display_panel(self, k: int, panel: Panel, font: QFont) -> int:
        """Returns how much had to be made for it, in items."""
        is_new = k == len(self._pool)
        if is_new:
            self._pool.append(PanelView(self._panels, self))
        view = self._pool[k]
        items, parts = len(view.marks), view.made
        view.display(panel, font, zooms=len(self.figure.panels) == 1 and panel.cell is None)
        if is_new or view.made > parts:
            placed = {part for part, *_ in self._arranged}
            for part, *_ in view.parts():
                part.setVisible(part in placed)
        return _VIEW * is_new + _AXIS * (view.made - parts) + len(view.marks) - items

    def _arrange(self) -> None:
        is_held = self.scene().dragItem is not None  # The plot must not shift under the pointer.
        self._legend.display(self.figure.legend, self.width() - 16, keeps_height=is_held)
        cells = self.figure.cells(self.width(), self.height() - 60)
        parts = [
            (part, ROWS * cell[0] + row, COLUMNS * cell[1] + column)
            for view, cell in zip(self.views, cells, strict=True)
            for part, row, column in view.parts()
        ]
        if parts != self._arranged:
            kept = {part for part, *_ in parts}
            for part, *_ in self._arranged:
                self._grid.removeItem(part)
                part.setVisible(part in kept)
            for part, row, column in parts:
                part.show()
                self._grid.addItem(part, row, column, Qt.AlignmentFlag.AlignRight)
            self._arranged, self._fitted = parts, ()
        self.centralLayout.activate()
        if cells:
            self._fit(np.max(cells, axis=0)[::-1] + 1)

    def _fit(self, counts: Any) -> None:
        """Panels of a fixed proportion leave their spare room around the grid, not inside it."""
        first = self.views[0]
        proportion = first.panel.proportion if first.panel.across else None
        state = proportion, self._panels.size(), first.panel.up
        if state != self._fitted:
            self._fitted = state
            self._grid.setContentsMargins(0, 3, 0, 0)
            self._grid.activate()
            if proportion is not None:
                size = np.array(first.box.geometry().size().toTuple())
                fitted = np.minimum(size, [size[1] / proportion, size[0] * proportion])
                side, end = ((size - fitted) * counts / 2).tolist()
                self._grid.setContentsMargins(side, end + 3, side, end)
        self._grid.activate()

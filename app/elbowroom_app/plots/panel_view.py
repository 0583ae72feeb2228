"""One panel on the screen: a ViewBox, with its axes, title and histograms around it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QFont
from PySide6.QtWidgets import QGraphicsItem, QGraphicsWidget

from elbowroom.arrays import Floats
from elbowroom.figures.marks import Panel, histogram_marks, padded
from elbowroom_app.plots.axis import ScaleAxis
from elbowroom_app.plots.captions import Caption
from elbowroom_app.plots.items import MarkItems

ROWS, COLUMNS = 4, 3
"""What a panel takes of the figure's grid."""

_STRIP = 30
_CLOSEST_ZOOM = 0.005


class Pointer(Protocol):
    """Is told what the pointer does in a panel. The events are pyqtgraph's."""

    def hover(self, view: PanelView, pixel: QPointF | None) -> None: ...

    def click(self, view: PanelView, event: Any) -> None: ...

    def drag(self, view: PanelView, event: Any) -> bool:
        """False leaves the drag to pan the view."""


class _Box(pg.ViewBox):  # type: ignore[misc]
    def __init__(self, parent: QGraphicsWidget) -> None:
        super().__init__(enableMenu=False, enableMouse=False, defaultPadding=0)
        self.setParentItem(parent)  # The constructor would not link it to the scene.
        self.disableAutoRange()


class _PointedBox(_Box):
    def __init__(self, parent: QGraphicsWidget, view: PanelView, pointer: Pointer) -> None:
        super().__init__(parent)
        self._panel_view, self._pointer = view, pointer

    def hoverEvent(self, event: Any) -> None:
        self._pointer.hover(self._panel_view, None if event.isExit() else event.scenePos())

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self._pointer.click(self._panel_view, event)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        """Every button pans, since stretching one axis would distort distances."""
        event.accept()
        is_left = event.button() == Qt.MouseButton.LeftButton
        if not (is_left and axis is None and self._pointer.drag(self._panel_view, event)):
            view = self._panel_view
            if view.is_zoomed:
                self.translateBy(view.place(event.lastScenePos()) - view.place(event.scenePos()))

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        super().wheelEvent(event)


class _Strip(_Box):
    """A histogram along one side of a box."""

    def __init__(self, box: Any, is_above: bool) -> None:
        super().__init__(box.parentItem())
        self.marks, self._box, self._is_above = MarkItems(self), box, is_above
        self.setFixedHeight(_STRIP) if is_above else self.setFixedWidth(_STRIP)
        box.sigRangeChanged.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        across, up = self._box.viewRange()
        depth = -0.1, 1
        self.setRange(
            xRange=across if self._is_above else depth, yRange=depth if self._is_above else up
        )


class PanelView:
    """Pixels are those of the figure's widget. Its parts are made when a panel first needs them."""

    def __init__(self, parent: QGraphicsWidget, pointer: Pointer) -> None:
        self.box, self.panel = _PointedBox(parent, self, pointer), Panel(padded(0))
        self.box.setPreferredSize(10_000, 10_000)  # So that all boxes shrink alike.
        self.marks, self.overlay = MarkItems(self.box), MarkItems(self.box, z=1000)
        self._parent, self._whole, self._zooms = parent, self.panel.limits, False
        self.box.sigResized.connect(self._fit)

    @cached_property
    def title(self) -> Caption:
        return Caption(self._parent)

    @cached_property
    def across(self) -> ScaleAxis:
        return ScaleAxis("bottom", self.box)

    @cached_property
    def up(self) -> ScaleAxis:
        return ScaleAxis("left", self.box)

    @cached_property
    def above(self) -> _Strip:
        return _Strip(self.box, is_above=True)

    @cached_property
    def beside(self) -> _Strip:
        return _Strip(self.box, is_above=False)

    @property
    def made(self) -> int:
        """How many of its parts exist."""
        return len({"title", "across", "up", "above", "beside"} & set(vars(self)))

    def parts(self) -> Iterator[tuple[QGraphicsWidget, int, int]]:
        """Those that the panel has, each with its row and column."""
        yield self.box, 2, 1
        for name, row, column in (
            ("title", 0, 1),
            ("above", 1, 1),
            ("up", 2, 0),
            ("beside", 2, 2),
            ("across", 3, 1),
        ):
            if getattr(self.panel, name):
                yield getattr(self, name), row, column

    def display(self, panel: Panel, font: QFont, zooms: bool) -> None:
        """`font` is that of the axes. The zoom stays as long as the panel's frame does."""
        old, self.panel = self.panel, panel
        is_matrix = panel.cell is not None and not panel.title
        for name, limits in zip(("across", "up"), panel.limits.T, strict=True):
            if (scale := getattr(panel, name)) is not None:
                getattr(self, name).display(scale, limits, panel.has_grid, font, is_matrix)
        for name, histogram in (("above", panel.above), ("beside", panel.beside)):
            if histogram is not None:
                getattr(self, name).marks.display(histogram_marks(histogram, name == "above"))
        if panel.title:
            self.title.display(panel.title, gap=8 if panel.cell is None else 0)
        self.marks.display(panel.marks)
        is_alike = (old.aspect, old.margin, self._zooms) == (panel.aspect, panel.margin, zooms)
        if not (is_alike and np.array_equal(old.limits, panel.limits)):
            self._zooms = zooms
            self.box.setMouseEnabled(zooms, zooms)
            self.zoom_out()
        # A matrix's diagonal has names that may run on into the empty corner.
        self.box.setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape, not is_matrix)

    @property
    def limits(self) -> Floats:
        """The corners of the plane that are in view."""
        return np.array(self.box.viewRange()).T

    @property
    def is_zoomed(self) -> bool:
        return self._zooms and bool(np.ptp(self.limits[:, 0]) < 0.999 * np.ptp(self._whole[:, 0]))

    def pixels(self, places: Floats) -> Floats:
        rect, (low, high) = self.box.geometry(), self.limits
        corner = self._parent.mapToScene(rect.bottomLeft()).toTuple()
        return (places - low) / (high - low) * [rect.width(), -rect.height()] + corner

    def place(self, pixel: QPointF) -> Floats:
        return np.array(self.box.mapSceneToView(pixel).toTuple())

    def zoom_out(self) -> None:
        """Show the panel's limits, and around them its margin and what its aspect leaves over."""
        panel, size = self.panel, np.maximum(self.box.geometry().size().toTuple(), 1)
        inner = np.maximum(size - 2 * panel.margin, size / 2)
        if (proportion := panel.proportion) is not None:
            inner = np.minimum(inner, [inner[1] / proportion, inner[0] * proportion])
        half = np.ptp(panel.limits, axis=0) / 2 * size / inner
        self._whole = panel.limits.mean(axis=0) + np.outer([-1, 1], half)
        ends = [*self._whole.T.ravel(), *(2 * half * _CLOSEST_ZOOM)] if self._zooms else [None] * 6
        names = "xMin", "xMax", "yMin", "yMax", "minXRange", "minYRange"
        self.box.setLimits(**dict(zip(names, ends, strict=True)))
        self.box.setRange(xRange=self._whole[:, 0], yRange=self._whole[:, 1], padding=0)

    def _fit(self) -> None:
        if (self.panel.aspect is not None or self.panel.margin) and not self.is_zoomed:
            self.zoom_out()

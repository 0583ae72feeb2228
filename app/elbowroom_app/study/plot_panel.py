"""A study's plots: two lists to choose one from, and the chart, whose cells can be clicked."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QToolTip, QVBoxLayout, QWidget

from elbowroom.files.disk import write_atomically
from elbowroom.studies.chart import Chart
from elbowroom.studies.drawing import Drawing, Ink, Spot
from elbowroom.studies.plots import KINDS, Plot
from elbowroom_app import theme
from elbowroom_app.plots.saving import save_plot


class ChartView(QWidget):
    """Shows the SVG that the command line would save, at this size and in the theme's colours."""

    cell_chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("study.chart")
        self.setMinimumSize(360, 220)
        self.setMouseTracking(True)
        self.chart: Chart | None = None
        self._placeholder = ""
        self._drawing: Drawing | None = None
        self._renderer = QSvgRenderer(self)
        theme.follow(self, self._forget)

    def display(self, chart: Chart | None, placeholder: str = "") -> None:
        self.chart, self._placeholder = chart, placeholder
        self.setAccessibleName(placeholder if chart is None else chart.title)
        self._forget()

    def drawing(self) -> Drawing | None:
        size, old = (self.width(), self.height()), self._drawing
        if self.chart is not None and (old is None or (old.width, old.height) != size):
            now = theme.now
            ink = Ink(now.paper, now.ink, now.muted, now.line, now.series)
            self._drawing = Drawing(self.chart, size, ink)
            self._renderer.load(self._drawing.svg.encode())
        return self._drawing

    def save(self, path: Path) -> None:
        """As SVG if `path` ends so, or else as PNG. Raises OSError."""
        if path.suffix.lower() == ".svg" and (drawing := self.drawing()) is not None:
            write_atomically(path, drawing.svg)
        else:
            save_plot(self, path)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if self.drawing() is not None:
                self._renderer.render(painter, QRectF(self.rect()))
                return
            painter.fillRect(self.rect(), QColor(theme.now.paper))
            painter.setPen(QColor(theme.now.muted))
            how = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect().adjusted(40, 0, -40, 0), how, self._placeholder)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        spot = self._spot(event.position())
        cell, shapes = spot and spot.cell, Qt.CursorShape
        self.setCursor(shapes.PointingHandCursor if cell else shapes.ArrowCursor)
        words = filter(None, [cell.label if cell else "", spot.remark if spot else ""])
        QToolTip.showText(event.globalPosition().toPoint(), ": ".join(words), self)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        spot = self._spot(event.position())
        if event.button() == Qt.MouseButton.LeftButton and spot and spot.cell:
            self.cell_chosen.emit(spot.cell)

    def _spot(self, at: QPointF) -> Spot | None:
        drawing = self.drawing()
        return None if drawing is None else drawing.spot_at((at.x(), at.y()))

    def _forget(self) -> None:
        self._drawing = None
        self.update()


class PlotPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._plots: Sequence[Plot] = []
        self._placeholder = ""
        self._wanted_kind: str | None = None
        self.kind, self.view, self.chart = QComboBox(), QComboBox(), ChartView()
        self.save_button = QPushButton("Save plot…")
        self.save_button.setObjectName("study.save_plot")
        row = QHBoxLayout()
        row.setContentsMargins(8, 6, 8, 0)
        for box, name, caption in ((self.kind, "kind", "Plot"), (self.view, "view", "Part shown")):
            box.setObjectName(f"study.{name}")
            box.setAccessibleName(caption)
            box.setMinimumContentsLength(24)
            box.setMaxVisibleItems(24)
            box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            row.addWidget(box, 100 if box is self.view else 0)
        self.view.setMaximumWidth(560)
        row.addStretch(1)
        row.addWidget(self.save_button)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(row)
        column.addWidget(self.chart, 1)
        self.kind.activated.connect(self._choose_kind)
        self.view.activated.connect(self._draw)

    def display(self, plots: Sequence[Plot], placeholder: str, usual_kind: str = "") -> None:
        """The user's choice of plot stays for as long as the study has it."""
        self._plots, self._placeholder = plots, placeholder
        kinds = {plot.kind: KINDS[plot.kind] for plot in plots}
        _fill(self.kind, kinds, self._wanted_kind if self._wanted_kind in kinds else usual_kind)
        self._show_views()

    def forget_choice(self) -> None:
        self._wanted_kind = None

    def _choose_kind(self) -> None:
        self._wanted_kind = self.kind.currentData()
        self._show_views()

    def _show_views(self) -> None:
        kind = self.kind.currentData()
        views = {plot.view: plot.view or "all cells" for plot in self._plots if plot.kind == kind}
        _fill(self.view, views, self.view.currentData())
        self._draw()

    def _draw(self) -> None:
        wanted = self.kind.currentData(), self.view.currentData()
        chart = next((plot.make() for plot in self._plots if plot[:2] == wanted), None)
        self.chart.display(None if chart is None or chart.is_empty else chart, self._placeholder)
        self.save_button.setEnabled(self.chart.chart is not None)


def _fill(box: QComboBox, entries: dict[str, str], wanted: str | None) -> None:
    """An open list is left alone if its entries are the same."""
    if [box.itemData(k) for k in range(box.count())] != list(entries):
        box.clear()
        for key, text in entries.items():
            box.addItem(text, key)
    if box.currentData() != wanted:
        box.setCurrentIndex(max(box.findData(wanted), 0))
    box.setVisible(len(entries) > 1)

"""A study's plots: two lists to choose one from, and the chart, whose cells can be clicked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from elbowroom.figures.marks import Figure
from elbowroom.studies.plots.chart import Chart
from elbowroom.studies.plots.drawing import Spot, figure_of, spot_at
from elbowroom.studies.plots.plots import KINDS, Plot
from elbowroom_app import theme
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.plots.panel_view import PanelView


class ChartView(FigureWidget):
    cell_chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__("The study's plot")
        self.setObjectName("study.chart")
        self.setMinimumSize(360, 220)
        self.chart: Chart | None = None

    def display_chart(self, chart: Chart | None) -> None:
        self.chart = chart
        self.display(Figure() if chart is None else figure_of(chart))

    def hover(self, view: PanelView, pixel: QPointF | None) -> None:
        cell, remark = self._spot(view, pixel)
        shapes = Qt.CursorShape
        self.viewport().setCursor(shapes.PointingHandCursor if cell else shapes.ArrowCursor)
        self.show_tip(view, pixel, ": ".join(filter(None, [cell.label if cell else "", remark])))

    def click(self, view: PanelView, event: Any) -> None:
        if cell := self._spot(view, event.scenePos()).cell:
            self.cell_chosen.emit(cell)

    def _spot(self, view: PanelView, pixel: QPointF | None) -> Spot:
        if self.chart is None or pixel is None:
            return Spot(None)
        return spot_at(self.chart, np.array(pixel.toTuple()), view.pixels) or Spot(None)


class PlotPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._plots: Sequence[Plot] = []
        self.placeholder = theme.label(role="muted")
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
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
        column.addWidget(self.placeholder, 1)
        self.kind.activated.connect(self._choose_kind)
        self.view.activated.connect(self._draw)

    def display(self, plots: Sequence[Plot], placeholder: str, usual_kind: str = "") -> None:
        """The user's choice of plot stays for as long as the study has it."""
        self._plots = plots
        self.placeholder.setText(placeholder)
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
        has_marks = chart is not None and not chart.is_empty
        self.chart.display_chart(chart if has_marks else None)
        self.placeholder.setVisible(not has_marks)
        self.chart.setVisible(has_marks)
        self.save_button.setEnabled(has_marks)


def _fill(box: QComboBox, entries: dict[str, str], wanted: str | None) -> None:
    """An open list is left alone if its entries are the same."""
    if [box.itemData(k) for k in range(box.count())] != list(entries):
        box.clear()
        for key, text in entries.items():
            box.addItem(text, key)
    if box.currentData() != wanted:
        box.setCurrentIndex(max(box.findData(wanted), 0))
    box.setVisible(len(entries) > 1)

"""Designs side by side, and the diagnostics of the one that is chosen."""

from __future__ import annotations

import html
import itertools

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QDoubleSpinBox,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from elbowroom import Diagnostics, Problem
from elbowroom.analysis.diagnostics import variance_map
from elbowroom.design import as_scaled
from elbowroom.problem.problem import numerics
from elbowroom.report import tables
from elbowroom.report.drawings import COLOURS, SHADES
from elbowroom_app import theme
from elbowroom_app.plots import canvas
from elbowroom_app.plots.layers import View

_MOST_TERMS = 100


class DiagnosticsView(QWidget):
    """`asked` tells that the effect or the noise has changed, so designs must be judged anew."""

    asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.problem: Problem | None = None
        self.designs: dict[str, Diagnostics] = {}
        self.notes: dict[str, str] = {}
        self._pair = [0, 1]
        self.chosen, self.export = QComboBox(), QPushButton("Export it…")
        self.chosen.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.effect, self.noise = QDoubleSpinBox(), QDoubleSpinBox()
        row = QHBoxLayout()
        for caption, widget in (
            ("Design", self.chosen),
            ("Effect", self.effect),
            ("Noise", self.noise),
        ):
            widget.setAccessibleName(caption)
            row.addWidget(QLabel(caption))
            row.addWidget(widget, widget is self.chosen)
        row.insertWidget(2, self.export)
        for box in (self.effect, self.noise):
            box.setDecimals(4)
            box.setRange(1e-4, 99999)
            box.setValue(1)
            box.setKeyboardTracking(False)
            box.valueChanged.connect(self.asked)
        self.chosen.activated.connect(self._show_chosen)

        self.comparison, self.terms, self.correlations = _grid(), _grid(), _grid()
        self.space, self.map = (
            canvas.new_plot("Fraction of design space"),
            canvas.new_plot("Variance map"),
        )
        self.space.addLegend(offset=(4, 2), labelTextColor=theme.now.ink, verSpacing=-6)
        canvas.set_caption(self.space, "bottom", "Fraction of the region")
        canvas.set_caption(self.space, "left", "Prediction variance")
        self._image = pg.ImageItem(colorMap=pg.ColorMap(None, SHADES))
        self._runs = pg.ScatterPlotItem(size=8, pen=theme.now.paper, brush=theme.now.ink)
        self.map.addItem(self._image)
        self.map.addItem(self._runs)
        prediction = QWidget()
        sides = QGridLayout(prediction)
        for column, plot in enumerate((self.space, self.map)):
            sides.addWidget(plot, 0, column)
            sides.setColumnStretch(column, 1)
        self.pages, self.remarks = QTabWidget(documentMode=True), theme.label(role="muted")
        for page, title in (
            (self.comparison, "Side by side"),
            (self.terms, "Terms"),
            (self.correlations, "Correlations"),
            (prediction, "Prediction"),
        ):
            self.pages.addTab(page, title)
        layout = QVBoxLayout(self)
        layout.addLayout(row)
        layout.addWidget(self.pages, 1)
        layout.addWidget(self.remarks)

    def clear(self) -> None:
        self.designs, self.notes = {}, {}

    def draw(
        self, problem: Problem, designs: dict[str, Diagnostics], pair: list[int], chosen: str
    ) -> None:
        """The variance map is drawn over the two factors `pair`."""
        self.problem, self.designs, self._pair = problem, designs, pair
        self.chosen.clear()
        self.chosen.addItems(list(designs))
        self.chosen.setCurrentText(chosen)
        _fill(self.comparison, tables.comparison(designs))
        self.space.clear()
        for (name, found), colour in zip(designs.items(), itertools.cycle(COLOURS)):
            if found.estimates is not None:
                curve, pen = found.estimates.space_variances, pg.mkPen(colour, width=2)
                self.space.plot(np.linspace(0, 1, 101), curve, pen=pen, name=html.escape(name))
        self._show_chosen()

    def _show_chosen(self) -> None:
        assert self.problem is not None
        name, axes = self.chosen.currentText(), numerics(self.problem).axes
        found, fit = self.designs[name], self.designs[name].estimates
        self.remarks.setText(
            "\n".join(filter(None, [self.notes.get(name), *tables.remarks(found)]))
        )
        for page in range(1, self.pages.count()):
            self.pages.setTabEnabled(page, fit is not None)
        if fit is None:
            return
        _fill(self.terms, tables.terms(fit))
        _fill(
            self.correlations,
            [row[: _MOST_TERMS + 1] for row in tables.correlations(fit)[: _MOST_TERMS + 1]],
        )
        for a, b in itertools.product(range(self.correlations.rowCount()), repeat=2):
            if item := self.correlations.item(a, b):
                item.setBackground(theme.tint(theme.now.orange, 0.7 * abs(float(item.text()))))

        values = variance_map(self.problem, fit, self._pair) if len(axes) > 1 else np.array(np.nan)
        self.map.setVisible(bool(np.isfinite(values).any()))
        if np.isfinite(values).any():
            view, (least, most) = View(axes, self._pair), (np.nanmin(values), np.nanmax(values))
            self._image.setImage(values, levels=(least, most + 1e-12))
            low, high = view(np.array([[0.0, 0], [1, 1]]))
            self._image.setRect(QRectF(*low, *(high - low)))
            self._runs.setData(pos=view(as_scaled(self.problem, found.design)[:2000, self._pair]))
            self.map.setTitle(f"Variance: {least:.3g} (light) to {most:.3g} (dark)", size="9pt")
            for side, k in zip(("bottom", "left"), self._pair, strict=True):
                canvas.caption_factor(self.map, side, axes, k)


def _grid() -> QTableWidget:
    grid = QTableWidget()
    grid.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    grid.setTabKeyNavigation(False)
    grid.verticalHeader().setDefaultSectionSize(grid.fontMetrics().height() + 8)
    grid.horizontalHeader().setMinimumSectionSize(56)
    return grid


def _fill(grid: QTableWidget, rows: tables.Rows) -> None:
    grid.setRowCount(len(rows) - 1)
    grid.setColumnCount(len(rows[0]) - 1)
    grid.setHorizontalHeaderLabels(rows[0][1:])
    grid.setVerticalHeaderLabels([row[0] for row in rows[1:]])
    for a, row in enumerate(rows[1:]):
        for b, text in enumerate(row[1:]):
            item = QTableWidgetItem(text)
            item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            grid.setItem(a, b, item)
    grid.resizeColumnsToContents()

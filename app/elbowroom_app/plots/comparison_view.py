"""Designs side by side: their pictures, their figures, and how well they predict."""

from __future__ import annotations

import html
import itertools
from collections.abc import Mapping

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from elbowroom import Diagnostics
from elbowroom.figures.marks import Figure
from elbowroom.figures.scene import Composer, Scene
from elbowroom.figures.views import Look, compose
from elbowroom.report import tables
from elbowroom_app import theme
from elbowroom_app.model.entry import Entry
from elbowroom_app.plots import canvas
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.results.grid import Grid
from elbowroom_app.widgets import ComboBox, column, holder, row

_MOST_TERMS = 60


def side_by_side(entries: list[Entry], look: Look, layers: frozenset[str]) -> Figure:
    """One panel for each entry. It may take a second."""
    panels, look = [], look._replace(view="pair") if look.view in ("matrix", "faces") else look
    for entry in entries:
        scene = Scene(entry.problem, entry.design, entry.pins, bool(entry.violations))
        subject = Composer().subject(scene, layers - {"histograms", "diagram", "costs"})
        panels.append(compose(subject, look).panels[0])
        panels[-1].title = entry.label
    return Figure(panels)


class ComparisonView(QSplitter):
    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.designs: Mapping[str, Diagnostics] = {}
        self.plot = FigureWidget("The designs side by side")
        self.table, self.correlations = Grid("The designs' figures"), Grid("Correlations of terms")
        self.space = canvas.new_plot("Fraction of design space")
        self.space.addLegend(offset=(4, 2), verSpacing=-6)
        canvas.set_caption(self.space, "bottom", "Fraction of the region")
        canvas.set_caption(self.space, "left", "Prediction variance")
        self.chosen = ComboBox("Design")
        self.chosen.activated.connect(self._show_correlations)
        self.chosen.setMinimumContentsLength(20)
        about = theme.label("Near 0, two terms are estimated independently.", "muted")
        correlations = holder(column(row(self.chosen, about, grows=about), self.correlations), 4)
        self.pages, self.remark = QTabWidget(), theme.label(role="notice")
        self.pages.setAccessibleName("Ways to compare")
        pages: dict[str, QWidget] = {
            "Figures": self.table,
            "Prediction": self.space,
            "Correlations": correlations,
        }
        for title, page in pages.items():
            self.pages.addTab(page, title)
        self.addWidget(holder(column(self.remark, self.plot, grows=self.plot), 4))
        self.addWidget(self.pages)
        self.setSizes([1000, 1000])
        self.setHandleWidth(2)
        theme.follow(self, self._draw)

    def display(self, figure: Figure, designs: Mapping[str, Diagnostics], remark: str) -> None:
        self.designs = designs
        self.plot.display(figure)
        theme.show_text(self.remark, remark)
        self.table.fill(tables.comparison(designs))
        self.chosen.clear()
        self.chosen.addItems([name for name, found in designs.items() if found.estimates])
        for page in (1, 2):
            self.pages.setTabVisible(page, self.chosen.count() > 0)
        self._draw()

    def _draw(self) -> None:
        self.space.clear()
        canvas.restyle(self.space)
        dashes = itertools.cycle((Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine))
        looks = zip(itertools.cycle(theme.now.series), dashes)
        for (name, found), (colour, style) in zip(self.designs.items(), looks, strict=False):
            if found.estimates is not None:
                curve, pen = found.estimates.space_variances, pg.mkPen(colour, width=2, style=style)
                self.space.plot(np.linspace(0, 1, 101), curve, pen=pen, name=html.escape(name))
        self._show_correlations()

    def _show_correlations(self) -> None:
        found = self.designs.get(self.chosen.currentText())
        if found is None or found.estimates is None:
            return
        rows = tables.correlations(found.estimates)[: _MOST_TERMS + 1]
        self.correlations.fill([cells[: _MOST_TERMS + 1] for cells in rows])
        for a, b in itertools.product(range(len(rows) - 1), repeat=2):
            if item := self.correlations.item(a, b):
                item.setBackground(theme.tint(theme.now.orange, 0.5 * abs(float(item.text()))))

"""Designs side by side: their pictures, their figures, and how well they predict."""

from __future__ import annotations

from collections.abc import Mapping

from PySide6.QtWidgets import QTabWidget, QWidget

from elbowroom import Diagnostics
from elbowroom.figures.charts import correlation_map, design_space_curves
from elbowroom.figures.marks import Figure
from elbowroom.figures.views.scene import Composer, Scene
from elbowroom.figures.views.views import Look, compose
from elbowroom.report import tables
from elbowroom_app import theme
from elbowroom_app.model.entry import Entry
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.results.grid import Grid
from elbowroom_app.widgets import column


def side_by_side(entries: list[Entry], look: Look, layers: frozenset[str]) -> Figure:
    """One panel for each entry. It may take a second."""
    panels, look = [], look._replace(view="pair") if look.view in ("matrix", "faces") else look
    for entry in entries:
        scene = Scene(entry.problem, entry.design, entry.pins, bool(entry.violations))
        subject = Composer().subject(scene, layers - {"histograms", "diagram", "costs"})
        panels.append(compose(subject, look).panels[0])
        panels[-1].title = entry.label
    return Figure(panels)


def _correlation_maps(designs: Mapping[str, Diagnostics]) -> Figure:
    panels = []
    for name, found in designs.items():
        if found.estimates is not None:
            for panel in correlation_map(found.estimates, with_names=len(designs) == 1).panels:
                panel.title = name
                panels.append(panel)
    return Figure(panels, "Point at a square to see its terms.")


class ComparisonView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.table, self.runs = Grid("The designs' figures"), FigureWidget("The designs' runs")
        self.space = FigureWidget("Fraction of design space")
        self.correlations = FigureWidget("Correlations between terms")
        self.pages, self.remark = QTabWidget(), theme.label(role="notice")
        self.pages.setAccessibleName("Ways to compare")
        self.pages.addTab(self.table, "Figures")
        self.pages.addTab(self.runs, "Runs")
        self.pages.addTab(self.space, "Prediction")
        self.pages.addTab(self.correlations, "Correlations")
        layout = column(self.remark, self.pages, grows=self.pages)
        layout.setContentsMargins(6, 4, 6, 4)
        self.setLayout(layout)

    @property
    def plot(self) -> FigureWidget:
        """The one to save."""
        page = self.pages.currentWidget()
        return page if isinstance(page, FigureWidget) else self.runs

    def display(self, figure: Figure, designs: Mapping[str, Diagnostics], remark: str) -> None:
        theme.show_text(self.remark, remark)
        self.table.fill(tables.comparison(designs))
        self.runs.display(figure)
        fits = {name: found.estimates for name, found in designs.items() if found.estimates}
        for page in (self.space, self.correlations):
            self.pages.setTabVisible(self.pages.indexOf(page), bool(fits))
        if fits:
            self.space.display(design_space_curves(fits))
            self.correlations.display(_correlation_maps(designs))

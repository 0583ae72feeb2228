"""The middle of the window: the design with its histograms, other views in tabs, and progress."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabWidget, QVBoxLayout, QWidget

from elbowroom import Problem, Progress
from elbowroom_app.plots.analysis_plots import CertificatePlot, TradeOffPlot
from elbowroom_app.plots.design_plot import DesignPlot
from elbowroom_app.plots.diagnostics_view import DiagnosticsView
from elbowroom_app.plots.histograms import Histograms
from elbowroom_app.plots.progress_plot import ProgressPlot
from elbowroom_app.task import Sample


class PlotArea(QSplitter):
    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.design, self.histograms, self.progress = DesignPlot(), Histograms(), ProgressPlot()
        self.certificate, self.trade_off = CertificatePlot(), TradeOffPlot()
        self.diagnostics = DiagnosticsView()
        self._titles = {
            self.certificate: "Certificate",
            self.trade_off: "Trade-off",
            self.diagnostics: "Diagnostics",
        }
        self._drawn: Progress | None = None
        page = QWidget()
        layout = QVBoxLayout(page)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.design, 1)
        layout.addWidget(self.histograms)
        self.tabs = QTabWidget(tabBarAutoHide=True)
        self.tabs.addTab(page, "Design")
        self.addWidget(self.tabs)
        self.addWidget(self.progress)
        self.setContentsMargins(0, 8, 0, 8)
        self.setStretchFactor(0, 1)
        self.setSizes([1000, 160])

    def set_problem(self, problem: Problem) -> None:
        """Clear everything that told of another problem, and show this one's region."""
        self._drawn = None
        while self.tabs.count() > 1:
            self.tabs.removeTab(1)
        for view in (self.design, self.histograms, self.progress):
            view.set_problem(problem)

    def draw(self, progress: Progress, history: Sequence[Sample]) -> None:
        before, self._drawn = self._drawn, progress
        if (
            before is None
            or before.design is not progress.design
            or before.deleted is not progress.deleted
        ):
            self.design.draw(progress.design, progress.candidates, progress.deleted)
            self.histograms.draw(progress.design)
        self.progress.draw(history)

    def reveal(self, view: QWidget) -> None:
        if self.tabs.indexOf(view) < 0:
            self.tabs.addTab(view, self._titles[view])
        self.tabs.setCurrentWidget(view)

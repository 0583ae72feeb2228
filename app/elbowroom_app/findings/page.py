"""The Results page. Each step has its controls at the left, its pictures, and then its words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QBoxLayout, QHeaderView, QSizePolicy, QStackedWidget, QTabBar, QWidget

from elbowroom import Analysis
from elbowroom.report import findings
from elbowroom_app import theme
from elbowroom_app.findings.answers import Answer
from elbowroom_app.findings.controls import Sliders, StageList, TermList, scrolled
from elbowroom_app.findings.runs_step import RunsStep
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.plots.panel_view import PanelView
from elbowroom_app.results.grid import Grid
from elbowroom_app.widgets import Card, ComboBox, Offers, button, column, holder, row

STEPS = {
    "runs": "The runs",
    "matters": findings.MATTERS,
    "trust": findings.TRUST,
    "predictions": findings.PREDICTIONS,
    "best": findings.BEST,
    "next": "The next stage",
}
_VIEWS = {"matters": ("Chart", "Numbers"), "predictions": ("Profiler", "Map")}
_NEAR = 12  # Pixels from a run that still count as a click on it.


class _RunPlot(FigureWidget):
    run_clicked = Signal(int)

    def click(self, view: PanelView, event: Any) -> None:
        if len(view.panel.rows):
            pointer = np.array(event.scenePos().toTuple())
            gaps = np.linalg.norm(view.pixels(view.panel.places) - pointer, axis=1)
            if gaps.min() <= _NEAR:
                self.run_clicked.emit(int(view.panel.rows[gaps.argmin()]))


class ResultsPage(QWidget):
    """`asked` tells that the step, its view, the response or the map's factors have changed."""

    asked = Signal()

    def __init__(self, import_results: QAction) -> None:
        super().__init__()
        self.steps, self.response = QTabBar(drawBase=False, expanding=False), ComboBox("Response")
        self.steps.setAccessibleName("The steps from the results to the next runs")
        for title in STEPS.values():
            self.steps.addTab(title)
        self.response.setObjectName("results.response")
        self.response.setMinimumContentsLength(14)
        self.runs, self.terms, self.sliders = RunsStep(import_results), TermList(), Sliders()
        self.settings, self.stages = Grid("The best settings"), StageList()
        self.plots = [_RunPlot("The results' first plot"), _RunPlot("The results' second plot")]
        self.numbers, self._views = Grid("The estimates"), dict.fromkeys(_VIEWS, 0)
        self._left, self._body = Card(), QStackedWidget()
        self._left.fill(column(self.terms, self.sliders, self.settings), 10)
        self._left.setFixedWidth(29 * self.fontMetrics().horizontalAdvance("0") + 20)
        for grid in (self.settings, self.numbers):
            grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self._body.addWidget(self.runs)
        centre = self._centre()
        self._body.addWidget(holder(row(self._left, centre, self._right(), grows=centre)))
        self.setLayout(layout := column(row(self.steps, None, self.response), self._body))
        layout.setContentsMargins(8, 4, 8, 8)
        self.steps.currentChanged.connect(self._turn)
        for box in (self.response, *self.map_factors):
            box.currentIndexChanged.connect(self.asked)
        self.display(Answer([""]))  # Side by side, the parts of all steps would widen the window.
        self._turn()

    def _centre(self) -> Card:
        self._choosers = [button("", "", f"results.view.{k + 1}") for k in range(2)]
        for k, chooser in enumerate(self._choosers):
            chooser.setCheckable(True)
            chooser.clicked.connect(lambda _=False, k=k: self._choose_view(k))
        self.map_factors = [ComboBox(f"The map's {x} factor") for x in ("first", "second", "third")]
        for k, box in enumerate(self.map_factors):
            box.setObjectName(f"results.map.{k + 1}")
            box.setMinimumContentsLength(8)
        self._pictures = QBoxLayout(QBoxLayout.Direction.LeftToRight)
        contents: list[QWidget] = [*self.plots, self.numbers, self.stages]
        for each in contents:
            self._pictures.addWidget(each, 1)
        card, layout = Card(), column(row(*self._choosers, None, *self.map_factors, spacing=2))
        layout.addLayout(self._pictures, 1)
        card.fill(layout)
        return card

    def _right(self) -> Card:
        self.verdict, self.details = theme.label(role="verdict"), theme.label()
        self.warnings, self.source = theme.label(role="notice"), theme.label(role="muted")
        self.verdict.setAccessibleName("What the results show")
        self._offers, self._offered = column(spacing=4), list[QWidget]()
        words = scrolled(
            holder(column(self.verdict, self.details, self.warnings, None, spacing=10))
        )
        card = Card()
        card.fill(column(words, self._offers, self.source, grows=words), 12)
        card.setFixedWidth(38 * self.fontMetrics().horizontalAdvance("0") + 24)
        return card

    @property
    def step(self) -> str:
        return list(STEPS)[self.steps.currentIndex()]

    @property
    def is_second_view(self) -> bool:
        """That is the numbers in the place of a chart, or the map in that of the profiler."""
        return bool(self._views.get(self.step))

    @property
    def mapped(self) -> tuple[str, ...]:
        return tuple(box.currentText() for box in self.map_factors if box.count())

    @property
    def is_building(self) -> bool:
        return any(plot.is_building for plot in self.plots)

    def turn_to(self, step: str) -> None:
        self.steps.setCurrentIndex(list(STEPS).index(step))

    def _choose_view(self, view: int) -> None:
        self._views[self.step] = view
        self._turn()

    def _turn(self) -> None:
        if self.isVisible() and self.focusWidget() is not None:
            self.steps.setFocus()  # Or the focus would leave the page with what is now hidden.
        self._body.setCurrentIndex(int(self.step != "runs"))
        self.response.setVisible(self.response.count() > 1 and self.step not in ("runs", "next"))
        for k, chooser in enumerate(self._choosers):
            chooser.setVisible(self.step in _VIEWS)
            if self.step in _VIEWS:
                chooser.setText(_VIEWS[self.step][k])
                chooser.setAccessibleName(chooser.text())
                chooser.setChecked(k == self._views[self.step])
        self.asked.emit()

    def list_responses(self, names: Sequence[str]) -> None:
        _refill(self.response, names, self.response.currentText())
        self.response.setVisible(len(names) > 1 and self.step not in ("runs", "next"))

    def forget_map(self) -> None:
        for box in self.map_factors:
            _refill(box, (), "")

    def display(self, answer: Answer, analysis: Analysis | None = None, response: str = "") -> None:
        """With no `analysis`, the answer only says why there is none."""
        step = self.step if analysis is not None else ""
        fit = None if analysis is None else analysis.responses[response]
        has_numbers = step == "matters" and self.is_second_view
        shown = {
            self.terms: step in ("matters", "trust") and bool(fit and fit.choices),
            self.sliders: step == "predictions",
            self.settings: step == "best" and answer.table is not None,
        }
        self._left.setVisible(any(shown.values()))
        shown |= {self.numbers: has_numbers, self.stages: step == "next"}
        figures = () if has_numbers else answer.figures
        shown |= {plot: k < len(figures) for k, plot in enumerate(self.plots)}
        shown |= {box: k < len(answer.mapped) for k, box in enumerate(self.map_factors)}
        for widget in sorted(shown, key=shown.__getitem__):  # Hide first, or the page would swell.
            widget.setVisible(shown[widget])
        directions = QBoxLayout.Direction
        is_stacked = step == "trust"
        self._pictures.setDirection(
            directions.TopToBottom if is_stacked else directions.LeftToRight
        )
        for plot, figure in zip(self.plots, figures, strict=False):
            if plot.figure is not figure:
                plot.display(figure)
        self.verdict.setText(answer.lines[0])
        theme.show_text(self.details, "\n\n".join(answer.lines[1:]))
        theme.show_text(self.warnings, "\n\n".join(answer.warnings))
        if analysis is None or fit is None:
            return
        if shown[self.terms]:
            self.terms.display(fit)
        if answer.table is not None and (has_numbers or step == "best"):
            (self.numbers if has_numbers else self.settings).fill(answer.table)
        if answer.settings is not None and answer.places is not None:
            self.sliders.display(analysis.region.axes.factors, answer.settings, answer.places)
            self.sliders.reset.setText("To the middle" if analysis.best is None else "To the best")
        if answer.mapped:
            factors = analysis.region.axes.factors
            free = [x.name for x in factors if x.categories is None and x.hold is None]
            for box, name in zip(self.map_factors, answer.mapped, strict=False):
                _refill(box, free, name)
        if step == "next":
            self.stages.display(answer.stages)

    def offer(self, offers: Offers) -> None:
        """A button under the words for each thing to do about them."""
        for old in self._offered:
            old.hide()
            old.deleteLater()
        self._offered = []
        for words, act in offers.items():
            made = button(words.replace("&", "&&"), words, words, "plain")
            made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            made.clicked.connect(lambda _=False, act=act: act())
            self._offers.addWidget(made)
            self._offered.append(made)


def _refill(box: ComboBox, names: Sequence[str], chosen: str) -> None:
    with QSignalBlocker(box):
        if list(names) != [box.itemText(k) for k in range(box.count())]:
            box.clear()
            box.addItems(list(names))
        box.setCurrentIndex(max(box.findText(chosen), 0))

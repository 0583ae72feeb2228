"""The design page: the problem, the design and its search in the centre, and the verdict."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QGridLayout, QSplitter, QTabBar, QTabWidget, QWidget

from elbowroom.figures.views.scene import Scene
from elbowroom.report.stages import stage_words
from elbowroom_app.editors.panel import ProblemPanel
from elbowroom_app.model.frames import Recording
from elbowroom_app.model.project import Classic
from elbowroom_app.model.starts import with_classic
from elbowroom_app.plots.comparison_view import ComparisonView
from elbowroom_app.plots.design_view import DesignView
from elbowroom_app.plots.explained_plot import ExplainedPlot
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.plots.progress_panel import ProgressPanel
from elbowroom_app.results.diagnostics_page import DiagnosticsPage
from elbowroom_app.results.history_list import HistoryList
from elbowroom_app.results.panel import ResultPanel
from elbowroom_app.results.run_table import Sheet
from elbowroom_app.results.sheet_page import SheetPage
from elbowroom_app.task import COMPILING, Task
from elbowroom_app.widgets import Card, button, column
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.session import Session

FIRST_STEP = "Describe the experiment on the left, and press Run."


class Workbench(QWidget):
    def __init__(self, session: Session, commands: Actions) -> None:
        super().__init__()
        self._session, self.hint, self._charts_height = session, FIRST_STEP, 0
        self.editor, self.design = ProblemPanel(session.edit), DesignView()
        self.progress = ProgressPanel(commands.run, commands.pause, commands.stop, commands.improve)
        history = HistoryList(commands.compare, commands.remove)
        self.results = ResultPanel(history, commands.offers, commands.export)
        self.sheet, self.diagnostics = (
            SheetPage(commands.options, commands.enter),
            DiagnosticsPage(),
        )
        # The charts over time change little, and leave most of a search's frames to the design.
        self._charted = QTimer(self, singleShot=True, interval=200)
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("The design")
        self._pages = {
            self.design: "Plot",
            self.sheet: "Run sheet",
            self.diagnostics: "Diagnostics",
        }
        for page, title in self._pages.items():
            self.tabs.addTab(page, title)
        self.tabs.setCornerWidget(self.design.styling)
        self.middle = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.middle.addWidget(self._centre())
        self.middle.addWidget(self.progress)
        self.middle.setMinimumWidth(400)
        self.middle.setStretchFactor(0, 1)
        self.columns = QSplitter(childrenCollapsible=False)
        for widget in (self.editor, self.middle, self.results):
            self.columns.addWidget(widget)
        self.columns.setStretchFactor(1, 1)
        for splitter in (self.columns, self.middle):
            splitter.setHandleWidth(6)
        self.setLayout(layout := column(self.columns))
        layout.setContentsMargins(8, 8, 8, 8)

        self.tabs.currentChanged.connect(self._turn)
        self.editor.factors.refused.connect(session.say)
        self.editor.region.refused.connect(session.say)
        session.changed.connect(self.display)
        session.opened.connect(self._start_afresh)
        session.refused.connect(self.editor.reveal_fault)
        session.runner.ticked.connect(self._show_progress)
        history.chosen.connect(self._show_entry)
        self.progress.slider.valueChanged.connect(self._replay)
        self.results.restore.clicked.connect(self._restore)
        self.design.artist.failed.connect(session.fail)
        self.editor.classical.chosen.connect(self._choose_classic)
        commands.classical.triggered.connect(
            lambda: self._choose_classic(session.project.classic or Classic())
        )

    def _centre(self) -> Card:
        """The faults float over the foot of the page, so nothing moves as they come and go."""
        card, layers = Card(), QGridLayout()
        layers.addWidget(self.tabs, 0, 0)
        layers.addWidget(self.editor.fault_list, 0, 0, Qt.AlignmentFlag.AlignBottom)
        card.fill(layers, 3)
        self.editor.fault_list.raise_()
        return card

    # These are seldom opened, and each takes a while to build.

    @cached_property
    def certificate(self) -> ExplainedPlot:
        return ExplainedPlot("Certificate")

    @cached_property
    def trade_off(self) -> ExplainedPlot:
        return ExplainedPlot("Trade-off")

    @cached_property
    def robustness(self) -> ExplainedPlot:
        return ExplainedPlot("Robustness")

    @cached_property
    def comparison(self) -> ComparisonView:
        return ComparisonView()

    @property
    def plot_on_display(self) -> FigureWidget:
        page: Any = self.tabs.currentWidget()
        has_own = page not in self._pages or (page is self.diagnostics and page.has_plot)
        return page.plot if has_own else self.design.canvas

    def reset_layout(self, width: int, height: int) -> None:
        left, right = min(max(430, width // 4), 520), min(max(256, width // 6), 340)
        self.columns.setSizes([left, width - left - right - 28, right])
        self._charts_height = max(166, height // 5)
        below = min(self._charts_height, self.progress.maximumHeight())
        self.middle.setSizes([height - below, below])

    def fold_progress(self, is_folded: bool) -> None:
        """Unfolded again, the charts get back the height that they had."""
        if is_folded != self.progress.is_folded:
            if is_folded:
                self._charts_height = self.middle.sizes()[1]
            self.progress.fold(is_folded)
            height = min(self._charts_height, self.progress.maximumHeight())
            self.middle.setSizes([sum(self.middle.sizes()) - height, height])

    def reveal(self, view: QWidget, title: str) -> None:
        if self.tabs.indexOf(view) < 0:
            closer = button("×", "Close this tab", look="link")
            closer.clicked.connect(lambda: self.tabs.removeTab(self.tabs.indexOf(view)))
            place = self.tabs.addTab(view, title)
            self.tabs.tabBar().setTabButton(place, QTabBar.ButtonPosition.RightSide, closer)
        self.tabs.setTabText(self.tabs.indexOf(view), title)
        self.tabs.setCurrentWidget(view)

    def display(self) -> None:
        session, entry, plotted = self._session, self._session.entry, self._session.plotted
        self.editor.display(session.project)
        self.editor.display_check(session.faults, session.misfit, session.counts)
        marked = [(each, session.is_stale(each)) for each in session.project.entries]
        self.results.history.display(marked, session.project.shown)
        self.design.canvas.select(session.selection)
        if session.recording is not None:
            if self.tabs.currentWidget() not in self._pages:
                self.tabs.setCurrentWidget(self.design)
            self.results.display(None, False)
            self._show_progress(session.runner.task)
            return
        self.results.display(entry, entry is not None and session.is_stale(entry))
        if self.tabs.currentWidget() is self.sheet:
            sheet = None if entry is None else Sheet.of(entry, session.project.document)
            self.sheet.display(sheet, session.selection)
        if entry is None:
            self.results.display_waiting("No design yet", self.hint)
        replay = plotted and session.replays.get(plotted.number)
        frames = replay.story if replay else ()
        frame = frames[session.replayed] if frames and session.replayed is not None else None
        self.progress.offer_replay(len(frames), session.replayed)
        if frame is not None and session.replayed is not None:
            step = f"Step {session.replayed + 1} of {len(frames)}"
            self.results.display_waiting(step, frame.words)
        is_proved = plotted is not None and plotted.found.bound_is_proved
        self.progress.draw(
            plotted.problem if plotted else None,
            plotted.moments if plotted else (),
            frame.moment if frame else None,
            frame.bound_is_proved if frame and frame.added is None else is_proved,
        )
        if plotted is not None:
            # The search's last frame is the design too, and knows which candidates it deleted.
            shown = frame or (
                replay.latest if replay and replay.latest.deleted is not None else None
            )
            scene = Scene(
                plotted.problem, shown or plotted.design, plotted.pins, bool(plotted.violations)
            )
            if plotted.problem.privacy and plotted.problem.privacy.per:
                scene = scene._replace(chosen=min(session.selection, default=None))
            self.design.display(scene)
        else:
            problem = session.problem
            self.design.display(Scene(problem) if problem else None)

    def _show_progress(self, task: Task[Any] | None) -> None:
        recording: Recording | None = self._session.recording
        if recording is None or task is None or task.wait(0):  # The result is drawn next.
            return
        problem, progress = recording.problem, task.latest
        if self.tabs.currentWidget() is self.sheet:
            best = None if progress is None else progress.design
            self.sheet.display(None if best is None else Sheet(problem, best))
        else:
            self.design.display(Scene(problem, recording.latest))
        self.progress.offer_replay(0, None)
        if not self._charted.isActive():
            self._charted.start()
            self.progress.draw(problem, recording.moments, None, recording.latest.bound_is_proved)
        state = "Stopping…" if task.stop.is_set() else "Paused" if task.is_paused else "Searching…"
        words = "" if progress is None else f"{stage_words(recording.latest.stage)}\n\n"
        words = COMPILING if task.is_compiling else f"{words}Stop keeps the best design so far."
        self.results.display_waiting(state, words, progress)

    def _turn(self) -> None:
        """Only the page on display is kept up to date."""
        is_plot = self.tabs.currentWidget() is self.design
        self.fold_progress(not is_plot)
        self.design.styling.setVisible(is_plot)
        self.display()

    def _show_entry(self, number: int) -> None:
        self._session.show(number)
        if self.tabs.currentWidget() not in self._pages:
            self.tabs.setCurrentWidget(self.design)

    def _replay(self, frame: int) -> None:
        self._session.replay(None if frame == self.progress.slider.maximum() else frame)
        self.tabs.setCurrentWidget(self.design)

    def _choose_classic(self, classic: Classic | None) -> None:
        self._session.revise("the classical design", lambda old: with_classic(old, classic))

    def _restore(self) -> None:
        if (entry := self._session.entry) is not None:
            name = f"going back to the problem of design {entry.number}"
            self._session.revise(name, lambda old: replace(old, document=entry.document))

    def _start_afresh(self) -> None:
        self.hint = FIRST_STEP
        while self.tabs.count() > len(self._pages):
            self.tabs.removeTab(len(self._pages))
        self.design.start_afresh()
        self.results.history.display([], None)  # Ticks go by number, and would outlive a project.
        self.tabs.setCurrentWidget(self.design)
        self.diagnostics.start_afresh()
        self.editor.to_the_top()

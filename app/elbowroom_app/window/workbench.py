"""The design page: the problem, the plots over their progress, and the result."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabBar, QTabWidget, QWidget

from elbowroom.doors.drawing import Scene
from elbowroom.doors.wording import verdicts
from elbowroom_app.editors.panel import ProblemPanel
from elbowroom_app.model.frames import Recording
from elbowroom_app.model.project import Classic
from elbowroom_app.model.starts import with_classic
from elbowroom_app.plots.comparison_view import ComparisonView
from elbowroom_app.plots.design_view import DesignView
from elbowroom_app.plots.explained_plot import ExplainedPlot
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.plots.progress_panel import ProgressPanel
from elbowroom_app.results.history_tab import HistoryTab
from elbowroom_app.results.panel import ResultPanel
from elbowroom_app.task import COMPILING, Task
from elbowroom_app.widgets import Card, button, column
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.session import Session

FIRST_STEP = "Describe the experiment on the left, and press Run."


class Workbench(QSplitter):
    def __init__(self, session: Session, commands: Actions) -> None:
        super().__init__(childrenCollapsible=False)
        self._session, self.hint = session, FIRST_STEP
        self.editor, self.design = ProblemPanel(session.edit), DesignView()
        self.progress = ProgressPanel(commands.run, commands.pause, commands.stop, commands.improve)
        history = HistoryTab(commands.compare, commands.remove)
        self.results = ResultPanel(history, commands.offers, commands.export)
        self.tabs, card = QTabWidget(tabBarAutoHide=True), Card()
        self.tabs.setAccessibleName("Plots")
        self.tabs.addTab(self.design, "Design")
        self.tabs.setFocusProxy(None)  # type: ignore[arg-type]  # Tab would stick at a hidden bar.
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabs.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        card.fill(column(self.tabs), 3)
        self.middle = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.middle.addWidget(card)
        self.middle.addWidget(self.progress)
        for widget in (self.editor, self.middle, self.results):
            self.addWidget(widget)
        self.setContentsMargins(8, 8, 8, 8)
        self.middle.setMinimumWidth(360)
        self.setStretchFactor(1, 1)
        self.middle.setStretchFactor(0, 1)
        for splitter in (self, self.middle):
            splitter.setHandleWidth(6)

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

    # These are seldom opened, and each takes a while to build.

    @cached_property
    def certificate(self) -> ExplainedPlot:
        return ExplainedPlot("Certificate")

    @cached_property
    def trade_off(self) -> ExplainedPlot:
        return ExplainedPlot("Trade-off")

    @cached_property
    def comparison(self) -> ComparisonView:
        return ComparisonView()

    @property
    def plot_on_display(self) -> FigureWidget:
        page: Any = self.tabs.currentWidget()
        return self.design.canvas if page is self.design else page.plot

    def reset_layout(self, width: int, height: int) -> None:
        left, right = max(384, width // 4 - 40), max(300, width // 5)
        self.setSizes([left, width - left - right - 28, right])
        self.middle.setSizes([height - max(156, height // 5), max(156, height // 5)])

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
        self.editor.display_check(session.faults, session.problem)
        marked = [(each, session.is_stale(each)) for each in session.project.entries]
        self.results.history.display(marked, session.project.shown)
        self.design.canvas.select(session.selection)
        if session.recording is not None:
            self.tabs.setCurrentWidget(self.design)
            self.results.display(None, False, frozenset())
            self._show_progress(session.runner.task)
            return
        self.results.display(
            entry, entry is not None and session.is_stale(entry), session.selection
        )
        if entry is None:
            self.results.display_waiting("No design yet", self.hint)
        replay = plotted and session.replays.get(plotted.number)
        frames = replay.frames if replay else ()
        frame = frames[session.replayed] if frames and session.replayed is not None else None
        self.progress.offer_replay(len(frames), session.replayed)
        self.progress.draw(
            plotted.problem if plotted else None,
            plotted.moments if plotted else (),
            frame.moment if frame else None,
            frame.bound_is_proved if frame else bool(plotted and plotted.found.bound_is_proved),
        )
        if plotted is not None:
            # The search's last frame is the design too, and knows which candidates it deleted.
            shown = frame or (
                replay.latest if replay and replay.latest.deleted is not None else None
            )
            scene = Scene(
                plotted.problem, shown or plotted.design, plotted.pins, bool(plotted.violations)
            )
            self.design.display(scene)
        else:
            problem = session.problem
            self.design.display(Scene(problem) if problem else None)

    def _show_progress(self, task: Task[Any] | None) -> None:
        recording: Recording | None = self._session.recording
        if recording is None or task is None:
            return
        problem, progress = recording.problem, task.latest
        self.design.display(Scene(problem, recording.latest))
        self.progress.offer_replay(0, None)
        self.progress.draw(problem, recording.moments, None, recording.latest.bound_is_proved)
        state = "Stopping…" if task.stop.is_set() else "Paused" if task.is_paused else "Searching…"
        words = "" if progress is None else f"{verdicts.status(problem, progress)}.\n"
        words = COMPILING if task.is_compiling else f"{words}Stop keeps the best design so far."
        self.results.display_waiting(state, words)

    def _show_entry(self, number: int) -> None:
        self._session.show(number)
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
        while self.tabs.count() > 1:
            self.tabs.removeTab(1)
        self.design.start_afresh()
        self.results.tabs.setCurrentIndex(0)

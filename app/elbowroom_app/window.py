"""The main window. It passes edits to the history, work to the runner, and news to the views."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMainWindow, QSplitter

import elbowroom
from elbowroom import NoDesignError, Problem, ProblemError, Progress, Result
from elbowroom_app import dialogs, theme, verdicts
from elbowroom_app.actions import Actions
from elbowroom_app.analyses import Analyses
from elbowroom_app.document import Changes, Document, History, Key
from elbowroom_app.editors.panel import ProblemPanel
from elbowroom_app.file_commands import FileCommands
from elbowroom_app.plots.area import PlotArea
from elbowroom_app.result_panel import ResultPanel
from elbowroom_app.runner import Runner
from elbowroom_app.task import COMPILING, Answer, Sample, Task


class MainWindow(QMainWindow):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.history = History(document)
        self.result: Result | None = None
        self.error: Exception | None = None
        self.is_exported = True
        self._plotted: Problem | None = None
        self.last_frame: tuple[Progress, list[Sample]] | None = None
        self.result_frame: tuple[Progress, list[Sample]] | None = None

        self.runner, self.commands = Runner(self), Actions(self, self.open)
        self.editor, self.plots = ProblemPanel(self.edit), PlotArea()
        self.outcome = ResultPanel(self.commands.analyses)
        self.status = theme.label(role="muted")
        self.status.setWordWrap(False)
        self.statusBar().addWidget(self.status, 1)
        columns = QSplitter(childrenCollapsible=False)
        for widget in (self.editor, self.plots, self.outcome):
            columns.addWidget(widget)
        columns.setStretchFactor(1, 1)
        columns.setSizes([390, 660, 316])
        self.setCentralWidget(columns)
        self.resize(1366, 768)

        self._checker = QTimer(self, singleShot=True, interval=250)  # Waits for a pause in typing.
        self._checker.timeout.connect(self._check)
        self._analyses, self._files = Analyses(self), FileCommands(self)
        self._connect()
        self.refresh()

    def _connect(self) -> None:
        commands = self.commands
        commands.open.triggered.connect(self._ask_to_open)
        commands.quit.triggered.connect(self.close)
        commands.undo.triggered.connect(self._undo)
        commands.redo.triggered.connect(self._redo)
        commands.run.triggered.connect(self.run)
        commands.stop.triggered.connect(self.runner.stop)
        self.runner.ticked.connect(self._show_progress)
        self.runner.failed.connect(self._show_error)
        self.runner.ended.connect(self._settle)

    # The document

    def edit(self, name: str, changes: Changes, typed_in: Key | None = None) -> None:
        self.history.edit(name, changes, typed_in)
        self.refresh(at_once=typed_in is None)

    def open(self, path: Path) -> None:
        try:
            self.history.open(Document.open(path))
        except ProblemError as error:
            self.complain(f"{path.name} was not opened.\n{error}")
        else:
            self.complain("")
            self.refresh()

    def _ask_to_open(self) -> None:
        if path := dialogs.file_to_open(self, "Open a problem", dialogs.PROBLEMS):
            self.open(path)

    def _undo(self) -> None:
        self.history.undo()
        self.refresh()

    def _redo(self) -> None:
        self.history.redo()
        self.refresh()

    def refresh(self, at_once: bool = True) -> None:
        document = self.history.document
        self.editor.display(document)
        self.setWindowTitle(f"{document.get(('title',), 'Untitled')}[*] – Elbowroom")
        self.setWindowModified(self.history.is_modified)
        for action, verb, name in (
            (self.commands.undo, "&Undo", self.history.undo_name),
            (self.commands.redo, "&Redo", self.history.redo_name),
        ):
            action.setText(f"{verb} {name}".strip())
            action.setEnabled(bool(name))
        if at_once:
            self._check()
        else:
            self._checker.start()

    def _check(self) -> None:
        self._checker.stop()
        self.editor.display_faults(self.history.document.faults)
        self._settle()

    def valid_problem(self) -> Problem | None:
        """The problem as it is now, or None, with its faults brought into view."""
        self._check()
        document = self.history.document
        if document.faults:
            self._show_error(ProblemError(document.faults))
        return document.problem

    def current_result(self) -> Result | None:
        """The result, unless the problem has changed since."""
        is_current = self.result and _same_experiment(
            self.history.document.problem, self.result.problem
        )
        return self.result if is_current else None

    # What is shown

    def _settle(self) -> None:
        """Bring the plots, the status line and the commands in line with document and result."""
        document, result, is_idle = self.history.document, self.result, self.runner.task is None
        problem = document.problem
        is_current = self.current_result() is not None
        is_stale = result is not None and not is_current
        theme.show_text(self.outcome.stale, "The problem has changed since this result." * is_stale)
        if result is None:
            self.outcome.display_waiting(not is_idle)
        if is_idle:
            self.status.setText(verdicts.summary(problem, len(document.faults)))
            if problem is not None and not _same_experiment(problem, self._plotted):
                self._plot(problem)
            if is_current and self.result_frame is not None:
                self.plots.draw(*self.result_frame)

        self._analyses.offer(problem, self.current_result(), is_idle)
        commands = self.commands
        commands.run.setEnabled(is_idle)
        commands.stop.setEnabled(not is_idle)
        commands.export.setEnabled(result is not None)
        commands.copy.setEnabled(result is not None)
        commands.report.setEnabled(result is not None and is_idle)

    def _plot(self, problem: Problem) -> None:
        if not _same_experiment(problem, self._plotted):
            self.plots.diagnostics.clear()
        self._plotted, self.last_frame = problem, None
        self.plots.set_problem(problem)

    def _show_progress(self, task: Task[Any]) -> None:
        progress, text = task.latest, "Working…"
        if progress is not None and self._plotted is not None:
            text = verdicts.status(self._plotted, progress)
            if self.last_frame is None or self.last_frame[0] is not progress:
                self.last_frame = progress, list(task.history)
                self.plots.draw(*self.last_frame)
        self.status.setText(
            COMPILING if task.is_compiling else "Stopping…" if task.stop.is_set() else text
        )

    def show_result(self, result: Result) -> None:
        self.result, self.result_frame, self.is_exported = result, self.last_frame, False
        self.outcome.display(result)

    def _show_error(self, error: Exception) -> None:
        self.error, text = error, str(error)
        if isinstance(error, ProblemError):
            self.editor.display_faults(error.faults, reveal=True)
        elif isinstance(error, NoDesignError):
            text = text[0].upper() + text[1:]
        else:
            traceback.print_exception(error)
            text = (
                f"The solver failed, and your problem is unchanged. {type(error).__name__}: {error}"
            )
        self.complain(text)

    def complain(self, text: str) -> None:
        theme.show_text(self.outcome.error, text)
        theme.show_text(self.outcome.answer, "")

    # Work

    def run(self) -> None:
        if self.runner.task is None and (problem := self.valid_problem()):
            self._plot(problem)
            self.start(
                lambda task: elbowroom.solve(problem, on_progress=task.report, stop=task.stop),
                self.show_result,
            )

    def start(
        self, work: Callable[[Task[Answer]], Answer], deliver: Callable[[Answer], None]
    ) -> None:
        self.error = None
        self.complain("")
        self.runner.start(work, deliver)
        self._settle()

    def closeEvent(self, event: QCloseEvent) -> None:
        unsaved = ["The problem has changes that are not saved."] * self.history.is_modified
        unsaved += ["The design has not been exported."] * (not self.is_exported)
        if unsaved and self.isVisible() and not dialogs.may_discard(self, " ".join(unsaved)):
            event.ignore()
            return
        self.hide()  # At once, even if the worker is in the compiler and takes a while to stop.
        self._checker.stop()
        self.runner.abandon()


def _same_experiment(a: Problem | None, b: Problem | None) -> bool:
    """Whether two problems differ in no more than their titles and solver settings."""
    if a is None or b is None:
        return False
    return all(
        getattr(a, f.name) == getattr(b, f.name)
        for f in fields(a)
        if f.name not in ("title", "solver")
    )

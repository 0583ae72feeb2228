"""The main window. It passes edits to the history, work to the runner, and news to the views."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMainWindow, QSplitter

import elbowroom
from elbowroom import NoDesignError, Problem, ProblemError, Progress, Result
from elbowroom.analysis.derived import whole_cap
from elbowroom.problem.parts import MODEL_CRITERIA
from elbowroom_app import dialogs, theme, verdicts
from elbowroom_app.actions import Actions
from elbowroom_app.document import Changes, Document, History, Key
from elbowroom_app.editors.panel import ProblemPanel
from elbowroom_app.plots.area import PlotArea
from elbowroom_app.result_panel import ResultPanel
from elbowroom_app.runner import Runner
from elbowroom_app.task import COMPILING, Answer, Sample, Task
from elbowroom_resources import examples


class MainWindow(QMainWindow):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.history = History(document)
        self.result: Result | None = None
        self.error: Exception | None = None
        self._is_exported = True
        self._plotted: Problem | None = None
        self._last_frame: tuple[Progress, list[Sample]] | None = None
        self._result_frame: tuple[Progress, list[Sample]] | None = None

        self.runner, self.commands = Runner(self), Actions(self, self.open)
        self.editor, self.plots = ProblemPanel(self.edit), PlotArea()
        self.outcome = ResultPanel(self.commands.analyses)
        self.status = theme.label(role="muted")
        self.status.setWordWrap(False)
        self.statusBar().addWidget(self.status, 1)
        columns = QSplitter(childrenCollapsible=False)
        for widget in (self.editor, self.plots, theme.with_margin(self.outcome)):
            columns.addWidget(widget)
        columns.setStretchFactor(1, 1)
        columns.setSizes([390, 660, 316])
        self.setCentralWidget(columns)
        self.resize(1366, 768)

        self._checker = QTimer(self, singleShot=True, interval=250)  # Waits for a pause in typing.
        self._checker.timeout.connect(self._check)
        self._connect()
        self._refresh()

    def _connect(self) -> None:
        commands = self.commands
        for action, slot in (
            (commands.open, self._ask_to_open),
            (commands.save, self._save),
            (commands.export, self._export),
            (commands.quit, self.close),
            (commands.undo, self._undo),
            (commands.redo, self._redo),
            (commands.run, self.run),
            (commands.stop, self.runner.stop),
            (commands.whole_runs, self._make_whole_runs),
            (commands.certificate, self._certify),
            (commands.trade_off, self._trace_trade_off),
            (commands.cheapest, self._cheapen),
            (commands.what_fits, self._find_what_fits),
        ):
            action.triggered.connect(slot)
        self.runner.ticked.connect(self._show_progress)
        self.runner.failed.connect(self._show_error)
        self.runner.ended.connect(self._settle)

    # The document

    def edit(self, name: str, changes: Changes, typed_in: Key | None = None) -> None:
        self.history.edit(name, changes, typed_in)
        self._refresh(at_once=typed_in is None)

    def open(self, path: Path) -> None:
        try:
            self.history.open(Document.open(path))
        except ProblemError as error:
            self._complain(f"{path.name} was not opened.\n{error}")
        else:
            self._complain("")
            self._refresh()

    def _ask_to_open(self) -> None:
        if path := dialogs.file_to_open(self):
            self.open(path)

    def _undo(self) -> None:
        self.history.undo()
        self._refresh()

    def _redo(self) -> None:
        self.history.redo()
        self._refresh()

    def _refresh(self, at_once: bool = True) -> None:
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

    def _valid_problem(self) -> Problem | None:
        """The problem as it is now, or None, with its faults brought into view."""
        self._check()
        document = self.history.document
        if document.faults:
            self._show_error(ProblemError(document.faults))
        return document.problem

    # What is shown

    def _settle(self) -> None:
        """Bring the plots, the status line and the commands in line with document and result."""
        document, result, is_idle = self.history.document, self.result, self.runner.task is None
        problem = document.problem
        is_current = result is not None and _same_experiment(problem, result.problem)
        is_stale = result is not None and not is_current
        theme.show_text(self.outcome.stale, "The problem has changed since this result." * is_stale)
        if result is None:
            self.outcome.display_waiting(not is_idle)
        if is_idle:
            self.status.setText(verdicts.summary(problem, len(document.faults)))
            if problem is not None and not _same_experiment(problem, self._plotted):
                self._plot(problem)
            if is_current and self._result_frame is not None:
                self.plots.draw(*self._result_frame)

        is_modelled = problem is not None and problem.criterion in MODEL_CRITERIA
        has_costs = is_modelled and problem is not None and bool(problem.costs)
        has_weights = is_current and result is not None and result.design.weights is not None
        rule = problem and problem.privacy and problem.privacy.rule
        commands = self.commands
        for action, applies in (
            (commands.whole_runs, has_weights),
            (
                commands.certificate,
                is_current and is_modelled and rule in (None, "replication-free"),
            ),
            (commands.trade_off, has_costs),
            (commands.cheapest, has_weights and has_costs),
            (commands.what_fits, rule == "min-distance"),
        ):
            action.setVisible(applies)
            action.setEnabled(applies and is_idle)
        commands.run.setEnabled(is_idle)
        commands.stop.setEnabled(not is_idle)
        commands.export.setEnabled(result is not None)

    def _plot(self, problem: Problem) -> None:
        self._plotted, self._last_frame = problem, None
        self.plots.set_problem(problem)

    def _show_progress(self, task: Task[Any]) -> None:
        progress, text = task.latest, "Working…"
        if progress is not None and self._plotted is not None:
            text = verdicts.status(self._plotted, progress)
            if self._last_frame is None or self._last_frame[0] is not progress:
                self._last_frame = progress, list(task.history)
                self.plots.draw(*self._last_frame)
        self.status.setText(
            COMPILING if task.is_compiling else "Stopping…" if task.stop.is_set() else text
        )

    def _show_result(self, result: Result) -> None:
        self.result, self._result_frame, self._is_exported = result, self._last_frame, False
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
        self._complain(text)

    def _complain(self, text: str) -> None:
        theme.show_text(self.outcome.error, text)
        theme.show_text(self.outcome.answer, "")

    # Work

    def run(self) -> None:
        if self.runner.task is None and (problem := self._valid_problem()):
            self._plot(problem)
            self._start(
                lambda task: elbowroom.solve(problem, on_progress=task.report, stop=task.stop),
                self._show_result,
            )

    def _start(
        self, work: Callable[[Task[Answer]], Answer], deliver: Callable[[Answer], None]
    ) -> None:
        self.error = None
        self._complain("")
        self.runner.start(work, deliver)
        self._settle()

    def _make_whole_runs(self) -> None:
        if (before := self.result) is None:
            return
        self.edit("making whole runs", _whole_run_changes(before.problem))
        if exact := self._valid_problem():
            self._plot(exact)
            how: dict[str, Any] = {"seed": exact.solver.seed, "time_limit": exact.solver.time_limit}
            self._start(
                lambda task: elbowroom.whole_runs(
                    before.problem, before.design, **how, on_progress=task.report, stop=task.stop
                ),
                self._show_result,
            )

    def _certify(self) -> None:
        if (result := self.result) is None:
            return

        def show(certificate: elbowroom.Certificate) -> None:
            self.plots.certificate.draw(result, certificate)
            self.plots.reveal(self.plots.certificate)

        self._start(lambda _: elbowroom.certify(result.problem, result.design), show)

    def _trace_trade_off(self) -> None:
        if not (problem := self._valid_problem()) or not (cost := self._ask_for_cost(problem)):
            return

        def show(curve: elbowroom.TradeOff) -> None:
            self.plots.trade_off.draw(problem, curve)
            self.plots.reveal(self.plots.trade_off)

        self._start(lambda task: elbowroom.trade_off(problem, cost=cost, stop=task.stop), show)

    def _cheapen(self) -> None:
        if (before := self.result) is None or not (cost := self._ask_for_cost(before.problem)):
            return

        def show(result: Result) -> None:
            if self._result_frame is not None:
                progress, history = self._result_frame
                self._last_frame = replace(progress, design=result.design, deleted=None), history
            self._show_result(result)

        self._start(
            lambda _: elbowroom.cheapest_equivalent(before.problem, before.design, cost=cost), show
        )

    def _find_what_fits(self) -> None:
        if problem := self._valid_problem():
            self._start(
                lambda task: elbowroom.what_fits(problem, stop=task.stop),
                lambda fit: theme.show_text(
                    self.outcome.answer, "\n".join(verdicts.capacity(problem, fit))
                ),
            )

    def _ask_for_cost(self, problem: Problem) -> str | None:
        return dialogs.one_of(self, "Which budget?", [cost.name for cost in problem.costs])

    # Files

    def _save(self) -> None:
        if problem := self._valid_problem():
            path = self._write(
                "Save the problem", ".toml", lambda to: elbowroom.save_problem(problem, to)
            )
            if path is not None:
                self.history.mark_saved(path)
                self._refresh()

    def _export(self) -> None:
        if self.result is not None and self._write(
            "Export the run sheet", ".csv", self.result.to_csv
        ):
            self._is_exported = True

    def _write(self, title: str, suffix: str, save: Callable[[Path], None]) -> Path | None:
        origin = self.history.document.path or Path("problem")
        origin = Path(origin.name) if origin in examples().values() else origin
        path = dialogs.file_to_save(self, title, origin.with_suffix(suffix))
        if path is None:
            return None
        try:
            save(path)
        except OSError as error:
            self._complain(f"{path} cannot be written ({error.strerror}). Choose another place.")
            return None
        self._complain("")
        self.statusBar().showMessage(f"Wrote {path}", 6000)
        return path

    def closeEvent(self, event: QCloseEvent) -> None:
        unsaved = ["The problem has changes that are not saved."] * self.history.is_modified
        unsaved += ["The design has not been exported."] * (not self._is_exported)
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


def _whole_run_changes(problem: Problem) -> Changes:
    """The edit that makes an approximate problem the one that `whole_runs` solves."""
    return {
        ("design", "kind"): None,
        ("design", "limits"): None,
        ("design", "max_per_point"): whole_cap(problem),
        ("solver", "method"): None,
    }

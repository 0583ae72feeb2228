"""What leaves the window: run sheets, the problem file, plots, the report and Python."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QApplication

import elbowroom
from elbowroom import Problem
from elbowroom.disk import write_atomically
from elbowroom.files.bench import numbering_headings
from elbowroom.files.carried import Sheet
from elbowroom.files.fallback import not_written
from elbowroom.files.run_sheet import has_waypoints, save_sheet
from elbowroom.files.writing import as_delimited
from elbowroom.report.page import report_html
from elbowroom_app import dialogs
from elbowroom_app.model.campaign.stages import project_analysis
from elbowroom_app.model.campaign.worksheet import worksheet_of
from elbowroom_app.model.entry import Entry
from elbowroom_app.model.storage.problem_export import export_problem, table_files
from elbowroom_app.model.storage.python_code import as_python
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.window.actions import Actions
from elbowroom_app.window.commands.projects import Projects
from elbowroom_app.window.session import Session
from elbowroom_app.window.workbench import Workbench


def _order_of(layout: dict[str, Any]) -> str:
    if layout.get("walk"):
        return ", in walking order"
    return "" if layout.get("shuffle") is None else ", in random order"


class Exports:
    def __init__(
        self,
        session: Session,
        commands: Actions,
        bench: Workbench,
        projects: Projects,
        plot_on_display: Callable[[], FigureWidget],
    ) -> None:
        self._session, self._commands, self._bench, self._projects = (
            session,
            commands,
            bench,
            projects,
        )
        commands.export.triggered.connect(self._export)
        commands.copy.triggered.connect(lambda: self._copy(frozenset()))
        bench.sheet.table.copied.connect(self._copy)
        commands.report.triggered.connect(self._report)
        commands.save_plot.triggered.connect(lambda: self._save_plot(plot_on_display()))
        commands.save_progress.triggered.connect(lambda: self._save_plot(bench.progress.charts))
        commands.export_problem.triggered.connect(
            lambda: session.with_problem(self._export_problem)
        )
        commands.copy_python.triggered.connect(lambda: session.with_problem(self._copy_python))
        session.changed.connect(self.offer)
        commands.walk.toggled.connect(self.offer)

    def offer(self) -> None:
        session, commands, entry = self._session, self._commands, self._session.entry
        for action in (
            commands.save,
            commands.save_as,
            commands.export_problem,
            commands.copy_python,
            commands.save_plot,
            commands.classical,
        ):
            action.setEnabled(session.is_open)
        for action in (commands.export, commands.copy):
            action.setEnabled(entry is not None and session.recording is None)
        commands.walk.setVisible(entry is not None and entry.problem.outline is not None)
        commands.shuffle.setEnabled(entry is None or not self._is_walked(entry))
        commands.report.setEnabled(entry is not None and not session.is_busy)
        commands.save_progress.setEnabled(
            session.plotted is not None and bool(session.plotted.moments)
        )

    def _permissible(self) -> Entry | None:
        entry = self._session.project.entry
        if entry is not None and entry.violations:
            text = f"Design {entry.number} gets no run sheet, because {entry.violations[0]}."
            self._session.say(f"{text} Mend the design, or change the problem.", "fault")
            return None
        if entry is not None and self._session.is_stale(entry):
            question = (
                f"Design {entry.number} was made before the problem changed, and may break its "
                "present limits. Use it anyway?"
            )
            return entry if dialogs.confirm(self._bench, question) else None
        return entry

    def _is_walked(self, entry: Entry) -> bool:
        return self._commands.walk.isChecked() and entry.problem.outline is not None

    def _layout(self, entry: Entry) -> dict[str, Any]:
        """Weighted points are not runs to be done, so they keep their order."""
        is_shuffled = self._commands.shuffle.isChecked() and entry.design.weights is None
        seed = entry.document.get(("solver", "seed"), elbowroom.Solver().seed)  # As it is saved.
        return {
            "shuffle": seed if is_shuffled and not self._is_walked(entry) else None,
            "walk": self._is_walked(entry),
            "bench": self._commands.bench.isChecked(),
            "response": "response" if self._commands.response.isChecked() else None,
        }

    def _sheet(self, entry: Entry, layout: dict[str, Any]) -> Sheet:
        """That for the bench has what was entered so far."""
        columns = elbowroom.run_sheet(entry.problem, entry.design, **layout)
        runs = worksheet_of(entry, self._session.project.document)
        if runs is None or not layout.get("bench"):
            return columns
        return runs.entered_in(columns, numbering_headings(entry.problem)[1])

    def _export(self) -> None:
        if (entry := self._permissible()) is None:
            return
        layout, has_commas = self._layout(entry), self._commands.decimal_comma.isChecked()

        def save(path: Path) -> None:
            try:
                columns, options = self._sheet(entry, layout), (layout["response"], has_commas)
                save_sheet(entry.problem, columns, path, *options, layout["bench"])
            except OSError as error:
                raise not_written(path, error) from None

        order, maps = _order_of(layout), dialogs.POINTS if has_waypoints(entry.problem) else ""
        if path := self._write(f"Export the run sheet{order}", ".csv", save, maps):
            self._session.noted.emit(f"Wrote {path}{order}")

    def _copy(self, rows: frozenset[int]) -> None:
        """These rows as the table has them, or else the whole sheet as it is exported."""
        if (entry := self._permissible()) is None:
            return
        try:
            layout = {} if rows else self._layout(entry)
            columns = self._sheet(entry, layout)
        except elbowroom.ProblemError as error:
            self._session.fail(error)
            return
        if rows:
            columns = {name: [cells[k] for k in sorted(rows)] for name, cells in columns.items()}
        text = as_delimited(columns, "\t", self._commands.decimal_comma.isChecked())
        QApplication.clipboard().setText(text)
        order = _order_of(layout)
        self._session.noted.emit(
            "Copied the selected runs" if rows else f"Copied the run sheet{order}"
        )

    def _copy_python(self, _: object, problem: Problem) -> None:
        QApplication.clipboard().setText(as_python(problem))
        self._session.noted.emit("Copied the problem as a Python program")

    def _export_problem(self, _: object, problem: Problem) -> None:
        self._write("Export the problem file", ".toml", lambda to: export_problem(problem, to))

    def _save_plot(self, plot: FigureWidget) -> None:
        self._write("Save the plot", ".png", plot.saver())

    def _report(self) -> None:
        """On the design on display, and on those that are ticked and have the same problem."""
        session, results = self._session, self._bench.results
        if (entry := session.project.entry) is None:
            return
        ticked = [x for x in session.project.entries if x.number in results.history.ticked]
        entries = dict.fromkeys(
            [entry, *(x for x in ticked if x.is_for(entry.document) or entry.is_for(x.document))]
        )
        how, project = self._bench.diagnostics.settings, session.project

        def compose(_: object) -> str:
            designs = {x.label: x.diagnosed(**how) for x in entries}
            return report_html(entry.problem, designs, entry.result, project_analysis(project))

        def write(html: str) -> None:
            self._write("Save the report", ".html", lambda to: write_atomically(to, html))

        session.start("Writing the report…", compose, write)

    def _write(
        self, title: str, suffix: str, save: Callable[[Path], None], more: str = ""
    ) -> Path | None:
        """The file that the user chose, if it was written."""
        project, suggestion = self._session.project, self._projects.suggestion(suffix)
        if (path := dialogs.file_to_save(self._bench, title, suggestion, more)) is None:
            return None
        documents = [project.document, *(entry.document for entry in project.entries)]
        inputs = {source for document in documents for source in table_files(document)}
        if path.exists() and any(x.exists() and os.path.samefile(path, x) for x in inputs):
            self._session.say(
                f"{path.name} is a file that this problem reads. Choose another name.", "fault"
            )
            return None
        return path if self._projects.write(path, save) else None

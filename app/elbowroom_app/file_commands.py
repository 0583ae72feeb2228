"""The window's commands that write: the problem, the run sheet, the clipboard and the report."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QApplication

import elbowroom
from elbowroom import Design, Problem, ProblemError
from elbowroom.files.run_sheet import as_delimited
from elbowroom_app import dialogs
from elbowroom_app.analyses import FOUND
from elbowroom_resources import examples

if TYPE_CHECKING:
    from elbowroom_app.window import MainWindow


class FileCommands:
    def __init__(self, window: MainWindow) -> None:
        self.window, self.commands = window, window.commands
        self.commands.save.triggered.connect(self._save)
        self.commands.export.triggered.connect(self._export_result)
        self.commands.copy.triggered.connect(self._copy)
        self.commands.report.triggered.connect(self._report)
        window.plots.diagnostics.export.clicked.connect(self._export_compared)

    def _save(self) -> None:
        if problem := self.window.valid_problem():
            path = self._write(
                "Save the problem", ".toml", lambda to: elbowroom.save_problem(problem, to)
            )
            if path is not None:
                self.window.history.mark_saved(path)
                self.window.refresh()

    def _export_result(self) -> None:
        result = self.window.result
        if result is not None and self._export(result.problem, result.design):
            self.window.is_exported = True

    def _export_compared(self) -> None:
        view = self.window.plots.diagnostics
        if view.problem is not None:
            self._export(view.problem, view.designs[view.chosen.currentText()].design)

    def _export(self, problem: Problem, design: Design) -> Path | None:
        options = self._layout(problem)
        options["decimal_comma"] = self.commands.decimal_comma.isChecked()
        return self._write(
            "Export the run sheet",
            ".csv",
            lambda to: elbowroom.save_design(problem, design, to, **options),
        )

    def _copy(self) -> None:
        if (result := self.window.result) is None:
            return
        try:
            columns = elbowroom.run_sheet(
                result.problem, result.design, **self._layout(result.problem)
            )
        except ProblemError as error:
            self.window.complain(str(error))
            return
        QApplication.clipboard().setText(
            as_delimited(columns, "\t", self.commands.decimal_comma.isChecked())
        )
        self.window.statusBar().showMessage("Copied the run sheet", 6000)

    def _layout(self, problem: Problem) -> dict[str, Any]:
        return {
            "shuffle": problem.solver.seed if self.commands.shuffle.isChecked() else None,
            "response": "response" if self.commands.response.isChecked() else None,
        }

    def _report(self) -> None:
        """On the result, and on any designs that are being compared with it."""
        window, view = self.window, self.window.plots.diagnostics
        if (result := window.result) is None:
            return
        others = view.designs if window.current_result() is result else {}

        def write(own: elbowroom.Diagnostics) -> None:
            designs = {FOUND: own} | others | {FOUND: own}
            self._write(
                "Save the report",
                ".html",
                lambda to: elbowroom.save_report(result.problem, designs, to, result=result),
            )

        how = {"effect": view.effect.value(), "noise": view.noise.value()}
        window.start(lambda _: elbowroom.diagnose(result.problem, result.design, **how), write)

    def _write(self, title: str, suffix: str, save: Callable[[Path], None]) -> Path | None:
        window = self.window
        origin = window.history.document.path or Path("problem")
        origin = Path(origin.name) if origin in examples().values() else origin
        path = dialogs.file_to_save(window, title, origin.with_suffix(suffix))
        if path is None:
            return None
        try:
            save(path)
        except OSError as error:
            window.complain(f"{path} cannot be written ({error.strerror}). Choose another place.")
        except ProblemError as error:
            window.complain(str(error))
        else:
            window.complain("")
            window.statusBar().showMessage(f"Wrote {path}", 6000)
            return path
        return None

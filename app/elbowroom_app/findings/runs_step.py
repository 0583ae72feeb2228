"""The first step of the Results page: the run sheet at full width, to enter results in."""

from __future__ import annotations

import math

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from elbowroom.problem.faults import listing
from elbowroom_app import theme
from elbowroom_app.results.run_table import RunTable, Sheet
from elbowroom_app.widgets import Card, button, button_for, column, row

_STATUSES = {"done": "done", "failed": "failed", "left out": "left out", "new": "to do"}
_HOW = (
    "Type each result and press Enter, paste a column, or import the sheet that you exported. If a "
    "run had other settings than planned, type over them."
)


class RunsStep(Card):
    def __init__(self, import_results: QAction) -> None:
        super().__init__()
        self.table, self._count = RunTable(), theme.label(role="heading")
        self.table.setObjectName("results.runs")
        self.table.setAccessibleName("Runs and their results")
        self._count.setAccessibleName("How many runs have results")
        self._how = theme.label(role="muted")
        self.add = button(
            "+ Response", "Add a column for something that you measure", "results.add"
        )
        self.paste = button("Paste", "Take results copied from a spreadsheet", "results.paste")
        self.failed = button("Mark as failed", "The chosen runs gave no result", "results.failed")
        self.leave = button("", "Fit without the chosen runs, or with them again", "results.leave")
        for each in (self.add, self.paste, self.failed, self.leave):
            each.setProperty("look", "plain")
        self.other = button(
            "", "Put the design that has results on display", "results.other", "link"
        )
        tools: list[QWidget] = [self.other, self.failed, self.leave, self.add, self.paste]
        top = row(self._count, *tools, button_for(import_results, "primary"), grows=self._count)
        self.fill(column(top, self.table, self._how, grows=self.table), 10)
        self.table.selected.connect(self._offer)

    @property
    def would_leave_out(self) -> bool:
        """Or else the chosen runs are all left out, and would be taken back."""
        runs = self.table.rows.sheet and self.table.rows.sheet.runs
        return not (runs and self.table.chosen and self.table.chosen <= runs.left_out)

    def display(self, sheet: Sheet | None, other: int | None, is_searching: bool) -> None:
        """`other` is the number of a design that has results which these runs lack."""
        self.other.setVisible(other is not None)
        self.other.setText(f"Show the results of design {other}")
        sheet = sheet and sheet._replace(first_free=math.inf)  # Here no run is moved.
        kept = frozenset(x for x in self.table.chosen if sheet and x < len(sheet.design))
        self.table.display(sheet, kept)
        runs = sheet and sheet.runs
        if sheet is None:
            words = "The runs are listed here when the search has ended."
            self._count.setText(words if is_searching else "Press Run on the Design page first.")
        elif sheet.design.weights is not None:
            self._count.setText("These are weights. Make whole runs of them on the Design page.")
        elif runs is None:
            self._count.setText("Add a response, or import a sheet that has results.")
        else:
            counts = [
                f"{n:,} {x}" for key, x in _STATUSES.items() if (n := runs.statuses.count(key))
            ]
            self._count.setText(f"Design {runs.entry.number}: {listing(counts)}")
        theme.show_text(self._how, _HOW if runs else "")
        self.paste.setEnabled(sheet is not None and sheet.design.weights is None)
        self._offer()

    def _offer(self) -> None:
        runs = self.table.rows.sheet and self.table.rows.sheet.runs
        statuses = {runs.statuses[row] for row in self.table.chosen} if runs else set()
        self.failed.setEnabled("new" in statuses)
        self.leave.setEnabled(bool(statuses & {"done", "left out"}))
        self.leave.setText("Leave out" if self.would_leave_out else "Take back")

"""The result's card: the verdict, three tabs, and what to do next."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QTabWidget

from elbowroom.doors.wording import verdicts
from elbowroom_app import theme
from elbowroom_app.model.entry import Entry
from elbowroom_app.results.diagnostics_tab import DiagnosticsTab
from elbowroom_app.results.history_tab import HistoryTab
from elbowroom_app.results.run_table import RunTable
from elbowroom_app.widgets import Card, button, button_for, column, holder

_MOST_VIOLATIONS = 4


class ResultPanel(Card):
    def __init__(self, history: HistoryTab, offers: Sequence[QAction], export: QAction) -> None:
        """Each of `offers` has a button while it is visible."""
        super().__init__()
        self.setMinimumWidth(250)
        self.verdict, self.details = theme.label(role="verdict"), theme.label(role="muted")
        self.verdict.setAccessibleName("Verdict")
        self.broken = theme.label(role="fault")
        self.restore = button("Go back to its problem", "Undo the changes since", "restore", "link")
        tip = "Check these runs against the problem as it is now"
        self.rejudge = button("Judge it by the new one", tip, "rejudge", "link")
        warning = theme.label("The problem has changed since this result.")
        self.stale = holder(column(warning, self.restore, self.rejudge, spacing=0), 5)
        self.stale.setProperty("role", "notice")
        self.table, self.diagnostics, self.history = RunTable(), DiagnosticsTab(), history
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("The result")
        for page, title in (
            (self.table, "Runs"),
            (self.diagnostics, "Diagnostics"),
            (history, "History"),
        ):
            self.tabs.addTab(page, title)
        self._grid, self._buttons = QGridLayout(), list(map(button_for, offers))
        self._grid.setSpacing(4)
        self._export = button_for(export, "primary")
        for each in (*self._buttons, self._export):
            each.setParent(self)
            each.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            each.defaultAction().visibleChanged.connect(self._arrange)
        self._export.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
        self._filler = holder(column())
        layout = column(self.stale, self.verdict, self.broken, self.details)
        for widget in (self.tabs, self._filler):
            layout.addWidget(widget, 1)
        layout.addLayout(self._grid)
        layout.addWidget(self._export)
        self.fill(layout, 10)
        self._arrange()

    def display(self, entry: Entry | None, is_stale: bool, selection: frozenset[int]) -> None:
        for widget in (self.tabs, self._export):
            widget.setVisible(entry is not None)
        self._filler.setVisible(entry is None)
        self.stale.setVisible(is_stale)
        self.table.display(entry, selection)
        broken = entry.violations[:_MOST_VIOLATIONS] if entry else ()
        theme.show_text(self.broken, "\n".join(f"{verdicts.sentence(x)}." for x in broken))
        if entry is not None:
            found = entry.found
            name = f"Design {entry.number}" if entry.number else "This design"
            lines = [f"{name} has {found.criterion} = {found.value:.6g}.", *verdicts.story(found)]
            self.verdict.setText(
                verdicts.verdict(entry.problem, entry.design, found).replace("; ", ";\n")
            )
            self.details.setText("\n".join([" ".join(lines), *entry.remarks]))

    def display_waiting(self, headline: str, words: str) -> None:
        """What stands in for a verdict while there is none."""
        self.verdict.setText(headline)
        self.details.setText(words)
        self.stale.hide()
        self.broken.hide()

    def _arrange(self) -> None:
        """Two buttons to a row."""
        shown = [each for each in self._buttons if each.defaultAction().isVisible()]
        for each in self._buttons:
            self._grid.removeWidget(each)
            each.setVisible(each in shown)
        for k, each in enumerate(shown):
            self._grid.addWidget(each, k // 2, k % 2, 1, 1 + (k == len(shown) - 1 and k % 2 == 0))

"""The right of the window: the verdict, the run table, and what to do next."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QSizePolicy,
    QTableView,
    QToolButton,
    QVBoxLayout,
)

from elbowroom import Result, run_sheet
from elbowroom_app import theme, verdicts

Index = QModelIndex | QPersistentModelIndex
_TOP = QModelIndex()


class RunTable(QAbstractTableModel):
    """The run sheet, as it is exported but with fewer digits."""

    def __init__(self) -> None:
        super().__init__()
        self._columns: list[tuple[str, Any]] = []

    def display(self, result: Result) -> None:
        self.beginResetModel()
        self._columns = list(run_sheet(result.problem, result.design).items())
        self.endResetModel()

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self._columns[0][1]) if self._columns else 0

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self._columns)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        if role == Qt.ItemDataRole.DisplayRole:
            name, values = self._columns[index.column()]
            cell = values[index.row()]
            return (
                cell
                if isinstance(cell, str)
                else format(cell, ".6f" if name == "weight" else ".6g")
            )
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_caption = (
            role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        )
        return self._columns[section][0] if is_caption and section < len(self._columns) else None


class ResultPanel(QFrame):
    def __init__(self, actions: Sequence[QAction]) -> None:
        super().__init__()
        self.setProperty("card", True)
        self.setMinimumWidth(280)
        self.verdict = theme.label(role="verdict")
        self.details = theme.label(role="muted")
        self.stale, self.answer = theme.label(role="notice"), theme.label(role="notice")
        self.error = theme.label(role="fault")
        self.rows, self.table = RunTable(), QTableView(showGrid=False)
        self.table.setAlternatingRowColors(True)
        self.table.setAccessibleName("Runs")
        self.table.setModel(self.rows)
        self.table.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.table.setTabKeyNavigation(False)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.horizontalHeader().setResizeContentsPrecision(200)
        self.table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignRight)
        layout = QVBoxLayout(self)
        for label in (self.error, self.answer, self.stale):
            layout.addWidget(label)
            label.hide()
        layout.addWidget(self.verdict)
        layout.addWidget(self.details)
        layout.addWidget(self.table, 1)
        self._grid, self.buttons = QGridLayout(), [QToolButton(self) for _ in actions]
        layout.addLayout(self._grid)
        for button, action in zip(self.buttons, actions, strict=True):
            button.setDefaultAction(action)
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.setMinimumHeight(28)
            action.visibleChanged.connect(self._arrange)
        self._arrange()

    def display(self, result: Result) -> None:
        self.verdict.setText(verdicts.headline(result).replace(", a", "\nA"))
        self.details.setText("\n".join(verdicts.details(result)))
        self.rows.display(result)
        self.table.resizeColumnsToContents()
        header = self.table.horizontalHeader()
        spare = max(self.table.width() - 20 - header.length(), 0) // header.count()
        for column in range(header.count()):
            header.resizeSection(column, header.sectionSize(column) + spare)

    def display_waiting(self, is_busy: bool) -> None:
        """What stands in for a result until there is one."""
        self.verdict.setText("Searching…" if is_busy else "No design yet")
        first_step = "Describe the experiment on the left, and press Run."
        self.details.setText("Stop keeps the best design so far." if is_busy else first_step)

    def _arrange(self) -> None:
        """Only the actions that apply get a button, two to a row."""
        shown = [button for button in self.buttons if button.defaultAction().isVisible()]
        for button in self.buttons:
            self._grid.removeWidget(button)
            button.setVisible(button in shown)
        for k, button in enumerate(shown):
            self._grid.addWidget(button, k // 2, k % 2)

"""The rows of a study as a table that can be sorted."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QAbstractItemView, QTableView

from elbowroom.studies.outcome import DONE, FAILED
from elbowroom.studies.results import Row, written
from elbowroom_app import theme

Index = QModelIndex | QPersistentModelIndex

_TOP = QModelIndex()
_Role = Qt.ItemDataRole


class _Model(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.rows: Sequence[Row] = []
        self.columns: list[str] = []
        self.order: list[int] = []

    def rowCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, k: int, way: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.DisplayRole and way == Qt.Orientation.Horizontal and k < len(self.columns):
            return self.columns[k].replace("_", " ")
        if role == _Role.TextAlignmentRole and self.columns[k : k + 1] == ["message"]:
            return Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
        return None

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        row, column = self.rows[self.order[index.row()]], self.columns[index.column()]
        if role == _Role.DisplayRole:
            return written(column, row[column])
        if role == _Role.ToolTipRole:
            return row.get("message")
        if role == _Role.TextAlignmentRole and column != "message":
            return Qt.AlignmentFlag.AlignCenter
        if role == _Role.ForegroundRole and row.get("status", DONE) != DONE:
            return QColor(theme.now.fault if row["status"] == FAILED else theme.now.muted)
        return None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        """Empty entries go last either way. A column of -1 is the study's own order."""
        self.layoutAboutToBeChanged.emit()
        before, self.order = self.order, list(range(len(self.rows)))
        if 0 <= column < len(self.columns):
            entries = [row[self.columns[column]] for row in self.rows]
            self.order = sorted(
                (k for k, entry in enumerate(entries) if entry is not None),
                key=lambda k: (isinstance(entries[k], str), entries[k]),
                reverse=order == Qt.SortOrder.DescendingOrder,
            ) + [k for k, entry in enumerate(entries) if entry is None]
        for index in self.persistentIndexList():  # The selection stays with its cell.
            moved = self.index(self.order.index(before[index.row()]), index.column())
            self.changePersistentIndex(index, moved)
        self.layoutChanged.emit()


class RowTable(QTableView):
    """`chosen` gives the position, among the rows given, of one that is clicked or entered."""

    chosen = Signal(int)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setObjectName(f"study.{name}")
        self.setAccessibleName(f"The study's {name}")
        self._model = _Model()
        self._model.setParent(self)
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        header = self.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorClearable(True)
        header.setHighlightSections(False)
        header.setResizeContentsPrecision(40)
        self.setSortingEnabled(True)
        self.clicked.connect(self._choose)

    def display(self, rows: Sequence[Row], wanted: Collection[str]) -> None:
        """New values in the same rows keep the selection and the scroll."""
        model, header = self._model, self.horizontalHeader()
        columns = [name for name in rows[0] if name in wanted] if rows else []
        columns.sort(key=lambda name: name == "message")  # It takes the room that is left.
        if (columns, len(rows)) != (model.columns, len(model.rows)):
            model.beginResetModel()
            model.rows, model.columns, model.order = rows, columns, list(range(len(rows)))
            model.endResetModel()
            header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        model.rows = rows
        model.sort(header.sortIndicatorSection(), header.sortIndicatorOrder())
        header.setStretchLastSection("message" in columns)
        for k, name in enumerate(columns):
            if name != "message":
                words = header.fontMetrics().horizontalAdvance(name)
                self.setColumnWidth(k, max(self.sizeHintForColumn(k), words + 12) + 8)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.currentIndex().isValid():
            self._choose(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def _choose(self, index: QModelIndex) -> None:
        self.chosen.emit(self._model.order[index.row()])

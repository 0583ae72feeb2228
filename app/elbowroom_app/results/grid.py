"""A table of text to read, with a header on each row and column."""

from __future__ import annotations

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractItemView, QTableWidget, QTableWidgetItem

from elbowroom.report.tables import Rows
from elbowroom_app import theme

_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class Grid(QTableWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.horizontalHeader().setResizeContentsPrecision(30)
        self.setAlternatingRowColors(True)
        self.verticalHeader().setMinimumSectionSize(10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        self.verticalHeader().setMaximumWidth(380)
        self.verticalHeader().setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.horizontalHeader().setDefaultAlignment(_RIGHT)
        self.horizontalHeader().setMinimumSectionSize(54)

    def fill(self, rows: Rows) -> None:
        self.setRowCount(len(rows) - 1)
        self.setColumnCount(len(rows[0]) - 1)
        self.setHorizontalHeaderLabels(rows[0][1:])
        for a, row in enumerate(rows[1:]):
            caption = QTableWidgetItem(row[0])
            caption.setToolTip(theme.plain_tip(row[0]))
            self.setVerticalHeaderItem(a, caption)
            for b, text in enumerate(row[1:]):
                item = QTableWidgetItem(text)
                item.setTextAlignment(_RIGHT)
                self.setItem(a, b, item)
        self.resizeColumnsToContents()
        for k in range(self.columnCount()):
            self.setColumnWidth(k, self.columnWidth(k) + 24)

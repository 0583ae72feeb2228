"""The run sheet, as it is exported but with fewer digits. A setting can be typed over."""

from __future__ import annotations

from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QTableView

from elbowroom import Design, run_sheet
from elbowroom.doors.files import Cell
from elbowroom_app.model.entry import Entry

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_TOP = QModelIndex()
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_PAGE = 1000
_MOST_SELECTED = 10_000


def _form(name: str, number: float) -> str:
    if name == "weight":
        return ".6f" if number >= 1e-6 else ".1e"
    return ".6g" if abs(number) < 1e6 else ".10g"


class RunModel(QAbstractTableModel):
    """Weights may stand on a million rows, so those are written out a page at a time."""

    typed = Signal(int, str, str)  # The row, the factor and the text.

    def __init__(self) -> None:
        super().__init__()
        self.entry: Entry | None = None
        self._names: list[str] = []
        self._pages: dict[int, dict[str, list[Cell]]] = {}
        self._done = 0

    def display(self, entry: Entry | None) -> None:
        before, self.entry, self._pages = self.entry, entry, {}
        self._done = entry.done if entry else 0
        names = list(self._page(0)) if entry else []
        if before and entry and (len(before.design), self._names) == (len(entry.design), names):
            self.dataChanged.emit(
                self.index(0, 0), self.index(len(entry.design) - 1, len(names) - 1)
            )
            return
        self.beginResetModel()
        self._names = names
        self.endResetModel()

    def _page(self, number: int) -> dict[str, list[Cell]]:
        assert self.entry is not None
        if number not in self._pages:
            design, rows = self.entry.design, slice(number * _PAGE, (number + 1) * _PAGE)
            if design.weights is not None:
                design = Design(design.factors, design.points[rows], design.weights[rows])
            self._pages[number] = run_sheet(self.entry.problem, design)
        return self._pages[number]

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.entry.design) if self.entry else 0

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self._names)

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        if role == Role.TextAlignmentRole:
            return _RIGHT
        if self.entry is None or role not in (Role.DisplayRole, Role.EditRole):
            return None
        row, name = index.row(), self._names[index.column()]
        page, place = (0, row) if self.entry.design.weights is None else divmod(row, _PAGE)
        cell = self._page(page)[name][place]
        if isinstance(cell, str):
            return cell
        text = format(cell, ".12g" if role == Role.EditRole else _form(name, cell))
        return "◉ " * (name == "run" and row in self.entry.pins) + text

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags, entry = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable, self.entry
        if entry and entry.design.weights is None and index.row() >= self._done:
            is_setting = self._names[index.column()] in entry.design.factors
            return flags | Qt.ItemFlag.ItemIsEditable if is_setting else flags
        return flags

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        if value != self.data(index, Role.EditRole):
            self.typed.emit(index.row(), self._names[index.column()], str(value))
        return True

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_text = role in (Role.DisplayRole, Role.ToolTipRole)
        is_caption = is_text and orientation == Qt.Orientation.Horizontal
        return self._names[section] if is_caption and section < len(self._names) else None


class RunTable(QTableView):
    selected = Signal(object)
    copied = Signal(object)

    def __init__(self) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.rows, self._is_following, self._widths = RunModel(), False, list[int]()
        self.setModel(self.rows)
        self.setAccessibleName("Runs")
        self.setAlternatingRowColors(True)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(10)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setDefaultAlignment(_RIGHT)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideRight)
        self.horizontalHeader().setSectionsClickable(False)
        self.selectionModel().selectionChanged.connect(self._tell)

    @property
    def chosen(self) -> frozenset[int]:
        ranges = self.selectionModel().selection()
        spans = [ranges.at(k) for k in range(ranges.count())]
        rows = [range(span.top(), span.bottom() + 1)[:_MOST_SELECTED] for span in spans]
        return frozenset(row for span in rows for row in span)

    def display(self, entry: Entry | None, selection: frozenset[int]) -> None:
        self._is_following = True
        if entry is not self.rows.entry:
            self.rows.display(entry)
            self._measure()
        if selection != self.chosen:
            marked = QItemSelection()
            for row in selection:
                marked.select(
                    self.rows.index(row, 0), self.rows.index(row, self.rows.columnCount() - 1)
                )
            self.selectionModel().select(marked, QItemSelectionModel.SelectionFlag.ClearAndSelect)
            if selection:
                self.scrollTo(self.rows.index(min(selection), 0))
        self._is_following = False

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copied.emit(self.chosen)
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        spare = max(self.viewport().width() - sum(self._widths), 0) // max(len(self._widths), 1)
        for column, width in enumerate(self._widths):
            self.setColumnWidth(column, width + spare)

    def _measure(self) -> None:
        """By the first rows, since Qt's own way asks for every role of every cell."""
        rows, metrics = self.rows, self.fontMetrics()
        self._widths = []
        for column in range(rows.columnCount()):
            texts = [rows.data(rows.index(row, column)) for row in range(min(rows.rowCount(), 60))]
            texts.append(rows.headerData(column, Qt.Orientation.Horizontal, Role.DisplayRole)[:11])
            self._widths.append(min(max(map(metrics.horizontalAdvance, texts)), 130) + 14)
        self.resizeEvent(QResizeEvent(self.size(), self.size()))

    def _tell(self) -> None:
        if not self._is_following:
            self.selected.emit(self.chosen)

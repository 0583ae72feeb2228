"""The run sheet, as it is exported but with fewer digits. A setting can be typed over."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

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

from elbowroom import Design, Problem, run_sheet
from elbowroom.problem.tables.table import Cell
from elbowroom.report import tables
from elbowroom_app import theme
from elbowroom_app.model.entry import Entry

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_TOP = QModelIndex()
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_TOP_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop
# Qt asks for these hundreds of times in each repaint, and looking up an enum's member is slow.
_SHOWN, _EDITED, _ALIGNMENT = Role.DisplayRole, Role.EditRole, Role.TextAlignmentRole
_FIXED = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _FIXED | Qt.ItemFlag.ItemIsEditable
_WIDEST_COLUMN, _MOST_SPARE = 240, 50
_PAGE = 1000
_MOST_SELECTED = 10_000
_cell_text = lru_cache(4096)(tables.cell_text)  # Most settings recur, within a sheet and between.


class Sheet(NamedTuple):
    """The rows from `first_free` on can be typed over."""

    problem: Problem
    design: Design
    pins: frozenset[int] = frozenset()
    first_free: float = math.inf

    @classmethod
    def of(cls, entry: Entry) -> Sheet:
        first_free = entry.done if entry.design.weights is None else math.inf
        return cls(entry.problem, entry.design, entry.pins, first_free)

    def is_same(self, other: Sheet | None) -> bool:
        if other is None or self.problem is not other.problem:
            return False
        return self.design is other.design and self[2:] == other[2:]


class RunModel(QAbstractTableModel):
    """Weights may stand on a million rows, so those are written out a page at a time."""

    typed = Signal(int, str, str)  # The row, the factor and the text.

    def __init__(self) -> None:
        super().__init__()
        self.sheet: Sheet | None = None
        self._names: list[str] = []
        self.captions: list[str] = []
        self._pages: dict[int, dict[str, list[Cell]]] = {}

    def display(self, sheet: Sheet | None) -> None:
        before, self.sheet, self._pages = self.sheet, sheet, {}
        names = list(self._page(0)) if sheet else []
        captions = tables.sheet_captions(sheet.problem, names, "\n") if sheet else []
        if before and sheet and (len(before.design), self.captions) == (self.rowCount(), captions):
            last = self.index(self.rowCount() - 1, len(names) - 1)
            self.dataChanged.emit(self.index(0, 0), last)
            return
        self.beginResetModel()
        self._names, self.captions = names, captions
        self.endResetModel()

    def _page(self, number: int) -> dict[str, list[Cell]]:
        assert self.sheet is not None
        if number not in self._pages:
            design, rows = self.sheet.design, slice(number * _PAGE, (number + 1) * _PAGE)
            if design.weights is not None:
                design = Design(design.factors, design.points[rows], design.weights[rows])
            self._pages[number] = run_sheet(self.sheet.problem, design)
        return self._pages[number]

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.sheet.design) if self.sheet else 0

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self._names)

    def data(self, index: Index, role: int = _SHOWN) -> Any:
        if role == _ALIGNMENT:
            return _RIGHT
        if self.sheet is None or role not in (_SHOWN, _EDITED):
            return None
        row, name = index.row(), self._names[index.column()]
        page, place = (0, row) if self.sheet.design.weights is None else divmod(row, _PAGE)
        cells = self._page(page).get(name)  # A page with no earlier run has no status.
        cell = "new" if cells is None else cells[place]
        if role == _EDITED and not isinstance(cell, str):
            return format(cell, ".12g")
        return "◉ " * (name == "run" and row in self.sheet.pins) + _cell_text(name, cell)

    def flags(self, index: Index) -> Qt.ItemFlag:
        sheet = self.sheet
        is_free = sheet is not None and index.row() >= sheet.first_free
        is_setting = sheet is not None and self._names[index.column()] in sheet.design.factors
        return _EDITABLE if is_free and is_setting else _FIXED

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        if value != self.data(index, Role.EditRole):
            self.typed.emit(index.row(), self._names[index.column()], str(value))
        return True

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.captions):
            return None
        if role == Role.ToolTipRole:
            return theme.plain_tip(self.captions[section])
        return self.captions[section] if role == _SHOWN else None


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
        self.horizontalHeader().setDefaultAlignment(_TOP_RIGHT)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideRight)
        self.horizontalHeader().setSectionsClickable(False)
        self.selectionModel().selectionChanged.connect(self._tell)

    @property
    def chosen(self) -> frozenset[int]:
        return self._rows(_MOST_SELECTED)

    def _rows(self, most: int) -> frozenset[int]:
        ranges = self.selectionModel().selection()
        spans = [ranges.at(k) for k in range(ranges.count())]
        rows = [range(span.top(), span.bottom() + 1)[:most] for span in spans]
        return frozenset(row for span in rows for row in span)

    def display(self, sheet: Sheet | None, selection: frozenset[int] = frozenset()) -> None:
        self._is_following = True
        if sheet is None or not sheet.is_same(self.rows.sheet):
            captions = self.rows.captions
            self.rows.display(sheet)
            self._measure(may_shrink=captions != self.rows.captions)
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
            self.copied.emit(self._rows(self.rows.rowCount()))
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        spare = max(self.viewport().width() - sum(self._widths), 0) // max(len(self._widths), 1)
        for column, width in enumerate(self._widths):
            self.setColumnWidth(column, width + min(spare, _MOST_SPARE))

    def _measure(self, may_shrink: bool) -> None:
        """By the first rows, since Qt's own way asks for every role of every cell."""
        rows, metrics = self.rows, self.fontMetrics()
        if may_shrink:
            self._widths = [0] * rows.columnCount()
        for column, caption in enumerate(rows.captions):
            texts = [rows.data(rows.index(row, column)) for row in range(min(rows.rowCount(), 30))]
            width = max(map(metrics.horizontalAdvance, [*texts, *caption.splitlines()]))
            self._widths[column] = max(self._widths[column], min(width, _WIDEST_COLUMN) + 16)
        self.resizeEvent(QResizeEvent(self.size(), self.size()))

    def _tell(self) -> None:
        if not self._is_following:
            self.selected.emit(self.chosen)

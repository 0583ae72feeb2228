"""The run sheet, as it is exported but with fewer digits. Settings and results can be typed."""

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
from PySide6.QtWidgets import QAbstractItemDelegate, QAbstractItemView, QTableView, QWidget

from elbowroom import Design, Problem, run_sheet
from elbowroom.problem.tables.table import Cell
from elbowroom.report import tables
from elbowroom_app import theme
from elbowroom_app.model.campaign.worksheet import Worksheet, worksheet_of
from elbowroom_app.model.document import Document
from elbowroom_app.model.entry import Entry

Index = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole

_TOP = QModelIndex()
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_TOP_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop
# Qt asks for these hundreds of times in each repaint, and looking up an enum's member is slow.
_SHOWN, _EDITED, _ALIGNMENT = Role.DisplayRole, Role.EditRole, Role.TextAlignmentRole
_INK, _GROUND, _TIP = Role.ForegroundRole, Role.BackgroundRole, Role.ToolTipRole
_FIXED = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _FIXED | Qt.ItemFlag.ItemIsEditable
_WIDEST_COLUMN, _MOST_SPARE = 240, 50
_PAGE = 1000
_MOST_SELECTED = 10_000
_cell_text = lru_cache(4096)(tables.cell_text)  # Most settings recur, within a sheet and between.


class Sheet(NamedTuple):
    """The rows from `first_free` on can be moved. With `runs`, it has columns for results."""

    problem: Problem
    design: Design
    pins: frozenset[int] = frozenset()
    first_free: float = math.inf
    runs: Worksheet | None = None

    @classmethod
    def of(cls, entry: Entry, document: Document) -> Sheet:
        first_free = entry.done if entry.design.weights is None else math.inf
        runs = worksheet_of(entry, document)
        runs = runs if runs is not None and runs.measured else None
        return cls(entry.problem, entry.design, entry.pins, first_free, runs)

    def is_same(self, other: Sheet | None) -> bool:
        if other is None or self.problem is not other.problem:
            return False
        return self.design is other.design and self[2:] == other[2:]


class RunModel(QAbstractTableModel):
    """Weights may stand on a million rows, so those are written out a page at a time."""

    typed = Signal(int, str, str)  # The row, the factor and the text.
    entered = Signal(int, str, str)  # The same for a result, or for a setting that a run had.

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
        if sheet and sheet.runs:
            units = {x.name: x.unit for x in sheet.runs.factors} | sheet.runs.measured
            captions = [f"{x}\n({units[x]})" if units.get(x) else x for x in names]
        if before and sheet and (len(before.design), self.captions) == (self.rowCount(), captions):
            last = self.index(self.rowCount() - 1, len(names) - 1)
            self.dataChanged.emit(self.index(0, 0), last)
            return
        self.beginResetModel()
        self._names, self.captions = names, captions
        self.endResetModel()

    def _page(self, number: int) -> dict[str, list[Cell]]:
        assert self.sheet is not None
        if number not in self._pages and self.sheet.runs is not None:
            self._pages[number] = self.sheet.runs.shown()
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
        if role in (_INK, _GROUND, _TIP) and self.sheet and self.sheet.runs:
            return _look(self.sheet.runs, index.row(), self._names[index.column()], role)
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
        name = self.name_at(index)
        is_free = self.sheet is not None and index.row() >= self.sheet.first_free
        return _EDITABLE if self._is_logged(name) or (is_free and self._factor(name)) else _FIXED

    def name_at(self, index: Index) -> str:
        return self._names[index.column()] if index.isValid() else ""

    def column_of(self, name: str) -> int:
        return self._names.index(name)

    def _factor(self, name: str) -> str:
        """The design's own name for the factor in this column. It is empty if there is none."""
        if self.sheet is None:
            return ""
        own = self.sheet.runs.old_names.get(name, "") if self.sheet.runs else name
        return own if own in self.sheet.design.factors else ""

    def _is_logged(self, name: str) -> bool:
        """Once a design has results, a setting that is typed is one that its run really had."""
        if self.sheet is None or (runs := self.sheet.runs) is None:
            return False
        is_begun = bool(runs.entry.log.rows) or self.sheet.first_free >= len(runs.statuses)
        return name in runs.measured or (is_begun and bool(self._factor(name)))

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        if value != self.data(index, Role.EditRole):
            if self._is_logged(name := self.name_at(index)):
                self.entered.emit(index.row(), name, str(value))
            else:
                self.typed.emit(index.row(), self._factor(name), str(value))
        return True

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.captions):
            return None
        if role == Role.ToolTipRole:
            return theme.plain_tip(self.captions[section])
        return self.captions[section] if role == _SHOWN else None


def _look(runs: Worksheet, row: int, name: str, role: int) -> Any:
    """Empty cells invite a result. Text in its place, and a changed setting, stand out."""
    cell, tip, colours = runs.made[name][row] if name in runs.made else "", "", theme.now
    if name in runs.measured and isinstance(cell, str) and cell:
        tip = "This is not a number, so it is not fitted."
    elif name in (*runs.old_names, *runs.layers) and cell != runs.planned[name][row]:
        tip = f"The plan had {_cell_text(name, runs.planned[name][row])}."
    if role == _TIP:
        return theme.plain_tip(tip) if tip else None
    if role == _INK:
        return theme.tint(colours.muted, 0.7) if row in runs.left_out else None
    if tip:
        return theme.tint(colours.orange, 0.25)
    return theme.tint(colours.sky, 0.14) if name in runs.measured else None


class RunTable(QTableView):
    """`pasted` and `cleared` are for results, at the current cell and in the chosen rows."""

    selected = Signal(object)
    copied = Signal(object)
    pasted = Signal()
    cleared = Signal()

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
        self.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideNone)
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
                self.scrollTo(self.rows.index(min(selection), max(self.currentIndex().column(), 0)))
        self._is_following = False

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copied.emit(self._rows(self.rows.rowCount()))
        elif event.matches(QKeySequence.StandardKey.Paste):
            self.pasted.emit()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.cleared.emit()
        else:
            super().keyPressEvent(event)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        """After a result, Enter goes on to the next run, as in a spreadsheet."""
        super().closeEditor(editor, hint)
        here, runs = self.currentIndex(), self.rows.sheet and self.rows.sheet.runs
        below = here.siblingAtRow(here.row() + 1)
        is_entered = hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache
        if is_entered and below.isValid() and runs and self.rows.name_at(here) in runs.measured:
            self.setCurrentIndex(below)

    def go_to_results(self) -> None:
        """Put the cursor where the next result is due."""
        if runs := self.rows.sheet and self.rows.sheet.runs:
            row = runs.statuses.index("new") if "new" in runs.statuses else 0
            column = self.rows.column_of(next(iter(runs.measured)))
            self.setCurrentIndex(self.rows.index(row, column))
            self.scrollTo(self.currentIndex(), QAbstractItemView.ScrollHint.PositionAtCenter)
            self.setFocus()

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
        first_rows = range(min(rows.rowCount(), 30))
        for column, caption in enumerate(rows.captions):
            texts = [rows.data(rows.createIndex(row, column)) for row in first_rows]
            width = min(max(map(metrics.horizontalAdvance, texts), default=0), _WIDEST_COLUMN)
            width = max([width, *map(metrics.horizontalAdvance, caption.splitlines())])
            self._widths[column] = max(self._widths[column], width + 16)
        self.resizeEvent(QResizeEvent(self.size(), self.size()))

    def _tell(self) -> None:
        if not self._is_following:
            self.selected.emit(self.chosen)

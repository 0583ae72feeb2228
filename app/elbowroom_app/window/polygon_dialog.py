"""Lists the polygons of a map file beside a sketch, to choose which to use and which to cut out."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
from PySide6.QtCore import QPointF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from elbowroom.editing.map_files import Polygon
from elbowroom_app import theme
from elbowroom_app.widgets import button, column, row

USE, CUT, _NAME, _AREA, _NOTE = range(5)

_HEADINGS = ("Use", "Cut out", "Name", "Area", "Note")
_TICKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}
_BORDER, _WIDEST_NAME = 10, 220  # Pixels.


class PolygonDialog(QDialog):
    """`only` and `without` are the choice, as `load_outline` takes it. It starts from the given."""

    def __init__(
        self,
        parent: QWidget,
        name: str,
        polygons: Sequence[Polygon],
        only: Collection[str] = (),
        without: Collection[str] = (),
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(f"The polygons in {name}")
        self._polygons, self.table = polygons, _table_of(polygons)
        self.sketch, self._summary = _Sketch(polygons), theme.label(role="muted")
        for k, polygon in enumerate(polygons):
            is_wanted = polygon.name in only or not only
            self._choose(k, CUT if polygon.name in without else USE if is_wanted else None)
        every = button("Use all", "Tick every polygon", "polygons.all", "link")
        none = button("Use none", "Take every tick away", "polygons.none", "link")
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self._ok = buttons.button(kinds.Ok)
        self._ok.setText("Continue")
        self._ok.setObjectName("polygons.continue")
        advice = theme.label(role="notice")
        advice.setObjectName("polygons.advice")
        middle = row(self.table, self.sketch, spacing=10, grows=self.table)
        foot = row(every, none, self._summary, buttons, grows=self._summary)
        layout = column(theme.label("Where may the runs stand?", "heading"), advice, spacing=8)
        layout.addLayout(middle, 1)
        layout.addLayout(foot)
        layout.setContentsMargins(16, 14, 16, 14)
        self.setLayout(layout)
        theme.show_text(advice, _advice(polygons))
        self.resize(860, 460)
        every.clicked.connect(lambda: self._choose_for_all(USE))
        none.clicked.connect(lambda: self._choose_for_all(None))
        self.table.itemChanged.connect(self._tick)
        self.table.currentCellChanged.connect(self.sketch.mark)
        self.sketch.picked.connect(lambda k: self.table.setCurrentCell(k, USE))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._follow()

    @property
    def only(self) -> list[str]:
        """Empty if that means the same. A polygon inside another is named, to show it is meant."""
        choices = list(zip(self._polygons, self._choices(), strict=True))
        if all(choice == CUT or (choice == USE and not x.inside) for x, choice in choices):
            return []
        return [polygon.name for polygon, choice in choices if choice == USE]

    @property
    def without(self) -> list[str]:
        choices = zip(self._polygons, self._choices(), strict=True)
        return [polygon.name for polygon, choice in choices if choice == CUT]

    def _cell(self, k: int, place: int) -> QTableWidgetItem:
        cell = self.table.item(k, place)
        assert cell is not None
        return cell

    def _choices(self) -> list[int | None]:
        return [
            next((x for x in (USE, CUT) if self._cell(k, x).checkState() == _TICKS[True]), None)
            for k in range(len(self._polygons))
        ]

    def _choose(self, k: int, choice: int | None) -> None:
        if not self._polygons[k].fault:
            with QSignalBlocker(self.table):
                for place in (USE, CUT):
                    self._cell(k, place).setCheckState(_TICKS[place == choice])

    def _choose_for_all(self, choice: int | None) -> None:
        for k in range(len(self._polygons)):
            self._choose(k, choice)
        self._follow()

    def _tick(self, cell: QTableWidgetItem) -> None:
        self._choose(cell.row(), cell.column() if cell.checkState() == _TICKS[True] else None)
        self._follow()

    def _follow(self) -> None:
        choices = self._choices()
        used, cut = choices.count(USE), choices.count(CUT)
        said = f"{used:,} of {len(choices):,} used, {cut:,} cut out"
        self._summary.setText(said if used else "Tick a polygon to use.")
        self._ok.setEnabled(used > 0)
        self.sketch.display(choices)


def _advice(polygons: Sequence[Polygon]) -> str:
    inner = [polygon for polygon in polygons if polygon.inside]
    if not inner:
        return ""
    which = f"{len(inner):,} polygons lie inside others"
    if len(inner) == 1:
        which = f"{inner[0].name} lies inside {inner[0].inside}"
    return (
        f"{which}. Cut out a pond or a building, or runs may stand in it. "
        "To use an inner one alone, untick the outer."
    )


def _table_of(polygons: Sequence[Polygon]) -> QTableWidget:
    table, flags = QTableWidget(len(polygons), len(_HEADINGS)), Qt.ItemFlag
    table.setObjectName("polygons")
    table.setAccessibleName("The polygons")
    table.setHorizontalHeaderLabels(_HEADINGS)
    table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
    table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
    table.setTabKeyNavigation(False)
    table.setWordWrap(False)
    table.setShowGrid(False)
    table.verticalHeader().hide()
    for k, polygon in enumerate(polygons):
        note = f"inside {polygon.inside}" if polygon.inside else ""
        note = polygon.fault.removeprefix(f"{polygon.name} ") or note
        for place, text in enumerate(("", "", polygon.name, polygon.area, note)):
            cell = QTableWidgetItem(text)
            cell.setFlags(flags.ItemIsEnabled | flags.ItemIsSelectable)
            if text:
                cell.setToolTip(theme.plain_tip(text))
            if place in (USE, CUT) and not polygon.fault:
                cell.setFlags(cell.flags() | flags.ItemIsUserCheckable)
                spoken = f"{_HEADINGS[place]} {polygon.name}"
                cell.setData(Qt.ItemDataRole.AccessibleTextRole, spoken)
            table.setItem(k, place, cell)
    header = table.horizontalHeader()
    header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
    header.setHighlightSections(False)
    table.resizeColumnsToContents()
    table.setColumnWidth(_NAME, min(table.columnWidth(_NAME), _WIDEST_NAME))
    table.setColumnWidth(_AREA, table.columnWidth(_AREA) + _BORDER)
    header.setSectionResizeMode(_NOTE, QHeaderView.ResizeMode.Stretch)
    return table


class _Sketch(QWidget):
    """North is up. A click picks the smallest polygon that is under it."""

    picked = Signal(int)

    def __init__(self, polygons: Sequence[Polygon]) -> None:
        super().__init__()
        self.setFixedWidth(320)
        self.setAccessibleName("A sketch of the polygons")
        self._choices: Sequence[int | None] = ()
        corners = np.vstack([ring for polygon in polygons for ring in polygon.rings])
        middle, extent = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0)
        self._extent, self._paths, self._marked = extent / extent.max(), list[QPainterPath](), -1
        for polygon in polygons:
            self._paths.append(path := QPainterPath())
            for ring in polygon.rings:
                scaled = (ring - middle) / extent.max()
                path.addPolygon(QPolygonF([QPointF(x, -y) for x, y in scaled.tolist()]))
                path.closeSubpath()
        boxes = [path.boundingRect() for path in self._paths]
        self._largest_first = np.argsort([-box.width() * box.height() for box in boxes]).tolist()

    def display(self, choices: Sequence[int | None]) -> None:
        self._choices = choices
        self.update()

    def mark(self, k: int, *_: int) -> None:
        self._marked = k
        self.update()

    def _scale(self) -> float:
        room = np.array([self.width(), self.height()]) - 2 * _BORDER
        return float((room / np.maximum(self._extent, 1e-9)).min())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        offset = event.position() - QPointF(self.width() / 2, self.height() / 2)
        place = QPointF(offset.x() / self._scale(), offset.y() / self._scale())
        if under := [k for k in self._largest_first if self._paths[k].contains(place)]:
            self.picked.emit(under[-1])

    def paintEvent(self, event: QPaintEvent) -> None:
        now = theme.now
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(now.ground))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.translate(self.width() / 2, self.height() / 2)
            painter.scale(self._scale(), self._scale())
            for choice, ink, fill in (
                (USE, now.blue, theme.tint(now.blue, 0.25)),
                (None, now.muted, theme.tint(now.muted, 0)),
                (CUT, now.orange, QColor(now.ground)),
            ):
                painter.setPen(_pen(ink, 1.2))
                painter.setBrush(fill)
                for k in self._largest_first:
                    if self._choices[k] == choice:
                        painter.drawPath(self._paths[k])
            if self._marked >= 0:
                painter.strokePath(self._paths[self._marked], _pen(now.ink, 2.5))


def _pen(colour: str, width: float) -> QPen:
    pen = QPen(QColor(colour), width)
    pen.setCosmetic(True)
    return pen

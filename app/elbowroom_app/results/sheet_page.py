"""The page of the run sheet, with the options for exporting it."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCheckBox, QWidget

from elbowroom_app import theme
from elbowroom_app.results.run_table import RunTable, Sheet
from elbowroom_app.widgets import button_for, column, row


class SheetPage(QWidget):
    def __init__(self, options: Sequence[QAction], results: QAction) -> None:
        super().__init__()
        self.table = RunTable()
        self._empty = theme.label("The runs are listed here as the search finds them.", "muted")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        foot = row(theme.label("Export:", "muted"), *map(_tick_for, options), None, spacing=10)
        enter, layout = button_for(results, "link"), column()
        for widget in (self.table, self._empty):
            layout.addWidget(widget, 1)
        layout.addLayout(foot)
        layout.addLayout(row(enter, None))
        layout.setContentsMargins(6, 4, 6, 4)
        self.setLayout(layout)

    def display(self, sheet: Sheet | None, selection: frozenset[int] = frozenset()) -> None:
        self.table.display(sheet, selection)
        self.table.setVisible(sheet is not None)
        self._empty.setVisible(sheet is None)


def _tick_for(option: QAction) -> QCheckBox:
    tick = QCheckBox(option.iconText())
    tick.setObjectName(f"sheet.{option.objectName()}")
    tick.setToolTip(option.toolTip())
    tick.setChecked(option.isChecked())
    tick.clicked.connect(option.trigger)
    option.toggled.connect(tick.setChecked)
    option.enabledChanged.connect(tick.setEnabled)
    option.visibleChanged.connect(lambda: tick.setVisible(option.isVisible()))
    return tick

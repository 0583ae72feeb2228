"""Turns a table of runs into a problem: to add runs to, or to check."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QRadioButton,
    QSpinBox,
    QWidget,
)

from elbowroom import ProblemError, Table, load_table
from elbowroom.editing.table_blocks import is_named_as_a_layer
from elbowroom.files.tables import table_from_text
from elbowroom.problem.blocks.columns import block_headings
from elbowroom.problem.tables.table import plain
from elbowroom_app import dialogs, theme
from elbowroom_app.model import starts
from elbowroom_app.model.table_notices import noted
from elbowroom_app.widgets import button, column, row


class ImportDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Add to or check a design")
        self._table: Table | None = None
        self._passed_over: list[str] = []
        self._factors: list[dict[str, Any]] = []
        load = button("Load a file…", "Read a text file or a workbook", "import.load", "plain")
        paste = button("Paste", "Take cells copied from a spreadsheet", "import.paste", "plain")
        self._source, self._fault = theme.label("No table yet", "muted"), theme.label(role="fault")
        self._fault.setObjectName("import.message")
        self._fault.hide()
        self.columns = QListWidget()
        self.columns.setAccessibleName("The columns that are factors")
        self.columns.setSpacing(2)
        self.columns.setProperty("card", True)
        self._adds, checks = QRadioButton("Add the best"), QRadioButton("Only check these runs")
        self._adds.setChecked(True)
        self._count = QSpinBox(minimum=1, maximum=5000, value=8)
        self._count.setAccessibleName("Runs to add")
        for widget, name in ((self._adds, "add"), (checks, "check"), (self._count, "count")):
            widget.setObjectName(f"import.{name}")
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        self._ok = buttons.button(kinds.Ok)
        self._ok.setText("Continue")
        self._ok.setObjectName("import.continue")
        layout = column(
            theme.label("Your runs, one to a row, under a header", "heading"),
            row(load, paste, self._source, grows=self._source),
            self._fault,
            theme.label("Tick the columns that are factors", "heading"),
            self.columns,
            row(self._adds, self._count, QLabel("more runs"), None),
            checks,
            buttons,
            spacing=8,
        )
        layout.setContentsMargins(16, 14, 16, 14)
        self.setLayout(layout)
        self.resize(470, 420)
        load.clicked.connect(self._ask_for_file)
        paste.clicked.connect(
            lambda: self._take(lambda: table_from_text(QApplication.clipboard().text()))
        )
        self._adds.toggled.connect(self._count.setEnabled)
        self.columns.itemChanged.connect(self._offer)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._offer()

    @property
    def table(self) -> Table | None:
        return None if self._table is None else noted(self._table, self.factors)

    @property
    def factors(self) -> list[dict[str, Any]]:
        ticks = (self.columns.item(k).checkState() for k in range(self.columns.count()))
        return [
            x
            for x, tick in zip(self._factors, ticks, strict=False)
            if tick == Qt.CheckState.Checked
        ]

    @property
    def more(self) -> int:
        return self._count.value() * self._adds.isChecked()

    def load(self, path: Path) -> None:
        self._take(lambda: load_table(path))

    def _ask_for_file(self) -> None:
        if path := dialogs.file_to_open(self, "Your runs", dialogs.TABLES):
            self.load(path)

    def _take(self, read: Callable[[], Table]) -> None:
        try:
            table = read()
            self._factors, self._passed_over = starts.factors_in(table)
        except ProblemError as error:
            self._say(str(error), "fault")
            return
        self._table = table
        self.columns.clear()
        for factor in self._factors:
            settings = (
                ", ".join(factor.get("categories", ())[:6])
                or f"{factor['low']:g} to {factor['high']:g} {factor.get('unit', '')}".strip()
            )
            item = QListWidgetItem(f"{factor['name']}:  {settings}")
            is_likely = starts.looks_like_a_factor(table, factor)
            if block_headings([factor["name"]]):
                item.setText(f"{item.text()} (left unticked, it gives the runs' blocks)")
                # A Group of names is more often a treatment than Design-Expert's whole plots.
                is_likely &= plain(factor["name"]) == "group" and "categories" in factor
            elif is_named_as_a_layer(factor["name"]) and self._is_a_layer(table, factor):
                item.setText(f"{item.text()} (left unticked, it gives a layer of blocks)")
                is_likely = False
            item.setCheckState(Qt.CheckState.Checked if is_likely else Qt.CheckState.Unchecked)
            self.columns.addItem(item)
        self._source.setText(
            f"{len(table):,} runs" + (f" in {table.path.name}" if table.path else "")
        )
        self._offer()

    def _is_a_layer(self, table: Table, factor: dict[str, Any]) -> bool:
        """Whether it would be one, if no column that is named as one were a factor."""
        named = [x for x in self._factors if not is_named_as_a_layer(x["name"])]
        factors = [x for x in named if not block_headings([x["name"]])]
        try:
            blocks = starts.blocks_of(table, factors)
        except ProblemError:  # That is reported if the user goes on.
            return False
        return blocks is not None and any(x.name == factor["name"] for x in blocks.layers)

    def _offer(self) -> None:
        self._ok.setEnabled(bool(self.factors))
        if (table := self.table) is not None:
            lines = [*table.notices, *self._passed_over[:3]]
            self._say("\n".join(lines), "notice" if self._factors else "fault")

    def _say(self, text: str, role: str) -> None:
        self._fault.setProperty("role", role)
        self._fault.style().polish(self._fault)
        theme.show_text(self._fault, text)

"""Every design of the project. A click shows one, and ticks choose those to compare."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from elbowroom_app import theme
from elbowroom_app.model.entry import Entry
from elbowroom_app.widgets import button_for, column, row

_NUMBER = Qt.ItemDataRole.UserRole


class HistoryList(QWidget):
    chosen = Signal(int)

    def __init__(self, compare: QAction, remove: QAction) -> None:
        super().__init__()
        self.list = QListWidget()
        self.list.setSpacing(2)
        self.list.setAccessibleName("History of results")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setWordWrap(True)
        self.list.currentRowChanged.connect(self._tell)
        self._shown: list[tuple[Entry, bool]] = []
        self.list.setMinimumHeight(60)
        self.list.setToolTip("Tick the designs to compare. With none ticked, the latest are.")
        buttons = row(button_for(compare), button_for(remove), None)
        layout = column(theme.label("History", "heading"), self.list, buttons, grows=self.list)
        layout.setContentsMargins(0, 4, 0, 0)
        self.setLayout(layout)

    @property
    def ticked(self) -> set[int]:
        items = map(self.list.item, range(self.list.count()))
        return {x.data(_NUMBER) for x in items if x.checkState() == Qt.CheckState.Checked}

    def display(self, entries: Sequence[tuple[Entry, bool]], shown: int | None) -> None:
        """Each entry comes with whether its problem has changed since."""
        newest_first = list(entries)[::-1]
        with QSignalBlocker(self.list):
            if newest_first != self._shown:
                ticked, self._shown = self.ticked, newest_first
                self.list.clear()
                for entry, is_stale in newest_first:
                    item = QListWidgetItem(_words(entry, is_stale), self.list)
                    item.setData(_NUMBER, entry.number)
                    states = Qt.CheckState
                    item.setCheckState(
                        states.Checked if entry.number in ticked else states.Unchecked
                    )
            numbers = [entry.number for entry, _ in newest_first]
            self.list.setCurrentRow(numbers.index(shown) if shown in numbers else -1)

    def _tell(self, place: int) -> None:
        if place >= 0:
            self.chosen.emit(self._shown[place][0].number)


def _words(entry: Entry, is_stale: bool) -> str:
    kind = "runs" if entry.design.weights is None else "points"
    facts = [f"{entry.found.criterion} = {entry.found.value:.5g}", f"{len(entry.design):,} {kind}"]
    marks = ["breaks a rule"] * bool(entry.violations) + ["problem changed since"] * is_stale
    if entry.log.rows:
        facts.append("with results")
    return "\n".join(filter(None, [entry.label, ", ".join(facts), ", ".join(marks)]))

"""A row for each limit on how many of some factors are not 0 in one run."""

from __future__ import annotations

from typing import Any

from PySide6.QtWidgets import QLabel, QWidget

from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import Edit, Field, line
from elbowroom_app.model.document import AT_MOST, Changes, Document
from elbowroom_app.widgets import button, column, holder, row


def may_be_zero(document: Document) -> list[str]:
    def has_zero(factor: dict[str, Any]) -> bool:
        values = factor.get("values")
        return factor.get("low") == 0 or (isinstance(values, list) and 0 in values)

    return [str(x.get("name")) for x in document.get(("factors",), ()) if has_zero(x)]


def one_more(document: Document) -> Changes:
    names = may_be_zero(document)
    limit = {"nonzero": (len(names) + 1) // 2, "of": names}
    return {AT_MOST: [*document.get(AT_MOST, ()), limit]}


class AtMostRows(QWidget):
    def __init__(self, edit: Edit) -> None:
        super().__init__()
        self._edit, self._column = edit, column(spacing=3)
        self._rows: list[tuple[QWidget, list[Field]]] = []
        self.setLayout(self._column)

    @property
    def fields(self) -> list[Field]:
        return [field for _, fields in self._rows for field in fields]

    def display(self, document: Document) -> None:
        count = len(document.get(AT_MOST, ()))
        while len(self._rows) > count:
            widget = self._rows.pop()[0]
            widget.hide()
            widget.deleteLater()
        while len(self._rows) < count:
            self._add(len(self._rows))
        for field in self.fields:
            field.display(document)

    def _add(self, k: int) -> None:
        def without(document: Document) -> Changes:
            limits = document.get(AT_MOST)
            return {AT_MOST: limits[:k] + limits[k + 1 :] or None}

        most = line(self._edit, "Most ingredients", (*AT_MOST, k, "nonzero"), notation.number)
        among = line(self._edit, "Ingredients", (*AT_MOST, k, "of"), notation.texts, "a, b, c")
        most.widget.setFixedWidth(self.fontMetrics().horizontalAdvance("000") + 14)
        remove = button("×", "Remove this limit", f"region.at_most[{k + 1}].remove", "link")
        remove.clicked.connect(lambda: self._edit("removing a limit", without))
        parts = most.widget, QLabel("of"), among.widget, remove
        widget = holder(row(*parts, spacing=4, grows=among.widget))
        self._column.addWidget(widget)
        self._rows.append((widget, [most, among]))

"""A card of the problem panel: some fields, and the faults that concern them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QFormLayout,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from elbowroom import Fault
from elbowroom_app import theme
from elbowroom_app.document import Document
from elbowroom_app.editors.fields import Edit, Field

Applies = Callable[[Document], object]


class Section(QFrame):
    """It shows the faults whose place starts with one of `owns`."""

    def __init__(self, title: str, *owns: str, applies: Applies = lambda _: True) -> None:
        super().__init__()
        self.owns, self.applies = owns, applies
        self.fields: list[Field] = []
        self._conditions: list[tuple[QWidget, Applies]] = []
        self.setProperty("card", True)
        self.header, self.form = QHBoxLayout(), QFormLayout()
        self.header.addWidget(theme.label(title, "heading"), 1)
        self.form.setVerticalSpacing(4)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.faults = theme.label(role="fault")
        self.faults.hide()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(9, 6, 9, 7)
        layout.setSpacing(4)
        layout.addLayout(self.header)
        layout.addLayout(self.form)
        layout.addWidget(self.faults)

    def add(
        self, field: Field, tip: str, applies: Applies = lambda _: True, bare: bool = False
    ) -> None:
        field.widget.setToolTip(tip)
        if bare:
            self.form.addRow(field.widget)
        else:
            caption = QLabel(field.widget.accessibleName())
            caption.setMinimumWidth(84)
            caption.setToolTip(tip)
            self.form.addRow(caption, field.widget)
        self.fields.append(field)
        self._conditions.append((field.widget, applies))

    def display(self, document: Document) -> None:
        self.setVisible(bool(self.applies(document)))
        for field in self.fields:
            field.display(document)
        for widget, applies in self._conditions:
            self.form.setRowVisible(widget, bool(applies(document)))

    def display_faults(self, faults: Sequence[Fault]) -> None:
        theme.show_text(self.faults, "\n".join(map(str, faults)))
        for field in self.fields:
            field.mark([fault.place for fault in faults])


class ListSection(Section):
    """A row of fields for each table of the list `name`. `columns` gives captions and widths."""

    def __init__(
        self,
        title: str,
        name: str,
        edit: Edit,
        columns: dict[str, int],
        row: Callable[[int], list[Field]],
        new: Callable[[Document], dict[str, Any]],
    ) -> None:
        super().__init__(title, name)
        self.name, self._edit, self._row, self._new = name, edit, row, new
        self._document = Document({})
        self._rows: list[list[QWidget]] = []
        self._table = QWidget()
        self._grid = QGridLayout(self._table)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(3)
        for column, (caption, width) in enumerate(columns.items()):
            self._grid.addWidget(theme.label(caption, "muted"), 0, column)
            self._grid.setColumnStretch(column, width)
        self.form.addRow(self._table)
        adder = flat_button("+ Add", f"Add to the {name}", f"{name}.add")
        adder.clicked.connect(self._add)
        self.header.addWidget(adder)

    def display(self, document: Document) -> None:
        self._document, count = document, len(document.get((self.name,), ()))
        while len(self._rows) > count:
            for widget in self._rows.pop():
                self.fields = [field for field in self.fields if field.widget is not widget]
                self._grid.removeWidget(widget)
                widget.setObjectName("")
                widget.hide()
                widget.deleteLater()
        while len(self._rows) < count:
            self._add_row(len(self._rows))
        self.form.setRowVisible(self._table, count > 0)
        super().display(document)

    def _add(self) -> None:
        self._edit(
            f"adding to the {self.name}", {(self.name, len(self._rows)): self._new(self._document)}
        )

    def _add_row(self, k: int) -> None:
        fields = self._row(k)
        remover = flat_button("×", "Remove this row", f"{self.name}[{k + 1}].remove")
        remover.clicked.connect(
            lambda: self._edit(f"removing from the {self.name}", {(self.name, k): None})
        )
        widgets = [*(field.widget for field in fields), remover]
        before = self._rows[-1][-1] if self._rows else self._table
        for column, widget in enumerate(widgets):
            widget.setMinimumWidth(18)
            self._grid.addWidget(widget, k + 1, column)
            QWidget.setTabOrder(before, widget)
            before = widget
        self.fields += fields
        self._rows.append(widgets)


def flat_button(text: str, tip: str, name: str) -> QToolButton:
    button = QToolButton(autoRaise=True)
    button.setToolTip(tip)
    button.setObjectName(name)
    button.setAccessibleName(tip)
    button.setText(text)
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextOnly)
    return button

"""A card with a row of fields for each factor, cost or quota."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from elbowroom import Fault
from elbowroom.doors.editing import quote
from elbowroom_app import theme
from elbowroom_app.editors.fields import Edit, Field
from elbowroom_app.editors.section import Section, worded
from elbowroom_app.model.document import Document
from elbowroom_app.widgets import button, holder


class Column(NamedTuple):
    caption: str
    width: int
    tip: str
    is_expert: bool = False


class _Line(NamedTuple):
    fields: list[Field]
    remover: QWidget
    fault: QLabel


class ListSection(Section):
    """For the list `name`. In `hint`, braces stand for the first factor."""

    def __init__(
        self,
        title: str,
        name: str,
        edit: Edit,
        columns: Sequence[Column],
        row: Callable[[int], list[Field]],
        new: Callable[[Document], dict[str, Any]],
        hint: str = "",
    ) -> None:
        super().__init__(title, name)
        self.name, self._edit, self._row, self._new = name, edit, row, new
        self._columns, self._lines = columns, list[_Line]()
        self._grid, self._hint = QGridLayout(), (theme.label(role="muted"), hint)
        self._grid.setSpacing(3)
        self._table = holder(self._grid)
        self._captions = [QLabel(column.caption) for column in columns]
        for k, (column, caption) in enumerate(zip(columns, self._captions, strict=True)):
            caption.setProperty("role", "muted")
            caption.setToolTip(column.tip)
            self._grid.addWidget(caption, 0, k)
            self._grid.setColumnStretch(k, column.width)
        self.form.addRow(self._table)
        self.form.addRow(self._hint[0])
        self._adder = button("+ Add", f"Add to the {name}", f"{name}.add", "link")
        self._adder.clicked.connect(self._add)
        self.header.addWidget(self._adder)

    def display(self, document: Document) -> None:
        count = len(document.get((self.name,), ()))
        while len(self._lines) > count:
            fields, *rest = self._lines.pop()
            for widget in (*(field.widget for field in fields), *rest):
                self._grid.removeWidget(widget)
                widget.setObjectName("")
                widget.hide()
                widget.deleteLater()
        while len(self._lines) < count:
            self._add_line(len(self._lines))
        for line in self._lines:
            for field in line.fields:
                field.display(document)
                value, widget = document.get(field.key), field.widget
                digits = str(value)[:10] if isinstance(value, int | float) else ""
                widget.setMinimumWidth(widget.fontMetrics().horizontalAdvance(digits) + 16)
        self._hint[0].setText(
            self._hint[1].format(quote(str(document.get(("factors", 0, "name"), "x"))))
        )
        super().display(document)

    def arrange(self) -> None:
        self.form.setRowVisible(self._table, bool(self._lines))
        self.form.setRowVisible(self._hint[0], bool(self._lines and self._hint[1]))
        can_fold = False
        for k, column in enumerate(self._columns):
            fields = [line.fields[k] for line in self._lines]
            is_idle = column.is_expert and not any(self.document.get(x.key) for x in fields)
            can_fold |= is_idle
            for widget in (self._captions[k], *(field.widget for field in fields)):
                widget.setVisible(not is_idle or self.more.isChecked())
        self.offer_more(can_fold)

    def spread(self, row: int, column: int, over: int) -> None:
        """Let a field cover this many of those before it."""
        fields = self._lines[row].fields
        self._grid.removeWidget(fields[column].widget)
        self._grid.addWidget(fields[column].widget, 2 * row + 1, column - over, 1, over + 1)
        for k, field in enumerate(fields[:column]):
            field.widget.setVisible(k < column - over)

    def display_faults(self, faults: Sequence[Fault]) -> None:
        for k, line in enumerate(self._lines, 1):
            own = [fault for fault in faults if fault.place.startswith(f"{self.name}[{k}]")]
            theme.show_text(line.fault, worded(own))
            for field in line.fields:
                field.mark(own)
            faults = [fault for fault in faults if fault not in own]
        super().display_faults(faults)

    def _add(self) -> None:
        self._edit(
            f"adding to the {self.name}", {(self.name, len(self._lines)): self._new(self.document)}
        )
        self._lines[-1].fields[0].widget.setFocus(Qt.FocusReason.TabFocusReason)

    def _add_line(self, k: int) -> None:
        remover = button(
            "×", f"Remove row {k + 1} of the {self.name}", f"{self.name}[{k + 1}].remove", "link"
        )
        remover.clicked.connect(
            lambda: self._edit(f"removing from the {self.name}", {(self.name, k): None})
        )
        line = _Line(self._row(k), remover, theme.label(role="fault"))
        for field, column in zip(line.fields, self._columns, strict=True):
            field.widget.setToolTip(column.tip)
            field.widget.setAccessibleName(f"{field.widget.accessibleName()}, row {k + 1}")
            if column.width:
                field.widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        before = self._lines[-1].remover if self._lines else self._adder
        for place, widget in enumerate([*(field.widget for field in line.fields), remover]):
            self._grid.addWidget(widget, 2 * k + 1, place)
            QWidget.setTabOrder(before, widget)
            before = widget
        self._grid.addWidget(line.fault, 2 * k + 2, 0, 1, -1)
        line.fault.hide()
        self._lines.append(line)

"""A card with a row of fields for each factor, cost or quota."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QGridLayout, QLabel, QSizePolicy, QWidget

from elbowroom.problem.expressions.expressions import quote
from elbowroom_app import theme
from elbowroom_app.editors.fields import Edit, Field
from elbowroom_app.editors.section import Applies, Section
from elbowroom_app.model.document import Changes, Document
from elbowroom_app.widgets import button, holder

_REMOVE = QKeySequence("Ctrl+-")


class Column(NamedTuple):
    """It has room for about so many `letters`, and widens for a text of up to `most_letters`."""

    caption: str
    letters: int
    tip: str
    is_expert: bool = False
    most_letters: int = 0
    applies: Applies = lambda _: True


class _Line(NamedTuple):
    fields: list[Field]
    remover: QWidget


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
        self.form.addRow(self._table)
        shortcut = QShortcut(_REMOVE, self._table, self._remove_focused)
        shortcut.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        self.form.addRow(self._hint[0])
        self._adder = button("+ Add", f"Add to the {name}", f"{name}.add", "link")
        self._adder.clicked.connect(self._add)
        self.header.addWidget(self._adder)

    def display(self, document: Document) -> None:
        count = len(document.get((self.name,), ()))
        while len(self._lines) > count:
            fields, remover = self._lines.pop()
            for widget in (*(field.widget for field in fields), remover):
                self._grid.removeWidget(widget)
                widget.setObjectName("")
                widget.hide()
                widget.deleteLater()
        while len(self._lines) < count:
            self._add_line(len(self._lines))
        for field in self.fields:
            field.display(document)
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
            is_idle = not any(
                self.document.get(x.key) is not None or x.widget.hasFocus() for x in fields
            )
            can_fold |= is_idle and column.is_expert
            is_folded = column.is_expert and not self.more.isChecked()
            is_shown = not is_idle or (bool(column.applies(self.document)) and not is_folded)
            for widget in (self._captions[k], *(field.widget for field in fields)):
                widget.setVisible(is_shown)
            self._grid.setColumnStretch(k, self._width(column, fields) if is_shown else 0)
        self.offer_more(can_fold)

    def _width(self, column: Column, fields: Sequence[Field]) -> int:
        """The columns share the room in proportion to the pixels that they could use."""
        metrics, values = self.fontMetrics(), (self.document.get(x.key, "") for x in fields)
        texts = [str(value)[: column.most_letters] for value in values]
        usual = column.letters * metrics.horizontalAdvance("0")
        return max([usual, *map(metrics.horizontalAdvance, texts)]) + 14 if column.letters else 0

    @property
    def fields(self) -> list[Field]:
        return [field for line in self._lines for field in line.fields]

    def with_rows(self, rows: list[dict[str, Any]]) -> Changes:
        return {(self.name,): rows}

    def spread(self, row: int, column: int, over: int) -> None:
        """Let a field cover this many of those before it."""
        fields = self._lines[row].fields
        self._grid.removeWidget(fields[column].widget)
        self._grid.addWidget(fields[column].widget, row + 1, column - over, 1, over + 1)
        for k, field in enumerate(fields[:column]):
            field.widget.setVisible(k < column - over)

    @property
    def _tables(self) -> list[dict[str, Any]]:
        return list(self.document.get((self.name,), ()))

    def _add(self) -> None:
        self._append(self.with_rows([*self._tables, self._new(self.document)]))

    def _append(self, changes: Changes) -> None:
        self._edit(f"adding to the {self.name}", changes)
        self._lines[-1].fields[0].widget.setFocus(Qt.FocusReason.TabFocusReason)

    def _remove(self, k: int) -> None:
        rows = self._tables
        self._edit(f"removing from the {self.name}", self.with_rows(rows[:k] + rows[k + 1 :]))

    def _remove_focused(self) -> None:
        for k, line in enumerate(self._lines):
            if any(field.widget.hasFocus() for field in line.fields):
                self._remove(k)
                return

    def _add_line(self, k: int) -> None:
        keys = _REMOVE.toString(QKeySequence.SequenceFormat.NativeText)
        tip = f"Remove row {k + 1} of the {self.name} ({keys})"
        remover = button("×", tip, f"{self.name}[{k + 1}].remove", "link")
        remover.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # Or a space typed after Tab would press it.
        remover.setFixedWidth(22)
        remover.clicked.connect(lambda: self._remove(k))
        line = _Line(self._row(k), remover)
        before = self._lines[-1].fields[-1].widget if self._lines else self._adder
        for place, (field, column) in enumerate(zip(line.fields, self._columns, strict=True)):
            widget = field.widget
            widget.setToolTip(column.tip)
            widget.setAccessibleName(f"{widget.accessibleName()}, row {k + 1}")
            if column.letters:
                widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            self._grid.addWidget(widget, k + 1, place)
            QWidget.setTabOrder(before, widget)
            before = widget
        self._grid.addWidget(remover, k + 1, len(line.fields))
        self._lines.append(line)

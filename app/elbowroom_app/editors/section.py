"""A card of the problem panel: some fields, each with its caption."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtWidgets import QFormLayout, QLabel

from elbowroom import Fault
from elbowroom_app import theme
from elbowroom_app.editors.fault_list import Marked
from elbowroom_app.editors.fields import Field
from elbowroom_app.model.document import Document
from elbowroom_app.widgets import Card, button, column, row

Applies = Callable[[Document], object]


class _Row(NamedTuple):
    field: Field
    applies: Applies
    is_expert: bool


class Section(Card):
    """It marks the faults whose place starts with one of `owns`.

    An expert's field stays folded away until it has a value or a fault.
    """

    def __init__(self, title: str, *owns: str, applies: Applies = lambda _: True) -> None:
        super().__init__()
        self.title, self.owns, self.applies = title, owns, applies
        self.document = Document({})
        self._rows: list[_Row] = []
        self.more = button("More", f"Show every setting of: {title}", f"{owns[0]}.more", "link")
        self.more.setCheckable(True)
        self.more.toggled.connect(self.arrange)
        heading = self.heading = theme.label(title, "heading")
        heading.setMinimumHeight(self.more.sizeHint().height() - 4)
        self.header, self.form = row(heading, self.more, spacing=2, grows=heading), QFormLayout()
        self.form.setVerticalSpacing(4)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.fill(column(self.header, self.form, spacing=3))

    def add(
        self,
        field: Field,
        tip: str,
        applies: Applies = lambda _: True,
        *,
        bare: bool = False,
        is_expert: bool = False,
    ) -> None:
        field.widget.setToolTip(tip)
        if bare:
            self.form.addRow(field.widget)
        else:
            caption = QLabel(field.widget.accessibleName())
            caption.setMinimumWidth(caption.fontMetrics().horizontalAdvance("Least repeats") + 4)
            caption.setToolTip(tip)
            caption.setBuddy(field.widget)
            self.form.addRow(caption, field.widget)
        self._rows.append(_Row(field, applies, is_expert))

    def display(self, document: Document) -> None:
        self.document = document
        for each in self._rows:
            each.field.display(document)
        self.arrange()

    def arrange(self) -> None:
        can_fold = False
        for field, applies, is_expert in self._rows:
            is_wanted = bool(applies(self.document))
            is_idle = self.document.get(field.key) is None and not field.widget.hasFocus()
            is_folded = is_expert and is_idle and not self.more.isChecked()
            can_fold |= is_expert and is_idle and is_wanted
            is_at_fault = bool(field.widget.property("fault"))
            self.form.setRowVisible(field.widget, is_at_fault or (is_wanted and not is_folded))
        self.offer_more(can_fold)

    def offer_more(self, can_fold: bool) -> None:
        self.more.setVisible(can_fold)
        self.more.setText("Less" if self.more.isChecked() else "More")

    @property
    def fields(self) -> list[Field]:
        return [each.field for each in self._rows]

    def mark_faults(self, faults: Sequence[Fault]) -> list[Marked]:
        owners = {fault: x.widget for x in self.fields for fault in x.mark(faults)}
        self.arrange()
        return [
            Marked(fault, owners[fault].accessibleName(), owners[fault])
            if fault in owners
            else Marked(fault, self._caption_of(fault))
            for fault in faults
        ]

    def _caption_of(self, fault: Fault) -> str:
        row = re.search(r"^\w+\[(\d+)\]", fault.place)
        return f"{self.title}, row {row[1]}" if row else self.title

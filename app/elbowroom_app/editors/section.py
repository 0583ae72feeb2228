"""A card of the problem panel: some fields, each with its faults beneath it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtWidgets import QFormLayout, QLabel

from elbowroom import Fault
from elbowroom.doors.wording import sentence
from elbowroom_app import theme
from elbowroom_app.editors.fields import Field
from elbowroom_app.model.document import Document
from elbowroom_app.widgets import Card, button, column, row

Applies = Callable[[Document], object]


def worded(faults: Sequence[Fault]) -> str:
    """Without the place, which the field beside it shows, unless that is a table's cell."""
    bare = [x if "," in x.place else Fault("", x.message, x.cure) for x in faults]
    return "\n".join(sentence(str(fault)) for fault in bare)


class _Row(NamedTuple):
    field: Field
    fault: QLabel
    applies: Applies
    is_expert: bool


class Section(Card):
    """It shows the faults whose place starts with one of `owns`.

    An expert's field stays folded away until it has a value or a fault.
    """

    def __init__(self, title: str, *owns: str, applies: Applies = lambda _: True) -> None:
        super().__init__()
        self.owns, self.applies = owns, applies
        self.document = Document({})
        self._rows: list[_Row] = []
        self.more = button("More", f"Show every setting of: {title}", f"{owns[0]}.more", "link")
        self.more.setCheckable(True)
        self.more.toggled.connect(self.arrange)
        heading = theme.label(title, "heading")
        heading.setMinimumHeight(self.more.sizeHint().height() - 4)
        self.header, self.form = row(heading, self.more, spacing=2, grows=heading), QFormLayout()
        self.form.setVerticalSpacing(4)
        self.form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.faults = theme.label(role="fault")
        self.faults.hide()
        self.fill(column(self.header, self.form, self.faults, spacing=3))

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
            caption.setMinimumWidth(caption.fontMetrics().horizontalAdvance("Already done") + 4)
            caption.setToolTip(tip)
            caption.setBuddy(field.widget)
            self.form.addRow(caption, field.widget)
        self._rows.append(_Row(field, theme.label(role="fault"), applies, is_expert))
        self.form.addRow(self._rows[-1].fault)

    def display(self, document: Document) -> None:
        self.document = document
        for each in self._rows:
            each.field.display(document)
        self.arrange()

    def arrange(self) -> None:
        can_fold = False
        for field, fault, applies, is_expert in self._rows:
            is_wanted = bool(applies(self.document))
            is_idle = self.document.get(field.key) is None and not field.widget.hasFocus()
            is_folded = is_expert and is_idle and not self.more.isChecked()
            can_fold |= is_expert and is_idle and is_wanted
            self.form.setRowVisible(
                field.widget, bool(fault.text()) or (is_wanted and not is_folded)
            )
            self.form.setRowVisible(fault, bool(fault.text()))
        self.offer_more(can_fold)

    def offer_more(self, can_fold: bool) -> None:
        self.more.setVisible(can_fold)
        self.more.setText("Less" if self.more.isChecked() else "More")

    def display_faults(self, faults: Sequence[Fault]) -> None:
        placed: list[Fault] = []
        for each in self._rows:
            own = each.field.mark(faults)
            each.fault.setText(worded(own))
            placed += own
        theme.show_text(self.faults, worded([fault for fault in faults if fault not in placed]))
        self.arrange()

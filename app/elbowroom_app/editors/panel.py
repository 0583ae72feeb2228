"""The problem panel: every section, in a column that scrolls."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from elbowroom import Fault
from elbowroom_app.document import Document
from elbowroom_app.editors import forms, lists, notation
from elbowroom_app.editors.fields import Edit, line


class ProblemPanel(QScrollArea):
    def __init__(self, edit: Edit) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(340)
        self._title = line(edit, "Title", ("title",), notation.text, "A title for this problem")
        makers = [lists.factors, forms.region, forms.model, forms.design, lists.costs]
        self.sections = [
            make(edit) for make in (*makers, forms.privacy, lists.quotas, forms.solver)
        ]
        column = QWidget()
        layout = QVBoxLayout(column)
        layout.setContentsMargins(8, 8, 4, 8)
        layout.setSpacing(6)
        for widget in (self._title.widget, *self.sections):
            layout.addWidget(widget)
        layout.addStretch()
        self.setWidget(column)

    def display(self, document: Document) -> None:
        self._title.display(document)
        for section in self.sections:
            section.display(document)

    def display_faults(self, faults: Sequence[Fault], *, reveal: bool = False) -> None:
        """Show each fault in its section, and with `reveal` scroll to the first."""
        for section in reversed(self.sections):
            own = [fault for fault in faults if fault.place.startswith(section.owns)]
            section.display_faults(own)
            if own and reveal:
                self.ensureWidgetVisible(section)

"""The problem panel: every section in a column that scrolls."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QStandardItemModel
from PySide6.QtWidgets import QComboBox, QFrame, QLabel, QScrollArea, QWidget

from elbowroom import Fault, Problem, available_methods
from elbowroom_app import theme
from elbowroom_app.editors import design_forms, lists, model_form, notation, region_form
from elbowroom_app.editors.classical_card import ClassicalCard
from elbowroom_app.editors.fields import Edit, line
from elbowroom_app.editors.section import worded
from elbowroom_app.model.document import Document
from elbowroom_app.model.project import Project
from elbowroom_app.widgets import column, holder

_FOR_SEARCHES, _LIMITS = ("design", "solver"), ("costs", "privacy", "quotas")


class ProblemPanel(QWidget):
    def __init__(self, edit: Edit) -> None:
        super().__init__()
        self.setMinimumWidth(310)
        self._document, self._faults = Document({}), tuple[Fault, ...]()
        self._title = line(edit, "Title", ("title",), notation.text, "A title for this problem")
        self._unplaced, self.classical = theme.label(role="fault"), ClassicalCard()
        makers = [
            lists.factors,
            region_form.region,
            model_form.model,
            design_forms.design,
            lists.costs,
        ]
        self.sections = [
            make(edit)
            for make in (*makers, design_forms.privacy, lists.quotas, design_forms.solver)
        ]
        cards = column(
            self._title.widget, self._unplaced, self.classical, *self.sections, None, spacing=5
        )
        self._scroller = QScrollArea(widgetResizable=True)
        self._scroller.setFrameShape(QFrame.Shape.NoFrame)
        self._scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroller.setWidget(holder(cards))
        self.setLayout(column(self._scroller))
        self._unplaced.hide()
        self.classical.hide()

    def display(self, project: Project) -> None:
        document, was_classical = project.document, not self.classical.isHidden()
        self.classical.display(project.classic)
        if project.classic is not None and not was_classical:
            self._scroller.verticalScrollBar().setValue(0)
        if document is not self._document:
            self._document = document
            self._title.display(document)
            for section in self.sections:
                section.display(document)
        self._arrange()

    def display_check(self, faults: Sequence[Fault], problem: Problem | None) -> None:
        if tuple(faults) != self._faults:
            self._faults = tuple(faults)
            for section in self.sections:
                section.display_faults([x for x in faults if x.place.startswith(section.owns)])
                faults = [x for x in faults if not x.place.startswith(section.owns)]
            theme.show_text(self._unplaced, worded(faults))
            self._arrange()
        box = self.findChild(QComboBox, "solver.method")
        if problem is not None and box and isinstance(model := box.model(), QStandardItemModel):
            methods = available_methods(problem)
            for k in range(box.count()):
                model.item(k).setEnabled(box.itemData(k) in methods)

    def reveal_fault(self) -> None:
        def scroll() -> None:
            labels = self._scroller.findChildren(QLabel)
            shown = [x for x in labels if x.isVisible() and x.property("role") == "fault"]
            if shown:
                self._scroller.ensureWidgetVisible(shown[0], 0, 80)

        QTimer.singleShot(0, self, scroll)  # The labels must be laid out first.

    def begin(self) -> None:
        """Fold the experts' settings, and put the cursor on the first factor's name."""
        for section in self.sections:
            section.more.setChecked(False)
        if first := self.findChild(QWidget, "factors[1].name"):
            first.setFocus(Qt.FocusReason.TabFocusReason)

    def _arrange(self) -> None:
        for section in self.sections:
            name = section.owns[0]
            is_unused = name in _FOR_SEARCHES or (
                name in _LIMITS and not self._document.get((name,))
            )
            is_needless = is_unused and not self.classical.isHidden()
            is_at_fault = any(fault.place.startswith(section.owns) for fault in self._faults)
            section.setVisible(
                is_at_fault or (bool(section.applies(self._document)) and not is_needless)
            )

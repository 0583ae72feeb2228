"""The problem panel: every section in a column that scrolls."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from elbowroom import Fault, RunCounts
from elbowroom_app import theme
from elbowroom_app.editors import notation
from elbowroom_app.editors.fault_list import Marked, show_faults
from elbowroom_app.editors.fields import Edit, line
from elbowroom_app.editors.run_advice import RunAdvice
from elbowroom_app.editors.section import Section
from elbowroom_app.editors.sections import blocks_form, design_forms, lists, model_form, region_form
from elbowroom_app.editors.sections.classical_card import ClassicalCard
from elbowroom_app.editors.sections.mixture_form import MixtureSection
from elbowroom_app.editors.sections.responses_form import ResponseSection
from elbowroom_app.model.checking import Misfit
from elbowroom_app.model.document import Document
from elbowroom_app.model.project import Project
from elbowroom_app.widgets import column, holder

_FOR_SEARCHES, _LIMITS = ("design", "solver"), ("costs", "privacy", "quotas")
_JUDGED = (  # In a classical design too. The last two must suit the number of runs.
    *(("design", key) for key in ("existing", "centre_runs", "min_repeats", "max_per_point")),
    *(("blocks", key) for key in ("sizes", "layers")),
)


class ProblemPanel(QWidget):
    """Its `fault_list` is for the page to place, where it moves no field."""

    def __init__(self, edit: Edit) -> None:
        super().__init__()
        self.setMinimumWidth(340)
        self._document, self._faults = Document({}), tuple[Fault, ...]()
        self._title = line(edit, "Title", ("title",), notation.text, "A title for this problem")
        self.fault_list, self.classical = theme.label(role="fault"), ClassicalCard()
        self._marked: list[Marked] = []
        self.factors, self.advice = lists.FactorSection(edit), RunAdvice(edit)
        self._method_note = design_forms.MethodNote(edit)
        self.region = region_form.RegionSection(edit)
        self.sections = [
            self.factors,
            MixtureSection(edit),
            self.region,
            model_form.model(edit),
            design_forms.design(edit, self.advice),
            ResponseSection(edit),
            *blocks_form.sections(edit, lambda: not self.classical.isHidden()),
            lists.costs(edit),
            design_forms.privacy(edit),
            lists.quotas(edit),
            design_forms.solver(edit, self._method_note),
        ]
        cards = column(self._title.widget, self.classical, *self.sections, None, spacing=5)
        self._scroller = QScrollArea(widgetResizable=True)
        self._scroller.setFrameShape(QFrame.Shape.NoFrame)
        self._scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroller.setWidget(holder(cards))
        self.setLayout(column(self._scroller))
        self.fault_list.hide()
        self.classical.hide()

    def display(self, project: Project) -> None:
        document, was_classical = project.document, not self.classical.isHidden()
        self.classical.display(project.classic)
        if project.classic is not None and not was_classical:
            self._scroller.verticalScrollBar().setValue(0)
        if document is not self._document or was_classical != (project.classic is not None):
            self._document = document
            self._title.display(document)
            for section in self.sections:
                section.display(document)
        self._arrange()

    def display_check(
        self, faults: Sequence[Fault], misfit: Misfit | None, counts: RunCounts | None
    ) -> None:
        self._method_note.display(misfit)
        self.advice.display(counts, self._document.get(("model",)) is not None)
        if tuple(faults) != self._faults:
            self._faults, self._marked = tuple(faults), []
            for section in self.sections:
                own = [x for x in faults if self._owner_of(x) is section]
                self._marked += section.mark_faults(own)
            self._marked += [Marked(x) for x in faults if self._owner_of(x) is None]
            show_faults(self.fault_list, self._marked)
            self._arrange()

    def reveal_fault(self) -> None:
        """Put the cursor in the first field that is at fault."""

        def go_there() -> None:
            marked = [
                x for x in self.findChildren(QWidget) if x.property("fault") and x.isVisible()
            ]
            if marked:
                first = min(marked, key=lambda x: x.mapTo(self, QPoint()).toTuple()[::-1])
                first.setFocus(Qt.FocusReason.TabFocusReason)
                self._scroller.ensureWidgetVisible(first, 0, 80)

        QTimer.singleShot(0, self, go_there)  # A field that was folded must be laid out first.

    def to_the_top(self) -> None:
        self._scroller.verticalScrollBar().setValue(0)

    def begin(self) -> None:
        """Fold the experts' settings, and put the cursor on the first factor's name."""
        for section in self.sections:
            section.more.setChecked(False)
        if first := self.findChild(QWidget, "factors[1].name"):
            first.setFocus(Qt.FocusReason.TabFocusReason)

    def _owner_of(self, fault: Fault) -> Section | None:
        """A layer's section comes after that of the days, whose place begins its own."""
        return next((x for x in self.sections[::-1] if fault.place.startswith(x.owns)), None)

    def _arrange(self) -> None:
        for section in self.sections:
            name = section.owns[0]
            is_unused = name in _FOR_SEARCHES or (
                name in _LIMITS and not self._document.get((name,))
            )
            is_judged = name == "design" and any(map(self._document.get, _JUDGED))
            is_needless = is_unused and not is_judged and not self.classical.isHidden()
            is_at_fault = any(self._owner_of(fault) is section for fault in self._faults)
            section.setVisible(
                is_at_fault or (bool(section.applies(self._document)) and not is_needless)
            )

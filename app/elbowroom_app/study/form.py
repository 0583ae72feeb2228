"""The form that sets up a study: what to vary, the methods, the seeds and the time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QDoubleSpinBox,
    QFormLayout,
    QFrame,
    QLineEdit,
    QSpinBox,
    QVBoxLayout,
    QWidget,
)

from elbowroom import Problem, Study, available_methods
from elbowroom.job import cores
from elbowroom.names import TITLES
from elbowroom.studies.cells import method_label
from elbowroom.studies.settings import settings_of
from elbowroom.studies.study import MAX_CELLS
from elbowroom_app import theme
from elbowroom_app.study import values
from elbowroom_app.study.shelf import Draft


class StudyForm(QWidget):
    """`draft` is what was shown with the user's changes; what has no widget stays as it was."""

    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._shown: Draft = {}
        self._as_shown = 0, 0.0
        self._settings: list[_Varied] = []
        self._methods: list[tuple[QCheckBox, Any]] = []
        self._title, self._notes = theme.label(role="heading"), theme.label(role="muted")
        self.seeds = QSpinBox(minimum=1, maximum=MAX_CELLS)
        self.seconds = QDoubleSpinBox(maximum=1e6, decimals=1, suffix=" s")
        self.seconds.setSpecialValueText("automatic")
        self.workers = QSpinBox(minimum=1, maximum=cores(), value=cores())
        self._effort = effort = QFormLayout()
        self.edited.connect(self._offer_time)
        for name, caption, box, tip in (
            ("seeds", "Seeds", self.seeds, "How many random starts each method gets"),
            ("time", "Time for each cell", self.seconds, "With none, each method ends by itself"),
            ("workers", "Cells at once", self.workers, "Each cell uses one core"),
        ):
            box.setObjectName(f"study.{name}")
            box.setToolTip(tip)
            box.setMinimumWidth(60)  # Not that of its largest number.
            box.valueChanged.connect(self.edited)
            effort.addRow(caption, box)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 8, 8, 8)
        column.setSpacing(6)
        column.addWidget(self._title)
        column.addWidget(self._notes)
        self._vary_box = _card(column, "Settings to vary")
        self._method_box = _card(column, "Methods")
        _card(column, "Effort").addLayout(effort)
        column.addStretch()

    def display(self, draft: Draft) -> None:
        self._shown, problem, cases = draft, draft["problem"], draft.get("cases", ())
        notes = [draft.get("notes", "")]
        if cases:
            notes.append("Cases: " + "; ".join(case["name"] for case in cases) + ".")
        self._title.setText(draft["title"] or "A study of your problem")
        theme.show_text(self._notes, "\n".join(filter(None, notes)))
        for widget in (*self._settings, *(box for box, _ in self._methods)):
            widget.setParent(None)
            widget.deleteLater()

        known = settings_of(problem)
        tables = [*cases, *(entry for entry in draft["methods"] if isinstance(entry, Mapping))]
        names = [name for name in known if not any(name in table for table in tables)]
        self._settings = [
            _Varied(name, known[name].label, draft["vary"].get(name), problem)
            for name in dict.fromkeys([*draft["vary"], *names])
        ]
        for row in self._settings:
            row.edited.connect(self.edited)
            self._vary_box.addWidget(row)
        self._display_methods(draft)
        with QSignalBlocker(self.seeds), QSignalBlocker(self.seconds):
            seeds = draft["seeds"]
            self.seeds.setValue(seeds if isinstance(seeds, int) else len(seeds))
            seconds = draft["time_limit"] or 0
            self.seconds.setDecimals(1 if seconds == round(seconds, 1) else 3)
            self.seconds.setValue(seconds)
        self._as_shown = self.seeds.value(), self.seconds.value()
        self._offer_time()

    def draft(self) -> Draft:
        changes: dict[str, Any] = {
            "vary": {row.name: row.values() for row in self._settings if row.box.isChecked()},
            "methods": [entry for box, entry in self._methods if box.isChecked()],
        }
        if self.seeds.value() != self._as_shown[0]:
            changes["seeds"] = self.seeds.value()
        if self.seconds.value() != self._as_shown[1]:
            changes["time_limit"] = self.seconds.value() or None
        return {**self._shown, **changes}

    def _offer_time(self) -> None:
        """The box goes when every cell has its time from elsewhere."""
        draft = self.draft()
        groups = [draft["vary"]], draft.get("cases"), draft["methods"]
        is_given = any(
            group and all(isinstance(x, Mapping) and "time_limit" in x for x in group)
            for group in groups
        )
        self._effort.setRowVisible(self.seconds, not is_given)

    def _display_methods(self, draft: Draft) -> None:
        problem = draft["problem"] or Study(random={}).cells[0].problem()
        summaries, chosen = available_methods(), {method_label(x): x for x in draft["methods"]}
        others = {name: name for name in available_methods(problem) if name not in chosen}
        self._methods = []
        for label, entry in (chosen | others).items():
            box = QCheckBox(_in_full(label).replace("&", "&&"))
            box.setObjectName(f"study.method.{label}")
            box.setToolTip(summaries[entry if isinstance(entry, str) else entry["method"]])
            box.setChecked(label in chosen)
            box.toggled.connect(self.edited)
            self._method_box.addWidget(box)
            self._methods.append((box, entry))


def _in_full(label: str) -> str:
    """A method's title, and the short name that the study's plots and tables give it."""
    return f"{TITLES[label]}, {label}" if label in TITLES else label


class _Varied(QWidget):
    """A setting's tick box, and while it is ticked, the line of its values."""

    edited = Signal()

    def __init__(
        self, name: str, label: str, given: Sequence[Any] | None, problem: Problem | None
    ) -> None:
        super().__init__()
        self.name = name
        self._first = tuple(values.suggested(name, problem) if given is None else given)
        self.box = QCheckBox((label[0].upper() + label[1:]).replace("&", "&&"))
        self.box.setObjectName(f"study.vary.{name}")
        self.box.setChecked(given is not None)
        self._line = QLineEdit(values.written(self._first), placeholderText=values.HINT)
        self._line.setObjectName(f"study.values.{name}")
        self._line.setAccessibleName(f"Values of {label}")
        self._line.setToolTip(f"Such as {values.HINT}")
        self._line.setCursorPosition(0)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(self.box)
        column.addWidget(self._line)
        self._line.setVisible(given is not None)
        self.box.toggled.connect(self._line.setVisible)
        self.box.toggled.connect(self.edited)
        self._line.textEdited.connect(self.edited)

    def values(self) -> Sequence[Any]:
        text = self._line.text()
        return self._first if text == values.written(self._first) else values.read(self.name, text)


def _card(column: QVBoxLayout, heading: str) -> QVBoxLayout:
    card = QFrame()
    card.setProperty("card", True)
    inside = QVBoxLayout(card)
    inside.setContentsMargins(10, 7, 10, 8)
    inside.setSpacing(3)
    inside.addWidget(theme.label(heading, "heading"))
    column.addWidget(card)
    return inside

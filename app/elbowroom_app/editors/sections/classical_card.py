"""The card that makes Run build a classical design, in the place of a search."""

from __future__ import annotations

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QFormLayout, QSpinBox

from elbowroom.analysis.classical import SIZED_KINDS
from elbowroom.names import KINDS
from elbowroom_app import theme
from elbowroom_app.model.project import Classic
from elbowroom_app.widgets import Card, ComboBox, button, column, row


class ClassicalCard(Card):
    """`chosen` gives a `Classic`, or None to go back to searching."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.kind, self.runs, self.centres = ComboBox(), QSpinBox(), QSpinBox()
        for kind, words in KINDS.items():
            self.kind.addItem(words, kind)
        self.runs.setRange(0, 256)
        self.runs.setSingleStep(4)
        self.runs.setSpecialValueText("the fewest")
        self.centres.setRange(-1, 99)
        self.centres.setValue(-1)
        self.centres.setSpecialValueText("the usual number")
        self.centres.setToolTip("In all. They are shared out among any days or batches")
        form = QFormLayout()
        form.setVerticalSpacing(4)
        for caption, widget, name in (
            ("Kind", self.kind, "kind"),
            ("Runs", self.runs, "runs"),
            ("Centre runs", self.centres, "centres"),
        ):
            widget.setObjectName(f"classical.{name}")
            widget.setAccessibleName(caption)
            form.addRow(caption, widget)
        form.setRowVisible(self.runs, False)
        self.kind.currentIndexChanged.connect(
            lambda: form.setRowVisible(self.runs, self.kind.currentData() in SIZED_KINDS)
        )
        tip = "Go back to searching for the best design"
        self.closer = button("Search instead", tip, "classical.close", "link")
        self.closer.clicked.connect(lambda: self.chosen.emit(None))
        for changed in (
            self.kind.currentIndexChanged,
            self.runs.valueChanged,
            self.centres.valueChanged,
        ):
            changed.connect(self._tell)
        for box in (self.runs, self.centres):
            box.setKeyboardTracking(False)
        heading = theme.label("Classical design", "heading")
        self.fill(column(row(heading, self.closer, grows=heading), form, spacing=3))

    def display(self, classic: Classic | None) -> None:
        self.setVisible(classic is not None)
        if classic is not None:
            with QSignalBlocker(self):
                self.kind.setCurrentIndex(self.kind.findData(classic.kind))
                self.runs.setValue(classic.runs or 0)
                self.centres.setValue(-1 if classic.centre_runs is None else classic.centre_runs)

    def _tell(self) -> None:
        kind, centres = self.kind.currentData(), self.centres.value()
        runs = self.runs.value() * (kind in SIZED_KINDS)
        self.chosen.emit(Classic(kind, runs or None, None if centres < 0 else centres))

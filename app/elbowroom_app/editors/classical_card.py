"""The card that makes Run build a classical design, in the place of a search."""

from __future__ import annotations

from PySide6.QtWidgets import QFormLayout, QSpinBox

from elbowroom.classical.catalogue import KINDS, SIZED_KINDS
from elbowroom_app import theme
from elbowroom_app.widgets import Card, ComboBox, button, column, row

_WORDS = (
    "Full factorial",
    "Fractional factorial",
    "Plackett–Burman",
    "Central composite, faces",
    "Central composite, rotatable",
    "Box–Behnken",
)


class ClassicalCard(Card):
    def __init__(self) -> None:
        super().__init__()
        self.kind, self.runs, self.centres = ComboBox(), QSpinBox(), QSpinBox()
        for kind, words in zip(KINDS, _WORDS, strict=True):
            self.kind.addItem(words, kind)
        self.runs.setRange(0, 256)
        self.runs.setSingleStep(4)
        self.runs.setSpecialValueText("the fewest")
        self.centres.setRange(-1, 99)
        self.centres.setValue(-1)
        self.centres.setSpecialValueText("the usual number")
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
        heading = theme.label("Classical design", "heading")
        self.fill(column(row(heading, self.closer, grows=heading), form, spacing=3))

    @property
    def wish(self) -> tuple[str, int | None, int | None]:
        """The kind of design, its runs and its centre runs; None for each default."""
        kind, centres = self.kind.currentData(), self.centres.value()
        runs = self.runs.value() * (kind in SIZED_KINDS)
        return kind, runs or None, None if centres < 0 else centres

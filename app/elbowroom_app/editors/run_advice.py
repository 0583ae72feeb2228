"""Under the number of runs: the fewest, a suggestion, and the way to the power at each size."""

from __future__ import annotations

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from elbowroom import RunCounts
from elbowroom_app.editors.fields import Edit
from elbowroom_app.widgets import button, row

_TIPS = {
    "least": "Use the fewest runs that could do. They leave little to judge the noise by",
    "suggested": "Use enough runs to test the model's terms, or with no model 10 for each factor",
}


class RunAdvice(QWidget):
    power_asked = Signal()

    def __init__(self, edit: Edit) -> None:
        super().__init__()
        self._counts: RunCounts | None = None
        self._offers = {k: button("", tip, f"design.{k}", "link") for k, tip in _TIPS.items()}
        for name, offer in self._offers.items():
            offer.clicked.connect(
                lambda _=False, name=name: edit(
                    "How many", {("design", "runs"): getattr(self._counts, name)}
                )
            )
        least = self._offers["least"]
        least.setMinimumWidth(least.fontMetrics().horizontalAdvance("Least: 000") + 22)
        tip = "Plot the power of the tests against the number of runs"
        self._power = button("Power…", tip, "design.power", "link")
        self._power.clicked.connect(self.power_asked)
        self.setLayout(row(*self._offers.values(), None, self._power, spacing=0))

    def display(self, counts: RunCounts | None, has_model: bool) -> None:
        """The buttons stay in their places while the counts are unknown."""
        self._counts = counts
        for name, offer in self._offers.items():
            count = "–" if counts is None else f"{getattr(counts, name):,}"
            offer.setText(f"{name.capitalize()}: {count}")
            offer.setEnabled(counts is not None)
        self._power.setVisible(has_model)

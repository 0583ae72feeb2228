"""What the design on display will tell: each term's error, collinearity and power."""

from __future__ import annotations

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QLabel, QWidget

from elbowroom import Diagnostics
from elbowroom.doors.wording import tables
from elbowroom_app import theme
from elbowroom_app.results.grid import Grid
from elbowroom_app.widgets import column, holder

_SETTINGS = {
    "effect": ("Effect", "The size of a coefficient that you want to detect", 1, 99999),
    "noise": ("Noise", "The standard deviation of one response", 1, 99999),
    "alpha": ("Test level", "The chance of a false alarm (alpha)", 0.05, 0.5),
}
_MOST_TERMS = 500


class _Number(QDoubleSpinBox):
    def textFromValue(self, value: float) -> str:
        return self.locale().toString(value, "g", 6)


class DiagnosticsTab(QWidget):
    """`asked` tells that a setting has changed, so designs must be judged anew."""

    asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes, grid = {name: _Number() for name in _SETTINGS}, QGridLayout()
        grid.setVerticalSpacing(1)
        for k, (name, (caption, tip, value, most)) in enumerate(_SETTINGS.items()):
            box, label = self.boxes[name], QLabel(caption)
            label.setProperty("role", "muted")
            box.setDecimals(4)
            box.setRange(1e-4, most)
            box.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
            box.setValue(value)
            box.setKeyboardTracking(False)
            box.setAccessibleName(caption)
            box.setToolTip(tip)
            box.setMinimumWidth(60)
            box.valueChanged.connect(self.asked)
            grid.addWidget(label, 0, k)
            grid.addWidget(box, 1, k)
            grid.setColumnStretch(k, 1)
        self._settings = holder(grid)
        self.terms, self.remarks = Grid("Diagnostics", fills=True), theme.label(role="muted")
        layout = column(self._settings, self.terms, self.remarks, grows=self.terms)
        layout.setContentsMargins(0, 6, 0, 0)
        self.setLayout(layout)

    @property
    def settings(self) -> dict[str, float]:
        return {name: box.value() for name, box in self.boxes.items()}

    def display(self, found: Diagnostics | None) -> None:
        """None while it is being worked out."""
        self.terms.setEnabled(found is not None)
        if found is None:
            self.remarks.setText("Working it out…")
            return
        fit = found.estimates
        self._settings.setVisible(fit is not None)
        if fit is None:
            values = [[name, tables.shown(value)] for name, value in found.criteria.items()]
            self.terms.fill([["Criterion", "Value"], *values])
            lines = ["This design cannot estimate the model."] * ("D" in found.criteria)
        else:
            rows = [
                [term.replace("`", ""), f"{float(error):.3g}", *rest]
                for term, error, *rest in tables.terms(fit)[1:_MOST_TERMS]
            ]
            self.terms.fill([["Term", "Error", "VIF", "Power"], *rows])
            median, largest = fit.space_variances[[50, 100]]
            lines = [
                f"Prediction variance: median {median:.3g}, largest {largest:.3g}.",
                "Error is the standard error. A VIF of 1 means that a term is independent.",
            ]
        self.remarks.setText(" ".join(lines))

"""What a design will tell: its terms' errors and correlations, its predictions, and power."""

from __future__ import annotations

from functools import cached_property

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QButtonGroup, QDoubleSpinBox, QLabel, QStackedWidget, QWidget

from elbowroom.analysis.diagnostics import USUAL_CHANGE
from elbowroom.figures.marks import Figure
from elbowroom_app import theme
from elbowroom_app.plots.figure_widget import FigureWidget
from elbowroom_app.results.grid import Grid
from elbowroom_app.results.readings import Reading
from elbowroom_app.widgets import button, column, holder, row

_VIEWS = {
    "terms": ("Terms", "Each term's standard error, variance inflation and power"),
    "correlations": ("Correlations", "How far each two terms can be told apart"),
    "aliases": ("Aliasing", "How far terms that the model leaves out would bias those in it"),
    "prediction": ("Prediction", "The fraction-of-design-space curve"),
    "power": ("Power against runs", "Search for a design of each size, and plot its power"),
}
_SETTINGS = {
    "change": (
        "Change to detect",
        "The least change in the response that matters, as a factor goes from its low to its high",
        USUAL_CHANGE,
        1e9,
    ),
    "noise": ("Noise", "The standard deviation of the response between repeats of a run", 1, 1e9),
    "alpha": ("Test level", "The chance of a false alarm (alpha)", 0.05, 0.5),
}


class _Number(QDoubleSpinBox):
    def textFromValue(self, value: float) -> str:
        return self.locale().toString(value, "g", 6)


class DiagnosticsPage(QWidget):
    """`asked` tells that the `view` or a setting has changed. `runs_chosen` takes up an offer."""

    asked = Signal()
    runs_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.view, self._reading = "terms", Reading(None, "")
        self.views = {name: button(*x, f"diagnostics.{name}") for name, x in _VIEWS.items()}
        group = QButtonGroup(self)
        for name, chooser in self.views.items():
            chooser.setCheckable(True)
            chooser.setAccessibleName(chooser.text())
            chooser.clicked.connect(lambda _=False, name=name: self.turn_to(name))
            group.addButton(chooser)
        self.views[self.view].setChecked(True)
        self.boxes = {name: self._box(name) for name in _SETTINGS}
        settings, self._units = row(), {"change": QLabel(), "noise": QLabel()}
        for name, box in self.boxes.items():
            caption = QLabel(box.accessibleName())
            caption.setProperty("role", "muted")
            settings.addWidget(caption)
            settings.addWidget(box)
            if name in self._units:
                settings.addWidget(self._units[name])
            settings.addSpacing(8)
        settings.addStretch(1)
        self._settings = holder(settings)
        self.terms, self._stack = Grid("The model's terms"), QStackedWidget()
        self.freedom, self.remarks = theme.label(), theme.label(role="muted")
        self.placeholder = theme.label(role="muted")
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for widget in (self.placeholder, self.terms):
            self._stack.addWidget(widget)
        self._offer = button("", "Plan this many runs", "diagnostics.use", "plain")
        self._offer.clicked.connect(lambda: self.runs_chosen.emit(self._reading.enough))
        layout = column(
            row(*self.views.values(), None, spacing=2),
            self._settings,
            self._stack,
            row(self.remarks, self._offer, grows=self.remarks),
            self.freedom,
            spacing=4,
            grows=self._stack,
        )
        layout.setContentsMargins(6, 4, 6, 4)
        self.setLayout(layout)

    def _box(self, name: str) -> QDoubleSpinBox:
        box, (caption, tip, value, most) = _Number(), _SETTINGS[name]
        box.setDecimals(4)
        box.setRange(1e-4, most)
        box.setStepType(QDoubleSpinBox.StepType.AdaptiveDecimalStepType)
        box.setValue(value)
        box.setKeyboardTracking(False)
        box.setObjectName(f"diagnostics.{name}")
        box.setAccessibleName(caption)
        box.setToolTip(tip)
        box.setFixedWidth(9 * box.fontMetrics().horizontalAdvance("0") + 14)
        box.valueChanged.connect(self.asked)
        return box

    @cached_property
    def plot(self) -> FigureWidget:
        made = FigureWidget("The diagnostics' plot")
        self._stack.addWidget(made)
        return made

    @property
    def has_plot(self) -> bool:
        return isinstance(self._reading.shown, Figure)

    @property
    def settings(self) -> dict[str, float]:
        return {name: box.value() for name, box in self.boxes.items()}

    def show_unit(self, unit: str) -> None:
        """That of the response, in which the change and the noise are given."""
        for label in self._units.values():
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setText(unit)

    def start_afresh(self) -> None:
        for name, box in self.boxes.items():
            box.setValue(_SETTINGS[name][2])
        self.turn_to("terms")

    def turn_to(self, view: str) -> None:
        self.view = view
        self.views[view].setChecked(True)
        self.asked.emit()

    def display(self, reading: Reading, has_model: bool, freedom: str = "") -> None:
        """`freedom` tells of the degrees of freedom."""
        self._settings.setVisible(has_model and self.view in ("terms", "power"))
        self.views["terms"].setText("Terms" if has_model else "Criteria")
        theme.show_text(self.freedom, freedom)
        if reading is self._reading:
            return
        self._reading, shown = reading, reading.shown
        self.placeholder.setText(reading.words)
        self.remarks.setText("" if shown is None else reading.words)
        self._offer.setVisible(reading.enough is not None)
        self._offer.setText(f"Use {reading.enough} runs")
        if shown is None:
            self._stack.setCurrentWidget(self.placeholder)
        elif isinstance(shown, Figure):
            self.plot.display(shown)
            self._stack.setCurrentWidget(self.plot)
        else:
            self.terms.fill(shown)
            self._stack.setCurrentWidget(self.terms)

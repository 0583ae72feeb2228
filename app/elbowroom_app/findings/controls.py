"""The controls of the Results page: ticks for the terms, sliders, and the next stages on offer."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QFrame,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QSpinBox,
    QWidget,
)

from elbowroom import Factor
from elbowroom.arrays import Floats
from elbowroom.figures.scale import caption_of, number_text
from elbowroom.figures.terms import term_words
from elbowroom.fitting.response_fit import ResponseFit
from elbowroom_app import theme
from elbowroom_app.editors import notation
from elbowroom_app.findings.answers import Move, Stage
from elbowroom_app.widgets import ComboBox, button, column, holder, row

_TERM = Qt.ItemDataRole.UserRole
_NOTCHES = 1000


def scrolled(content: QWidget) -> QScrollArea:
    """On a card's own ground."""
    area = QScrollArea(widgetResizable=True)
    area.setObjectName("words")
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


class TermList(QWidget):
    """`chosen` has the terms that are ticked, or None for all that were planned."""

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.list, self._base = QListWidget(), list[str]()
        self.list.setAccessibleName("The terms in the fit")
        self.list.setToolTip("Untick a term to drop it. Those in bold stand out from the noise.")
        self.list.setSpacing(2)
        self.list.itemChanged.connect(self._tell)
        tip = "Take out the terms that could be noise, except those that are part of one that stays"
        self.drop = button("Drop the idle terms", tip, "results.drop", "plain")
        self._all = button("Take all back", "Fit every planned term", "results.all", "link")
        self._all.clicked.connect(lambda: self.chosen.emit(None))
        self.drop.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        heading = theme.label("Terms", "heading")
        top = row(heading, self._all, grows=heading)
        self.setLayout(column(top, self.list, self.drop, grows=self.list))

    @property
    def _items(self) -> list[QListWidgetItem]:
        return [self.list.item(k) for k in range(self.list.count())]

    def display(self, fit: ResponseFit) -> None:
        used = {effect.name for effect in fit.formula.effects}
        active = {effect.name for effect in fit.active}
        self._base = [effect.name for effect in fit.formula.effects if effect.is_base]
        terms = [term for term in fit.choices if term not in self._base]
        with QSignalBlocker(self.list):
            if terms != [item.data(_TERM) for item in self._items]:
                self.list.clear()
                for term in terms:
                    QListWidgetItem(term_words(term), self.list).setData(_TERM, term)
            for item, term in zip(self._items, terms, strict=True):
                font, states = item.font(), Qt.CheckState
                font.setBold(term in active)
                item.setFont(font)
                item.setCheckState(states.Checked if term in used else states.Unchecked)
        self._all.setEnabled(fit.response.terms is not None)

    def _tell(self) -> None:
        ticked = [x.data(_TERM) for x in self._items if x.checkState() == Qt.CheckState.Checked]
        self.chosen.emit([*self._base, *ticked])


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # The wheel scrolls the list of factors.


class _Setting(QWidget):
    """One factor: a slider and a number to type, or a choice of category."""

    moved = Signal(object)

    def __init__(self, factor: Factor) -> None:
        super().__init__()
        caption, self._shown = theme.label(caption_of(factor)), (0.0, 0.0)
        self._box, self._number = ComboBox(factor.name), QLineEdit()
        self._slider = _Slider(Qt.Orientation.Horizontal)
        self._slider.setMaximum(_NOTCHES)
        self._number.setFixedWidth(8 * self.fontMetrics().horizontalAdvance("0") + 10)
        self._number.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._number.setAccessibleName(f"Setting of {factor.name}")
        self._slider.setAccessibleName(f"Slider of {factor.name}")
        if factor.categories is not None:
            self._box.addItems(list(factor.categories))
            self._box.setObjectName(f"results.setting.{factor.name}")
            self.setLayout(column(caption, self._box, spacing=2))
        else:
            self._number.setObjectName(f"results.setting.{factor.name}")
            self._slider.setObjectName(f"results.slider.{factor.name}")
            top = row(caption, self._number, grows=caption)
            self.setLayout(column(top, self._slider, spacing=2))
        if factor.hold is not None:
            caption.setText(f"{caption.text()}, held")
            self._slider.hide()
            self.setEnabled(False)
        self._box.currentIndexChanged.connect(lambda k: self.moved.emit(Move(k)))
        self._slider.valueChanged.connect(lambda x: self.moved.emit(Move(x / _NOTCHES, True)))
        self._slider.sliderReleased.connect(lambda: self.display(*self._shown))
        self._number.editingFinished.connect(self._take_number)
        step = _NOTCHES // (_steps(factor) or 50)
        self._slider.setSingleStep(max(step, 1))
        self._slider.setPageStep(max(step, _NOTCHES // 10))

    def _take_number(self) -> None:
        typed, is_new = notation.number(self._number.text()), self._number.isModified()
        self._number.setModified(False)
        if is_new and isinstance(typed, int | float) and abs(typed) < 1e100:
            self.moved.emit(Move(typed))
        else:
            self.display(*self._shown)

    def display(self, value: float, place: float) -> None:
        """A handle that is held stays under the pointer, and falls into the region on release."""
        self._shown = value, place
        with QSignalBlocker(self._box), QSignalBlocker(self._slider):
            if self._box.count():
                self._box.setCurrentIndex(round(value))
            if not self._slider.isSliderDown():
                self._slider.setValue(round(place * _NOTCHES))
        if not self._number.isModified():
            self._number.setText(number_text(value, 5))


def _steps(factor: Factor) -> int:
    """How many lie between its levels, so that an arrow key reaches the next. It is 0 with none."""
    if factor.values is not None:
        gaps = [b - a for a, b in itertools.pairwise(sorted(factor.values))]
        return round(sum(gaps) / max(gaps, default=1))
    if factor.step is not None and factor.low is not None and factor.high is not None:
        return max(round((factor.high - factor.low) / factor.step), 1)
    return (factor.levels or 1) - 1


class Sliders(QWidget):
    moved = Signal(int, object)

    def __init__(self) -> None:
        super().__init__()
        self._factors: Sequence[Factor] = ()
        self._settings: list[_Setting] = []
        self._area = scrolled(QWidget())
        self.reset = button("To the best", "Go back to the best settings", "results.reset", "link")
        heading = theme.label("Settings", "heading")
        self.setLayout(column(row(heading, self.reset, grows=heading), self._area))

    def display(self, factors: Sequence[Factor], settings: Floats, places: Floats) -> None:
        if factors != self._factors:
            self._factors, self._settings = factors, [_Setting(factor) for factor in factors]
            for k, each in enumerate(self._settings):
                each.moved.connect(lambda move, k=k: self.moved.emit(k, move))
            free_first = sorted(self._settings, key=lambda each: not each.isEnabled())
            self._area.setWidget(holder(column(*free_first, None, spacing=10), 2))
        for each, value, place in zip(self._settings, settings, places, strict=True):
            each.display(float(value), float(place))


class StageList(QWidget):
    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._area, self._stages = scrolled(QWidget()), list[Stage]()
        self.runs = QSpinBox(maximum=10_000)
        self.runs.setSpecialValueText("The usual number")
        self.runs.setObjectName("results.new_runs")
        self.runs.setAccessibleName("New runs")
        self.runs.setToolTip("How many runs the next stage is to have")
        top = row(theme.label("New runs", "muted"), self.runs, None)
        self.setLayout(layout := column(top, self._area, spacing=12))
        layout.setContentsMargins(10, 8, 10, 4)

    def display(self, stages: Sequence[Stage]) -> None:
        if list(map(id, stages)) == list(map(id, self._stages)):
            return
        self._stages, parts = list(stages), []
        for stage in stages:
            plan = button("Plan it", stage.title, f"results.stage.{stage.aim}", "primary")
            plan.setEnabled(stage.problem is not None)
            plan.clicked.connect(lambda _=False, stage=stage: self.chosen.emit(stage))
            about = theme.label(stage.about, "muted" if stage.problem else "notice")
            words = holder(column(theme.label(stage.title, "verdict"), about, spacing=2))
            parts.append(row(words, plan, spacing=16, grows=words))
        if (old := self._area.takeWidget()) is not None:
            old.deleteLater()  # One of its buttons may be in the midst of a click.
        self._area.setWidget(holder(column(*parts, None, spacing=18), 2))

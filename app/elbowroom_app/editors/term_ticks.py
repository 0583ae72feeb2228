"""Ticks for a model's own terms: each main effect, pair and square, and all of each kind."""

from __future__ import annotations

import string
from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLabel, QWidget

from elbowroom_app import theme
from elbowroom_app.editors.fields import Edit
from elbowroom_app.model import effects
from elbowroom_app.model.document import Document
from elbowroom_app.model.effects import Effect
from elbowroom_app.widgets import column, holder, row

_MOST_FACTORS = 12  # More would not fit across the form, and get only the ticks for all.
_WIDEST_NAME = 130


class _GroupTick(QCheckBox):
    def nextCheckState(self) -> None:
        """It shows when some are ticked, but a click means all or none."""
        is_full = self.checkState() == Qt.CheckState.Checked
        self.setCheckState(Qt.CheckState.Unchecked if is_full else Qt.CheckState.Checked)


class TermTicks(QWidget):
    def __init__(self, edit: Edit) -> None:
        super().__init__()
        self._edit, self._document = edit, Document({})
        self._groups = {name: _GroupTick(name) for name in effects.groups(self._document)}
        for name, tick in self._groups.items():
            tick.setObjectName(f"model.ticks.{name.split()[0].lower()}")
            tick.clicked.connect(
                lambda is_on, name=name: self._tick(effects.groups(self._document)[name], is_on)
            )
        self._ticks: dict[Effect, QCheckBox] = {}
        self._names: list[QLabel] = []
        self._grid = QWidget()
        self._layout = column(row(*self._groups.values(), None, spacing=12), self._grid, spacing=4)
        self.setLayout(self._layout)

    def display(self, document: Document) -> None:
        self._document = document
        if document.get(("model", "terms")) is None:
            return
        groups, present = effects.groups(document), effects.present(document)
        for name, tick in self._groups.items():
            count, states = len(present.intersection(groups[name])), Qt.CheckState
            some = states.Checked if count == len(groups[name]) else states.PartiallyChecked
            tick.setCheckState(some if count else states.Unchecked)
            tick.setEnabled(bool(groups[name]))
        names = [str(factor.get("name", "")) for factor in document.get(("factors",), ())]
        names = names if len(names) <= _MOST_FACTORS else []
        if len(names) != len(self._names):
            self._rebuild(len(names))
        for letter, name, label in zip(string.ascii_uppercase, names, self._names, strict=False):
            short = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, _WIDEST_NAME)
            label.setText(f"{letter}  {short}")
        for effect, box in self._ticks.items():
            is_square = effect == (effect[0],) * 2
            words = f"{names[effect[0]]}²" if is_square else " × ".join(names[k] for k in effect)
            box.setAccessibleName(words)
            box.setToolTip(theme.plain_tip(words))
            box.setChecked(effect in present)
            box.setEnabled(not is_square or effect in present or effect in groups["Squares"])

    def _rebuild(self, count: int) -> None:
        """A row for each factor: alone, times each one before it, and times itself."""
        grid, old = QGridLayout(), self._grid
        grid.setHorizontalSpacing(4)
        grid.setVerticalSpacing(2)
        self._grid, self._ticks = holder(grid), {}
        self._layout.replaceWidget(old, self._grid)
        old.hide()
        old.deleteLater()
        self._names = [theme.label() for _ in range(count)]
        captions = ["alone", *(f"×{x}" for x in string.ascii_uppercase[:count])] if count else []
        for place, caption in enumerate(captions, 1):
            grid.addWidget(theme.label(caption, "muted"), 0, place, Qt.AlignmentFlag.AlignHCenter)
        before: QWidget = self._groups["Squares"]
        for k, label in enumerate(self._names):
            label.setWordWrap(False)
            grid.addWidget(label, k + 1, 0)
            for place, effect in enumerate([(k,), *((j, k) for j in range(k + 1))], 1):
                box = self._ticks[effect] = QCheckBox()
                box.setObjectName(f"model.ticks.{''.join(chr(ord('A') + j) for j in effect)}")
                box.clicked.connect(lambda is_on, effect=effect: self._tick([effect], is_on))
                grid.addWidget(box, k + 1, place, Qt.AlignmentFlag.AlignHCenter)
                QWidget.setTabOrder(before, box)
                before = box
        grid.setColumnStretch(count + 2, 1)

    def _tick(self, chosen: Sequence[Effect], is_on: bool) -> None:
        self._edit("Terms", lambda old: effects.ticking(old, chosen, is_on))

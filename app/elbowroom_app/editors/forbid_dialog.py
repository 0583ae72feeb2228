"""Builds a forbidden combination from factors and levels that the user picks."""

from __future__ import annotations

import math
from typing import NamedTuple

from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QGridLayout,
    QLabel,
    QScrollArea,
    QWidget,
)

from elbowroom import Factor, Problem
from elbowroom.editing import facts, outlines
from elbowroom.problem.expressions.expressions import quote
from elbowroom_app import theme
from elbowroom_app.editors import notation
from elbowroom_app.widgets import ComboBox, column, holder

_MOST_LISTED = 50
_SIGNS = {"=": "is", "!=": "is not", ">": "is above", "<": "is below"}


class _Row(NamedTuple):
    factor: Factor
    sign: ComboBox
    level: ComboBox

    @property
    def condition(self) -> str | None:
        """None while its number is missing."""
        text = self.level.currentText()
        if self.factor.categories:
            text = f"`{text}`" if text.lower() in ("and", "or", "not") else quote(text)
        elif isinstance(number := notation.number(text), int | float) and math.isfinite(number):
            text = str(number)
        else:
            return None
        return f"{quote(self.factor.name)} {self.sign.currentData()} {text}"


class ForbidDialog(QDialog):
    """`text` is the condition, as `region.forbid` takes it."""

    def __init__(self, parent: QWidget, problem: Problem) -> None:
        super().__init__(parent)
        self.setWindowTitle("Forbid a combination")
        self.text, self._rows = "", list[_Row]()
        grid, levels = QGridLayout(), facts.levels_of(problem, _MOST_LISTED)
        grid.setColumnStretch(2, 1)
        for k, factor in enumerate(outlines.ranged_factors(problem)):
            self._rows.append(row := self._row(factor, levels.get(factor.name)))
            parts = theme.label(factor.name), row.sign, row.level, QLabel(factor.unit)
            for place, part in enumerate(parts):
                grid.addWidget(part, k, place)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setWidget(holder(column(grid, None), 6))
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self._ok, self._preview = buttons.button(kinds.Ok), theme.label(role="muted")
        self._ok.setText("Forbid")
        self._ok.setObjectName("forbid.ok")
        layout = column(theme.label("No run may have all of these together:"), scroller)
        layout.addWidget(self._preview)
        layout.addWidget(buttons)
        layout.setContentsMargins(12, 12, 12, 12)
        self.setLayout(layout)
        self.resize(460, min(150 + 36 * len(self._rows), 520))
        self._follow()

    def _row(self, factor: Factor, levels: list[float] | None) -> _Row:
        sign, level = ComboBox(f"The test of {factor.name}"), ComboBox(f"{factor.name}'s level")
        sign.setObjectName(f"forbid.{factor.name}.sign")
        level.setObjectName(f"forbid.{factor.name}.level")
        sign.setMinimumContentsLength(9)
        sign.addItem("is anything", "")
        signs = list(_SIGNS)
        for each in signs[:2] if factor.categories else signs[2 * (levels is None) :]:
            sign.addItem(_SIGNS[each], each)
        middle = [] if levels else [((factor.low or 0) + (factor.high or 0)) / 2]
        level.addItems(factor.categories or [f"{x:.12g}" for x in levels or middle])
        level.setEditable(not (factor.categories or levels))
        sign.currentIndexChanged.connect(self._follow)
        level.currentTextChanged.connect(self._follow)
        return _Row(factor, sign, level)

    def _follow(self) -> None:
        for row in self._rows:
            row.level.setEnabled(bool(row.sign.currentData()))
        conditions = {x.factor.name: x.condition for x in self._rows if x.sign.currentData()}
        missing = [name for name, condition in conditions.items() if condition is None]
        self.text = "" if missing else " and ".join(filter(None, conditions.values()))
        wanted = f"Give a number for {missing[0]}." if missing else "Pick one factor or more."
        self._preview.setText(self.text or wanted)
        self._ok.setEnabled(bool(self.text))

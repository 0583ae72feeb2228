"""The section on blocks: how many runs go together, and which factors are hard to change."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import Edit, Field, LineEdit, choice, line, show_unless_typed
from elbowroom_app.editors.section import Section
from elbowroom_app.model.blocks import HARD, hardening, sized, with_effects
from elbowroom_app.model.document import Changes, Document

_MAX_SIZE, _SIZES = ("blocks", "max_size"), ("blocks", "sizes")
_EFFECTS = {"random": "At random", "fixed": "By fixed amounts"}
_WIDEST_NAME = 110


class _HardTicks(QWidget):
    """A tick for each factor, and for any hard name that is no factor's, so that it can go."""

    def __init__(self, edit: Edit, after: QWidget) -> None:
        super().__init__()
        self._after = after  # In the order of the Tab key.
        self._edit, self._names, self._ticks = edit, list[str](), list[QCheckBox]()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 3, 0, 3)
        self._grid.setVerticalSpacing(2)

    def display(self, document: Document) -> None:
        hard = document.get(HARD, [])
        self._names = [factor.get("name", "") for factor in document.get(("factors",), ())]
        self._names += [name for name in hard if name not in self._names]
        while len(self._ticks) < len(self._names):
            self._add_tick(len(self._ticks))
        for k, tick in enumerate(self._ticks):
            tick.setVisible(k < len(self._names))
        for tick, name in zip(self._ticks, self._names, strict=False):
            text = tick.fontMetrics().elidedText(
                str(name), Qt.TextElideMode.ElideRight, _WIDEST_NAME
            )
            tick.setText(text.replace("&", "&&"))
            tick.setAccessibleName(f"{name} is hard to change")
            tick.setChecked(name in hard)

    def _add_tick(self, k: int) -> None:
        tick = QCheckBox()
        tick.setObjectName(f"blocks.hard.{k + 1}")
        tick.clicked.connect(
            lambda is_on: self._edit(
                "Hard to change", lambda old: hardening(old, self._names[k], is_on)
            )
        )
        self._grid.addWidget(tick, k, 0)
        QWidget.setTabOrder(self._ticks[-1] if self._ticks else self._after, tick)
        self._ticks.append(tick)


def _read_sizes(typed: str) -> Any:
    return notation.numbers(typed) if {",", ";"} & set(typed) else notation.number(typed)


def _sizes(edit: Edit) -> Field:
    """One field for the most runs in a block, or for the size of each."""

    def changes(document: Document, value: Any) -> Changes:
        return sized(document, "sizes" if isinstance(value, list) else "max_size", value)

    field = line(edit, "How many runs fit in a day?", _MAX_SIZE, _read_sizes, "", changes)
    widget = field.widget
    assert isinstance(widget, LineEdit)

    def display(document: Document) -> None:
        has_count = document.get(("blocks", "count")) is not None
        widget.setPlaceholderText("an even share" if has_count else "all of them")
        show_unless_typed(widget, document.get(_SIZES, document.get(_MAX_SIZE)), _read_sizes)

    return replace(field, display=display, other_keys=(_SIZES,))


def blocks(edit: Edit) -> Section:
    def has_blocks(document: Document) -> bool:
        return document.get(("blocks",)) is not None

    def has_runs(document: Document) -> bool:
        return has_blocks(document) or document.get(("design", "kind")) != "approximate"

    def is_random(document: Document) -> bool:
        return has_blocks(document) and document.get(("blocks", "effects")) != "fixed"

    def with_count(document: Document, count: Any) -> Changes:
        return sized(document, "count", count)

    section = Section("Days or batches", "blocks", applies=has_runs)
    tip = "The most runs in one day, batch or other block. Or list the size of each: 4, 4, 6"
    section.add(_sizes(edit), tip)
    count = line(edit, "Or how many days?", ("blocks", "count"), notation.number, "", with_count)
    section.add(count, "The number of blocks, which share the runs evenly", is_expert=True)
    ticks = _HardTicks(edit, count.widget)
    tip = "A factor that is hard to change is set once for each block (a split plot)"
    section.add(Field.named("Hard to change?", ticks, HARD, ticks.display), tip, has_blocks)
    effects = choice(edit, "Days differ", ("blocks", "effects"), _EFFECTS, with_effects)
    tip = "Random blocks are a sample of many. Fixed ones each get a parameter of their own"
    section.add(effects, tip, has_blocks)
    ratio = line(edit, "Variance ratio", ("blocks", "variance_ratio"), notation.number, "1")
    tip = "The variance between blocks, over that between the runs of one. If unsure, leave it at 1"
    section.add(ratio, tip, is_random)
    return section

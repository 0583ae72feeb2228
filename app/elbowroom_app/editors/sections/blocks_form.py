"""The sections on blocks: how many runs go together, and which factors are hard to change.

The days have one section, and each further layer has another.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from elbowroom.problem.blocks.reading import MAX_LAYERS
from elbowroom_app import theme
from elbowroom_app.editors import notation
from elbowroom_app.editors.fields import (
    Edit,
    Field,
    LineEdit,
    choice,
    line,
    show_unless_typed,
    tick,
)
from elbowroom_app.editors.section import Section
from elbowroom_app.editors.sections.design_forms import takes_centre_runs
from elbowroom_app.model import blocks
from elbowroom_app.model.blocks import FIRST
from elbowroom_app.model.document import LAYERS, Changes, Document, Key, place_of
from elbowroom_app.model.renaming import renaming_layer
from elbowroom_app.widgets import ComboBox, button, holder, row

_MAX_SIZE, _SIZES, _FILL = (*FIRST, "max_size"), (*FIRST, "sizes"), (*FIRST, "fill")
_EFFECTS = {"random": "At random", "fixed": "By fixed amounts"}
_WIDEST_NAME = 110


def sections(edit: Edit, is_classical: Callable[[], bool]) -> list[Section]:
    return [_days(edit, is_classical), *(_LayerSection(edit, k) for k in range(MAX_LAYERS))]


def _short(widget: QWidget, name: object) -> str:
    return widget.fontMetrics().elidedText(str(name), Qt.TextElideMode.ElideRight, _WIDEST_NAME)


class _HardTicks(QWidget):
    """A tick for each factor, and for any hard name that is no factor's, so that it can go."""

    def __init__(self, edit: Edit, layer: Key, after: QWidget) -> None:
        super().__init__()
        self._layer, self._after = layer, after  # In the order of the Tab key.
        self._edit, self._names, self._ticks = edit, list[str](), list[QCheckBox]()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 3, 0, 3)
        self._grid.setVerticalSpacing(2)

    def display(self, document: Document) -> None:
        hard = document.get((*self._layer, "hard"), [])
        self._names = [factor.get("name", "") for factor in document.get(("factors",), ())]
        self._names += [name for name in hard if name not in self._names]
        while len(self._ticks) < len(self._names):
            self._add_tick(len(self._ticks))
        for k, box in enumerate(self._ticks):
            box.setVisible(k < len(self._names))
        block = document.get((*self._layer, "name"), "day")
        for box, name in zip(self._ticks, self._names, strict=False):
            box.setText(_short(box, name).replace("&", "&&"))
            box.setAccessibleName(f"{name} is hard to change, and is set once for each {block}")
            box.setChecked(name in hard)

    def _add_tick(self, k: int) -> None:
        box = QCheckBox()
        box.setObjectName(f"{place_of(self._layer)}.hard.{k + 1}")
        box.clicked.connect(
            lambda is_on: self._edit(
                "Hard to change",
                lambda old: blocks.hardening(old, self._layer, self._names[k], is_on),
            )
        )
        self._grid.addWidget(box, k, 0)
        QWidget.setTabOrder(self._ticks[-1] if self._ticks else self._after, box)
        self._ticks.append(box)


def _add_hard_and_effects(section: Section, edit: Edit, layer: Key, caption: str) -> None:
    def is_there(document: Document) -> bool:
        return document.get(layer) is not None

    def is_random(document: Document) -> bool:
        return is_there(document) and document.get((*layer, "effects")) != "fixed"

    def with_effects(_: Document, effects: str) -> Changes:
        return blocks.with_effects(layer, effects)

    ticks = _HardTicks(edit, layer, section.fields[-1].widget)
    hard = Field.named("Hard to change?", ticks, (*layer, "hard"), ticks.display)
    tip = "A factor that is hard to change is set once for each of these blocks (a split plot)"
    section.add(hard, tip, is_there)
    effects = choice(edit, caption, (*layer, "effects"), _EFFECTS, with_effects)
    tip = "Random blocks are a sample of many. Fixed ones each get a parameter of their own"
    section.add(effects, tip, is_there)
    ratio = line(edit, "Variance ratio", (*layer, "variance_ratio"), notation.number, "1")
    tip = "The variance between blocks, over that between the runs of one. If unsure, leave it at 1"
    section.add(ratio, tip, is_random)


def _read_sizes(typed: str) -> Any:
    return notation.numbers(typed) if {",", ";"} & set(typed) else notation.number(typed)


def _sizes(edit: Edit) -> Field:
    """One field for the most runs in a block, or for the size of each."""

    def changes(document: Document, value: Any) -> Changes:
        return blocks.sized(document, "sizes" if isinstance(value, list) else "max_size", value)

    field = line(edit, "How many runs fit in a day?", _MAX_SIZE, _read_sizes, "", changes)
    widget = field.widget
    assert isinstance(widget, LineEdit)

    def display(document: Document) -> None:
        has_count = document.get(("blocks", "count")) is not None
        widget.setPlaceholderText("an even share" if has_count else "all of them")
        show_unless_typed(widget, document.get(_SIZES, document.get(_MAX_SIZE)), _read_sizes)

    return replace(field, display=display, other_keys=(_SIZES,))


def _daily_centre(edit: Edit) -> Field:
    """It stands for as many centre runs as there are days."""
    box, name = QCheckBox(), "A centre run each day"
    box.clicked.connect(
        lambda is_on: edit(
            name, lambda old: {blocks.CENTRE_RUNS: blocks.days_of(old) if is_on else None}
        )
    )

    def display(document: Document) -> None:
        obstacle = blocks.why_no_daily_centre(document)
        box.setText(f"{name} ({obstacle})" if obstacle else name)
        box.setEnabled(not obstacle and blocks.days_of(document) is not None)
        box.setChecked(blocks.has_daily_centre(document))

    return Field.named(name, box, (*FIRST, "daily_centre"), display)


def _question(edit: Edit, kind: str) -> Field:
    """Yes adds a layer of this kind."""
    words, yes = theme.label(), button("Yes, add", "", f"blocks.add_{kind}", "link")
    yes.clicked.connect(lambda: edit("adding a layer", lambda old: blocks.with_layer(old, kind)))

    def display(document: Document) -> None:
        text = "Do ovens or operators cut across the days?"
        if kind == "nested" and (count := blocks.leading_nested(document)):
            smallest = _short(words, document.get((*LAYERS, count - 1, "name"), "batch"))
            text = f"Are there groups within each {smallest}?"
        elif kind == "nested":
            text = "Are there batches within a day?"
        words.setText(text)
        yes.setAccessibleName(f"{text} Yes")

    return Field(holder(row(words, yes, grows=words)), (*FIRST, kind), display)


def _days(edit: Edit, is_classical: Callable[[], bool]) -> Section:
    def has_blocks(document: Document) -> bool:
        return document.get(FIRST) is not None

    def has_runs(document: Document) -> bool:
        return has_blocks(document) or document.get(("design", "kind")) != "approximate"

    def may_have_centres(document: Document) -> bool:
        """A classical design has its own."""
        return has_blocks(document) and takes_centre_runs(document) and not is_classical()

    def may_be_begun(document: Document) -> bool:
        is_begun = has_blocks(document) and document.get(("design", "existing")) is not None
        return is_begun or bool(document.get(_FILL))

    def has_room(document: Document) -> bool:
        return has_blocks(document) and len(document.get(LAYERS, ())) < MAX_LAYERS

    def with_count(document: Document, count: Any) -> Changes:
        return blocks.sized(document, "count", count)

    section = Section("Days or batches", "blocks", applies=has_runs)
    tip = "The most runs in one day, batch or other block. Or list the size of each: 4, 4, 6"
    section.add(_sizes(edit), tip)
    count = line(edit, "Or how many days?", ("blocks", "count"), notation.number, "", with_count)
    section.add(count, "The number of blocks, which share the runs evenly", is_expert=True)
    tip = (
        "They show drift from day to day, and count among the runs. A factor that is hard to "
        "change would have to stay at its centre all day"
    )
    section.add(_daily_centre(edit), tip, may_have_centres, bare=True)
    fill = tick(edit, "Fill up the day that was begun", _FILL, True)
    fill.widget.setProperty("text", fill.widget.accessibleName())
    tip = "New runs first join those that are done. The days that you give then count theirs too"
    section.add(fill, tip, may_be_begun, bare=True)
    _add_hard_and_effects(section, edit, FIRST, "Days differ")
    for kind, tip in (
        ("nested", "Each belongs to one day, as the trays of one bake do (a nested layer)"),
        ("crossed", "The same ones serve on every day (a crossed layer)"),
    ):
        section.add(_question(edit, kind), tip, has_room, bare=True)
    return section


class _LayerSection(Section):
    """For the further layer k, if there is one."""

    def __init__(self, edit: Edit, k: int) -> None:
        key = self._key = (*LAYERS, k)
        super().__init__("", place_of(key), applies=lambda x: x.get(key) is not None)
        self._remover = button("×", "Remove this layer", f"{place_of(key)}.remove", "link")
        self._remover.clicked.connect(
            lambda: edit("removing a layer", lambda old: blocks.without_layer(old, k))
        )
        self.header.addWidget(self._remover)

        def rename(document: Document, name: str | None) -> Changes:
            return renaming_layer(document, k, name)

        def kind_in(document: Document) -> str:
            return blocks.kind_of(document.get(key, {}))

        def with_kind(document: Document, kind: str) -> Changes:
            old = (*key, kind_in(document))
            return {old: None} | {(*key, kind): document.get(old, 2)}

        name = line(edit, "One is called", (*key, "name"), notation.text, "", rename)
        self.add(name, "The heading of its column in the run sheet")
        kinds = {"nested": "", "crossed": "The same on every day"}
        self._kind = choice(edit, "They are", (*key, "kind"), kinds, with_kind, kind_in)
        self.add(self._kind, "Whether each lies within one block (nested), or meets all (crossed)")
        self.add(_count(edit, key), "They share the runs evenly")
        _add_hard_and_effects(self, edit, key, "They differ")
        self._captions = [field.widget.accessibleName() for field in self.fields]

    def display(self, document: Document) -> None:
        if (layer := document.get(self._key)) is None:
            self.document = document
            return
        k, name = int(self._key[-1]), layer.get("name", "layer")
        parent = _short(self, document.get((*LAYERS, k - 1, "name"), "layer")) if k else "day"
        is_nested = blocks.kind_of(layer) == "nested"
        self.title = f"Within each {parent}" if is_nested else "Across the days"
        self.heading.setText(self.title)
        self._remover.setAccessibleName(f"Remove the layer {name}")
        assert isinstance(self._kind.widget, ComboBox)
        self._kind.widget.setItemText(0, f"New in each {parent}")
        for field, caption in zip(self.fields, self._captions, strict=True):
            field.widget.setAccessibleName(f"{caption} ({name})")
        super().display(document)


def _count(edit: Edit, layer: Key) -> Field:
    """One field for the number of a layer's blocks, whether it is nested or crossed."""

    def key_in(document: Document) -> Key:
        return (*layer, blocks.kind_of(document.get(layer)))

    def changes(document: Document, value: Any) -> Changes:
        return {key_in(document): "" if value is None else value}  # The key says the kind.

    field = line(edit, "How many", (*layer, "nested"), notation.number, "", changes)
    widget = field.widget
    assert isinstance(widget, LineEdit)
    widget.setObjectName(place_of((*layer, "count")))

    def display(document: Document) -> None:
        count = document.get(key_in(document))
        show_unless_typed(widget, None if count == "" else count, notation.number)

    return replace(field, display=display, other_keys=((*layer, "crossed"),))

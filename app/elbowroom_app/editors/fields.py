"""Widgets bound to one key of the document. They ask for changes, and never make them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from elbowroom import Fault
from elbowroom_app.editors import notation
from elbowroom_app.model.blocks import layer_words
from elbowroom_app.model.document import Changes, Document, Key, place_of
from elbowroom_app.widgets import ComboBox


class Edit(Protocol):
    """Changes with one `gesture` are one step. A function is given the document before them all."""

    def __call__(
        self, name: str, changes: Changes | Callable[[Document], Changes], gesture: object = None
    ) -> None: ...


class LineEdit(QLineEdit):
    """`take_cells` gets a paste of several cells, which would otherwise run into one line."""

    take_cells: Callable[[str], None] | None = None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.take_cells is not None and event.matches(QKeySequence.StandardKey.Paste):
            text = QApplication.clipboard().text()
            if {"\t", "\n"} & set(text.strip()):
                self.take_cells(text)
                return
        super().keyPressEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        """A text that is too long shows its start again."""
        super().focusOutEvent(event)
        if event.reason() not in (
            Qt.FocusReason.ActiveWindowFocusReason,
            Qt.FocusReason.PopupFocusReason,
        ):
            self.setCursorPosition(0)


@dataclass(frozen=True)
class Field:
    """`display` puts a document's value in `widget`, whose object name is the key's place.

    It also answers for the faults of any `other_keys` that it sets.
    """

    widget: QWidget
    key: Key
    display: Callable[[Document], None]
    other_keys: tuple[Key, ...] = ()

    @classmethod
    def named(
        cls, name: str, widget: QWidget, key: Key, display: Callable[[Document], None]
    ) -> Field:
        widget.setObjectName(place_of(key))
        widget.setAccessibleName(name)
        return cls(widget, key, display)

    def owns(self, fault: Fault) -> bool:
        return any(
            fault.place == own or fault.place.startswith((f"{own}[", f"{own}.", f"{own},"))
            for own in map(place_of, (self.key, *self.other_keys))
        )

    def mark(self, faults: Sequence[Fault]) -> list[Fault]:
        """Returns those that are its own."""
        own = [fault for fault in faults if self.owns(fault)]
        self.widget.setAccessibleDescription(" ".join(fault.message for fault in own))
        if bool(self.widget.property("fault")) != bool(own):
            self.widget.setProperty("fault", bool(own))
            self.widget.style().polish(self.widget)
        return own


def line(
    edit: Edit,
    name: str,
    key: Key,
    read: notation.Reader,
    hint: str = "",
    changes: Callable[[Document, Any], Changes] | None = None,
) -> Field:
    """A field that touches more than `key` gives its `changes` for the value that was read."""
    widget, change = LineEdit(placeholderText=hint), changes or (lambda _, value: {key: value})
    widget.textEdited.connect(lambda typed: edit(name, lambda old: change(old, read(typed)), key))

    def display(document: Document) -> None:
        show_unless_typed(widget, document.get(key), read)

    return Field.named(name, widget, key, display)


def show_unless_typed(widget: QLineEdit, value: Any, read: notation.Reader) -> None:
    """Leave the text alone if it already means `value`, or the cursor would jump while typing."""
    meant = read(widget.text())
    if meant != value and repr(meant) != repr(value):  # The second test is for NaN.
        widget.setText(notation.written(value))
        widget.setCursorPosition(0)


def lines(edit: Edit, name: str, key: Key, hint: str) -> Field:
    widget = QPlainTextEdit(placeholderText=hint, tabChangesFocus=True)
    widget.textChanged.connect(lambda: edit(name, {key: notation.lines(widget.toPlainText())}, key))

    def display(document: Document) -> None:
        count = min(max(len(document.get(key, ())) + 1, 2), 7)
        widget.setFixedHeight(widget.fontMetrics().lineSpacing() * count + 17)
        if notation.lines(widget.toPlainText()) != document.get(key):
            with QSignalBlocker(widget):
                widget.setPlainText(notation.written(document.get(key), "\n"))

    return Field.named(name, widget, key, display)


def paragraph(edit: Edit, name: str, key: Key, hint: str) -> Field:
    """A list with commas, too long for one line."""
    widget = QPlainTextEdit(placeholderText=hint, tabChangesFocus=True)

    def typed() -> list[str]:
        return notation.texts(widget.toPlainText().replace("\n", ",")) or []

    def display(document: Document) -> None:
        widget.setFixedHeight(widget.fontMetrics().lineSpacing() * 4 + 17)
        if typed() != document.get(key, []):
            with QSignalBlocker(widget):
                widget.setPlainText(notation.written(document.get(key)))

    widget.textChanged.connect(lambda: edit(name, {key: typed()}, key))
    return Field.named(name, widget, key, display)


def tick(edit: Edit, name: str, key: Key, ticked: str | bool) -> Field:
    widget = QCheckBox()
    widget.clicked.connect(lambda is_on: edit(name, {key: ticked if is_on else None}))
    return Field.named(name, widget, key, lambda doc: widget.setChecked(doc.get(key) == ticked))


def choice(
    edit: Edit,
    name: str,
    key: Key,
    options: Mapping[str, str],
    changes: Callable[[Document, str], Changes] | None = None,
    current: Callable[[Document], str] | None = None,
) -> Field:
    """`options` maps values to words; the first is the default.

    A choice that touches more than `key` gives its `changes`, and how to read the `current` one.
    """
    widget, shown, default = ComboBox(), [Document({})], next(iter(options))
    for value, words in options.items():
        widget.addItem(words, value)

    def choose() -> None:
        value = widget.currentData()
        edit(
            name,
            changes(shown[0], value) if changes else {key: None if value == default else value},
        )

    def display(document: Document) -> None:
        shown[0] = document
        with QSignalBlocker(widget):
            value = current(document) if current else document.get(key, default)
            widget.setCurrentIndex(widget.findData(value))

    widget.currentIndexChanged.connect(choose)
    return Field.named(name, widget, key, display)


def per_choice(edit: Edit, name: str, key: Key, overall: str, each: str) -> Field:
    """Whether a rule holds over all the runs, or within `each` block of a layer."""
    field = choice(edit, name, key, {"": overall})
    box = field.widget
    assert isinstance(box, ComboBox)

    def display(document: Document) -> None:
        layers = layer_words(document)
        if stated := document.get(key):
            layers.setdefault(stated, stated)
        with QSignalBlocker(box):
            while box.count() > 1:
                box.removeItem(1)
            for layer, words in layers.items():
                box.addItem(f"{each} {words}", layer)
        field.display(document)

    return replace(field, display=display)

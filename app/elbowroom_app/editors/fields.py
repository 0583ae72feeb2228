"""Widgets bound to one key of the document. They ask for changes, and never make them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QPlainTextEdit, QWidget

from elbowroom_app.document import Changes, Document, Key, place_of
from elbowroom_app.editors import notation


class Edit(Protocol):
    def __call__(self, name: str, changes: Changes, typed_in: Key | None = None) -> None: ...


@dataclass(frozen=True)
class Field:
    """`display` puts a document's value in `widget`, whose object name is the key's place."""

    widget: QWidget
    key: Key
    display: Callable[[Document], None]

    @classmethod
    def named(
        cls, name: str, widget: QWidget, key: Key, display: Callable[[Document], None]
    ) -> Field:
        widget.setObjectName(place_of(key))
        widget.setAccessibleName(name)
        return cls(widget, key, display)

    def mark(self, places: list[str]) -> None:
        own = place_of(self.key)
        is_at_fault = any(x == own or x.startswith((f"{own}[", f"{own}.")) for x in places)
        if bool(self.widget.property("fault")) != is_at_fault:
            self.widget.setProperty("fault", is_at_fault)
            self.widget.style().polish(self.widget)


def line(edit: Edit, name: str, key: Key, read: notation.Reader, hint: str = "") -> Field:
    widget = QLineEdit(placeholderText=hint)
    widget.textEdited.connect(lambda typed: edit(name, {key: read(typed)}, key))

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
    widget.setFixedHeight(widget.fontMetrics().lineSpacing() * 3 + 12)
    widget.textChanged.connect(lambda: edit(name, {key: notation.lines(widget.toPlainText())}, key))

    def display(document: Document) -> None:
        if notation.lines(widget.toPlainText()) != document.get(key):
            with QSignalBlocker(widget):
                widget.setPlainText(notation.written(document.get(key), "\n"))

    return Field.named(name, widget, key, display)


def tick(edit: Edit, name: str, key: Key, ticked: str) -> Field:
    widget = QCheckBox()
    widget.clicked.connect(lambda is_on: edit(name, {key: ticked if is_on else None}))
    return Field.named(name, widget, key, lambda doc: widget.setChecked(doc.get(key) == ticked))


class ComboBox(QComboBox):
    """Lets the wheel scroll the form, instead of changing whichever choice passes the pointer."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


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

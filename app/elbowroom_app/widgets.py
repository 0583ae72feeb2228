"""Small widgets and layouts that every part of the window uses."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QStandardItemModel, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QAbstractSlider,
    QAbstractSpinBox,
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPlainTextEdit,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from elbowroom_app import theme

Item = QWidget | QLayout | None
"""None stands for the room that is left."""

_INPUTS = QAbstractItemView, QAbstractSlider, QAbstractSpinBox, QComboBox, QLineEdit, QPlainTextEdit


def row(*items: Item, spacing: int = 6, grows: QWidget | None = None) -> QHBoxLayout:
    layout = QHBoxLayout()
    _fill(layout, items, spacing, grows)
    return layout


def column(*items: Item, spacing: int = 6, grows: QWidget | None = None) -> QVBoxLayout:
    layout = QVBoxLayout()
    _fill(layout, items, spacing, grows)
    return layout


def _fill(layout: QBoxLayout, items: tuple[Item, ...], spacing: int, grows: QWidget | None) -> None:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item, int(item is grows))
    for before, item in pairwise(items):
        if isinstance(before, QLabel) and isinstance(item, _INPUTS) and not item.accessibleName():
            item.setAccessibleName(before.text())  # For a screen reader.


def holder(layout: QLayout, margin: int = 0) -> QWidget:
    widget = QWidget()
    layout.setContentsMargins(margin, margin, margin, margin)
    widget.setLayout(layout)
    return widget


def button(text: str, tip: str, name: str = "", look: str = "") -> QToolButton:
    """The looks are "link", "plain" and "primary"."""
    made = QToolButton()
    made.setText(text)
    made.setToolTip(tip)
    made.setObjectName(name)
    made.setAccessibleName(tip or text)
    made.setProperty("look", look)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return made


def button_for(action: QAction, look: str = "plain") -> QToolButton:
    made = button("", action.iconText(), action.objectName(), look)
    made.setDefaultAction(action)
    made.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return made


class Card(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("card", True)

    def fill(self, layout: QLayout, margin: int = 8) -> None:
        layout.setContentsMargins(margin, margin - 2, margin, margin - 2)
        self.setLayout(layout)


class ComboBox(QComboBox):
    """Lets the wheel scroll the form, instead of changing whichever choice passes the pointer."""

    def __init__(self, name: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(16)

    def offer_only(self, rows: Collection[int]) -> None:
        """The other choices are greyed out."""
        model = self.model()
        assert isinstance(model, QStandardItemModel)
        for k in range(self.count()):
            model.item(k).setEnabled(k in rows)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


Offers = Mapping[str, Callable[[], object]]


class Banner(QFrame):
    """A message that stays until it is closed, with a button for each thing to do about it."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.words, self._offers = theme.label(), row()
        self.setAccessibleName(name)  # On the label, it would be read in the place of the words.
        self.closer = button("×", "Close this message")
        self.closer.clicked.connect(self.hide)
        layout = row(self.words, self._offers, self.closer, grows=self.words)
        layout.setContentsMargins(12, 4, 8, 4)
        self.setLayout(layout)
        self.hide()

    def say(self, text: str, role: str = "notice", offers: Offers | None = None) -> None:
        """Empty `text` hides the banner."""
        for old in self.findChildren(QToolButton):
            if old is not self.closer:
                old.setParent(None)
                old.deleteLater()
        for words, act in (offers or {}).items():
            offer = button(words, words, words, "plain")
            offer.clicked.connect(self.hide)
            offer.clicked.connect(lambda _=False, act=act: act())
            self._offers.addWidget(offer)
        self.words.setText(text)
        self.setProperty("role", role)
        self.style().polish(self)
        self.setVisible(bool(text))

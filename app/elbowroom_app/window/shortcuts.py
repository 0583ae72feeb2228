"""Lets the menus' shortcuts through while the cursor is in a text field."""

from __future__ import annotations

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit, QPlainTextEdit, QWidget


class Shortcuts(QObject):
    """A field would take Ctrl+Z for its own undo, and on X11 Ctrl+E and Ctrl+D for editing."""

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._watch)

    def _watch(self, _: QWidget | None, field: QWidget | None) -> None:
        is_text = isinstance(field, QLineEdit | QPlainTextEdit | QAbstractSpinBox)
        if field is not None and is_text and field.window() is self._window:
            field.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ShortcutOverride or not isinstance(event, QKeyEvent):
            return False
        keys, actions = QKeySequence(event.keyCombination()), self._window.findChildren(QAction)
        is_command = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        return bool(is_command) and any(x.isEnabled() and keys in x.shortcuts() for x in actions)

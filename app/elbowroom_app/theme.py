"""The light and dark themes.

Read colours from `theme.now` when drawing. What keeps a colour, as a chart's items do, sets it in a
function given to `follow`.
"""

from __future__ import annotations

import html
from collections.abc import Callable
from string import Template

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication, QLabel

from elbowroom.figures.palette import DARK, LIGHT
from elbowroom_resources import ICON

_ICONS, _ICON_GREY = ICON.with_name("icons"), "#8591a0"


now = LIGHT


class _News(QObject):
    changed = Signal()


class _Follower(QObject):
    """Dies with its parent, and its connection with it."""

    def __init__(self, owner: QObject, restyle: Callable[[], object]) -> None:
        super().__init__(owner)
        self._restyle = restyle
        _news.changed.connect(self.call)

    def call(self) -> None:
        self._restyle()


_news = _News()


def follow(owner: QObject, restyle: Callable[[], object]) -> None:
    """Call `restyle` now, and after each change of theme for as long as `owner` lives."""
    _Follower(owner, restyle).call()


def apply(application: QApplication, name: str = "light") -> None:
    """`name` is "light", "dark" or "system"."""
    global now
    hints, schemes = application.styleHints(), Qt.ColorScheme
    hints.setColorScheme({"light": schemes.Light, "dark": schemes.Dark}.get(name, schemes.Unknown))
    is_dark = name == "dark" or (name != "light" and hints.colorScheme() == schemes.Dark)
    now = DARK if is_dark else LIGHT
    if not application.styleSheet():
        application.setStyle("Fusion")
    style = Template(ICON.with_name("style.qss").read_text(encoding="utf-8"))
    application.setPalette(_palette())
    application.setStyleSheet(style.safe_substitute(now._asdict(), icons=_ICONS.as_posix()))
    _news.changed.emit()


def _palette() -> QPalette:
    palette, role = QPalette(QColor(now.hover), QColor(now.paper)), QPalette.ColorRole
    texts = role.WindowText, role.Text, role.ButtonText, role.HighlightedText
    for colour, roles in (
        (now.ink, texts),
        (now.paper, (role.Base, role.Window)),
        (now.ground, (role.AlternateBase,)),
        (now.chosen, (role.Highlight,)),
        (now.blue, (role.Link, role.Accent)),
        (_ICON_GREY, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, each, tint(now.muted, 0.55))
    return palette


def tint(colour: str, opacity: float) -> QColor:
    tinted = QColor(colour)
    tinted.setAlphaF(opacity)
    return tinted


def icon(name: str, colour: str) -> QIcon:
    drawing, made = (_ICONS / f"{name}.svg").read_text(encoding="utf-8"), QIcon()
    for mode, shade in ((QIcon.Mode.Normal, colour), (QIcon.Mode.Disabled, now.grey)):
        picture = QPixmap(96, 96)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            QSvgRenderer(drawing.replace(_ICON_GREY, shade).encode()).render(painter)
        made.addPixmap(picture, mode)
    return made


def label(text: str = "", role: str = "") -> QLabel:
    """A label that wraps, and never takes a user's text for markup.

    The roles are "title", "verdict", "heading", "muted", "fault" and "notice".
    """
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(True)
    made.setProperty("role", role)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def plain_tip(text: str) -> str:
    """A tooltip that shows a user's text as it is. Qt would guess whether it is markup."""
    return f'<p style="white-space: pre">{html.escape(text)}</p>'


def show_text(target: QLabel, text: str) -> None:
    """Show the label only while it has something to say."""
    target.setText(text)
    target.setVisible(bool(text))

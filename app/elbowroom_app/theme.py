"""The light and dark themes. Plots use Okabe and Ito's hues, which the colour-blind can tell apart.

Read colours from `theme.now` when drawing. What keeps a colour, as a chart's items do, sets it in a
function given to `follow`.
"""

from __future__ import annotations

from collections.abc import Callable
from string import Template
from typing import NamedTuple

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication, QLabel

from elbowroom_resources import ICON

_ICONS, _ICON_GREY = ICON.with_name("icons"), "#8591a0"


class Colours(NamedTuple):
    ink: str
    muted: str
    grey: str
    line: str
    paper: str
    ground: str
    hover: str
    chosen: str
    blue: str
    sky: str
    orange: str
    green: str
    red: str
    purple: str
    fault: str
    fault_ground: str
    notice: str
    notice_ground: str

    @property
    def series(self) -> tuple[str, ...]:
        """For the curves of one chart, in turn."""
        return self.blue, self.red, self.green, self.purple, self.orange, self.sky


LIGHT = Colours(
    *("#1d2733", "#5b6675", "#c3c9d2", "#dfe4ea", "#ffffff", "#f3f5f8", "#edf2f7", "#d5e8f6"),
    *("#0072b2", "#56b4e9", "#e69f00", "#009e73", "#d55e00", "#cc79a7"),
    *("#a3271b", "#fdf0ee", "#6b4a00", "#fff6df"),
)
DARK = Colours(
    *("#e6eaf0", "#a2adbb", "#525c6a", "#363e49", "#222830", "#191e24", "#2d353f", "#27485f"),
    *("#5cb8f0", "#3d8fc4", "#f0b030", "#2cc296", "#f5803a", "#dc92bb"),
    *("#ffb0a6", "#462a29", "#f3d58a", "#3d3520"),
)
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


def show_text(target: QLabel, text: str) -> None:
    """Show the label only while it has something to say."""
    target.setText(text)
    target.setVisible(bool(text))

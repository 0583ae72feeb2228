"""Colours and styles. Plots use Okabe and Ito's colours, which the colour-blind can tell apart."""

from __future__ import annotations

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QLabel, QVBoxLayout, QWidget

INK, MUTED, GREY, PAPER = "#1d2733", "#5b6675", "#c9ced6", "#ffffff"
BLUE, SKY, ORANGE, GREEN, RED = "#0072b2", "#56b4e9", "#e69f00", "#009e73", "#d55e00"

_STYLE = f"""
QMainWindow, QScrollArea, QScrollArea > QWidget > QWidget {{ background: #f4f6f8; }}
QToolBar {{ background: {PAPER}; border: 0; border-bottom: 1px solid #dde2e8; }}
QToolBar {{ padding: 4px; spacing: 6px; }}
QToolBar QToolButton {{ padding: 5px 12px; border-radius: 4px; border: 1px solid transparent; }}
QToolBar QToolButton:hover {{ background: #e9eef3; }}
QToolBar QToolButton:focus {{ border-color: {SKY}; }}
QToolButton::menu-indicator {{ image: none; }}
QToolButton#run {{ background: {BLUE}; color: white; font-weight: 600; padding: 5px 26px; }}
QToolButton#run:disabled {{ background: {GREY}; }}
QFrame[card="true"] {{ background: {PAPER}; border: 1px solid #dde2e8; border-radius: 6px; }}
QLabel[role="heading"] {{ font-weight: 600; color: {INK}; }}
QLabel[role="verdict"] {{ font-size: 16px; font-weight: 600; color: {INK}; }}
QLabel[role="muted"] {{ color: {MUTED}; }}
QLabel[role="fault"] {{ color: #a3271b; background: #fdf0ee; border-radius: 4px; padding: 5px; }}
QLabel[role="notice"] {{ color: #6b4a00; background: #fff6df; border-radius: 4px; padding: 5px; }}
*[fault="true"] {{ border: 1px solid #c0392b; background: #fdf0ee; }}
QSplitter::handle {{ background: #f4f6f8; }}
QTabWidget::pane {{ background: {PAPER}; border: 1px solid #dde2e8; }}
QTableView {{ border: 1px solid #dde2e8; alternate-background-color: #f7f9fb; }}
"""


def apply(application: QApplication) -> None:
    application.setStyle("Fusion")
    application.styleHints().setColorScheme(Qt.ColorScheme.Light)
    application.setStyleSheet(_STYLE)
    pg.setConfigOptions(background=PAPER, foreground=MUTED, antialias=True)


def tint(colour: str, opacity: float) -> QColor:
    tinted = QColor(colour)
    tinted.setAlphaF(opacity)
    return tinted


def label(text: str = "", role: str = "") -> QLabel:
    """A label that wraps, and never takes a user's text for markup."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(True)
    made.setProperty("role", role)
    made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return made


def with_margin(card: QWidget) -> QWidget:
    holder = QWidget()
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(0, 8, 8, 8)
    layout.addWidget(card)
    return holder


def show_text(target: QLabel, text: str) -> None:
    """Show the label only while it has something to say."""
    target.setText(text)
    target.setVisible(bool(text))

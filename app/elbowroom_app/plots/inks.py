"""Pens, brushes and symbols for a mark's inks, in the present theme.

They are cached, since a scatter plot keeps its rendered symbols by the identity of pen and brush.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor, QFont, QPainterPath, QPen, QTransform

from elbowroom.figures.marks import HOLLOW_SYMBOLS, Ink
from elbowroom_app import theme


def _strokes(*lines: tuple[float, float, float, float]) -> QPainterPath:
    path = QPainterPath()
    for x0, y0, x1, y1 in lines:
        path.moveTo(x0, y0)
        path.lineTo(x1, y1)
    return path


_SYMBOLS = {
    "disc": "o",
    "ring": "o",
    "square": "s",
    "diamond": "d",
    "triangle": "t1",
    "cross": _strokes((-0.5, -0.5, 0.5, 0.5), (-0.5, 0.5, 0.5, -0.5)),
    "plus": _strokes((-0.5, 0, 0.5, 0), (0, -0.5, 0, 0.5)),
}


def colour(ink: Ink) -> QColor:
    return theme.tint(getattr(theme.now, ink[0]), ink[1])


def pen(ink: Ink | None, width: float = 1, dashed: bool = False) -> QPen:
    return _pen(None if ink is None else colour(ink).rgba(), width, dashed)


def brush(ink: Ink | None) -> QBrush:
    return _brush(None if ink is None else colour(ink).rgba())


@lru_cache(maxsize=256)
def _pen(rgba: int | None, width: float, dashed: bool) -> QPen:
    if rgba is None:
        return QPen(Qt.PenStyle.NoPen)
    style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
    return pg.mkPen(QColor.fromRgba(rgba), width=width, style=style)


@lru_cache(maxsize=256)
def _brush(rgba: int | None) -> QBrush:
    return QBrush() if rgba is None else QBrush(QColor.fromRgba(rgba))


def dot_style(symbol: str, ink: Ink, has_rim: bool = False) -> dict[str, Any]:
    """Arguments for a ScatterPlotItem."""
    if symbol in HOLLOW_SYMBOLS:
        edge, fill = pen(ink, 2.4 if symbol == "cross" else 1.6), brush(None)
    else:
        edge, fill = pen(("paper", 1) if has_rim else None), brush(ink)
    return {"symbol": _SYMBOLS[symbol], "pen": edge, "brush": fill}


@lru_cache(maxsize=512)
def digits(number: str) -> QPainterPath:
    """A number as a symbol, which fits inside a disc of the same size."""
    path, font = QPainterPath(), QFont()
    font.setPixelSize(40)
    font.setBold(True)
    path.addText(0, 0, font, number)
    box = path.boundingRect()
    scale = min(0.46 / box.height(), 0.8 / box.width())
    return QTransform().scale(scale, scale).translate(*(-box.center()).toTuple()).map(path)

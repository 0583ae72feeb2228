"""Paints marks and legends. The same code serves the screen, PNG and SVG."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPainterPath, QPen, QPolygonF

from elbowroom.arrays import Floats
from elbowroom.figures.marks import Cells, Dots, Ink, Key, Shape, Words, joined
from elbowroom_app import theme
from elbowroom_app.plots.layout import SIGN, Port

_CENTRED = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip
_SPECKS = 120


def colour(ink: Ink) -> QColor:
    return theme.tint(getattr(theme.now, ink[0]), ink[1])


def pen(ink: Ink | None, width: float = 1, dashed: bool = False) -> QPen:
    if ink is None:
        return QPen(Qt.PenStyle.NoPen)
    made = QPen(colour(ink), width, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
    made.setCosmetic(width == 1)  # Hairlines take a path through Qt that is many times as fast.
    return made


def _path(port: Port, lines: Sequence[Floats] | Floats) -> QPainterPath:
    pixels = np.clip(port.pixels(joined(lines)), -1e6, 1e6)
    is_point = np.isfinite(pixels[:, 0])
    if not is_point.any():
        return QPainterPath()
    (x, y), goes_on = pixels[is_point].T, np.roll(is_point, -1)[is_point]
    path: QPainterPath = pg.arrayToQPath(x, y, goes_on, finiteCheck=False)
    return path


def paint_marks(painter: QPainter, port: Port) -> None:
    room = port.panel.margin * 2
    for mark in port.panel.marks:
        painter.save()
        spill = 12 if isinstance(mark, Dots) else 0
        painter.setClipRect(port.rect.adjusted(*[-room - spill] * 2, *[room + spill] * 2))
        if isinstance(mark, Shape):
            _paint_shape(painter, port, mark)
        elif isinstance(mark, Dots):
            paint_dots(painter, port.pixels(mark.places), mark)
        elif isinstance(mark, Words):
            _paint_words(painter, port, mark)
        else:
            _paint_cells(painter, port, mark)
        painter.restore()


def _paint_shape(painter: QPainter, port: Port, shape: Shape) -> None:
    if shape.within is not None:
        painter.setClipPath(_path(port, [shape.within]), Qt.ClipOperation.IntersectClip)
    painter.setPen(pen(shape.stroke, shape.width, shape.dashed))
    painter.setBrush(colour(shape.fill) if shape.fill else QBrush())
    painter.drawPath(_path(port, shape.lines))


def paint_dots(painter: QPainter, pixels: Floats, dots: Dots) -> None:
    sizes, ink = np.broadcast_to(dots.sizes, len(pixels)), colour(dots.ink)
    is_speck = sizes < 3.5
    if is_speck.sum() > _SPECKS:  # Too small to look round, and too many to draw one by one.
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        for x, y, size in np.column_stack([pixels, sizes])[is_speck].tolist():
            painter.fillRect(QRectF(x - size / 2, y - size / 2, size, size), ink)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        pixels, sizes = pixels[~is_speck], sizes[~is_speck]
    is_hollow = dots.symbol in ("ring", "cross")
    rim = ("paper", 1.0) if len(pixels) < 300 and sizes.min(initial=9) > 4 else None
    painter.setPen(pen(dots.ink, 1.6 + (dots.symbol == "cross")) if is_hollow else pen(rim))
    painter.setBrush(QBrush() if is_hollow else ink)
    for x, y, r in np.column_stack([pixels, sizes / 2]).tolist():
        if dots.symbol == "square":
            painter.drawRect(QRectF(x - r, y - r, 2 * r, 2 * r))
        elif dots.symbol == "diamond":
            r *= 0.8
            tips = (x - r, y), (x, y - r), (x + r, y), (x, y + r)
            painter.drawPolygon(QPolygonF([QPointF(*tip) for tip in tips]))
        elif dots.symbol == "cross":
            painter.drawLine(QPointF(x - r, y - r), QPointF(x + r, y + r))
            painter.drawLine(QPointF(x - r, y + r), QPointF(x + r, y - r))
        else:
            painter.drawEllipse(QPointF(x, y), r, r)
    if dots.counts is not None and len(dots.counts) == len(pixels):
        painter.setPen(pen(("paper", 1)))
        for (x, y), count, size in zip(pixels.tolist(), dots.counts, sizes, strict=True):
            if count > 1 and size > 15:
                painter.drawText(QRectF(x, y, 0, 0), _CENTRED, f"{count:.0f}")


def _paint_words(painter: QPainter, port: Port, words: Words) -> None:
    metrics = painter.fontMetrics()
    text = metrics.elidedText(words.text, Qt.TextElideMode.ElideRight, int(port.rect.width() / 2))
    pixel = port.pixels(words.place)
    half = np.array([metrics.horizontalAdvance(text) + 4, metrics.height() - 2]) / 2
    if words.gap:
        heading = np.array(words.towards) * [1, -1] / max(np.hypot(*words.towards), 1e-12)
        pixel = pixel + heading * words.gap + half * np.clip(1.5 * heading, -1, 1)
    box = QRectF(*(pixel - half), *(2 * half))
    if words.gap:
        painter.setClipping(False)
        box.moveLeft(min(max(box.left(), 0), 2 * port.rect.center().x() - box.width()))
    else:
        painter.fillRect(box, colour(("paper", 0.75)))
    painter.setPen(pen((words.colour, 1)))
    painter.drawText(box, _CENTRED, text)


def _paint_cells(painter: QPainter, port: Port, cells: Cells) -> None:
    pixels = np.ascontiguousarray(cells.marked.T[::-1] * np.uint32(colour(cells.ink).rgba()))
    height, width = pixels.shape
    image = QImage(pixels.data, width, height, QImage.Format.Format_ARGB32).copy()
    (left, bottom), (right, top) = port.pixels(cells.corners)
    painter.drawImage(QRectF(left, top, right - left, bottom - top), image)


def paint_key(painter: QPainter, key: Key, corner: QPointF) -> None:
    height = painter.fontMetrics().height()
    x, y = corner.x(), corner.y() + height / 2
    if key.sign in ("patch", "ramp"):
        shades = [0.2, 0.55, 1] if key.sign == "ramp" else [1]
        for k, shade in enumerate(shades):
            step = 15 / len(shades)
            ink = key.ink[0], key.ink[1] * shade
            painter.fillRect(QRectF(x + k * step, y - 5, step, 10), colour(ink))
    elif key.sign in ("line", "dash"):
        painter.setPen(pen(key.ink, 1.3, key.sign == "dash"))
        painter.drawLine(QPointF(x, y), QPointF(x + 15, y))
    elif key.sign:
        place, size = np.array([[x + 9, y]]), {"square": 7, "diamond": 16}.get(key.sign, 10)
        paint_dots(painter, place, Dots(place, size, key.ink, key.sign))
    painter.setPen(pen(("muted", 1)))
    words = key.words if key.sign else f"({key.words})"
    painter.drawText(
        QPointF(x + SIGN * bool(key.sign), corner.y() + painter.fontMetrics().ascent()), words
    )

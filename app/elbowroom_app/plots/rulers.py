"""Paints what stands around a panel: its axes, its title and its projection histograms."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPainter

from elbowroom.figures.frame import Histogram
from elbowroom.figures.scale import Scale
from elbowroom_app.plots.layout import STRIP, WIDEST_TICK, Port, tick_width
from elbowroom_app.plots.painting import colour, pen

_ALIGN = Qt.AlignmentFlag


def paint_rulers(painter: QPainter, port: Port) -> None:
    panel, rect, line = port.panel, port.rect, painter.fontMetrics().height()
    if panel.across is not None:
        _paint_across(painter, port, panel.across)
    if panel.up is not None:
        _paint_up(painter, port, panel.up)
    for side, histogram in enumerate((panel.above, panel.beside)):
        if histogram is not None:
            _paint_histogram(painter, port, histogram, side)
    if panel.title:
        top = rect.top() - line - 2 - STRIP * (panel.above is not None) - panel.margin
        _write(painter, QRectF(rect.left() - 24, top, rect.width() + 48, line), panel.title, "ink")


def _write(
    painter: QPainter,
    box: QRectF,
    text: str,
    ink: str,
    side: Qt.AlignmentFlag = _ALIGN.AlignHCenter,
) -> None:
    painter.setPen(pen((ink, 1)))
    text = QFontMetricsF(painter.font()).elidedText(
        text, Qt.TextElideMode.ElideMiddle, box.width() + 1
    )
    painter.drawText(box, side | _ALIGN.AlignVCenter | Qt.TextFlag.TextDontClip, text)


def _paint_across(painter: QPainter, port: Port, scale: Scale) -> None:
    rect, metrics = port.rect, QFontMetricsF(painter.font())
    start, end = port.limits[:, 0]
    widest = tick_width([text for _, text in scale.ticks(start, end)], metrics)
    most = int(rect.width() / 34 if scale.names else min(rect.width() / (widest + 34), 10))
    y, line = rect.bottom() + 0.5, metrics.height()
    painter.setPen(pen(("grey", 1)))
    painter.drawLine(QPointF(rect.left(), y), QPointF(rect.right(), y))
    ticks, free = scale.ticks(start, end, most), -np.inf
    places = [round(port.pixels(np.array([place, 0]))[0]) + 0.5 for place, _ in ticks]
    room = np.diff(places).min(initial=WIDEST_TICK + 6) - 6 if scale.names else 2 * WIDEST_TICK
    spill = 2 if port.panel.cell else 12
    for x, (_, text) in zip(places, ticks, strict=True):
        painter.setPen(pen(("grey", 1)))
        painter.drawLine(QPointF(x, y), QPointF(x, y + 4))
        width = min(metrics.horizontalAdvance(text), room, rect.width())
        left = np.clip(x - width / 2, rect.left() - spill, rect.right() + spill - width)
        if left >= free:
            _write(painter, QRectF(left, y + 5, width, line), text, "muted")
            free = left + width + 3
    _write(
        painter, QRectF(rect.left() - 2, y + line + 7, rect.width() + 4, line), scale.caption, "ink"
    )


def _paint_up(painter: QPainter, port: Port, scale: Scale) -> None:
    rect, metrics = port.rect, QFontMetricsF(painter.font())
    x, line = rect.left() - 0.5, metrics.height()
    most = int(
        min(rect.height() / (line * (1.2 if scale.names else 2.6)), 8 + 20 * bool(scale.names))
    )
    ticks = scale.ticks(port.limits[0, 1], port.limits[1, 1], most)
    painter.setPen(pen(("grey", 1)))
    painter.drawLine(QPointF(x, rect.top()), QPointF(x, rect.bottom()))
    for place, text in ticks:
        y = round(port.pixels(np.array([0, place]))[1]) + 0.5
        painter.setPen(pen(("grey", 1)))
        painter.drawLine(QPointF(x - 4, y), QPointF(x, y))
        box = QRectF(x - 7 - WIDEST_TICK, y - line / 2, WIDEST_TICK, line)
        _write(painter, box, text, "muted", _ALIGN.AlignRight)
    left = x - 12 - line - tick_width([text for _, text in ticks], metrics)
    painter.save()
    painter.translate(0 if port.panel.cell else max(left, 0), rect.bottom())
    painter.rotate(-90)
    _write(
        painter,
        QRectF(-2, 4 * bool(port.panel.cell), rect.height() + 4, line),
        scale.caption,
        "ink",
    )
    painter.restore()


def _paint_histogram(painter: QPainter, port: Port, histogram: Histogram, side: int) -> None:
    """The tallest bar is labelled, which gives the scale."""
    rect, (edges, heights) = port.rect, histogram
    ends = port.pixels(np.column_stack([edges, edges]))[:, side]
    ends = np.clip(ends, *((rect.top(), rect.bottom()) if side else (rect.left(), rect.right())))
    tallest, depth = int(heights.argmax()), STRIP - 6
    for k, height in enumerate(heights):
        start, width = min(ends[k : k + 2]) + 0.5, abs(ends[k + 1] - ends[k]) - 1
        length = depth * height / (heights[tallest] or 1)
        bar = QRectF(start, rect.top() - 3 - length, width, length)
        bar = QRectF(rect.right() + 3, start, length, width) if side else bar
        if width > 0:
            painter.fillRect(bar, colour(("sky", 0.65)))
        text = f"{height:.0f}" if heights.dtype.kind == "i" else f"{height:.2f}"
        room = painter.fontMetrics().horizontalAdvance(text)
        if k == tallest and room <= bar.width() + 1 and bar.height() > 10:
            _write(painter, bar, text, "ink")

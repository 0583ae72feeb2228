"""Where a figure's panels and legend stand in a widget."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QFontMetricsF

from elbowroom.arrays import Floats
from elbowroom.figures.marks import Key, Panel

STRIP = 34
"""The depth of a histogram beside a panel."""

WIDEST_TICK = 90
SIGN = 20
_GAP = 6


class Port(NamedTuple):
    """A panel whose plane, from `limits[0]` to `limits[1]`, fills `rect`."""

    panel: Panel
    rect: QRectF
    limits: Floats

    def pixels(self, places: Floats) -> Floats:
        share, rect = (places - self.limits[0]) / (self.limits[1] - self.limits[0]), self.rect
        return share * [rect.width(), -rect.height()] + [rect.left(), rect.bottom()]

    def place(self, pixel: QPointF) -> Floats:
        offset = np.array([pixel.x() - self.rect.left(), self.rect.bottom() - pixel.y()])
        share = offset / [self.rect.width(), self.rect.height()]
        return self.limits[0] + share * (self.limits[1] - self.limits[0])


def tick_width(texts: Sequence[str], metrics: QFontMetricsF) -> float:
    return min(max(map(metrics.horizontalAdvance, texts), default=0), WIDEST_TICK)


def legend_places(keys: Sequence[Key], area: QRectF, metrics: QFontMetricsF) -> list[QPointF]:
    """The top left of each key, in centred lines at the foot of `area`."""
    lines: list[list[float]] = [[]]
    for key in keys:
        width = SIGN * bool(key.sign) + metrics.horizontalAdvance(key.words) + 14
        lines += [[]] * (bool(lines[-1]) and sum(lines[-1]) + width > area.width())
        lines[-1].append(width)
    step, places = metrics.height() + 3, []
    for k, widths in enumerate(lines):
        left = max(area.center().x() - sum(widths) / 2 + 7, area.left())
        top = area.bottom() - step * (len(lines) - k)
        places += [QPointF(left + sum(widths[:n]), top) for n in range(len(widths))]
    return places


def ports_of(
    panels: Sequence[Panel], area: QRectF, metrics: QFontMetricsF, zoom: Floats | None
) -> list[Port]:
    if not panels:
        return []
    margins = np.array([_margins(panel, metrics) for panel in panels])
    if panels[0].cell is None:
        taken = margins.max(axis=0).reshape(2, 2).sum(axis=0)
        wanted = min(max(panels[0].aspect or 0.8, 0.4), 2.5)

        def size(count: int) -> float:
            tall = area.height() / math.ceil(len(panels) / count) - taken[1]
            return float(min(area.width() / count - taken[0], tall / wanted))

        across = max(range(1, len(panels) + 1), key=size)
        cells = np.array([divmod(k, across) for k in range(len(panels))])
    else:
        cells = np.array([panel.cell for panel in panels])
    lefts, width = _shared(cells[:, 1], margins[:, 0], margins[:, 2], area.width())
    tops, height = _shared(cells[:, 0], margins[:, 1], margins[:, 3], area.height())
    ports = []
    for panel, left, top in zip(panels, lefts, tops, strict=True):
        rect = QRectF(area.left() + left, area.top() + top, width, height)
        if panel.aspect is not None:
            wide, tall = panel.limits[1] - panel.limits[0]
            ratio = min(max(panel.aspect * tall / wide, 0.05), 20)  # A sliver would show nothing.
            centre, fitted = rect.center(), min(width, height / ratio)
            rect = QRectF(0, 0, fitted, fitted * ratio)
            rect.moveCenter(centre)
        ports.append(Port(panel, QRectF(rect.toRect()), panel.limits if zoom is None else zoom))
    return ports


def _margins(panel: Panel, metrics: QFontMetricsF) -> Floats:
    """Left, top, right and bottom."""
    line, left = metrics.height(), 0.0
    if panel.up is not None:
        left = tick_width([text for _, text in panel.up.ticks(most=8)], metrics) + line + 14
    top = (line + 2) * bool(panel.title) + STRIP * (panel.above is not None)
    right = STRIP + 8 if panel.beside is not None else 8 * (panel.cell is None)
    bottom = (2 * line + 9) * (panel.across is not None)
    return np.array([left, top, right, bottom]) + panel.margin + _GAP / 2


def _shared(tracks: Floats, before: Floats, after: Floats, room: float) -> tuple[Floats, float]:
    """Where each panel starts, and the one size that all have, along rows or along columns."""
    count = int(tracks.max()) + 1
    leads, trails = (
        np.array([side[tracks == k].max() for k in range(count)]) for side in (before, after)
    )
    size = max((room - leads.sum() - trails.sum()) / count, 8)
    return (np.cumsum(leads + trails + size) - trails - size)[tracks], size

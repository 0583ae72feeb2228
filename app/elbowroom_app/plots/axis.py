"""pyqtgraph's axis, reading a panel's plane in the units of a `Scale`."""

from __future__ import annotations

import html
import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetrics

from elbowroom.arrays import Floats
from elbowroom.figures.scale import Scale
from elbowroom_app import theme

_WIDEST_LABEL = 250
_USUAL_LENGTH = 500

Levels = list[tuple[float | None, list[float]]]


class ScaleAxis(pg.AxisItem):  # type: ignore[misc]
    """Its range is in the scale's values, or in their logarithms."""

    def __init__(self, side: str, box: Any) -> None:
        self._scale, self._look, self._box = Scale(), tuple[object, ...](), box
        self._is_crowded, self._limits, self._widest = False, np.array([0.0, 1]), 0
        super().__init__(side, maxTickLength=4)
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=0, hideOverlappingLabels=22, autoExpandTextSpace=False)
        self.setTickDensity(1.3)
        self.setZValue(-1000)  # Its grid lies under the marks.
        self.setParentItem(box.parentItem())
        self.linkToView(box)

    def display(
        self, scale: Scale, limits: Floats, has_grid: bool, font: QFont, is_crowded: bool
    ) -> None:
        """`limits` are the ends of the whole panel.

        An axis that `is_crowded` has another right beside it, so its labels may not jut out.
        """
        look, self._limits = (scale, has_grid, font, is_crowded, theme.now), limits
        if look == self._look:
            return
        self._scale, self._look, metrics = scale, look, QFontMetrics(font)
        self._is_crowded, self._widest = is_crowded, 0
        self.setPen(theme.now.grey)
        self.setTickPen(theme.now.line if has_grid else theme.now.grey)
        self.setTextPen(theme.now.muted)
        self.setLabel(html.escape(scale.caption), color=theme.now.ink)
        self.setGrid(255 if has_grid else False)
        self.setStyle(tickFont=font, hideOverlappingLabels=5 if is_crowded else 22)
        labels = [
            (
                float(self._along(x)),
                metrics.elidedText(text, Qt.TextElideMode.ElideRight, _WIDEST_LABEL),
            )
            for x, text in scale.labels
        ]
        self.setTicks([labels] if labels else None)
        self.linkedViewChanged(self._box)

    def linkedViewChanged(self, view: Any, newRange: Any = None) -> None:
        ends = view.viewRange()[self.orientation == "left"]
        self.setRange(*self._along(ends))
        if self._look:
            self._reserve_room()

    def _along(self, places: Any) -> Any:
        values = self._scale.values(places)
        return np.log10(values) if self._scale.is_log else values

    def _reserve_room(self) -> None:
        """Left to itself, the axis finds its size only as it paints, and the plot then jumps."""
        metrics = QFontMetrics(self.style["tickFont"])
        room = 8 + (metrics.height() + 2 if self._scale.caption else 0)
        if self.orientation == "bottom":
            if self.fixedHeight != room + metrics.height():
                self.setHeight(room + metrics.height())
            return
        if self._tickLevels:
            texts = [text for _, text in self._tickLevels[0]]
        else:
            low, high = np.clip(self.range, *self._along(self._limits))
            levels = self.tickValues(low, high, _USUAL_LENGTH)
            texts = [text for step, at in levels for text in self.tickStrings(at, 1, step)]
        needed = max(map(metrics.horizontalAdvance, texts), default=0)
        if needed > self._widest:  # A digit to spare keeps the plot still as it is zoomed.
            is_fixed = self._is_crowded or self._scale.labels
            self._widest = needed + (0 if is_fixed else metrics.horizontalAdvance(".0"))
        room += 4 + self._widest
        if self.fixedWidth != room:
            self.setWidth(room)

    def tickValues(self, minVal: float, maxVal: float, size: float) -> Levels:
        if not self._scale.is_log:
            levels = super().tickValues(minVal, maxVal, size)
            if self._is_crowded:  # A label beyond the factor's range would run into the next axis.
                is_plain = (self._scale.low, self._scale.high) == (0, 1)  # Its places are values.
                ends = self._limits if is_plain else np.array([-1e-9, 1 + 1e-9])
                low, high = self._scale.values(ends)
                return [(step, [x for x in at if low <= x <= high]) for step, at in levels]
            if self._scale.whole:
                return [(step, [x for x in at if abs(x - round(x)) < 1e-9]) for step, at in levels]
            return levels
        if maxVal - minVal < 1:  # There may be no power of ten in sight.
            levels = super().tickValues(10**minVal, 10**maxVal, size)
            return [(None, np.log10(at).tolist()) for _, at in levels]
        powers = list(range(math.ceil(minVal), math.floor(maxVal) + 1))
        return self.logTickValues(minVal, maxVal, size, [(1, powers)])

    def tickStrings(self, values: list[float], scale: float, spacing: float | None) -> list[str]:
        if self._scale.is_log or spacing is None:
            return [self._scale.text(float(f"{10**x:.9g}")) for x in values]
        return [self._scale.text(round(x / spacing) * spacing) for x in values]

    def generateDrawSpecs(self, painter: Any) -> Any:
        """pyqtgraph would print its first level of labels even on top of each other."""
        if (specs := super().generateDrawSpecs(painter)) is None:
            return None
        line, ticks, texts = specs
        kept: list[Any] = []
        for text in texts:
            room = text[0].adjusted(-4, 0, 4, 0)
            if not any(room.intersects(other[0]) for other in kept):
                kept.append(text)
        return line, ticks, kept

"""The words around a figure's panels: titles, notes and the legend."""

from __future__ import annotations

import html
import math
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QFont, QFontMetrics, QLinearGradient
from PySide6.QtWidgets import QGraphicsSimpleTextItem, QGraphicsWidget

from elbowroom.figures.marks import Key
from elbowroom_app import theme
from elbowroom_app.plots import inks

_SAMPLE_WIDTH = 48  # With the room on both sides.
_MOST_KEPT = 4


class Caption(QGraphicsWidget):
    """One centred line of plain text. Unlike a LabelItem, it never widens the plot."""

    def __init__(self, parent: QGraphicsWidget, colour: str = "ink", is_bold: bool = False) -> None:
        super().__init__(parent)
        self.text, self._colour, self._words = "", colour, QGraphicsSimpleTextItem(self)
        self._gap, self._shown = 0, tuple[object, ...]()
        font = QFont()
        font.setBold(is_bold)
        self._words.setFont(font)
        self.geometryChanged.connect(self._place)
        self.display("")

    def display(self, text: str, gap: int = 0) -> None:
        """`gap` is room above it."""
        if (asked := (text, gap, theme.now)) == self._shown:
            return
        self.text, self._gap, self._shown = text, gap, asked
        height = gap + QFontMetrics(self._words.font()).height() + 3 if text else 0
        self._words.setBrush(inks.brush((self._colour, 1)))
        self.setMinimumHeight(height)
        self.setMaximumHeight(height)
        self._place()

    def _place(self) -> None:
        metrics, width = QFontMetrics(self._words.font()), self.size().width()
        shown = metrics.elidedText(self.text, Qt.TextElideMode.ElideRight, int(width) + 30)
        self._words.setText(shown)
        self._words.setPos(round((width - metrics.horizontalAdvance(shown)) / 2), self._gap)
        self._words.setToolTip("" if shown == self.text else theme.plain_tip(self.text))


class Legend(QGraphicsWidget):
    """Holds pyqtgraph's legend, in as many columns as fit."""

    def __init__(self, parent: QGraphicsWidget) -> None:
        super().__init__(parent)
        self._kept: list[tuple[object, Any]] = []
        self._asked: tuple[object, ...] = ()
        self._legend: Any = None
        self.setMaximumHeight(0)
        self.geometryChanged.connect(self._place)

    def display(self, keys: Sequence[Key], width: float, keeps_height: bool) -> None:
        if (asked := (keys, width, keeps_height, theme.now)) == self._asked:
            return
        self._asked, metrics = asked, QFontMetrics(QFont())
        widths = [_SAMPLE_WIDTH + metrics.horizontalAdvance(key.label) for key in keys]
        columns = next(
            (
                n
                for n in range(len(keys), 0, -1)
                if sum(max(widths[k::n]) for k in range(n)) <= width
            ),
            1,
        )
        look = [key._replace(words="", meaning="") for key in keys], columns, theme.now
        if not self._kept or look != self._kept[-1][0]:
            self._change(look, keys, columns)
        for (_, label), key in zip(self._legend.items, keys, strict=True):
            text = f"{html.escape(key.label)}&nbsp;&nbsp;&nbsp;"
            if label.text != text:
                label.item.document().setDocumentMargin(1)
                label.setText(text)
        self._legend.layout.activate()
        self._legend.adjustSize()
        if not keeps_height:
            height = math.ceil(self._legend.geometry().height()) if keys else 0
            self.setMinimumHeight(height)
            self.setMaximumHeight(height)
        self._place()

    def _change(self, look: object, keys: Sequence[Key], columns: int) -> None:
        """A legend is slow to make, and each Run brings back the last few."""
        if self._legend is not None:
            self._legend.hide()
        looks = [kept for kept, _ in self._kept]
        if look in looks:
            self._legend = self._kept.pop(looks.index(look))[1]
            self._legend.show()
        else:
            self._build(keys, columns)
        self._kept.append((look, self._legend))
        if len(self._kept) > _MOST_KEPT:
            self._kept.pop(0)[1].deleteLater()

    def _build(self, keys: Sequence[Key], columns: int) -> None:
        self._legend = pg.LegendItem(
            colCount=columns,
            frame=False,
            horSpacing=6,
            verSpacing=-3,
            labelTextColor=theme.now.muted,
            labelTextSize=f"{QFont().pointSizeF()}pt",
        )
        self._legend.layout.setContentsMargins(0, 2, 0, 0)
        self._legend.setParentItem(self)
        self._legend.setEnabled(False)  # A click would hide the sample, and not the marks.
        for key in keys:
            self._legend.addItem(_sample(key), "")

    def _place(self) -> None:
        if self._legend is not None:
            spare = self.size().width() - self._legend.geometry().width()
            self._legend.setPos(max(round(spare / 2), 0), 0)


def _sample(key: Key) -> Any:
    """An item that looks like the key's marks."""
    if key.sign in ("line", "dash"):
        return pg.PlotCurveItem(pen=inks.pen(key.ink, 1.5, key.sign == "dash"))
    if key.sign not in ("patch", "ramp"):
        return pg.ScatterPlotItem(size=key.size, **inks.dot_style(key.sign, key.ink))
    style = inks.dot_style("square", key.ink)
    if key.sign == "ramp":
        ramp = QLinearGradient(-0.5, 0, 0.5, 0)
        ramp.setStops([(0, inks.colour((key.ink[0], 0.05))), (1, inks.colour(key.ink))])
        style["brush"] = QBrush(ramp)
    return pg.ScatterPlotItem(size=13, **style)

"""What all plots share: their look, their axes in the user's units, and paths."""

from __future__ import annotations

import html
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QBrush, QColor, QPainterPath
from PySide6.QtWidgets import QGraphicsPathItem

from elbowroom.arrays import Floats
from elbowroom.problem.axes import Axes
from elbowroom_app import theme

pg.setConfigOptions(antialias=True)


def new_plot(name: str, *, zooms: bool = False) -> Any:
    """A chart whose ground, axes, title and legend follow the theme. Its items are the caller's."""
    widget = pg.PlotWidget(enableMenu=False)
    widget.setAccessibleName(name)
    widget.setAntialiasing(True)
    widget.setMouseEnabled(zooms, zooms)
    widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    widget.getPlotItem().setContentsMargins(2, 6, 12, 2)
    if not zooms:
        widget.hideButtons()
    for side in ("left", "bottom"):
        widget.getAxis(side).enableAutoSIPrefix(False)
        widget.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=1, tickLength=4)

    def restyle() -> None:
        item, muted = widget.getPlotItem(), theme.now.muted
        widget.setBackground(theme.now.paper)
        for side in ("left", "bottom"):
            item.getAxis(side).setPen(muted)
            item.getAxis(side).setTextPen(muted)
        item.titleLabel.setText(item.titleLabel.text, color=muted)
        if item.legend is not None:
            item.legend.setBrush(theme.tint(theme.now.paper, 0.85))
            item.legend.setLabelTextColor(theme.now.ink)
            for _, words in item.legend.items:
                words.setText(words.text, color=theme.now.ink)

    theme.follow(widget, restyle)
    return widget


def set_caption(
    plot: Any, side: str, text: str, marks: list[tuple[float, str]] | None = None
) -> None:
    plot.getAxis(side).setTicks([marks] if marks else None)
    plot.setLabel(side, html.escape(text))


def caption_factor(plot: Any, side: str, axes: Axes, k: int, most_marks: int = 10) -> None:
    factor = axes.factors[k]
    named: list[tuple[float, str]] = list(enumerate(factor.categories or ()))
    if axes.is_log[k]:
        low, high = axes.low[k], axes.high[k]
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
        round_values = np.outer(decades, [1, 2, 5] if high <= 100 * low else [1]).ravel()
        values = [x for x in round_values if 0.999 * low <= x <= 1.001 * high]
        named = [(np.log10(x), f"{x:.3g}") for x in (values if len(values) > 1 else (low, high))]
    caption = factor.name + f" ({factor.unit})" * bool(factor.unit)
    set_caption(
        plot, side, caption, named[:: (len(named) - 1) // most_marks + 1] if named else None
    )


def on_axis(axes: Axes, k: int, scaled: Floats) -> Floats:
    """Scaled values of factor k as plotted: in its own units, or their decimal logarithms."""
    low, high = (
        np.log10([axes.low[k], axes.high[k]]) if axes.is_log[k] else (axes.low[k], axes.high[k])
    )
    return np.asarray(low + scaled * (high - low))


def path_through(lines: Iterable[Floats]) -> QPainterPath:
    """One path with a piece for each (n, 2) array."""
    pieces = [line for line in lines if len(line)]
    if not pieces:
        return QPainterPath()
    points = np.vstack(pieces)
    joined = np.ones(len(points), bool)
    joined[np.cumsum([len(line) for line in pieces]) - 1] = False
    path: QPainterPath = pg.arrayToQPath(points[:, 0], points[:, 1], joined)
    return path


def path_item(
    plot: Any, depth: int, line: QColor | str | None, fill: QColor | None = None, **pen: Any
) -> QGraphicsPathItem:
    item = QGraphicsPathItem()
    item.setPen(pg.mkPen(line, **pen) if line else pg.mkPen(None))
    item.setBrush(QBrush(fill) if fill else QBrush())
    item.setZValue(depth)
    plot.addItem(item, ignoreBounds=True)
    return item


def legend_text(entries: Iterable[tuple[str, str, str]]) -> str:
    """Rich text for (sign, colour, words) entries."""
    return "&nbsp;&nbsp; ".join(
        f'<span style="color:{colour}">{sign}</span>' + f" {words}".replace(" ", "&nbsp;")
        for sign, colour, words in entries
    )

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


def new_plot(name: str, *, zooms: bool = False) -> Any:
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
    return widget


def set_caption(plot: Any, side: str, text: str, *, is_log: bool = False) -> None:
    plot.getAxis(side).setLogMode(is_log)
    plot.getAxis(side).setTicks(None)
    plot.setLabel(side, html.escape(text))


def caption_factor(plot: Any, side: str, axes: Axes, k: int) -> None:
    unit, labels = axes.factors[k].unit, axes.factors[k].categories
    set_caption(plot, side, axes.names[k] + f" ({unit})" * bool(unit), is_log=bool(axes.is_log[k]))
    if labels is not None:
        plot.getAxis(side).setTicks([list(enumerate(labels))[:: len(labels) // 12 + 1]])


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

"""What all charts share: their look, which follows the theme, and their captions."""

from __future__ import annotations

import html
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

from elbowroom_app import theme

pg.setConfigOptions(antialias=True)


def new_plot(name: str, *, zooms: bool = False, across: Any = None) -> Any:
    """The colours of its items are the caller's. `across` is an axis of its own."""
    widget = pg.PlotWidget(enableMenu=False, axisItems=across and {"bottom": across})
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
    theme.follow(widget, lambda: restyle(widget))
    return widget


def restyle(plot: Any) -> None:
    plot.setBackground(theme.now.paper)
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen(theme.now.grey)
        plot.getAxis(side).setTextPen(theme.now.muted)
    if (legend := plot.getPlotItem().legend) is not None:
        legend.setBrush(theme.tint(theme.now.paper, 0.85))
        legend.setLabelTextColor(theme.now.ink)
        for _, words in legend.items:
            words.setText(words.text, color=theme.now.ink)


def set_caption(plot: Any, side: str, text: str) -> None:
    plot.setLabel(side, html.escape(text))

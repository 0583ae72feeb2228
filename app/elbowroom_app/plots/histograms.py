"""Each factor's projection histogram."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QScrollArea, QWidget

from elbowroom import Design, Problem
from elbowroom.design import as_scaled
from elbowroom.problem.problem import numerics
from elbowroom_app import theme
from elbowroom_app.plots import canvas

_MOST_ROWS = 20_000


class Histograms(QScrollArea):
    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedHeight(118)
        self.problem: Problem | None = None
        self.bars: list[Any] = []
        self._plots: list[Any] = []
        strip = QWidget()
        self._row = QHBoxLayout(strip)
        self.setWidget(strip)
        self._row.setContentsMargins(0, 0, 0, 0)
        self._row.setSpacing(0)

    def set_problem(self, problem: Problem) -> None:
        self.problem, axes = problem, numerics(problem).axes
        while len(self._plots) < len(axes):
            plot = canvas.new_plot("Projection histogram")
            plot.setMinimumWidth(150)
            plot.getAxis("left").setStyle(maxTickLevel=0, maxTextLevel=0)
            self.bars.append(
                pg.BarGraphItem(x0=[], x1=[], height=[], brush=theme.now.sky, pen=theme.now.paper)
            )
            plot.addItem(self.bars[-1])
            self._plots.append(plot)
            self._row.addWidget(plot, 1)
        for k, plot in enumerate(self._plots):
            plot.setVisible(k < len(axes))
            if k < len(axes):
                canvas.caption_factor(plot, "bottom", axes, k, most_marks=3)
        canvas.set_caption(self._plots[0], "left", "Runs" if problem.kind == "exact" else "Weight")
        self.draw(None)

    def draw(self, design: Design | None) -> None:
        if self.problem is None:
            return
        axes = numerics(self.problem).axes
        points, weights = np.empty((0, len(axes))), None
        if design is not None:
            # Early iterates weigh every candidate. An odd stride samples a grid evenly enough.
            stride = len(design) // _MOST_ROWS | 1
            points = as_scaled(self.problem, Design(design.factors, design.points[::stride]))
            weights = None if design.weights is None else design.weights[::stride] * stride
        for k, levels in enumerate(axes.levels):
            edges = np.linspace(0, 1, _bins(self.problem.runs) + 1)
            if levels is not None and len(levels) <= 25 and np.ptp(np.diff(levels)) < 1e-9:
                edges = (np.arange(len(levels) + 1) - 0.5) / (len(levels) - 1)
            heights = np.histogram(np.clip(points[:, k], 0, 1), edges, weights=weights)[0]
            sides = canvas.on_axis(axes, k, edges)
            self.bars[k].setOpts(x0=sides[:-1], x1=sides[1:], height=heights)
            self._plots[k].setRange(
                xRange=sides[[0, -1]], yRange=(0, heights.max() or 1), padding=0.03
            )


def _bins(runs: int) -> int:
    """If it can, a number that divides the runs, so that an even spread looks even."""
    return next((count for count in (10, 12, 11, 9, 8, 7, 13) if runs % count == 0), 11)

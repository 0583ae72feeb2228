"""The criterion and the efficiency bound over time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QFrame, QHBoxLayout

from elbowroom import Problem
from elbowroom.criteria.table import is_maximised
from elbowroom_app import theme
from elbowroom_app.plots import canvas
from elbowroom_app.task import Sample

_MOST_NINES = 8


class ProgressPlot(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("card", True)
        self.setMinimumHeight(140)
        self._values, self._bounds = (
            canvas.new_plot("Criterion"),
            canvas.new_plot("Efficiency bound"),
        )
        look = {"symbol": "o", "symbolSize": 4, "symbolPen": None}
        self.value = self._values.plot(
            pen=pg.mkPen(theme.now.blue, width=2), symbolBrush=theme.now.blue, **look
        )
        self.bound = self._bounds.plot(
            pen=pg.mkPen(theme.now.green, width=2), symbolBrush=theme.now.green, **look
        )
        self._bounds.setTitle("Efficiency, at least", size="9pt")
        row = QHBoxLayout(self)
        row.setContentsMargins(4, 4, 4, 4)
        for plot in (self._values, self._bounds):
            plot.showGrid(y=True, alpha=0.15)
            canvas.set_caption(plot, "bottom", "Seconds")
            row.addWidget(plot, 1)

    def set_problem(self, problem: Problem) -> None:
        better = "larger" if is_maximised(problem) else "smaller"
        self._values.setTitle(f"{problem.criterion} ({better} is better)", size="9pt")
        self.draw([])

    def draw(self, history: Sequence[Sample]) -> None:
        seconds, values, bounds = np.array(history, float).reshape(-1, 3).T
        known = np.isfinite(values)
        self.value.setData(seconds[known], values[known])
        low, high = (values[known].min(), values[known].max()) if known.any() else (0, 1)
        margin = max(0.08 * (high - low), 1e-4 * abs(high), 1e-300)
        self._values.setYRange(low - margin, high + margin, padding=0)

        # Each step of this scale is one more nine, which tells 0.99 from 0.99999.
        bounded = np.isfinite(bounds)
        nines = -np.log10(np.maximum(1 - bounds[bounded], 10.0**-_MOST_NINES))
        self.bound.setData(seconds[bounded], nines)
        top = max(int(np.ceil(nines.max(initial=0) - 0.05)), 2)
        ticks = [
            (k, f"{100 - 10.0 ** (2 - k):.{max(k - 2, 0)}f}%")
            for k in range(top, -1, -1 - top // 4)
        ]
        self._bounds.getAxis("left").setTicks([ticks])
        self._bounds.setYRange(0, top, padding=0.1)
        self._bounds.setVisible(bool(bounded.any()))
        for plot in (self._values, self._bounds):
            plot.setXRange(0, seconds.max() if len(seconds) else 1, padding=0.03)

"""Below the design: a search's buttons, its charts over time, and the slider that replays it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QAction, QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QSlider

from elbowroom import Problem
from elbowroom.arrays import Floats
from elbowroom.figures.scale import round_values
from elbowroom.problem.problem import numerics
from elbowroom.report.tables import percent
from elbowroom_app import theme
from elbowroom_app.model.frames import Moment
from elbowroom_app.plots import canvas
from elbowroom_app.widgets import Card, button_for, column, holder, row

_MOST_NINES = 8
_MOST_RESTARTS = 60


class _Seconds(pg.AxisItem):  # type: ignore[misc]
    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        return [(1, round_values(0, max(high, 1e-3), max(int(size / 60), 2)).tolist())]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{x:.6g} s" for x in values]


class _Chart:
    """A number over time, with its value at one moment in words above it."""

    def __init__(self, name: str, colour: str) -> None:
        self.plot, self.caption = canvas.new_plot(name, across=_Seconds("bottom")), QLabel()
        self.caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.caption.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.widget = holder(column(self.caption, self.plot, spacing=0))
        self.plot.setMinimumHeight(56)
        self.plot.getAxis("bottom").setStyle(hideOverlappingLabels=False)
        self.plot.getPlotItem().setContentsMargins(0, 6, 14, 0)
        self.curve, self.cursor = pg.PlotCurveItem(), pg.InfiniteLine()
        for item in (self.curve, self.cursor):
            self.plot.addItem(item, ignoreBounds=True)

        def restyle() -> None:
            self.curve.setPen(getattr(theme.now, colour), width=2)
            self.cursor.setPen(theme.now.orange, width=2)

        theme.follow(self.plot, restyle)

    def draw(self, seconds: Floats, values: Floats, ticks: list[tuple[float, str]]) -> None:
        """As steps, over the range of the `ticks`."""
        known = np.isfinite(values)
        self.curve.setData(np.repeat(seconds[known], 2)[1:], np.repeat(values[known], 2)[:-1])
        self.plot.getAxis("left").setTicks([ticks])
        end = max(seconds.max(initial=0), 1e-3) if len(seconds) else 1
        low, high = min(ticks)[0], max(ticks)[0]
        pad = 0.14 * (high - low) or 0.01 * abs(high) or 1
        self.plot.setRange(
            xRange=(-0.05 * end, 1.06 * end), yRange=(low - pad, high + pad), padding=0
        )


class ProgressPanel(Card):
    def __init__(self, run: QAction, *others: QAction) -> None:
        super().__init__()
        self.value = _Chart("The criterion over time", "blue")
        self.bound = _Chart("The efficiency bound over time", "green")
        self.left = _Chart("Candidates left over time", "purple")
        self._charts = self.value, self.bound, self.left
        self.restarts: Any = pg.VTickGroup(yrange=[0, 0.14])
        self.value.plot.addItem(self.restarts, ignoreBounds=True)
        theme.follow(self, lambda: self.restarts.setPen(theme.now.muted))
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setObjectName("replay")
        self.slider.setAccessibleName("Replay the search")
        self.slider.setToolTip("Step through the designs that the search passed")
        self.slider.setMinimumWidth(60)
        self._slider_caption = QLabel("Replay")
        self._slider_caption.setContentsMargins(8, 0, 0, 0)
        self._others = list(map(button_for, others))
        controls = row(
            button_for(run, "primary"),
            *self._others,
            self._slider_caption,
            self.slider,
            spacing=5,
            grows=self.slider,
        )
        self.charts = holder(row(spacing=4))
        for chart in self._charts:
            self.charts.layout().addWidget(chart.widget)  # type: ignore[union-attr]
            chart.widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.charts.setAccessibleName("Progress")
        self._waiting = theme.label("The search is plotted here as it runs.", "muted")
        self._waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = column(controls, spacing=4)
        for widget in (self.charts, self._waiting):
            layout.addWidget(widget, 1)
        self.fill(layout)
        self.setMinimumHeight(140)
        self._drawn: tuple[Sequence[Moment], Moment | None] | None = None

    def resizeEvent(self, event: QResizeEvent) -> None:
        styles, is_narrow = (
            Qt.ToolButtonStyle,
            self.width() < 50 * self.fontMetrics().horizontalAdvance("m"),
        )
        for each in self._others:
            each.setToolButtonStyle(
                styles.ToolButtonIconOnly if is_narrow else styles.ToolButtonTextBesideIcon
            )

    def offer_replay(self, frames: int, at: int | None) -> None:
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, max(frames - 1, 1))
            self.slider.setValue(self.slider.maximum() if at is None else at)
        for widget in (self.slider, self._slider_caption):
            widget.setEnabled(frames > 1)

    def draw(self, problem: Problem | None, moments: Sequence[Moment], at: Moment | None) -> None:
        """The captions tell of the moment `at`, or else of the last."""
        if self._drawn is not None and self._drawn[0] is moments and self._drawn[1] is at:
            return
        self._drawn = moments, at
        self.charts.setVisible(bool(moments))
        self._waiting.setVisible(not moments)
        if problem is None or not moments:
            return
        now = at or moments[-1]
        seconds, values, bounds, restarts, left = np.array(moments, float).T
        for chart in self._charts:
            chart.cursor.setVisible(at is not None)
            chart.cursor.setValue(now.seconds)
        self.value.draw(seconds, values, _ends(values))
        marks = seconds[1:][np.diff(restarts) > 0]
        self.restarts.setXVals(marks[:: len(marks) // _MOST_RESTARTS + 1].tolist())
        better = "↑" if numerics(problem).criterion.maximise else "↓"
        words = [
            f"{problem.criterion} {better}" + ("" if now.value is None else f" {now.value:.6g}")
        ]
        words += [f"{now.restarts:,} restart{'s' * (now.restarts > 1)}"] * bool(now.restarts)
        self.value.caption.setText(" · ".join(words))
        way = "Larger" if numerics(problem).criterion.maximise else "Smaller"
        self.value.widget.setToolTip(f"The criterion. {way} is better. Ticks mark the restarts.")

        self.bound.widget.setVisible(bool(np.isfinite(bounds).any()))
        if np.isfinite(bounds).any():
            # Each step of this scale is one more nine, which tells 0.99 from 0.99999.
            nines = -np.log10(np.maximum(1 - bounds, 10.0**-_MOST_NINES))
            top = max(int(np.ceil(np.nanmax(nines) - 0.05)), 2)
            steps = top, (top + 1) // 2, 0
            ticks = [(k * 1.0, f"{100 - 10.0 ** (2 - k):.{max(k - 2, 0)}f}%") for k in steps]
            self.bound.draw(seconds, nines, ticks)
            sure = "" if now.bound is None else f" ≥ {percent(now.bound)}"
            self.bound.caption.setText(f"Efficiency{sure}")
        self.left.widget.setVisible(bool(np.isfinite(left).any()))
        if np.isfinite(left).any():
            ticks = [
                (float(np.log10(max(n, 1))), f"{n:,.0f}")
                for n in (np.nanmin(left), np.nanmax(left))
            ]
            self.left.draw(seconds, np.log10(np.maximum(left, 1)), ticks)
            self.left.caption.setText("" if now.left is None else f"{now.left:,} candidates left")


def _ends(values: Floats) -> list[tuple[float, str]]:
    """The least and the greatest, with digits enough to differ."""
    known = values[np.isfinite(values)]
    if not len(known):
        return [(0.0, "")]
    low, high = float(known.min()), float(known.max())
    digits = next((n for n in range(3, 8) if f"{low:.{n}g}" != f"{high:.{n}g}"), 0)
    return [(x, f"{x:.{digits}g}") for x in (low, high)] if digits else [(high, f"{high:.4g}")]

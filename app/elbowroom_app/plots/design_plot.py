"""The design on two factors of the user's choice, over its region and its privacy sets."""

from __future__ import annotations

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from elbowroom import Design, Problem
from elbowroom.arrays import Bools, Floats
from elbowroom.design import as_scaled
from elbowroom.geometry.plane import faces_over, outline
from elbowroom.geometry.polytope import Flat
from elbowroom.problem.listed import ListedRegion
from elbowroom.problem.problem import numerics
from elbowroom_app import theme
from elbowroom_app.plots import canvas, layers

_MOST_DOTS = 1500


class DesignPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.problem: Problem | None = None
        self._shown: tuple[Design | None, Floats | None, Bools | None] = (None, None, None)
        self._view: layers.View | None = None
        self._faces: dict[str, Flat] = {}

        self.plot = canvas.new_plot("The design", zooms=True)
        self._region = canvas.path_item(self.plot, 0, None, theme.tint(theme.now.sky, 0.1))
        self._rim = canvas.path_item(self.plot, 6, theme.now.muted, width=1.3)
        self._stems = canvas.path_item(self.plot, 6, theme.now.blue, width=2)
        self.deleted = layers.DeletedCandidates(self.plot)
        self.bands = layers.BlockedBands(self.plot)
        self.diagram = layers.PowerDiagram(self.plot)
        self.dots = pg.ScatterPlotItem(brush=theme.now.blue)
        self.dots.setZValue(10)
        self.plot.addItem(self.dots)
        self.earlier = pg.ScatterPlotItem(size=26, pen=pg.mkPen(theme.now.red, width=2), brush=None)
        self._listed = pg.ScatterPlotItem(size=4, pen=None, brush=theme.now.grey)
        for depth, item in ((9, self.earlier), (2, self._listed)):
            item.setZValue(depth)
            self.plot.addItem(item)
        self._marks: layers.Legend = []
        self._counts: list[pg.TextItem] = []

        self.across, self.up, self.face = QComboBox(), QComboBox(), QComboBox()
        self._chooser, self._face_caption = QWidget(), QLabel("Power diagram on")
        row = QHBoxLayout(self._chooser)
        row.setContentsMargins(8, 6, 8, 0)
        captions = QLabel("Across"), QLabel("Up"), self._face_caption
        for caption, box in zip(captions, (self.across, self.up, self.face), strict=True):
            box.setAccessibleName(caption.text())
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            box.setMinimumWidth(60)
            row.addWidget(caption)
            row.addWidget(box)
        row.addStretch()
        self.across.activated.connect(lambda: self._choose_axes(self.up))
        self.up.activated.connect(lambda: self._choose_axes(self.across))
        self.face.activated.connect(lambda: self.draw(*self._shown))
        self.legend = theme.label(role="muted")
        self.legend.setTextFormat(Qt.TextFormat.RichText)
        self.legend.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 4)
        layout.setSpacing(0)
        layout.addWidget(self._chooser)
        layout.addWidget(self.plot, 1)
        layout.addWidget(self.legend)

    @property
    def pair(self) -> list[int]:
        return [self.across.currentIndex(), self.up.currentIndex()]

    def set_problem(self, problem: Problem) -> None:
        """Show its region, with no design yet."""
        self.problem, self._shown = problem, (None, None, None)
        names = list(numerics(problem).axes.names)
        for first, box in enumerate((self.across, self.up)):
            before = box.currentText()
            box.clear()
            box.addItems(names)
            box.setCurrentIndex(
                names.index(before) if before in names and len(names) > 2 else first
            )
        self._chooser.setVisible(len(names) > 2)
        self._choose_axes(self.up)

    def draw(
        self, design: Design | None, candidates: Floats | None = None, deleted: Bools | None = None
    ) -> None:
        if self.problem is None:
            return
        self._shown, view = (design, candidates, deleted), self._view
        spacing, runs = numerics(self.problem).spacing, np.empty((0, len(self.problem.factors)))
        amounts = np.empty(0)
        if design is not None:
            amounts = np.ones(len(design)) if design.weights is None else design.weights
            kept = np.arange(len(design))
            if design.weights is not None and len(design) > _MOST_DOTS:
                kept = np.argpartition(amounts, -_MOST_DOTS)[-_MOST_DOTS:]
            runs, amounts = (
                as_scaled(self.problem, Design(design.factors, design.points[kept])),
                amounts[kept],
            )
        face = self._faces.get(self.face.currentText())
        legend, sites = self.diagram.draw(view, spacing, face, runs)
        legend += self.bands.draw(view, spacing, runs) + self.deleted.draw(
            view, candidates, deleted
        )
        if view is None:
            self._draw_stems(runs, amounts)
        elif sites is not None:
            self._draw_dots(sites, np.ones(len(sites)))
        else:
            self._draw_dots(view(runs[:, view.pair]), amounts)
        dots = "runs" if self.problem.kind == "exact" else "weights" + ", by area" * bool(view)
        first = ("●", theme.now.blue, dots) if len(runs) else ("■", "#cfe7f6", "the region")
        self.legend.setText(canvas.legend_text([first, *self._marks, *legend]))

    def _choose_axes(self, yielding: QComboBox) -> None:
        """If both choices name one factor, `yielding` takes another."""
        assert self.problem is not None
        known = numerics(self.problem)
        axes, spacing = known.axes, known.spacing
        self._view, self._faces, ring = None, {}, np.empty((0, 2))
        if len(axes) > 1:
            if self.across.currentIndex() == self.up.currentIndex():
                yielding.setCurrentIndex(int(yielding.currentIndex() == 0))
            self._view = layers.View(axes, self.pair)
            ring = self._view(outline(known.region, self._view.pair))
            canvas.caption_factor(self.plot, "left", axes, self._view.pair[1])
        else:
            canvas.set_caption(
                self.plot, "left", "Runs" if self.problem.kind == "exact" else "Weight"
            )
        canvas.caption_factor(self.plot, "bottom", axes, self.across.currentIndex())
        for item in (self._region, self._rim):
            item.setPath(canvas.path_through([ring]))
        self._stems.setVisible(self._view is None)
        rows = (
            known.region.rows
            if isinstance(known.region, ListedRegion)
            else np.empty((0, len(axes)))
        )
        self._marks = []
        for item, points, mark in (
            (self.earlier, known.earlier.scaled, ("○", theme.now.red, "already done")),
            (self._listed, rows[:: len(rows) // 5000 + 1], ("·", theme.now.muted, "candidates")),
        ):
            on_floor = np.column_stack([canvas.on_axis(axes, 0, points[:, 0]), 0 * points[:, 0]])
            item.setData(
                pos=on_floor if self._view is None else self._view(points[:, self._view.pair])
            )
            self._marks += [mark] * bool(len(points))

        self.plot.setAspectLocked(False)
        if self._view is not None:
            pair, (low, high) = self._view.pair, self._view(np.array([[0.0, 0], [1, 1]]))
            if spacing is not None and spacing.rule == "min-distance":
                self._faces = faces_over(known.region, spacing.stretch, pair)
                per_unit = spacing.stretch[pair] / (high - low)
                self.plot.setAspectLocked(True, per_unit[0] / per_unit[1])
            self._frame(low, high)
        self.face.clear()
        self.face.addItems([*self._faces, "no face: show all runs"])
        for widget in (self.face, self._face_caption):
            widget.setVisible(bool(self._faces))
        self.draw(*self._shown)

    def _frame(self, low: Floats, high: Floats) -> None:
        self.plot.setRange(xRange=(low[0], high[0]), yRange=(low[1], high[1]), padding=0.07)

    def _draw_stems(self, runs: Floats, amounts: Floats) -> None:
        assert self.problem is not None
        axes = numerics(self.problem).axes
        spots, totals = _gathered(runs, amounts)
        tops = np.column_stack([canvas.on_axis(axes, 0, spots[:, 0]), totals])
        self._stems.setPath(canvas.path_through(np.stack([tops * [1, 0], tops], axis=1)))
        self.dots.setData(pos=tops, size=10, pen=theme.now.paper)
        self._label_repeats(tops[:0], totals[:0])
        left, right = canvas.on_axis(axes, 0, np.array([0.0, 1]))
        self._frame(np.array([left, 0]), np.array([right, totals.max() if len(totals) else 1]))

    def _draw_dots(self, places: Floats, amounts: Floats) -> None:
        assert self.problem is not None
        spots, totals = _gathered(places, amounts)
        if self.problem.kind == "exact":
            size = 10 if len(spots) < 150 else 6
            self.dots.setData(pos=spots, size=np.where(totals > 1, 21, size), pen=theme.now.paper)
            self._label_repeats(spots[totals > 1], totals[totals > 1])
        else:
            self.dots.setData(
                pos=spots, size=np.maximum(np.round(50 * np.sqrt(totals)), 2), pen=None
            )
            self._label_repeats(spots[:0], totals[:0])

    def _label_repeats(self, spots: Floats, counts: Floats) -> None:
        while len(self._counts) < min(len(spots), 200):
            self._counts.append(pg.TextItem(color=theme.now.paper, anchor=(0.5, 0.5)))
            self._counts[-1].setZValue(11)
            self.plot.addItem(self._counts[-1], ignoreBounds=True)
        for k, item in enumerate(self._counts):
            item.setVisible(k < len(spots))
            if k < len(spots):
                item.setText(f"{counts[k]:.0f}")
                item.setPos(*spots[k])


def _gathered(places: Floats, amounts: Floats) -> tuple[Floats, Floats]:
    """The places that can be told apart on a screen, and the sum of the amounts at each."""
    if not len(places):
        return places, amounts
    pixels = (places / np.maximum(np.ptp(places, axis=0), 1e-300) * 2000).round()
    _, first, same = np.unique(pixels, axis=0, return_index=True, return_inverse=True)
    return places[first], np.bincount(same.ravel(), amounts).astype(float)

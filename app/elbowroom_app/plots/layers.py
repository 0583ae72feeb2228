"""What is drawn under the runs: deleted candidates, blocked bands, and the power diagram."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.geometry.plane import face_diagram
from elbowroom.geometry.polytope import Flat
from elbowroom.problem.axes import Axes
from elbowroom.problem.spacing import Spacing
from elbowroom_app import theme
from elbowroom_app.plots.canvas import on_axis, path_item, path_through

Legend = list[tuple[str, str, str]]

_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 41)).view(float).reshape(-1, 2)


@dataclass(frozen=True)
class View:
    """Two factors as the plot's axes."""

    axes: Axes
    pair: list[int]

    def __call__(self, scaled: Floats) -> Floats:
        """Where points, given by their two scaled coordinates on the last axis, are drawn."""
        columns = [on_axis(self.axes, k, scaled[..., c]) for c, k in enumerate(self.pair)]
        return np.stack(columns, axis=-1)


class DeletedCandidates:
    """A cell is grey if all the candidates behind it have been deleted (thesis figure 2.3)."""

    def __init__(self, plot: Any) -> None:
        self.image = pg.ImageItem(levels=(0, 255))
        self.image.setZValue(1)
        plot.addItem(self.image, ignoreBounds=True)
        self._binned: tuple[Floats, list[int], Ints, Bools] | None = None

    def draw(self, view: View | None, candidates: Floats | None, deleted: Bools | None) -> Legend:
        self.image.hide()
        if view is None or candidates is None or deleted is None or len(deleted) != len(candidates):
            return []
        levels = [view.axes.levels[k] for k in view.pair]
        shape = np.array([101 if x is None else min(len(x), 201) for x in levels])
        if (
            self._binned is None
            or self._binned[0] is not candidates
            or self._binned[1] != view.pair
        ):
            x, y = (
                (view.axes.scaled(candidates)[:, view.pair] * (shape - 1) + 0.5).astype(np.int64).T
            )
            cells = x * shape[1] + y
            self._binned = (
                candidates,
                view.pair,
                cells,
                np.bincount(cells, minlength=shape.prod()) > 0,
            )
        _, _, cells, is_grey = self._binned
        is_grey = is_grey.copy()
        is_grey[cells[~deleted]] = False
        pixels = np.zeros((shape.prod(), 4), np.uint8)
        pixels[is_grey] = QColor(theme.now.grey).getRgb()
        self.image.setImage(pixels.reshape(*shape, 4), autoLevels=False)
        low, high = view(np.array([-0.5 / (shape - 1), 1 + 0.5 / (shape - 1)]))
        self.image.setRect(QRectF(*low, *(high - low)))
        self.image.show()
        return [("■", theme.now.grey, "deleted candidates")]


class BlockedBands:
    """The levels of each factor that the runs deny to others."""

    def __init__(self, plot: Any) -> None:
        self.bands = [
            path_item(
                plot, 1, theme.tint(theme.now.orange, 0.22), theme.tint(theme.now.orange, 0.12)
            )
            for _ in range(2)
        ]

    def draw(self, view: View | None, spacing: Spacing | None, runs: Floats) -> Legend:
        for item in self.bands:
            item.hide()
        if (
            view is None
            or spacing is None
            or spacing.delta is None
            or spacing.rule == "min-distance"
        ):
            return []
        for side, (k, item) in enumerate(zip(view.pair, self.bands, strict=True)):
            if spacing.stretch[k] > 0 and len(runs):
                reach = spacing.delta(runs) / spacing.stretch[k]
                along = np.clip(runs[:, k, None] + reach[:, None] * [-1, 1, 1, -1, -1], 0, 1)
                across = np.broadcast_to([0.0, 0, 1, 1, 0], along.shape)
                path = path_through(
                    view(np.stack([across, along] if side else [along, across], -1))
                )
                path.setFillRule(Qt.FillRule.WindingFill)
                item.setPath(path)
                item.show()
        return [("■", "#f3d08c", "levels that runs block")] * bool(len(runs))


class PowerDiagram:
    """Privacy discs, free area, cells and vertices on one face (figures 3.10, 3.11 and 3.15)."""

    def __init__(self, plot: Any) -> None:
        self.face = path_item(plot, 1, theme.now.ink, theme.tint(theme.now.orange, 0.07), width=1.5)
        self.free = path_item(plot, 2, None, theme.tint(theme.now.green, 0.3))
        self.discs = path_item(plot, 3, theme.tint(theme.now.red, 0.5))
        self.distant = path_item(
            plot, 3, theme.tint(theme.now.muted, 0.7), style=Qt.PenStyle.DashLine
        )
        self.cells = path_item(plot, 4, theme.tint(theme.now.ink, 0.55))
        self.blocked = pg.ScatterPlotItem(symbol="x", size=6, pen=None, brush=theme.now.muted)
        self.open = pg.ScatterPlotItem(symbol="s", size=7, pen=None, brush=theme.now.green)
        for item in (self.blocked, self.open):
            item.setZValue(5)
            plot.addItem(item, ignoreBounds=True)
        self._items = [
            self.face,
            self.free,
            self.discs,
            self.distant,
            self.cells,
            self.blocked,
            self.open,
        ]

    def draw(
        self, view: View | None, spacing: Spacing | None, face: Flat | None, runs: Floats
    ) -> tuple[Legend, Floats | None]:
        """Also returns where the runs that matter to the face are drawn, if it draws a face."""
        for item in self._items:
            item.hide()
        if (
            view is None
            or face is None
            or spacing is None
            or spacing.delta is None
            or not len(runs)
        ):
            return [], None

        def drawn(local: Floats) -> Floats:
            return view((face.embed(local) / spacing.stretch)[..., view.pair])

        diagram = face_diagram(face, runs * spacing.stretch, spacing.delta(runs))
        circles = drawn(
            diagram.sites[:, None] + np.sqrt(np.abs(diagram.weights))[:, None, None] * _CIRCLE
        )
        corners = face.vertices()
        corners = corners[np.argsort(np.arctan2(*corners.T))]
        self.face.setPath(path_through([drawn(np.vstack([corners, corners[:1]]))]))
        self.discs.setPath(path_through(circles[diagram.weights > 0]))
        self.distant.setPath(path_through(circles[diagram.weights <= 0]))
        self.cells.setPath(path_through(map(drawn, diagram.cells)))
        self.free.setPath(path_through(map(drawn, diagram.free_area)))
        self.blocked.setData(pos=drawn(diagram.blocked_vertices))
        self.open.setData(pos=drawn(diagram.free_vertices))
        for item in self._items:
            item.show()
        legend = [("○", theme.now.red, "privacy discs")]
        legend += [("◌", theme.now.muted, "out of reach")] * bool((diagram.weights <= 0).any())
        legend += [("—", theme.now.ink, "cells"), ("■", "#a8dccd", "free area")]
        legend += [
            ("▪", theme.now.green, "free vertices"),
            ("×", theme.now.muted, "blocked vertices"),
        ]
        return legend, drawn(diagram.sites)

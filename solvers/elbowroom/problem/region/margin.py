"""The part of an outline that is at least a margin from its edges.

Its border runs beside each edge, and on an arc round each corner that juts into the outline. No
polygon has those arcs. So points are tested by their true distance, searches move in a polygon just
inside the arcs, and proofs cover one just outside them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from elbowroom.arrays import Floats

_SIDES = 256  # For all arcs together, unless that would make a side span more than `_WIDEST`.
_WIDEST = math.pi / 64
_MOST_LEVELS = 200  # Across one arc. A finer grid loses nothing with the few points next to it.

# Shares of the margin. GEOS's buffer may be off by a hundredth, so it cuts only the first part of
# the margin, and exact strips that overlap with it cut the rest.
_BUFFERED, _STRIPS_FROM = 0.95, 0.9
_OVERLAP = 1e-7  # Strips are lengthened by this, so that rounding leaves no crack between two.


class Margin:
    """All is in the factors' own units. `core` holds every usable point, and some more."""

    def __init__(self, whole: Any, width: float) -> None:
        self.width, self.core = width, whole.buffer(-_BUFFERED * width)
        self._rings = [
            shapely.get_coordinates(ring)[:-1]
            for ring in shapely.get_rings(
                shapely.get_parts(shapely.orient_polygons(shapely.remove_repeated_points(whole)))
            )
        ]
        # A hair less than the margin, so that a lane just two margins wide keeps its middle line.
        bounds = np.array(whole.bounds)
        hair = 1e-13 * np.ptp(bounds.reshape(2, 2), axis=0).max()
        self._hair = min(max(hair, 8 * np.spacing(np.abs(bounds).max())), width / 100)
        self._radius = width - self._hair

    def shortfall(self, places: Floats) -> Floats:
        """By how much each of these points of `core` is too close to an edge; 0 if it is not."""
        _, distances = self._tree.query_nearest(
            shapely.points(places), return_distance=True, all_matches=False
        )
        return np.maximum(self.width - distances, 0)

    @property
    def has_arcs(self) -> bool:
        return len(self._arcs) > 0

    def inner(self, levels: tuple[Floats, Floats] | None = None) -> Any:
        """A polygon of usable points. With both factors' `levels`, it has all of that grid's."""
        return self._cut([self._round_outside(arc, levels) for arc in self._arcs])

    def outer(self) -> Any:
        """A polygon that holds every usable point."""
        return self._cut([self._sector(arc, self._angles(arc), 1.0) for arc in self._arcs])

    def _cut(self, sectors: list[Any]) -> Any:
        pieces = np.concatenate([self._strips, np.array(sectors, object)])
        near = shapely.STRtree(pieces).query(self.core, predicate="intersects")
        return self.core.difference(shapely.union_all(pieces[np.sort(near)]))

    def _edges(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each ring, the starts, ends and unit directions of its edges. Inside is left."""
        for starts in self._rings:
            ends = np.roll(starts, -1, axis=0)
            yield starts, ends, (ends - starts) / np.linalg.norm(ends - starts, axis=1)[:, None]

    @cached_property
    def _tree(self) -> Any:
        segments = [np.stack([starts, ends], axis=1) for starts, ends, _ in self._edges()]
        return shapely.STRtree(shapely.linestrings(np.vstack(segments)))

    @cached_property
    def _strips(self) -> Any:
        """A rectangle beside each edge, out to the margin."""
        corners = []
        for starts, ends, along in self._edges():
            extra = along * (_OVERLAP * self.width + 16 * self._hair)
            first, last, inward = starts - extra, ends + extra, along[:, ::-1] * [-1, 1]
            near, far = _STRIPS_FROM * self.width * inward, self._radius * inward
            corners.append(np.stack([first + near, last + near, last + far, first + far], axis=1))
        return shapely.polygons(np.vstack(corners))

    @cached_property
    def _arcs(self) -> Floats:
        """A row for each corner that juts in: its x and y, the arc's first angle, and its sweep."""
        rows = []
        for starts, _, after in self._edges():
            before = np.roll(after, 1, axis=0)
            right_turn = before[:, 1] * after[:, 0] - before[:, 0] * after[:, 1]
            sweep = np.arctan2(right_turn, (before * after).sum(axis=1))
            first = np.arctan2(after[:, 0], -after[:, 1])
            rows.append(np.column_stack([starts, first, sweep])[sweep > _OVERLAP])
        return np.vstack(rows)

    @cached_property
    def _side(self) -> float:
        """The angle that one side of a polygon may span."""
        return float(min(self._arcs[:, 3].sum() / _SIDES, _WIDEST))

    def _angles(self, arc: Floats) -> Floats:
        return np.linspace(0, arc[3], math.ceil(arc[3] / self._side) + 1)

    def _round_outside(self, arc: Floats, levels: tuple[Floats, Floats] | None) -> Any:
        """A sector whose sides are tangents. One towards a usable point leaves that point out."""
        touching = self._angles(arc)
        if levels is not None:
            offsets = self._grid_beside(arc[:2], *levels)
            angles = (np.arctan2(offsets[:, 1], offsets[:, 0]) - arc[2]) % (2 * math.pi)
            touching = np.union1d(touching, angles[angles < arc[3]])
        halves = np.diff(touching) / 2
        angles = np.concatenate([[0], touching[:-1] + halves, [arc[3]]])
        return self._sector(arc, angles, np.concatenate([[1], 1 / np.cos(halves), [1]]))

    def _grid_beside(self, centre: Floats, xs: Floats, ys: Floats) -> Floats:
        """The ways from `centre` to the grid's points that are on its circle, or just outside."""
        widest = self.width / math.cos(self._side / 2)
        xs, ys = (
            values[np.abs(values - middle) <= widest] - middle
            for values, middle in zip((xs, ys), centre, strict=True)
        )
        if len(xs) * len(ys) > _MOST_LEVELS**2:
            return np.empty((0, 2))
        distances = np.hypot(xs[:, None], ys)
        columns, rows = np.nonzero((distances >= self._radius) & (distances <= widest))
        return np.column_stack([xs[columns], ys[rows]])

    def _sector(self, arc: Floats, angles: Floats, radii: Floats | float) -> Any:
        """The polygon from the corner out to points at these angles, and shares of the radius."""
        rim = np.column_stack([np.cos(arc[2] + angles), np.sin(arc[2] + angles)])
        base = _STRIPS_FROM * self.width * rim[[-1, 0]]
        return shapely.Polygon(arc[:2] + np.vstack([(self._radius * radii * rim.T).T, base]))

"""All that a region must obey besides its linear constraints, over scaled points."""

from __future__ import annotations

import threading
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.errors import refusal
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.program import assemble, run
from elbowroom.problem.region.conditions import Condition, few_nonzero
from elbowroom.problem.region.outline import PLACE, Ground, edges_of

_CLEAR = 1e-6  # Beyond any tolerance.


class Sparsity(NamedTuple):
    """At most `most` of these `factors` are off their scaled `zeros`."""

    most: int
    factors: Ints
    zeros: Floats


class UsableField:
    """The usable part of an outline within the ranges, as a scaled `polygon` on this `pair`.

    Where a margin has arcs, `polygon` lies just inside them, and `distances` tells the truth.
    """

    def __init__(self, ground: Ground, axes: Axes, usable: Any = None) -> None:
        """Raises ProblemError."""
        self.ground, self._axes = ground, axes
        self.pair = [axes.names.index(name) for name in ground.factors]
        self._low, self._span = axes.low[self.pair], axes.span[self.pair]
        scaled = self._scaled(self._usable() if usable is None else usable)
        parts = shapely.get_parts(shapely.get_parts(scaled.intersection(shapely.box(0, 0, 1, 1))))
        self.polygon: Any = shapely.multipolygons(parts[shapely.area(parts) > 0])
        if self.polygon is None or self.polygon.is_empty:
            cure = "Leave their ranges out, and they take the outline's."
            raise refusal(
                PLACE, f"it lies outside the ranges of {' and '.join(ground.factors)}", cure
            )
        self.is_cut_by_ranges = self.polygon.area < scaled.area * (1 - 1e-9)
        self.edges = edges_of(self.polygon)

    def _usable(self) -> Any:
        margin, (xs, ys) = self.ground.margin, (self._axes.levels[k] for k in self.pair)
        if margin is None or not margin.has_arcs or xs is None or ys is None:
            return self.ground.usable
        return margin.inner((self._low[0] + xs * self._span[0], self._low[1] + ys * self._span[1]))

    def _scaled(self, shape: Any) -> Any:
        return shapely.make_valid(shapely.transform(shape, lambda x: (x - self._low) / self._span))

    @cached_property
    def outer(self) -> UsableField:
        """For proofs: the same, with a `polygon` that holds every usable point."""
        margin = self.ground.margin
        if margin is None or not margin.has_arcs:
            return self
        return UsableField(self.ground, self._axes, margin.outer())

    def distances(self, scaled: Floats) -> Floats:
        """How far each point lies outside the field."""
        found, margin = np.linalg.norm(self.offsets(scaled), axis=1), self.ground.margin
        if margin is not None:
            places, is_close = scaled[:, self.pair], found > 0
            is_close[is_close] = shapely.intersects_xy(self._own("_core"), *places[is_close].T)
            shortfall = margin.shortfall(self._low + places[is_close] * self._span)
            found[is_close] = np.minimum(found[is_close], shortfall / self._span.max())
        return np.asarray(found)

    def offsets(self, scaled: Floats) -> Floats:
        """The way (n, 2) to each point from the nearest one of the field: 0 if it is inside."""
        places, found = scaled[:, self.pair], np.zeros((len(scaled), 2))
        is_out = ~self.is_inside(places) & np.isfinite(places).all(axis=1)
        if is_out.any():
            out = places[is_out]
            start, end = self.edges[self.tree.nearest(shapely.points(out))].transpose(1, 0, 2)
            along = end - start
            share = ((out - start) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-300)
            found[is_out] = out - start - np.clip(share, 0, 1)[:, None] * along
        return found

    def is_inside(self, places: Floats) -> Bools:
        return np.asarray(shapely.intersects_xy(self._own("polygon"), *places.T))

    def is_near(self, scaled: Floats) -> Bools:
        """False only of points that are clearly outside. It is far quicker than `offsets`."""
        return np.asarray(shapely.intersects_xy(self._own("_grown"), *scaled[:, self.pair].T))

    @cached_property
    def _core(self) -> Any:
        margin = self.ground.margin
        return self.polygon if margin is None else self._scaled(margin.core)

    @cached_property
    def _grown(self) -> Any:
        return self._core.buffer(_CLEAR, join_style="mitre")

    def _own(self, name: str) -> Any:
        """GEOS builds a prepared shape's index at its first use, so threads must not share one."""
        copies = vars(self._prepared)
        if name not in copies:
            copies[name] = shapely.from_wkb(shapely.to_wkb(getattr(self, name)))
            shapely.prepare(copies[name])
        return copies[name]

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_prepared"}

    @cached_property
    def _prepared(self) -> threading.local:
        return threading.local()

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(shapely.linestrings(self.edges))

    @cached_property
    def triangles(self) -> tuple[Floats, Floats]:
        """Corners (n, 3, 2) of triangles that tile the field, and their shares of its area."""
        pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(self.polygon))
        areas = shapely.area(pieces)
        return shapely.get_coordinates(pieces).reshape(-1, 4, 2)[:, :3], areas / areas.sum()

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        corners, shares = self.triangles
        chosen, weights = rng.choice(len(shares), count, p=shares), rng.dirichlet([1] * 3, count)
        return np.asarray(np.einsum("nc,nck->nk", weights, corners[chosen]))

    def on_edges(self, count: int, rng: np.random.Generator) -> Floats:
        """Corners, those of the hull first, and points spread evenly along the edges."""
        start, along = self.edges[:, 0], self.edges[:, 1] - self.edges[:, 0]
        lengths = np.linalg.norm(along, axis=1)
        hull = shapely.get_coordinates(self.polygon.convex_hull)
        corners = np.vstack([rng.permutation(hull), rng.permutation(start)])[: count // 2]
        chosen = rng.choice(len(start), count - len(corners), p=lengths / lengths.sum())
        return np.vstack([corners, start[chosen] + rng.random((len(chosen), 1)) * along[chosen]])


class RegionShape:
    """`conditions` has the `smooth` ones first, and then one for each of `sparsities`.

    `slacks` has the excess that a search allows itself on each of `texts`, and `names` the factors
    that any of them limits.
    """

    def __init__(
        self,
        axes: Axes,
        smooth: Sequence[Condition],
        at_most: Sequence[tuple[int, Sequence[str]]],
        ground: Ground | None,
    ) -> None:
        self.axes, self.smooth = axes, tuple(smooth)
        self.conditions = (*smooth, *(few_nonzero(most, names, axes) for most, names in at_most))
        self.program = assemble([x.excess for x in self.conditions], axes.names)
        self._stated = assemble([x.stated for x in self.conditions], axes.names)
        self.field = None if ground is None else UsableField(ground, axes)
        self.texts = [x.text for x in self.conditions] + ["the outline"] * (ground is not None)
        named = [x.stated.names() for x in self.conditions]
        if ground is not None:
            named.append(set(ground.factors))
        self.names = set[str]().union(*named)
        self.slacks = np.array([axes.slack_on(names) for names in named])
        zeros = np.where(axes.is_log, np.nan, -axes.low / axes.span)
        factors = [np.array([axes.names.index(name) for name in names]) for _, names in at_most]
        self.sparsities = [
            Sparsity(most, k, zeros[k]) for (most, _), k in zip(at_most, factors, strict=True)
        ]

    def excess(self, scaled: Floats, settings: Floats | None = None) -> Floats:
        """How far each point (row) breaks each of `texts` (column). Undefined counts as broken.

        The checker also gives the points' `settings`, the very numbers of their run sheet.
        """
        found = run(self.program, scaled) if settings is None else run(self._stated, settings)
        found = np.nan_to_num(found, nan=1.0)
        if self.field is None:
            return found
        return np.column_stack([found, self.field.distances(scaled)])

    def breaches(self, scaled: Floats, settings: Floats | None = None) -> Bools:
        """Whether each `excess` is beyond the tolerance."""
        return np.asarray(self.excess(scaled, settings) > self.axes.tolerance)

    def is_kept(self, natural: Floats) -> Bools:
        return np.asarray(~self.breaches(self.axes.scaled(natural), natural).any(axis=1))

    def held_at_zero(self, scaled: Floats, rng: np.random.Generator | None = None) -> Floats:
        """The zero of each setting that must have it for the rest to be free, and elsewhere NaN.

        Those nearest to it are held, or with `rng`, any.
        """
        held = np.full(scaled.shape, np.nan)
        for most, factors, zeros in self.sparsities:
            distances = np.abs(scaled[:, factors] - zeros)
            sizes = distances if rng is None else rng.random(distances.shape)
            sizes = np.where((zeros >= 0) & (zeros <= 1), sizes, np.inf)
            sizes = np.where(np.isnan(held[:, factors]), sizes, -1)
            ranks = np.argsort(-sizes, axis=1).argsort(axis=1)
            held[:, factors] = np.where(ranks >= most, np.clip(zeros, 0, 1), held[:, factors])
        return held

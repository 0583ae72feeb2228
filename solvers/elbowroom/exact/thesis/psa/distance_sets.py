"""Privacy balls: free points come from the vertices of power diagrams (Algorithm 5)."""

from __future__ import annotations

import numpy as np

from elbowroom.arrays import Bools, Floats
from elbowroom.compiler.compiled import kernel
from elbowroom.compiler.random import Rng, below, kernel_rng, uniform
from elbowroom.compiler.vectors import copy
from elbowroom.constraints.region import Polytope, outside, polytope_of
from elbowroom.constraints.spacing import PrivacyRule, depths, overlap, privacy_rule
from elbowroom.exact.search.moves.points import PointMoves, nearby, point_moves, take_step
from elbowroom.exact.starts.levels import Levels
from elbowroom.exact.thesis.psa.interface import Losses, PrivacySets, best_of
from elbowroom.exact.thesis.psa.level_sets import LevelSets
from elbowroom.geometry.free_vertices import FaceDiagrams
from elbowroom.geometry.polytope import Flat
from elbowroom.problem.region.region import Region
from elbowroom.problem.region.shape import UsableField
from elbowroom.validated.numerics import NumericProblem

MAX_DIMENSION = 4
MAX_FACES = 200
"""Past these, keeping a triangulation on every face costs more than it finds."""

_WALKS, _STEPS = 16, 6


def faces_to_triangulate(region: Region, stretch: Floats) -> list[Flat] | None:
    has_few_dimensions = 1 <= region.directions.shape[1] <= MAX_DIMENSION
    if region.axes.is_discrete.any() or not stretch.all() or not has_few_dimensions:
        return None
    faces = Flat.of(region, stretch).faces()
    return faces if len(faces) <= MAX_FACES else None


class DistanceSets(PrivacySets):
    """Without `faces` it samples `pool` instead. `grid`, if given, is where the start is built."""

    def __init__(
        self, numeric: NumericProblem, pool: Floats, faces: list[Flat] | None, grid: Levels | None
    ) -> None:
        spacing = numeric.spacing
        assert spacing is not None and spacing.delta is not None
        self.numeric, self.region, self.pool, self.grid = numeric, numeric.region, pool, grid
        self._rule = privacy_rule(spacing, numeric.axes.names)
        self._polytope = polytope_of(self.region)
        self._moves = point_moves(self.region, pool, np.zeros(0, np.int64))
        self._stretch = self._rule.metric.stretch
        self._delta, self._unit = spacing.delta, spacing.stretch.max()
        largest = 2 * self._radii(pool).max()
        self._diagrams = None if faces is None else FaceDiagrams(faces, largest)

    def conflicts(self, point: Floats, design: Floats) -> Bools:
        distances = np.linalg.norm((design - point) * self._stretch, axis=1)
        needed = np.maximum(self._radii(design), self._radii(point[None]))
        return np.asarray(distances < needed * (1 - 5e-10))

    def challenger(self, design: Floats, rng: np.random.Generator) -> Floats | None:
        """A point anywhere, near a run, or where a run could go if another made room."""
        choice = rng.random()
        if len(design) < 2 or choice < 0.15:
            return np.asarray(self.pool[rng.integers(len(self.pool))])
        i = rng.integers(len(design))
        if choice < 0.5:
            near = nearby(self.region, design[i], 1, rng)
            return near[0] if len(near) else None
        others = self._rule.around(np.delete(design, i, axis=0))
        size = self._radii(design[i : i + 1])[0]
        return np.asarray(self._walks(others, design[i : i + 1], 2, size, rng)[-1])

    def best_free(self, design: Floats, losses: Losses, rng: np.random.Generator) -> Floats | None:
        rule = self._rule.around(design)
        starts = self.free_points(design, rng)
        point, _ = best_of(starts, losses)
        if point is None:
            return None
        size = self._radii(point[None])[0]
        starts = np.vstack([point, starts[rng.permutation(len(starts))[:_WALKS]]])
        for shrink in (1, 0.3, 0.1):
            point, _ = best_of(self._walks(rule, starts, _STEPS, size * shrink, rng), losses)
            assert point is not None
            starts = np.tile(point, (_WALKS // 2, 1))
        return point

    def free_points(self, design: Floats, rng: np.random.Generator) -> Floats:
        """The set V of Algorithm 5. With a constant delta it is empty only if no point is free."""
        rule, points = self._rule.around(design), np.empty((0, design.shape[1]))
        if self._diagrams is not None:
            vertices = self._diagrams.free_vertices(design * self._stretch, self._radii(design))
            points = np.clip(vertices / self._stretch, 0, 1)
            points = np.where(np.abs(points - points.round()) < 1e-13, points.round(), points)
            if (field := self.region.field) is not None:
                points = np.vstack([points, self._on_outline(field, design)])
            points = points[self.region.contains(points)]
            points = points[depths(rule, points) == 0]
        # A vertex is outside the runs' balls, but where delta varies they may be inside its own.
        is_curved = self.region.shape is not None and self.region.field is None
        may_miss_a_hole = is_curved or self._delta.constant is None
        if self._diagrams is None or (not len(points) and may_miss_a_hole):
            points = self.pool[rng.permutation(len(self.pool))[:2000]]
            points = points[depths(rule, points) == 0]
        return points

    def _on_outline(self, field: UsableField, design: Floats) -> Floats:
        """Its corners, and where privacy circles cross its edges: a free stretch ends at those."""
        start, end = (field.edges * self._stretch[field.pair]).transpose(1, 0, 2)
        along, sites = end - start, (design * self._stretch)[:, None, field.pair]
        length = np.maximum((along**2).sum(axis=1), 1e-300)
        foot = ((sites - start) * along).sum(axis=2) / length
        room = (
            self._radii(design)[:, None] ** 2 - ((sites - start) ** 2).sum(axis=2)
        ) / length + foot**2
        run, edge = np.nonzero(room >= 0)
        shares = foot[run, edge] + np.sqrt(room[run, edge]) * [[-1], [1]]
        crossings = (start[edge] + shares[..., None] * along[edge])[(shares >= 0) & (shares <= 1)]
        return np.asarray(np.vstack([start, crossings])[:, np.argsort(field.pair)] / self._stretch)

    def for_start(self) -> PrivacySets:
        return self if self.grid is None else LevelSets(self.numeric, self.grid, 200)

    def _walks(
        self, rule: PrivacyRule, starts: Floats, steps: int, size: float, rng: np.random.Generator
    ) -> Floats:
        points = _walks(self._moves, self._polytope, rule, kernel_rng(rng), starts, steps, size)
        if self.region.shape is None:
            return points
        return np.vstack([starts, points[self.region.contains(points)]])

    def _radii(self, points: Floats) -> Floats:
        constant = self._delta.constant
        return (np.full(len(points), constant) if constant else self._delta(points)) / self._unit


@kernel
def _walks(
    moves: PointMoves,
    region: Polytope,
    rule: PrivacyRule,
    rng: Rng,
    starts: Floats,
    steps: int,
    size: float,
) -> Floats:
    """Each start, and every point of a short random walk from it that stays free.

    A step into a privacy ball ends where it touches, for that is where good runs lie.
    """
    d, runs = starts.shape[1], len(rule.deltas)
    new, middle = np.empty(d), np.empty(d)
    points, count = np.empty((len(starts) * (steps + 1), d)), 0
    has_levels = region.levels.shape[1] > 0
    for start in range(len(starts)):
        copy(points[count], starts[start])
        count += 1
        for _ in range(steps):
            here = points[count - 1]
            has_moved = take_step(moves, region, here, new, size * uniform(rng), rng)
            if not has_moved or outside(region, new):
                continue
            if len(region.rows) == 0 and uniform(rng) < 0.6:
                moved = below(rng, d)
                for k in range(d):
                    new[k] = new[k] if k == moved else here[k]
            reached, blocked = 1.0, 1.0
            if overlap(rule, new, runs, -1, -1)[1]:
                reached = 0.0
                for _ in range(0 if has_levels else 24):
                    share = (reached + blocked) / 2
                    for k in range(d):
                        middle[k] = here[k] + share * (new[k] - here[k])
                    if overlap(rule, middle, runs, -1, -1)[1]:
                        blocked = share
                    else:
                        reached = share
            if reached > 1e-5:
                for k in range(d):
                    points[count, k] = (
                        new[k] if reached == 1 else here[k] + reached * (new[k] - here[k])
                    )
                count += 1
    return points[:count]

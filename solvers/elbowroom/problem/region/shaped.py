"""A region that is not a polytope: the part of one, its envelope, that has a further `RegionShape`.

`normals`, `centre` and `extreme_point` describe the envelope, and may lie outside the region.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from elbowroom.arrays import SLACK, Bools, Floats
from elbowroom.errors import Fault, ProblemError
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.expressions.program import run
from elbowroom.problem.faults import listing
from elbowroom.problem.region.region import Region
from elbowroom.problem.region.shape import RegionShape, UsableField

_MOST_DRAWN = 2_000_000  # Settings, after which rejection gives way to walks.
_LISTED_BEFORE_THE_CUT = 300_000


class ShapedRegion(Region):
    shape: RegionShape

    def __init__(self, axes: Axes, constraints: Sequence[Comparison], shape: RegionShape) -> None:
        self.envelope = Region(axes, constraints)
        vars(self).update(vars(self.envelope))
        self.shape = shape

    @property
    def is_box(self) -> bool:
        return False

    @property
    def field(self) -> UsableField | None:
        is_plane = len(self.axes) == 2 and not (self.constraints or self.axes.is_discrete.any())
        return self.shape.field if is_plane and not self.shape.conditions else None

    @cached_property
    def extent(self) -> Floats:
        """The region need not reach it."""
        return _within(self.envelope.extent, self.shape.field, 0)

    @cached_property
    def outer_extent(self) -> Floats:
        field = self.shape.field and self.shape.field.outer
        return _within(self.envelope.outer_extent, field, self.axes.tolerance)

    def excess(self, scaled: Floats) -> Floats:
        return np.hstack([self.envelope.excess(scaled), self.shape.excess(scaled)])

    def contains(self, scaled: Floats) -> Bools:
        return self._keeps_shape(scaled, self.envelope.contains(scaled), self.shape.slacks)

    def _keeps_shape(self, scaled: Floats, inside: Bools, slack: Floats | float) -> Bools:
        """Of the points that are `inside` the envelope, those whose excess is within `slack`."""
        if self.shape.field is not None:
            inside[inside] = self.shape.field.is_near(scaled[inside])
        inside[inside] = (self.shape.excess(scaled[inside]) <= slack).all(axis=1)
        return inside

    def lattice(self, levels: Sequence[Floats], limit: int) -> Floats | None:
        points = self.envelope.lattice(levels, max(limit, min(100 * limit, _LISTED_BEFORE_THE_CUT)))
        if points is None:
            return None
        points = points[self._keeps_shape(points, np.ones(len(points), bool), self.axes.tolerance)]
        return None if len(points) > limit else points

    def rounded(self, scaled: Floats) -> Floats:
        return self._inside(self.onto_levels(self.pulled_in(self.envelope.rounded(scaled))))

    def onto_levels(self, scaled: Floats) -> Floats:
        """Zeros that the region needs are made exact, and take no part in restoring equations."""
        if not self.shape.sparsities:
            return self.envelope.onto_levels(scaled)
        points, held = self.axes.snapped(scaled), self.shape.held_at_zero(scaled)
        is_zero = np.abs(points - held) < 1e-11
        points = np.where(is_zero, held, points)
        residuals = self.targets - points @ self.equations.T
        return points + self._least_move(residuals, ~is_zero & ~self.axes.is_discrete)

    def _inside(self, scaled: Floats) -> Floats:
        """Those that are in the region, with the zeros that it needs free of rounding errors."""
        points = scaled[self.contains(scaled)]
        return self.onto_levels(points) if self.shape.sparsities else points

    def pulled_in(self, scaled: Floats) -> Floats:
        """Each point that is outside, moved to the region's edge. Some stay outside."""
        points = scaled.copy()
        busy = np.flatnonzero(self._strays(points))
        held = self.shape.held_at_zero(points[busy])
        for _ in range(12):
            if not len(busy):
                break
            points[busy] = self._stepped_in(points[busy], held)
            is_out = self._strays(points[busy])
            busy, held = busy[is_out], held[is_out]
        return points

    def _strays(self, scaled: Floats) -> Bools:
        """The tolerance is for levels: a continuous setting goes on to the very edge."""
        slack = self.axes.tolerance if self.axes.is_discrete.all() else SLACK
        return ~self._keeps_shape(scaled, self.envelope.contains(scaled), slack)

    def _stepped_in(self, points: Floats, held: Floats) -> Floats:
        """A Newton step on the condition that is broken most, and steps back into the envelope."""
        shape, is_free = self.shape, np.isnan(held) & ~self.axes.is_discrete
        points = np.where(np.isnan(held), points, held)
        if shape.field is not None:
            points[:, shape.field.pair] -= (
                shape.field.offsets(points) * is_free[:, shape.field.pair]
            )
        if shape.smooth:
            values = np.nan_to_num(run(shape.program, points)[:, : len(shape.smooth)], nan=-1.0)
            rows = np.arange(len(points))
            worst = values.argmax(axis=1)
            slopes = np.zeros(points.shape)
            for k in np.flatnonzero(~self.axes.is_discrete):
                step = 1e-7 * np.eye(len(self.axes))[k]
                with np.errstate(all="ignore"):
                    slopes[:, k] = (
                        run(shape.program, points + step) - run(shape.program, points - step)
                    )[rows, worst] / 2e-7
            slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
            excess = np.maximum(values[rows, worst], 0)
            # A setting at the end of its range cannot help if it would have to go further.
            is_stuck = np.where(slopes > 0, points <= 0, points >= 1)
            slopes = self._along_equations(slopes, is_free & ~is_stuck)
            lengths = np.minimum(excess, 1e6) / np.maximum((slopes**2).sum(axis=1), 1e-12)
            points -= slopes * lengths[:, None]
        return self._into_envelope(np.clip(points, 0, 1), is_free)

    def _along_equations(self, headings: Floats, is_free: Bools) -> Floats:
        """The part of each heading that moves only free settings, and keeps the equations."""
        headings = headings * is_free
        return headings - self._least_move(headings @ self.equations.T, is_free)

    def _least_move(self, changes: Floats, is_free: Bools) -> Floats:
        """The shortest moves of the free settings that change the equations by so much."""
        if not len(self.equations):
            return np.zeros(is_free.shape)
        rows = self.equations * is_free[:, None]
        gram = rows @ rows.transpose(0, 2, 1) + 1e-18 * np.eye(len(self.equations))
        gram += (
            1e-15 * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(len(self.equations))
        )
        return np.asarray(
            np.einsum("nek,ne->nk", rows, np.linalg.solve(gram, changes[..., None])[..., 0])
        )

    def _into_envelope(self, points: Floats, is_free: Bools) -> Floats:
        for _ in range(3 if len(self.constraints) else 0):
            if len(self.normals):
                excess = points @ self.normals.T - self.offsets
                slopes = self._along_equations(self.normals[excess.argmax(axis=1)], is_free)
                size = np.maximum(excess.max(axis=1), 0) / np.maximum(
                    (slopes**2).sum(axis=1), 1e-12
                )
                points = np.clip(points - size[:, None] * slopes, 0, 1)
            residuals = self.targets - points @ self.equations.T
            wanted = residuals @ self.equations
            has_room = is_free & np.where(wanted > 0, points < 1, points > 0)
            points = np.clip(points + self._least_move(residuals, has_room), 0, 1)
        return points

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """By rejection, and where that starves, by walks from the points that were found."""
        found, size, drawn = np.empty((0, len(self.axes))), count, 0
        while len(found) < count and drawn < max(_MOST_DRAWN, 4 * count * len(self.axes)):
            points = self._proposed(size, rng)
            found = np.vstack([found, self._inside(points)])
            drawn = drawn + size * self._effort
            if not len(found) and drawn > _MOST_DRAWN / 10:
                break
            needed = 1.2 * (count - len(found)) * drawn / self._effort / max(len(found), 1)
            size = min(math.ceil(needed), 8 * size) + 20
        if len(found) >= count:
            return found[:count]
        starts = np.vstack([found, self._pulled_points])
        if not len(starts):
            return found
        return self._wandered(starts[rng.integers(len(starts), size=count)], rng)

    @property
    def _effort(self) -> int:
        """The cost of one proposed point, in settings of a box."""
        return len(self.axes) * (1 if self.envelope.is_box else 30)

    def _proposed(self, count: int, rng: np.random.Generator) -> Floats:
        """Points that are close to uniform, with all but the conditions already in mind."""
        points, field = self.envelope.sample(count, rng), self.shape.field
        if field is not None and not self.equations[:, field.pair].any():
            points[:, field.pair] = field.sample(len(points), rng)
            points = self.axes.snapped(points)
        if not self.shape.sparsities:
            return points
        held = self.shape.held_at_zero(points, rng)
        points = np.where(np.isnan(held), points, held)
        is_free = np.isnan(held) & ~self.axes.is_discrete
        # Levels must make up for the zeros.
        if self.axes.is_discrete.all() and len(self.equations):
            return self.envelope.rounded(self._spread_on_faces(points, np.isnan(held), rng))
        return self._spread_on_faces(points, is_free, rng)

    def _spread_on_faces(self, points: Floats, is_free: Bools, rng: np.random.Generator) -> Floats:
        """Back into the envelope by the free settings, and then hit-and-run steps with those."""
        for _ in range(2):
            points = self._into_envelope(points, is_free)
        for _ in range(12 if len(self.constraints) else 0):
            heading = self._along_equations(rng.normal(size=points.shape), is_free)
            points = np.clip(self.hit_and_run(points, heading, rng), 0, 1)
        return points

    def _wandered(self, points: Floats, rng: np.random.Generator) -> Floats:
        for step in range(60):
            is_free = np.isnan(self.shape.held_at_zero(points)) & ~self.axes.is_category
            is_free &= (rng.random(points.shape) < 0.5) | bool(step % 2)
            sizes = 0.3 * 0.01 ** rng.random((len(points), 1))
            moved = points + sizes * self._along_equations(rng.normal(size=points.shape), is_free)
            moved = self.axes.snapped(moved)
            points = np.where(self.contains(moved)[:, None], moved, points)
        return points

    @cached_property
    def _pulled_points(self) -> Floats:
        return self.rounded(self.envelope.probes[-3000:])

    def edge_points(self, count: int, rng: np.random.Generator) -> Floats:
        """Points pulled in from the envelope, a part of them with settings at their ends."""
        points, field = self.envelope.sample(count, rng), self.shape.field
        if not len(self.equations):
            points = np.where(rng.random(points.shape) < 0.4, points.round(), points)
        if field is not None:
            points[:, field.pair] = field.on_edges(len(points), rng)
            points = self.onto_levels(points)
        elif self.shape.sparsities:  # The edges between two choices of factors have fewer still.
            inner = self.sample(count, rng)
            away = 3 * (inner - rng.permutation(inner)) * (inner > 0)
            mixed = inner + away * rng.random((len(inner), 1))
            points = np.vstack([points[: count // 4], np.clip(mixed, 0, 1)])
        return self.rounded(self.pulled_in(points))

    @cached_property
    def probes(self) -> Floats:
        """Raises ProblemError if no point is found."""
        every, rng = self.envelope.probes, np.random.default_rng(0)
        if (grid := self.listed(len(every))) is not None:
            if not len(grid):
                raise self._conflict(self.envelope.listed(_LISTED_BEFORE_THE_CUT), is_proved=True)
            return grid
        inner = self.sample(3000, rng)
        if not len(inner):
            raise self._conflict(every, is_proved=False)
        return np.vstack([self._inside(every), self.edge_points(1000, rng), inner])

    def _conflict(self, points: Floats | None, is_proved: bool) -> ProblemError:
        """Name some conditions that none of these points obeys together."""
        is_kept = ~self.shape.breaches(self.envelope.probes if points is None else points)
        needed = np.ones(is_kept.shape[1], bool)
        for k in range(len(needed)):
            needed[k] = False
            needed[k] = is_kept[:, needed].all(axis=1).any()
        texts = list(dict.fromkeys(np.array(self.shape.texts)[needed].tolist()))
        texts += ["the linear constraints"] * (len(self.constraints) > 0)
        if is_proved:
            message = f"the region is empty: no combination of levels obeys {listing(texts)}"
        elif len(texts) > 1:
            message = f"a search found no point of the region: {listing(texts)} seem to conflict"
        else:
            message = f"a search found no point within the ranges that obeys {listing(texts)}"
        return ProblemError(
            [Fault("region", message, "Relax one of them, or widen a range.", is_proved)]
        )


def _within(extent: Floats, field: UsableField | None, slack: float) -> Floats:
    if field is None:
        return extent
    (low, high), extent = np.reshape(field.polygon.bounds, (2, 2)), extent.copy()
    extent[:, field.pair] = np.clip(extent[:, field.pair], low - slack, high + slack)
    return extent

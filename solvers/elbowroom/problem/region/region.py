"""The design region: a polytope inside the unit cube, and ways to find points in it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import scipy
from scipy.linalg import null_space

from elbowroom.arrays import SLACK, TOLERANCE, Bools, Floats, Ints
from elbowroom.errors import Fault, ProblemError, refusal
from elbowroom.problem.axes import Axes
from elbowroom.problem.expressions.algebra import Comparison
from elbowroom.problem.faults import listing
from elbowroom.problem.region.grid import Rows, grid_steps, mended, solve_for_point

if TYPE_CHECKING:
    from elbowroom.problem.region.listed import ListedRegion
    from elbowroom.problem.region.shape import RegionShape, UsableField

_PLACE = "region.constraints"
_PROBE_GRID = 12_000
_PROBE_SAMPLE = 3000


class Region:
    """The scaled points u of the unit cube with ``normals @ u <= offsets`` and
    ``equations @ u = targets``, whose discrete factors are at their levels.

    Rows have length 1. Inequalities that leave no room are held as equations, so the polytope has
    an interior along `directions`, an orthonormal basis (d, k) of the equations' null space.
    """

    shape: RegionShape | None = None
    """What else its points obey, if it is not a polytope."""

    def __init__(self, axes: Axes, constraints: Sequence[Comparison]) -> None:
        """Raises ProblemError, naming the constraints that conflict, if the region is empty."""
        self.axes = axes
        self.constraints = tuple(constraints)
        d = len(axes)
        natural = np.array([c.coefficients for c in constraints]).reshape(-1, d)
        rows = natural * axes.span
        limits = np.array([c.limit for c in constraints]) - natural @ axes.low
        lengths = np.linalg.norm(rows, axis=1)
        self._rows, self._limits = rows / lengths[:, None], limits / lengths
        self._equal = np.array([c.equal for c in constraints], bool)
        self._slacks = np.array([axes.slack_on(np.array(axes.names)[x != 0]) for x in rows])
        self._give = 0.0  # The tolerance, if the polytope is empty without it.
        self.normals: Floats = self._rows[~self._equal]
        self.offsets: Floats = self._limits[~self._equal]
        self.equations: Floats = self._rows[self._equal]
        self.targets: Floats = self._limits[self._equal]
        self.directions: Floats = np.eye(d)
        self.centre: Floats = np.full(d, 0.5)
        if constraints:
            self._refuse_if_empty()
            self._find_interior()

    @property
    def is_box(self) -> bool:
        return not self.constraints

    @property
    def table(self) -> ListedRegion | None:
        """Its rows and their other columns, if it is a candidate table."""
        return None

    @property
    def field(self) -> UsableField | None:
        """The outline, if it alone makes a region of two continuous factors."""
        return None

    @property
    def grid_size(self) -> float:
        """The number of level combinations before any cut; infinite with a continuous factor."""
        return math.prod(math.inf if x is None else float(len(x)) for x in self.axes.levels)

    @property
    def halfspaces(self) -> tuple[Floats, Floats]:
        """`normals` and `offsets`, with the faces of the cube added."""
        d = len(self.axes)
        normals = np.vstack([self.normals, np.eye(d), -np.eye(d)])
        return normals, np.concatenate([self.offsets, np.ones(d), np.zeros(d)])

    @cached_property
    def free_directions(self) -> Floats:
        """Orthonormal rows (k, d) along which a point may move without leaving its levels."""
        axes = np.eye(len(self.axes))
        if not len(self.equations):
            return np.ascontiguousarray(axes[~self.axes.is_discrete])
        fixed = np.vstack([self.equations, axes[self.axes.is_discrete]])
        return np.ascontiguousarray(null_space(fixed, rcond=1e-10).T * ~self.axes.is_discrete)

    @cached_property
    def grid_steps(self) -> Floats:
        """Short moves (k, d) of the discrete factors, from level to level, that keep equations."""
        return grid_steps(self.axes, self.equations)

    @cached_property
    def inequalities(self) -> Rows:
        """A row for each of `constraints`, and then the reverse of each equation."""
        normals = np.vstack([self._rows, -self._rows[self._equal]])
        return Rows(normals, np.concatenate([self._limits, -self._limits[self._equal]]))

    def reach(self, scaled: Floats, headings: Floats) -> Floats:
        """How many times each heading (k, d) can be added to each point (n, d), as (n, k)."""
        normals, offsets = self.halfspaces
        room = np.maximum(offsets - scaled @ normals.T, 0)
        found = np.empty((len(scaled), len(headings)))
        for column, rates in zip(found.T, headings @ normals.T, strict=True):
            ahead = rates > 1e-12
            column[:] = (room[:, ahead] / rates[ahead]).min(axis=1, initial=np.inf)
        return found

    def breaches(self, scaled: Floats, slack: Floats | float | None = None) -> Bools:
        """Whether each point (row) breaks each of `constraints` (column) by over the tolerance."""
        slack = self.axes.tolerance if slack is None else slack
        return np.asarray(self._linear_excess(scaled) > slack)

    def _linear_excess(self, scaled: Floats) -> Floats:
        excess = scaled @ self._rows.T - self._limits
        return np.where(self._equal, np.abs(excess), excess)

    def excess(self, scaled: Floats) -> Floats:
        """How far each point (row) breaks each limit of the region (column)."""
        return self._linear_excess(scaled)

    def may_round(self, scaled: Floats, rounded: Floats) -> Bools:
        """Whether each rounded point is in the region, and has not crept into the tolerance."""
        allowed = np.maximum(self.excess(scaled), 0) + self.axes.slack_on(())
        return np.asarray(self.contains(rounded) & (self.excess(rounded) <= allowed).all(axis=1))

    def contains(self, scaled: Floats) -> Bools:
        """Whether a search may use each point. Levels are not looked at."""
        in_cube = ((scaled >= -SLACK) & (scaled <= 1 + SLACK)).all(axis=1)
        return np.asarray(in_cube & ~self.breaches(scaled, self._slacks).any(axis=1))

    def permits(self, scaled: Floats) -> Bools:
        """Whether a new run could stand at each point: it is in the region and on the levels."""
        is_on_levels = (np.abs(self.onto_levels(scaled) - scaled) < TOLERANCE).all(axis=1)
        return np.asarray(self.contains(scaled) & is_on_levels)

    def extreme_point(self, direction: Floats, slack: float = 0) -> Floats:
        """A vertex of the polytope that lies furthest along `direction`."""
        if self.is_box:
            return np.asarray(direction > 0, float)
        point = self._solve(-direction, np.ones(len(self._rows), bool), slack or self._give)
        return self.centre if point is None else np.clip(point, 0, 1)

    @cached_property
    def extent(self) -> Floats:
        """The least and the greatest scaled value of each factor in the polytope, as (2, d).

        It takes in a level that only the tolerance lets in.
        """
        extent = self._extent(0)
        for k, levels in enumerate(self.axes.levels):
            if levels is None:
                continue
            beyond = np.maximum(extent[0, k] - levels, levels - extent[1, k])
            for level in levels[(beyond > SLACK) & (beyond < 1e-5)]:
                if self.outer_extent[0, k] <= level <= self.outer_extent[1, k]:
                    extent[:, k] = min(extent[0, k], level), max(extent[1, k], level)
        return extent

    @cached_property
    def outer_extent(self) -> Floats:
        """For proofs: no run that the checker accepts lies beyond it."""
        return self._extent(self.axes.tolerance)

    def _extent(self, slack: float) -> Floats:
        axes, sides = np.eye(len(self.axes)), (-1, 1)
        return np.array([[self.extreme_point(side * e, slack) @ e for e in axes] for side in sides])

    def lattice(self, levels: Sequence[Floats], limit: int) -> Floats | None:
        """The combinations of `levels` inside the polytope, with the last factor varying fastest.

        Hopeless partial combinations are dropped as it is built. None if it passes `limit`.
        """
        if self.is_box and math.prod(len(values) for values in levels) > limit:
            return None
        points = np.empty((1, 0))
        for values in levels:
            first, counts = self._next_levels(points, values)
            if counts.sum() > limit:
                return None
            index = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts - first, counts)
            points = np.column_stack([np.repeat(points, counts, axis=0), values[index]])
        return points

    def lattice_size(self, levels: Sequence[Floats]) -> float:
        """About the `limit` that `lattice` needs, from a sample of its partial combinations."""
        if self.is_box:
            return math.prod(float(len(values)) for values in levels)
        points, size, largest, rng = np.empty((1, 0)), 1.0, 1.0, np.random.default_rng(0)
        for values in levels:
            first, counts = self._next_levels(points, values)
            if not counts.any():
                break
            size *= float(counts.mean())
            largest = max(largest, size)
            parents = rng.choice(len(points), 500, p=counts / counts.sum())
            index = first[parents] + rng.integers(counts[parents])
            points = np.column_stack([points[parents], values[index]])
        return largest

    def _next_levels(self, points: Floats, values: Floats) -> tuple[Ints, Ints]:
        """The first of the next factor's `values` that each partial point can take; how many."""
        (rows, limits), k = self.inequalities, points.shape[1]
        limits = limits + self.axes.tolerance
        room = limits - np.minimum(rows[:, k + 1 :], 0).sum(axis=1) - points @ rows[:, :k].T
        rising, falling = rows[:, k] > 0, rows[:, k] < 0
        top = (room[:, rising] / rows[rising, k]).min(axis=1, initial=np.inf)
        bottom = (room[:, falling] / rows[falling, k]).max(axis=1, initial=-np.inf)
        first = np.searchsorted(values, bottom)
        return first, np.maximum(np.searchsorted(values, top, side="right") - first, 0)

    def listed(self, limit: int) -> Floats | None:
        """Every point of the region, if all factors are discrete and that takes at most `limit`."""
        levels = [x for x in self.axes.levels if x is not None]
        return self.lattice(levels, limit) if len(levels) == len(self.axes) else None

    def every_point(self, limit: int) -> Floats | None:
        """As `listed`, but a table's rows cost nothing to list, and have no limit."""
        return self.listed(limit) if self.table is None else self.table.rows

    def rounded(self, scaled: Floats) -> Floats:
        """Points of the region near these points of the polytope, where one is found."""
        points = self.onto_levels(scaled)
        missed = ~self.contains(points)
        if missed.any() and self.axes.is_discrete.any():
            points[missed] = self.onto_levels(mended(self.axes, self.inequalities, scaled[missed]))
            missed = ~self.contains(points)
        return points[~missed]

    def pulled_in(self, scaled: Floats) -> Floats:
        """For points of the polytope, ones nearby that obey any further conditions too."""
        return scaled

    def edge_points(self, count: int, rng: np.random.Generator) -> Floats:
        """Points on the edges that any further conditions make."""
        return np.empty((0, len(self.axes)))

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Up to `count` random points of the region, close to uniform, with factors at levels.

        Fewer come back only where discrete factors make points of the region hard to hit.
        """
        found: list[Floats] = []
        for attempt in range(8):
            points = self.rounded(self.walk(count, rng)) if attempt else self._draw(count, rng)
            found.append(points[self.contains(points)])
            if len(found[0]) * 20 > count > len(found[0]):  # Rejection is cheap here, and exact.
                more = self._draw(int(1.3 * count * count / len(found[0])), rng)
                found.append(more[self.contains(more)])
            if sum(map(len, found)) >= count:
                break
            if attempt and len(found[-1]) * 2 < count:
                found.append(self._hard_to_hit(found[-1], count, rng))
                break
        return np.vstack(found)[:count]

    def _hard_to_hit(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Points where rounding seldom finds one: a walk on the grid, from the few `points`."""
        starts = np.vstack([points, self._solved_points])
        points, steps = starts[rng.integers(len(starts), size=count)], self.grid_steps
        for _ in range(30 if len(steps) else 0):
            multiples = np.round(rng.normal(size=(count, 1)) * 30 ** rng.random((count, 1)))
            moved = self.onto_levels(points + multiples * rng.choice(steps, count))
            points = np.where(self.contains(moved)[:, None], moved, points)
        return np.unique(points, axis=0)

    @cached_property
    def _solved_points(self) -> Floats:
        """A few points by integer programming. Raises ProblemError if it finds none."""
        found, is_empty = [], False
        rows = self.inequalities
        headings = np.random.default_rng(0).normal(size=(8, len(self.axes)))
        for heading in [0 * headings[0], *headings]:
            point, is_empty = solve_for_point(self.axes, rows, heading)
            if is_empty:
                rows = Rows(rows.normals, self.inequalities.offsets + self.axes.tolerance)
                point, is_empty = solve_for_point(self.axes, rows, heading)
            if point is None:
                break
            found.append(point)
        points = self.rounded(np.array(found).reshape(-1, len(self.axes)))
        if not len(points):
            raise self._without_points(is_empty)
        return points

    def _without_points(self, is_proved: bool) -> ProblemError:
        texts = listing([f'"{text}"' for text in dict.fromkeys(c.text for c in self.constraints)])
        message = f"the region is empty: no combination of the factors' levels obeys {texts}"
        if not is_proved:
            message = f"a search found no combination of the factors' levels that obeys {texts}"
        cure = "Give the factors more levels, or relax a constraint."
        return ProblemError([Fault(_PLACE, message, cure, is_proved)])

    @cached_property
    def probes(self) -> Floats:
        """Fixed points that stand for the region in validation: all of it if it is a small grid.

        Raises ProblemError if no combination of levels lies in the polytope.
        """
        axes, rng = self.axes, np.random.default_rng(0)
        if (grid := self.listed(_PROBE_GRID)) is not None:
            if not len(grid):
                raise self._without_points(is_proved=True)
            return grid
        side = min(101, int(_PROBE_GRID ** (1 / len(axes)) + 1) // 2 * 2 - 1)
        steps = np.tile(np.linspace(0, 1, max(side, 2))[:, None], len(axes))
        coarse = self.lattice([np.unique(x) for x in axes.snapped(steps).T], _PROBE_GRID)
        corners = [self.extreme_point(v) for v in rng.normal(size=(12, len(axes)))]
        corners += [self.extreme_point(np.full(len(axes), side)) for side in (-1.0, 1.0)]
        parts = [self.sample(_PROBE_SAMPLE, rng), self.rounded(np.array([*corners, self.centre]))]
        return np.vstack(parts if coarse is None else [coarse, *parts])

    def _draw(self, count: int, rng: np.random.Generator) -> Floats:
        columns = [
            rng.random(count) if x is None else rng.choice(x, count) for x in self.axes.levels
        ]
        return np.column_stack(columns)

    def walk(self, count: int, rng: np.random.Generator) -> Floats:
        """Hit-and-run chains from the centre, which reach all of a thin or flat polytope."""
        points = np.tile(self.centre, (count, 1))
        k = self.directions.shape[1]
        for step in range(24 + 4 * k if k else 0):
            heading = rng.normal(size=(count, k)) @ self.directions.T
            if step % 3 and count > 2 * k + 2:  # Differences of other chains follow the shape.
                a, b = 1 + rng.choice(count - 1, 2, replace=False)
                shaped = (np.roll(points, a, axis=0) - np.roll(points, b, axis=0)) @ self.directions
                heading = shaped @ self.directions.T + 1e-9 * heading
            heading /= np.linalg.norm(heading, axis=1, keepdims=True)
            points = self.hit_and_run(points, heading, rng)
        return np.asarray(np.clip(points, 0, 1))

    def hit_and_run(self, points: Floats, headings: Floats, rng: np.random.Generator) -> Floats:
        """Each point moved to a uniform place on its own chord of the polytope (Smith, 1984)."""
        normals, offsets = self.halfspaces
        rate, room = headings @ normals.T, np.maximum(offsets - points @ normals.T, 0)
        reach = room / np.maximum(np.abs(rate), 1e-12)
        ends = [np.where(x > 1e-9, reach, np.inf).min(axis=1) for x in (rate, -rate)]
        ahead, behind = np.nan_to_num(ends, posinf=0)
        return np.asarray(points + rng.uniform(-behind, ahead)[:, None] * headings)

    def onto_levels(self, scaled: Floats) -> Floats:
        """Snap the discrete factors, and let the continuous ones restore the equations."""
        points, free = self.axes.snapped(scaled), ~self.axes.is_discrete
        if len(self.equations) and free.any():
            residual = self.targets - points @ self.equations.T
            points[:, free] += residual @ np.linalg.pinv(self.equations[:, free]).T
        return points

    def _solve(self, objective: Floats, used: Bools, slack: float) -> Floats | None:
        below, on = used & ~self._equal, used & self._equal
        rows, limits = self._rows[below], self._limits[below]
        if slack:  # An equation is then a narrow band.
            normals, offsets = self.inequalities
            is_used = np.append(used, used[self._equal])
            rows, limits, on = normals[is_used], offsets[is_used] + slack, np.zeros_like(on)
        answer = scipy.optimize.linprog(
            objective,
            rows,
            limits,
            self._rows[on],
            self._limits[on],
            bounds=(0, 1),
            options={"primal_feasibility_tolerance": 1e-10},
        )
        return None if answer.status or answer.x is None else np.asarray(answer.x, float)

    def _refuse_if_empty(self) -> None:
        used, nothing = np.ones(len(self._rows), bool), np.zeros(len(self.axes))
        if self._solve(nothing, used, 0) is not None:
            return
        self._give = self.axes.tolerance
        if self._solve(nothing, used, self._give) is not None:
            return
        for k in range(len(used)):  # Drop each constraint that the conflict does not need.
            used[k] = False
            used[k] = self._solve(nothing, used, self._give) is not None
        texts = list(dict.fromkeys(f'"{self.constraints[k].text}"' for k in np.flatnonzero(used)))
        ranges = [
            f"{self.axes.names[k]} in [{self.axes.low[k]:g}, {self.axes.high[k]:g}]"
            for k in np.flatnonzero(self._rows[used].any(axis=0))
        ]
        raise refusal(
            _PLACE,
            f"the region is empty: {listing(texts)} cannot hold{' together' * (len(texts) > 1)} "
            f"with {listing(ranges)}",
            "Relax a constraint or widen a range.",
        )

    def _find_interior(self) -> None:
        """Set `centre` to the centre of the largest ball, after finding any implied equations."""
        self.centre, radius = self._largest_ball()
        if radius > TOLERANCE:
            return
        normals, offsets = self.halfspaces
        room = offsets - np.array([normal @ self.extreme_point(-normal) for normal in normals])
        tight = room <= 10 * TOLERANCE
        self.equations = np.vstack([self.equations, normals[tight]])
        self.targets = np.concatenate([self.targets, offsets[tight]])
        loose = ~tight[: len(self.normals)]
        self.normals, self.offsets = self.normals[loose], self.offsets[loose]
        self.centre, _ = self._largest_ball()
        if self.breaches(self.centre[None], self._slacks).any():
            self._slacks[:] = self.axes.tolerance  # The limits meet only within the tolerance.

    def _largest_ball(self) -> tuple[Floats, float]:
        if len(self.equations):
            self.directions = np.asarray(null_space(self.equations, rcond=1e-10), float)
        normals, offsets = self.halfspaces
        reach = np.linalg.norm(normals @ self.directions, axis=1)
        answer = scipy.optimize.linprog(
            np.append(np.zeros(len(self.axes)), -1),
            np.column_stack([normals, reach]),
            offsets,
            np.column_stack([self.equations, np.zeros(len(self.equations))]),
            self.targets,
            bounds=(0, 1),
        )
        if answer.status or answer.x is None:
            return self.centre, 0.0
        return np.asarray(answer.x[:-1], float), float(answer.x[-1])

"""The method `rc`: a tabu search over run counts w with A w <= b (thesis III.4.7).

It is the heuristic of Harman, Bachratá and Filová for resource constraints. A minimum distance
becomes resources too: each ball of diameter delta holds one run.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from elbowroom.approximate.candidates.candidates import Candidates
from elbowroom.approximate.candidates.limits import Limits, runs_per_point
from elbowroom.arrays import Floats, Ints
from elbowroom.bounds.impossible.affordable import cheapest_design
from elbowroom.bounds.impossible.impossible import fewest_runs
from elbowroom.bounds.relaxation import promising, relax
from elbowroom.compiler.compiled import kernel
from elbowroom.compiler.vectors import invert
from elbowroom.errors import NoDesignError
from elbowroom.exact.feasibility import refuse_impossible
from elbowroom.exact.search.multistart import Effort, Work, multistart
from elbowroom.exact.search.record import Record
from elbowroom.exact.thesis.rounding import round_down
from elbowroom.job import Job, Search, blocks
from elbowroom.validated.numerics import NumericProblem

_MOST_CANDIDATES = 1000
_GRID_POINTS = 450
_BACK_STEPS = 20
_RIDGE = 1e-8
_UNTIMED_PLAN = (2.0, 2.0)


class Resources(NamedTuple):
    """A by candidate, in compressed columns, with b = 1. At most `cap` runs stand on one point."""

    starts: Ints
    rows: Ints
    amounts: Floats
    kinds: int
    cap: int


def solve(numeric: NumericProblem, job: Job) -> Search:
    refuse_impossible(numeric)
    record, blocks_of_rows = Record(counts_runs=False), []
    if numeric.rule.is_distance:
        pool, start = _grid(numeric), np.zeros(0, np.int64)
        blocks_of_rows.append(_balls(numeric, pool.points))
    else:
        optimum = yield from relax(numeric, job)
        if numeric.budgets:
            record.miss(0, cheapest_design(optimum.candidates)[1])
        pool = promising(optimum, max(_MOST_CANDIDATES, 2 * numeric.runs), optimum.support.points)
        start = round_down(optimum.best.weights, numeric.runs, runs_per_point(numeric))
    matrix = sparse.vstack(
        [sparse.csr_array(pool.matrix() / numeric.runs), *blocks_of_rows]
    ).tocsc()
    cap = int(min(runs_per_point(numeric), numeric.runs))
    starts, rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    resources = Resources(starts, rows, matrix.data, matrix.shape[0], cap)
    start = np.pad(start, (0, len(pool) - len(start)))

    def attempt(effort: Effort) -> Work:
        return _Excursion(numeric, pool, resources, effort).run(start)

    return (yield from multistart(job, record, attempt, "stepping", longest=2, plan=_UNTIMED_PLAN))


def _grid(numeric: NumericProblem) -> Candidates:
    """The L^d points of III.4.7. `solver.grid` sets L for the continuous factors."""
    most = 4 * _MOST_CANDIDATES
    usual = max(int(_GRID_POINTS ** (1 / len(numeric.axes))), 2)
    steps = numeric.axes.snapped(np.tile(np.linspace(0, 1, usual)[:, None], len(numeric.axes)))
    settings = [
        np.linspace(0, 1, numeric.solver.grid or usual) if levels is None else np.unique(column)
        for levels, column in zip(numeric.axes.levels, steps.T, strict=True)
    ]
    for k in np.flatnonzero(numeric.axes.is_category):
        settings[k] = np.asarray(numeric.axes.levels[k])
    points = numeric.region.lattice(settings, most)
    if points is None:
        cure = "Lower solver.grid, or use auto." if numeric.solver.grid else "Use auto."
        raise NoDesignError(f"the grid of rc has more than {most:,} points. {cure}")
    if len(points) < fewest_runs(numeric):
        raise NoDesignError(
            f"the grid of rc has {len(points)} points, which is too few for "
            f"{fewest_runs(numeric)} runs. Raise solver.grid, or use auto."
        )
    if np.linalg.matrix_rank(numeric.regressors(points)) < len(numeric.regressors):
        raise NoDesignError("the grid of rc is too coarse to estimate the model. Use auto.")
    return Candidates.at(numeric.regressors, Limits(numeric, points), points)


def _balls(numeric: NumericProblem, points: Floats) -> sparse.csr_array:
    """For each colliding pair, the points of a ball around its middle that all collide."""
    spacing = numeric.spacing
    assert spacing is not None and spacing.delta is not None
    sites, deltas = points * spacing.stretch, spacing.delta(points) * (1 - 1e-10)
    tree = KDTree(sites)
    i, j = tree.query_pairs(deltas.max(), output_type="ndarray").T
    distances = np.linalg.norm(sites[i] - sites[j], axis=1)
    collide = distances < np.maximum(deltas[i], deltas[j])
    # Where delta varies, a pair can collide and yet be too wide for a ball. It is then its own row.
    fits = distances < deltas.min() * (1 - 1e-9)
    balls = set(zip(i[collide & ~fits], j[collide & ~fits], strict=True))
    # On a fine grid, hundreds of pairs share each middle.
    middles = (sites[i[fits]] + sites[j[fits]]) / 2
    distinct = np.unique(np.round(middles / deltas.min(), 12), axis=0, return_index=True)[1]
    for middle in middles[distinct]:
        balls.add(tuple(sorted(tree.query_ball_point(middle, deltas.min() / 2))))
    members = [x for ball in sorted(balls) for x in ball]
    starts = np.cumsum([0, *map(len, sorted(balls))])
    return sparse.csr_array(
        (np.ones(len(members)), members, starts), shape=(len(balls), len(points))
    )


class _Excursion:
    def __init__(
        self, numeric: NumericProblem, pool: Candidates, resources: Resources, effort: Effort
    ) -> None:
        self.numeric, self.pool, self.resources, self.effort = numeric, pool, resources, effort
        self.criterion = numeric.information
        targets = self.criterion.targets
        self.weighting = np.empty((0, 0)) if targets is None else targets.T @ targets
        self.rows = np.ascontiguousarray(pool.regressors.T)
        self.seen: set[float] = set()

    def run(self, start: Ints) -> Work:
        """Step up while it can and then down; at a design already seen, down first."""
        counts, best, best_loss, back_steps = start.copy(), start, math.inf, 0
        rng = self.effort.rng
        while self.effort.used < 1 or (best_loss == math.inf and self.effort.used < 20):
            left = _left(self.resources, counts)
            upper = np.flatnonzero(_room(self.resources, counts, left))
            lower = np.flatnonzero(counts)
            loss, up_marks, down_marks = self._marks(counts)
            if not len(upper) and loss < best_loss - 1e-10:
                best, best_loss, back_steps = counts.copy(), loss, 0
                self._offer(counts, loss)
            is_new = _mark(loss) not in self.seen
            self.seen.add(_mark(loss))
            options = [
                (1, [x for x in upper if up_marks[x] not in self.seen]),
                (-1, [x for x in lower if down_marks[x] not in self.seen]),
            ]
            sign, allowed = next((o for o in options[:: 1 if is_new else -1] if o[1]), (0, []))
            if allowed:
                chosen = yield from self._most_promising(counts, left, np.array(allowed), sign)
            elif len(upper) + len(lower):
                place = rng.integers(len(upper) + len(lower))
                chosen, sign = np.append(upper, lower)[place], 1 if place < len(upper) else -1
            else:
                return
            counts[chosen] += sign
            back_steps += sign < 0
            if back_steps > _BACK_STEPS:
                counts, back_steps = best.copy(), 0
            self.effort.count(1, 2e-4)
            yield

    def _marks(self, counts: Ints) -> tuple[float, list[float], list[float]]:
        """The loss, and the rounded loss of each neighbour above and below."""
        f, m = self.pool.regressors, len(self.pool.regressors)
        matrix = (f * counts) @ f.T + _RIDGE * np.eye(m)
        solved = np.linalg.solve(matrix, f)
        signs, loss = np.array([[1], [-1]]), _loss(matrix, self.weighting)
        ratios = np.maximum(1 + signs * (solved * f).sum(axis=0), 1e-300)
        losses = loss - np.log(ratios) / m
        if len(self.weighting):
            gains = (solved * (self.weighting @ solved)).sum(axis=0)
            losses = np.log(
                np.maximum(math.exp(loss) - signs * gains / np.maximum(ratios, 1e-30), 1e-300)
            )
        up, down = _mark(losses).tolist()
        return loss, up, down

    def _most_promising(
        self, counts: Ints, left: Floats, allowed: Ints, sign: int
    ) -> Generator[None, None, int]:
        cost = 2e-9 * len(self.resources.rows) + 1e-10 * self.rows.size * self.rows.shape[1] + 2e-6
        losses = np.empty(len(allowed))
        for block in blocks(len(allowed), max(int(0.01 / cost), 1)):
            arguments = self.resources, self.rows, self.weighting, counts, left
            losses[block] = _promise(*arguments, allowed[block], sign)
            self.effort.spend(cost * len(losses[block]))
            yield
        return int(self.effort.rng.choice(allowed[losses <= losses.min() + 1e-10]))

    def _offer(self, counts: Ints, loss: float) -> None:
        points = np.repeat(self.pool.points, counts, axis=0)
        if len(points) < fewest_runs(self.numeric) and not self.numeric.budgets:
            self.effort.record.miss(len(points), f"{len(points)} runs did fit on its grid.")
        elif len(points) and self.criterion.value(points) > 0:
            self.effort.offer(points, loss)


def _mark(loss: Any) -> Any:
    return np.round(loss, 8)


@kernel
def _left(resources: Resources, counts: Ints) -> Floats:
    left = np.full(resources.kinds, 1 + 1e-11)
    for x in range(len(counts)):
        for e in range(resources.starts[x], resources.starts[x + 1]):
            left[resources.rows[e]] -= counts[x] * resources.amounts[e]
    return left


@kernel
def _room(resources: Resources, counts: Ints, left: Floats) -> Floats:
    """How many more runs fit at each point, if it alone took them."""
    room = np.empty(len(counts))
    for x in range(len(counts)):
        most = float(resources.cap - counts[x])
        for e in range(resources.starts[x], resources.starts[x + 1]):
            most = min(most, left[resources.rows[e]] / resources.amounts[e])
            if most < 1:
                break
        room[x] = max(np.floor(most), 0.0)
    return room


@kernel
def _loss(matrix: Floats, weighting: Floats) -> float:
    m, inverse = len(matrix), matrix.copy()
    log_det = invert(inverse, _RIDGE / 2)
    trace = 0.0
    for t in range(len(weighting)):
        for c in range(m):
            trace += weighting[t, c] * inverse[t, c]
    return math.log(trace) if len(weighting) else -log_det / m


@kernel
def _promise(
    resources: Resources,
    rows: Floats,
    weighting: Floats,
    counts: Ints,
    left: Floats,
    neighbours: Ints,
    sign: int,
) -> Floats:
    """For each neighbour z, the loss of z + γd: d is its room, and γ the largest step that fits."""
    m, losses = rows.shape[1], np.empty(len(neighbours))
    for place, changed in enumerate(neighbours):
        z, rest = counts.copy(), left.copy()
        z[changed] += sign
        for e in range(resources.starts[changed], resources.starts[changed + 1]):
            rest[resources.rows[e]] -= sign * resources.amounts[e]
        room, demand, step = _room(resources, z, rest), np.zeros(len(rest)), 1.0
        for x in range(len(z)):
            for e in range(resources.starts[x], resources.starts[x + 1] if room[x] else 0):
                demand[resources.rows[e]] += room[x] * resources.amounts[e]
        for r in range(len(rest)):
            if demand[r] > 0:
                step = min(step, rest[r] / demand[r])
        matrix = _RIDGE * np.eye(m)
        for x in range(len(z)):
            weight = z[x] + step * room[x]
            for a in range(m if weight > 0 else 0):
                entry = weight * rows[x, a]
                for b in range(m):
                    matrix[a, b] += entry * rows[x, b]
        losses[place] = _loss(matrix, weighting)
    return losses

"""Attempts with runs that move freely: minimum distances, equations, varying gaps, fine grids.

Anneal soft spheres, polish them to hard ones, and then hop between local optima.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from elbowroom.arrays import Floats
from elbowroom.constraints.fences import RunLimits
from elbowroom.constraints.rules import Rules
from elbowroom.constraints.spacing import DISTANCE, EACH_AXIS, FREE, delta_varies, depths
from elbowroom.criteria.incremental import State, losses_if_added, losses_if_removed, reset
from elbowroom.exact import tuning
from elbowroom.exact.general.spheres import Spheres
from elbowroom.exact.search.cooling import Metropolis, between, cool
from elbowroom.exact.search.hopping import hop
from elbowroom.exact.search.metropolis import Moves
from elbowroom.exact.search.moves.points import point_moves
from elbowroom.exact.search.multistart import Effort, Work
from elbowroom.exact.search.polish import Polish
from elbowroom.exact.search.strategy import Strategy
from elbowroom.exact.shortfall import report_miss
from elbowroom.exact.starts.lattices import Starts
from elbowroom.exact.starts.spread import spread_out
from elbowroom.geometry.cover import witnesses
from elbowroom.geometry.lattices import tight_lattice
from elbowroom.problem.expressions.expressions import number
from elbowroom.problem.expressions.reading import Formula
from elbowroom.problem.rules.privacy_rules import MinDistance
from elbowroom.validated.numerics import NumericProblem


class OnPoints(Strategy):
    plan = "anneal runs that move freely, and hop between local optima"
    annealing_share = 0.6
    patience = 40
    """Hops for each run without a gain, after which hopping ends."""

    @classmethod
    def applies(cls, numeric: NumericProblem) -> bool:
        return True

    def __init__(self, numeric: NumericProblem) -> None:
        super().__init__(numeric := _with_repeats_as_distance(numeric))
        spacing, strata = self.constraints.spacing, self.constraints.strata
        self.stretch, self.directions = spacing.metric.stretch, self.region.free_directions
        pool = witnesses(self.region, max(8000, 12 * numeric.runs), np.random.default_rng(0))
        self.pool = np.vstack([pool, *(quota.members for quota in strata.stated)])
        self.swapped = strata.balanced[: 0 if delta_varies(spacing) else None]
        field = self.region.field
        self._fill = 1.0 if field is None else field.polygon.area
        self.starts = Starts(numeric)
        if self.starts.is_apart and self.criterion.needs_model:
            # Many attempts beat a few long ones, and hops gain more than slower cooling does.
            self.annealing_share = 0.35
            self.longest = max(50 * numeric.runs**2 * self.step_cost(numeric.runs), 0.4)

    def attempt(self, effort: Effort, runs: int) -> Work:
        state = self.criterion.state(runs)
        if len(self.directions) and (best := self.starts.resumed(effort)) is not None:
            kept = np.vstack([self.fixed, effort.rng.permutation(best[len(self.fixed) :])])
            yield from self.hop(effort, state, self.filled(kept[:runs], runs, effort.rng))
            return
        points = self.filled(self.fixed, runs, effort.rng)
        self.judge_if_free(effort, state, points)
        self.report_miss(effort, points)
        yield
        if effort.number % 4 == 1 and not self.starts.holds(runs):
            yield from self._try_lattice(effort, state, runs)
        lattice = self.starts.lattice(effort, runs)
        if lattice is None:
            points = yield from self._anneal(effort, state, points)
        else:
            points = yield from self._anneal_on_lattice(effort, state, lattice, runs)
        if len(self.directions):
            yield from self.hop(effort, state, points)
        else:
            self.report_miss(effort, points)
        self.starts.review(effort, lattice)

    def resume(self, effort: Effort, points: Floats) -> Work:
        state = self.criterion.state(len(points))
        self.judge_if_free(effort, state, points)
        if len(self.directions):
            yield from self.hop(effort, state, points)
        else:
            yield from self._anneal(effort, state, points, effort.rng.uniform(0.6, 1))

    def hop(self, effort: Effort, state: State, points: Floats) -> Work:
        spheres, patience = Spheres(self, effort, state, points), self.patience * len(points)
        shaken = partial(self.shaken, length=spheres.length, rng=effort.rng)
        steps = spheres.descend, shaken, spheres.temperature
        yield from hop(effort, points, *steps, patience=patience, least_gain=1e-6)

    def filled(self, given: Floats, runs: int, rng: np.random.Generator) -> Floats:
        """`given`, and new runs in the widest gaps."""
        return np.vstack([given, self.pool[spread_out(given, self.pool, runs, self.stretch, rng)]])

    def with_earlier(self, points: Floats) -> Floats:
        """The earlier runs first, in place of as many of `points` that are near them."""
        if not len(self.fixed):
            return points
        distances = cdist(self.fixed * self.stretch, points * self.stretch, "sqeuclidean")
        return np.vstack([self.fixed, np.delete(points, linear_sum_assignment(distances)[1], 0)])

    def length(self, rules: Rules) -> float:
        """The distance over which a run's energy changes by about as much."""
        n, k = len(rules.spacing.deltas), max(self.region.directions.shape[1], 1)
        if rules.spacing.kind == FREE:
            return float((self._fill / n) ** (1 / k))
        return float(rules.spacing.deltas.mean())

    def new_polish(
        self,
        effort: Effort,
        state: State,
        rules: Rules,
        fences: RunLimits,
        at: Floats,
        firmness: float,
    ) -> Polish:
        return Polish(self.criterion, state, rules, fences, at, effort, firmness)

    def judge(self, effort: Effort, state: State, points: Floats) -> float:
        # The polish parts only neighbours, and an earlier run's gap may reach past one.
        is_unsure = self.constraints.spacing.kind == EACH_AXIS and len(self.fixed)
        if is_unsure and self.constraints.overlaps(points).any():
            return math.inf
        return super().judge(effort, state, points)

    def report_miss(self, effort: Effort, points: Floats) -> None:
        report_miss(self.numeric, points, effort.record)

    def shaken(self, points: Floats, length: float, rng: np.random.Generator) -> Floats:
        """Move one run to a promising hole, or shake those around one. A jammed run goes first."""
        (n, _), fixed, strata = points.shape, len(self.fixed), self.constraints.strata
        strain, moved = self.constraints.overlaps(points), points.copy()
        is_jammed = strain.max() > 1e-12
        i = rng.choice(n, p=strain / strain.sum()) if is_jammed else rng.integers(fixed, n)
        if rng.random() < 0.3:
            distances = np.linalg.norm(points - points[i], axis=1)
            near = distances <= np.sort(distances)[min(int(rng.integers(2, 16)), n - 1)]
            steps = rng.normal(size=(n, len(self.directions))) @ self.directions
            moved[fixed:] = np.clip(points + 0.4 * length * steps * near[:, None], 0, 1)[fixed:]
            return strata.put_back(moved, points)
        state = self.criterion.state(n)
        reset(state, points)
        some = rng.integers(fixed, n, size=3)
        i = i if is_jammed else some[losses_if_removed(state, n)[some].argmin()]
        holes = self.pool[rng.integers(len(self.pool), size=int(between(8, 200, rng.random())))]
        holes = holes[strata.may_replace(points, int(i), holes)]
        if len(holes):
            crowding = depths(self.constraints.spacing.around(points), holes)
            moved[i] = holes[(n * losses_if_added(state, holes) + 5 * length * crowding).argmin()]
        return moved

    def _try_lattice(self, effort: Effort, state: State, runs: int) -> Work:
        """One descent from a regular arrangement, which can fit where disorder jams."""
        if self.constraints.spacing.kind == EACH_AXIS or not self.stretch.all():
            return
        points = tight_lattice(self.region, self.stretch, runs, effort.rng)
        if points is not None:
            points = self.with_earlier(points)
            self.judge_if_free(effort, state, points)
            yield from self.hardened(effort, state, points, 8 * tuning.FIRMNESS)

    def hardened(
        self, effort: Effort, state: State, points: Floats, firmness: float
    ) -> Generator[None, None, Floats]:
        """Where one firm descent ends. That design is offered, if it keeps the rules."""
        rules = self.constraints.rules(points)
        fences = self.constraints.edges.fences(points, all_of_them=False)
        step = self.new_polish(effort, state, rules, fences, points, firmness)
        if (yield from step.harden()):
            self.judge(effort, state, step.points)
        return step.points

    def _chain(self, effort: Effort, state: State, points: Floats, pool: Floats) -> Metropolis:
        moves = Moves(on_points=point_moves(self.region, pool, self.swapped))
        return Metropolis(state, self.constraints.rules(points), moves, points, effort)

    def _outcome(self, effort: Effort, state: State, chain: Metropolis) -> Floats:
        """Offer the chain's best design. Returns where it ended, unless that breaks a quota."""
        if chain.best_loss < math.inf:
            self.judge(effort, state, chain.best)
        is_lost = chain.rules.quotas.faults[0, 0] > 0 and chain.best_loss < math.inf
        return chain.best if is_lost else chain.points

    def _anneal(
        self, effort: Effort, state: State, points: Floats, from_progress: float = 0
    ) -> Generator[None, None, Floats]:
        (n, d), chain = points.shape, self._chain(effort, state, points, self.pool)
        kind, length, support = chain.rules.spacing.kind, self.length(chain.rules), 1.0
        # With no polish to follow, the annealing itself must end hard.
        share, hardest = (
            (self.annealing_share, tuning.HARD_SPHERES) if len(self.directions) else (1, 1e4)
        )
        cooling = tuning.ON_POINTS
        if self.criterion.forbids_shared_levels and kind != FREE:
            # Runs cannot slide past each other's projections, so overlaps must go while it is hot.
            cooling, hardest = tuning.ON_POINTS_BY_PROJECTIONS, 2e4

        def hardness(progress: float) -> float:
            nonlocal support
            if kind == DISTANCE:
                # Where delta is small, many layers of runs press on those at the boundary.
                overlaps = depths(chain.rules.spacing, chain.points, are_runs=True)
                worst = overlaps[len(self.fixed) :].max()
                is_crushed = worst > between(0.2, 0.01, progress)
                support = min(1.1 * support, 30) if is_crushed else max(support / 1.03, 1)
            is_final = not len(self.directions) and progress > 0.95
            firm = between(tuning.SOFT_SPHERES, hardest, max(progress, from_progress))
            firm = 1e9 if is_final else firm
            return support * length * firm / n

        hot, cold = cooling.values
        values = (between(hot, cold, from_progress), cold)
        quench = 1 if len(self.directions) else 0.96
        cooling = cooling._replace(values=values, quench=quench)
        chain.hardness, chain.size = hardness, length / 2
        # A space-filling design takes all the runs that fit, so its budgets must be firm sooner.
        chain.head_start = 0 if self.criterion.needs_model else 0.7
        steps = 30.0 * n, 2e4 * n * d
        yield from cool(effort, chain, cooling.times(length / n), share, self.step_cost(n), steps)
        return self._outcome(effort, state, chain)

    def _anneal_on_lattice(
        self, effort: Effort, state: State, lattice: Floats, runs: int
    ) -> Generator[None, None, Floats]:
        """Where delta divides the ranges, the best designs are close to a lattice of that step."""
        points = self.with_earlier(lattice[effort.rng.permutation(len(lattice))[:runs]])
        chain = self._chain(effort, state, points, lattice)
        chain.hardness, chain.jumps = lambda _: 1e6 / runs, 1.0
        share = between(0.1, 0.8, effort.rng.random()) if len(self.directions) else 1
        cooling = tuning.ON_A_LATTICE.times(self.length(chain.rules) / runs)
        steps = 30.0 * runs, 50.0 * runs * len(lattice)
        yield from cool(effort, chain, cooling, share, self.step_cost(runs), steps)
        return self._outcome(effort, state, chain)


def _with_repeats_as_distance(numeric: NumericProblem) -> NumericProblem:
    """Runs that move freely could come ever closer, so "no repeats" needs a least distance."""
    spacing, axes = numeric.any_spacing, numeric.axes
    if spacing is None or not spacing.only_forbids_repeats() or axes.is_discrete.all():
        return numeric
    steps = [1e-3 if x is None else np.diff(x).min(initial=1) for x in axes.levels]
    delta = Formula("privacy.delta", number(float(min(steps))), numeric.region)
    distance = MinDistance(axes, spacing.stretch, spacing.units, delta)
    if numeric.block_spacing is not None:
        return replace(numeric, block_spacing=numeric.block_spacing._replace(spacing=distance))
    return replace(numeric, spacing=distance)

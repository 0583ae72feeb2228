"""`auto` for runs that move freely in a polytope: minimum distances, equations, varying gaps.

Anneal soft spheres, move all runs at once in a joint step, and then hop between local optima.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from elbowroom.arrays import Floats
from elbowroom.criteria.incremental import (
    State,
    losses_if_added,
    losses_if_removed,
    reset,
    true_loss,
)
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.exact.campaign import Effort, Work, between
from elbowroom.exact.joint_step import FIRMNESS, JointStep
from elbowroom.exact.purse import reprice
from elbowroom.exact.rules import DISTANCE, EACH_AXIS, FREE, Rules, overspent, private, rules_of
from elbowroom.exact.shortfall import report_miss
from elbowroom.exact.soft_spheres import Cloud, farthest_first, jostle, new_cloud, overlaps
from elbowroom.exact.starts import Starts
from elbowroom.geometry.cover import witnesses
from elbowroom.geometry.lattices import tight_lattice
from elbowroom.kernels.random import kernel_rng
from elbowroom.problem.problem import Problem, numerics

# Energies are runs * loss, in units of the distance between runs.
_HOT, _COLD = 0.4, 0.01
_SOFT, _HARD = 8.0, 50.0
_JUMPS = 0.25
_GRID_HOT, _GRID_COLD = 0.15, 0.01
_HOP_TEMPERATURE = 0.002
_JAMMED, _CRUSHED = 0.005, 0.12  # Overlaps of hardened and of soft spheres, as shares of delta.
_FIRMEST = 64 * FIRMNESS


class PointSearch:
    annealing_share = 0.6
    patience = 40
    """Hops for each run without a gain, after which hopping ends."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.criterion = problem, numerics(problem).criterion
        self.region = region = self.criterion.region
        self.rules = rules_of(problem)
        self.stretch, self.earlier = self.rules.stretch, numerics(problem).earlier.scaled
        self.pool = witnesses(region, max(8000, 12 * problem.runs), np.random.default_rng(0))
        self.directions, self.starts = region.free_directions, Starts(problem)
        self.longest = math.inf
        if self.starts.is_apart and problem.criterion in MODEL_CRITERIA:
            # Many attempts beat a few long ones, and hops gain more than slower cooling does.
            self.annealing_share = 0.35
            self.longest = max(50 * problem.runs**2 * self._step_cost(problem.runs), 0.4)

    def attempt(self, effort: Effort, runs: int) -> Work:
        rules, state = private(self.rules), self.criterion.state(runs)
        if len(self.directions) and (best := self.starts.resumed(effort)) is not None:
            yield from self._hop(effort, state, self._resized(best, runs, effort.rng), rules)
            return
        cloud = self._cloud(rules, self.spread_out(runs, effort.rng))
        self._offer_if_free(effort, state, cloud, rules)
        report_miss(self.problem, cloud.points, effort.record)
        yield
        if effort.number % 4 == 1 and not self.starts.holds(runs):
            yield from self._try_lattice(effort, state, rules, runs)
        lattice = self.starts.lattice(effort, runs)
        if lattice is None:
            yield from self._anneal(effort, state, cloud, rules)
        else:
            cloud = yield from self._anneal_on_grid(effort, state, rules, lattice, runs)
        self._offer_if_free(effort, state, cloud, rules)
        if len(self.directions):
            yield from self._hop(effort, state, cloud.points, rules)
        else:
            report_miss(self.problem, cloud.points, effort.record)
        self.starts.review(effort, lattice)

    def _step_cost(self, runs: int) -> float:
        return 1e-7 + 4e-10 * runs * (len(self.stretch) + 3) + 1.5 * self.criterion.move_cost(runs)

    def _resized(self, points: Floats, runs: int, rng: np.random.Generator) -> Floats:
        """Random runs dropped, or new ones added in the widest gaps."""
        fixed = len(self.earlier)
        kept = np.vstack([self.earlier, rng.permutation(points[fixed:])])[:runs]
        return self._filled(kept, runs, rng)

    def spread_out(self, runs: int, rng: np.random.Generator) -> Floats:
        return self._filled(self.earlier, runs, rng)

    def _filled(self, given: Floats, runs: int, rng: np.random.Generator) -> Floats:
        pool = self.pool[rng.permutation(len(self.pool))[: max(2000, 12 * runs)]]
        pool = np.vstack([given, pool])
        columns = np.ascontiguousarray((pool * self.stretch).T)
        return pool[farthest_first(columns, runs, len(given))]

    def _with_earlier(self, points: Floats) -> Floats:
        """The earlier runs first, in place of as many of `points` that are near them."""
        if not len(self.earlier):
            return points
        distances = cdist(self.earlier * self.stretch, points * self.stretch, "sqeuclidean")
        return np.vstack([self.earlier, np.delete(points, linear_sum_assignment(distances)[1], 0)])

    def _try_lattice(self, effort: Effort, state: State, rules: Rules, runs: int) -> Work:
        """One descent from a regular arrangement, which can fit where disorder jams."""
        spacing = numerics(self.problem).spacing
        if spacing is None or spacing.rule == "min-distance":
            points = tight_lattice(self.region, self.stretch, runs, effort.rng)
            if points is not None:
                points = self._with_earlier(points)
                cloud = self._cloud(rules, points)
                self._offer_if_free(effort, state, cloud, rules)
                step = self._joint_step(
                    effort, state, rules, points, 8 * FIRMNESS, self._length(cloud)
                )
                if (yield from step.harden()):
                    self._judge(effort, state, step.points)

    def _cloud(self, rules: Rules, points: Floats) -> Cloud:
        return new_cloud(rules, points, self.pool, self.directions)

    def _offer_if_free(self, effort: Effort, state: State, cloud: Cloud, rules: Rules) -> None:
        is_paid = not overspent(cloud.purse.spent[0])
        if is_paid and not overlaps(cloud, rules, cloud.points, True).any():
            self._judge(effort, state, cloud.points)

    def _length(self, cloud: Cloud) -> float:
        """The distance over which a run's energy changes by about as much."""
        n, k = len(cloud.points), max(self.region.directions.shape[1], 1)
        return n ** (-1 / k) if self.rules.spacing == FREE else float(cloud.deltas.mean())

    def _anneal(self, effort: Effort, state: State, cloud: Cloud, rules: Rules) -> Work:
        (n, d), dice, length = cloud.points.shape, kernel_rng(effort.rng), self._length(cloud)
        cost = self._step_cost(n)
        loss, size, since_reset = reset(state, cloud.points), length / 2, 0
        # With no joint step to follow, the annealing itself must end hard.
        share, hardest = (self.annealing_share, _HARD) if len(self.directions) else (1, 1e4)
        hot, cold, support = _HOT, _COLD, 1.0
        # A space-filling design takes all the runs that fit, so its budgets must be firm sooner.
        head_start = 0 if self.problem.criterion in MODEL_CRITERIA else 0.7
        if self.problem.criterion in ("ard", "maxpro") and rules.spacing != FREE:
            # Runs cannot slide past each other's projections, so overlaps must go while it is hot.
            hot, cold, hardest = 6 * _HOT, 8 * _COLD, 2e4
        for steps, progress in effort.slices(share, cost, 30 * n, 2e4 * n * d):
            temperature = length * between(hot, cold, progress)
            if rules.spacing == DISTANCE and steps > n:
                # Where delta is small, many layers of runs press on those at the boundary.
                worst = overlaps(cloud, rules, cloud.points, True).max()
                is_crushed = worst > between(0.2, 0.01, progress)
                support = min(1.1 * support, 30) if is_crushed else max(support / 1.03, 1)
            hardness = support * length * between(_SOFT, hardest, progress)
            is_final = not len(self.directions) and progress > 0.95
            hardness *= 1e9 if is_final else 1
            reprice(cloud.purse, progress + head_start, is_final=is_final)
            loss, taken = jostle(
                state, cloud, rules, dice, steps, temperature, hardness, size, _JUMPS, loss
            )
            size = min(size * math.exp(taken - 0.3), 0.5)
            since_reset += steps
            if since_reset > 50 * n:
                loss, since_reset = reset(state, cloud.points), 0
            yield

    def _anneal_on_grid(
        self, effort: Effort, state: State, rules: Rules, grid: Floats, runs: int
    ) -> Generator[None, None, Cloud]:
        """Where delta divides the ranges, the best designs are close to a lattice of that step."""
        points = self._with_earlier(grid[effort.rng.permutation(len(grid))[:runs]])
        cloud, dice = new_cloud(rules, points, grid, self.directions), kernel_rng(effort.rng)
        cost = self._step_cost(runs)
        share = between(0.1, 0.8, effort.rng.random()) if len(self.directions) else 1
        for steps, progress in effort.slices(share, cost, 30 * runs, 50 * runs * len(grid)):
            temperature = self._length(cloud) * between(_GRID_HOT, _GRID_COLD, progress)
            loss = reset(state, cloud.points)
            reprice(cloud.purse, progress, is_final=progress > 0.95)
            jostle(state, cloud, rules, dice, steps, temperature, 1e6, 0.0, 1.0, loss)
            yield
        return cloud

    def _hop(self, effort: Effort, state: State, points: Floats, rules: Rules) -> Work:
        """Basin hopping. A soft optimum bounds the hard one, so most hops end early.

        Each jam makes the spheres firmer, until the search cares only about fitting them in.
        """
        n, trial, length = len(points), points, self._length(self._cloud(rules, points))
        energy = soft_energy = math.inf
        firmness = softest = FIRMNESS
        hop_share, idle, is_first = 0.0, 0, self.rules.spacing == DISTANCE
        while idle < self.patience * n and not effort.is_needless:
            before, idle = effort.used, idle + 1
            step = self._joint_step(effort, state, rules, trial, firmness, length)
            yield from step.relax()
            if is_first and step.overlap > _CRUSHED and firmness < _FIRMEST / 4:
                # The criterion presses so hard that the start would be crushed.
                firmness = softest = 3 * firmness
                continue
            is_first = False
            slack = -_HOP_TEMPERATURE * length * math.log(effort.rng.random())
            soft = step.value
            if soft < (energy + slack if energy < math.inf else soft_energy + 30 * slack):
                if not (yield from step.harden(energy + slack)):
                    if energy == math.inf:
                        points, soft_energy = (
                            step.points,
                            soft if firmness == _FIRMEST else math.inf,
                        )
                        report_miss(self.problem, points, effort.record)
                    if energy == math.inf or step.overlap > _JAMMED:
                        firmness = min(2 * firmness, _FIRMEST)
                elif (found := self._judge(effort, state, step.points)) < energy + slack:
                    idle = 0 if found < energy - 1e-6 else idle
                    energy, points = found, step.points
                    firmness = max(0.9 * firmness, softest)
            hop_share = max(hop_share, effort.used - before)
            if effort.used + hop_share > 1:
                return
            trial = self._shaken(points, rules, length, effort.rng)

    def _joint_step(
        self, effort: Effort, state: State, rules: Rules, at: Floats, firmness: float, length: float
    ) -> JointStep:
        return JointStep(self.criterion, state, rules, at, effort, firmness)

    def _judge(self, effort: Effort, state: State, points: Floats) -> float:
        """Offer a design that has been hardened, and return its energy."""
        if self.rules.spacing == EACH_AXIS and len(self.earlier):
            # The joint step parts only neighbours, and an earlier run's gap may reach past one.
            rules = private(self.rules)
            if overlaps(self._cloud(rules, points), rules, points, True).max() > 1e-19:
                return math.inf
        loss = reset(state, points)
        effort.offer(points, true_loss(state))
        return len(points) * loss

    def _shaken(
        self, points: Floats, rules: Rules, length: float, rng: np.random.Generator
    ) -> Floats:
        """Move one run to a promising hole, or shake those around one. A jammed run goes first."""
        n, cloud = len(points), self._cloud(rules, points)
        strain = overlaps(cloud, rules, points, True)
        is_jammed = strain.max() > 1e-12
        i = rng.choice(n, p=strain / strain.sum()) if is_jammed else rng.integers(rules.fixed, n)
        if rng.random() < 0.3:
            distances = np.linalg.norm(points - points[i], axis=1)
            near = distances <= np.sort(distances)[min(int(rng.integers(2, 16)), n - 1)]
            steps = rng.normal(size=(n, len(self.directions))) @ self.directions
            moved = np.clip(points + 0.4 * length * steps * near[:, None], 0, 1)
            return np.vstack([self.earlier, moved[rules.fixed :]])
        state = self.criterion.state(n)
        reset(state, points)
        some = rng.integers(rules.fixed, n, size=3)
        i = i if is_jammed else some[losses_if_removed(state, n)[some].argmin()]
        holes = self.pool[rng.integers(len(self.pool), size=int(between(8, 200, rng.random())))]
        prices = n * losses_if_added(state, holes) + 5 * length * overlaps(
            cloud, rules, holes, False
        )
        moved = points.copy()
        moved[i] = holes[prices.argmin()]
        return moved

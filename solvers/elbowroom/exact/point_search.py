"""`auto` for runs that move freely in a polytope: minimum distances, equations, varying gaps.

Anneal soft spheres, move all runs at once in a joint step, and then hop between local optima.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from elbowroom.arrays import Floats
from elbowroom.criteria.moves import State, losses_if_added, losses_if_removed, reset, true_loss
from elbowroom.criteria.table import Criterion
from elbowroom.exact.board import spaced_grid
from elbowroom.exact.campaign import Effort, Work, between
from elbowroom.exact.chance import new_dice
from elbowroom.exact.joint_step import FIRMNESS, JointStep
from elbowroom.exact.rules import FREE, Rules, overspent, private, rules_of
from elbowroom.exact.shortfall import report_miss
from elbowroom.exact.soft_spheres import Cloud, farthest_first, jostle, new_cloud, overlaps
from elbowroom.geometry.cover import witnesses
from elbowroom.geometry.lattices import tight_lattice
from elbowroom.problem.problem import Problem, numerics

# Energies are runs * loss, in units of the distance between runs.
_HOT, _COLD = 0.4, 0.01
_SOFT, _HARD = 8.0, 50.0
_JUMPS = 0.25
_GRID_HOT, _GRID_COLD, _GRID_SHARE = 0.15, 0.01, 0.5
_HOP_TEMPERATURE = 0.002
_FIRMEST = 64 * FIRMNESS


class PointSearch:
    annealing_share = 0.6
    patience = 40
    """Hops for each run without a gain, after which hopping ends."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.criterion = problem, Criterion(problem)
        self.region = region = self.criterion.region
        self.rules = rules_of(problem)
        self.stretch = self.rules.stretch
        self.pool = witnesses(region, max(8000, 12 * problem.runs), np.random.default_rng(0))
        self.grid: Floats | None = None
        is_apart = problem.privacy is not None and problem.privacy.rule == "min-distance"
        if is_apart and (levels := spaced_grid(problem)) is not None:
            rows = zip(levels.rules.levels, levels.rules.counts, strict=True)
            self.grid = region.lattice([row[:count] for row, count in rows], 20 * problem.runs)
        self.directions = region.free_directions

    def attempt(self, effort: Effort, runs: int) -> Work:
        rules, state = private(self.rules), self.criterion.state(runs)
        cloud = self._cloud(rules, self.spread_out(runs, effort.rng))
        self._offer_if_free(effort, state, cloud, rules)
        report_miss(self.problem, cloud.points, effort.record)
        yield
        if effort.number % 4 == 1:
            yield from self._try_lattice(effort, state, rules, runs)
        if effort.number % 2 == 0 and self.grid is not None and runs <= len(self.grid):
            cloud = yield from self._anneal_on_grid(effort, state, rules, self.grid, runs)
        else:
            yield from self._anneal(effort, state, cloud, rules)
        self._offer_if_free(effort, state, cloud, rules)
        if len(self.directions):
            yield from self._hop(effort, state, cloud.points, rules)
        else:
            report_miss(self.problem, cloud.points, effort.record)

    def spread_out(self, runs: int, rng: np.random.Generator) -> Floats:
        pool = self.pool[rng.permutation(len(self.pool))[: max(2000, 12 * runs)]]
        return pool[farthest_first(np.ascontiguousarray((pool * self.stretch).T), runs, 0)]

    def _try_lattice(self, effort: Effort, state: State, rules: Rules, runs: int) -> Work:
        """One descent from a regular arrangement, which can fit where disorder jams."""
        spacing = numerics(self.problem).spacing
        if spacing is None or spacing.rule == "min-distance":
            points = tight_lattice(self.region, self.stretch, runs, effort.rng)
            if points is not None:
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
        if not overspent(cloud.spent[0]) and not overlaps(cloud, rules, cloud.points, True).any():
            self._judge(effort, state, cloud.points)

    def _length(self, cloud: Cloud) -> float:
        """The distance over which a run's energy changes by about as much."""
        n, k = len(cloud.points), max(self.region.directions.shape[1], 1)
        return n ** (-1 / k) if self.rules.spacing == FREE else float(cloud.deltas.mean())

    def _anneal(self, effort: Effort, state: State, cloud: Cloud, rules: Rules) -> Work:
        (n, d), dice, length = cloud.points.shape, new_dice(effort.rng), self._length(cloud)
        cost = 1e-7 + 4e-10 * n * (d + 3) + 1.5 * self.criterion.move_cost(n)
        loss, size, since_reset = reset(state, cloud.points), length / 2, 0
        # With no joint step to follow, the annealing itself must end hard.
        share, hardest = (self.annealing_share, _HARD) if len(self.directions) else (1, 1e4)
        hot, cold = _HOT, _COLD
        if self.problem.criterion in ("ard", "maxpro") and rules.spacing != FREE:
            # Runs cannot slide past each other's projections, so overlaps must go while it is hot.
            hot, cold, hardest = 6 * _HOT, 8 * _COLD, 2e4
        for steps, progress in effort.slices(share, cost, 30 * n, 2e4 * n * d):
            temperature = length * between(hot, cold, progress)
            hardness = length * between(_SOFT, hardest, progress)
            if not len(self.directions) and progress > 0.95:
                hardness *= 1e9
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
        """Where delta divides the ranges, the best designs are close to a grid of that step."""
        points = grid[effort.rng.permutation(len(grid))[:runs]]
        cloud, dice = new_cloud(rules, points, grid, self.directions), new_dice(effort.rng)
        cost = 1e-7 + 4e-10 * runs * (grid.shape[1] + 3) + self.criterion.move_cost(runs)
        for steps, progress in effort.slices(_GRID_SHARE, cost, 30 * runs, 50 * runs * len(grid)):
            temperature = self._length(cloud) * between(_GRID_HOT, _GRID_COLD, progress)
            loss = reset(state, cloud.points)
            jostle(state, cloud, rules, dice, steps, temperature, 1e6, 0.0, 1.0, loss)
            yield
        return cloud

    def _hop(self, effort: Effort, state: State, points: Floats, rules: Rules) -> Work:
        """Basin hopping. A soft optimum bounds the hard one, so most hops end early.

        Each jam makes the spheres firmer, until the search cares only about fitting them in.
        """
        n, trial, length = len(points), points, self._length(self._cloud(rules, points))
        energy = soft_energy = math.inf
        firmness, hop_share, idle = FIRMNESS, 0.0, 0
        while idle < self.patience * n and not effort.is_needless:
            before, idle = effort.used, idle + 1
            step = self._joint_step(effort, state, rules, trial, firmness, length)
            yield from step.relax()
            slack = -_HOP_TEMPERATURE * length * math.log(effort.rng.random())
            soft = step.value
            if soft < (energy + slack if energy < math.inf else soft_energy + 30 * slack):
                if not (yield from step.harden()):
                    if energy == math.inf:
                        points, soft_energy = (
                            step.points,
                            soft if firmness == _FIRMEST else math.inf,
                        )
                        report_miss(self.problem, points, effort.record)
                    firmness = min(2 * firmness, _FIRMEST)
                elif (found := self._judge(effort, state, step.points)) < energy + slack:
                    idle = 0 if found < energy - 1e-6 else idle
                    energy, points = found, step.points
                    firmness = max(0.9 * firmness, FIRMNESS)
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
        loss = reset(state, points)
        effort.offer(points, true_loss(state))
        return len(points) * loss

    def _shaken(
        self, points: Floats, rules: Rules, length: float, rng: np.random.Generator
    ) -> Floats:
        """Move one run to a promising hole, or shake those around one."""
        n, cloud = len(points), self._cloud(rules, points)
        i = rng.integers(n)
        if rng.random() < 0.3:
            distances = np.linalg.norm(points - points[i], axis=1)
            near = distances <= np.sort(distances)[min(int(rng.integers(2, 16)), n - 1)]
            steps = rng.normal(size=(n, len(self.directions))) @ self.directions
            return np.clip(points + 0.4 * length * steps * near[:, None], 0, 1)
        state = self.criterion.state(n)
        reset(state, points)
        some = rng.integers(n, size=3)
        i = some[losses_if_removed(state, n)[some].argmin()]
        holes = self.pool[rng.integers(len(self.pool), size=int(between(8, 200, rng.random())))]
        prices = n * losses_if_added(state, holes) + 5 * length * overlaps(
            cloud, rules, holes, False
        )
        moved = points.copy()
        moved[i] = holes[prices.argmin()]
        return moved

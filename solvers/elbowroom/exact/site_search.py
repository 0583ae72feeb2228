"""`auto` for tables, quotas and strata, where runs are kept apart or fill a space.

Anneal over a list of sites, and then over sites close to the runs. Continuous factors end with a
joint step, in which each run keeps to its strata.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np
from scipy.spatial import KDTree

from elbowroom.approximate.candidates import distinct
from elbowroom.approximate.limits import runs_per_point
from elbowroom.arrays import Bools, Floats, Ints
from elbowroom.criteria.incremental import State, reset, true_loss
from elbowroom.exact.campaign import Effort, Work, between, tempered
from elbowroom.exact.joint_step import FIRMNESS, JointStep
from elbowroom.exact.psa.sampled_sets import nearby
from elbowroom.exact.purse import new_purse, reprice
from elbowroom.exact.rules import DISTANCE, EACH_AXIS, FREE, rules_of
from elbowroom.exact.site_moves import Sites, count_faults, new_seating, reseat
from elbowroom.exact.soft_spheres import farthest_first
from elbowroom.geometry.cover import witnesses
from elbowroom.kernels.random import kernel_rng
from elbowroom.problem.problem import Problem, numerics
from elbowroom.problem.spacing import GAP_RULES

_SITES, _CLOSE_SITES, _NEAR = 5000, 1500, 24
_HOT, _WARM, _COLD = 0.15, 0.01, 0.0006  # Shares of moves that go uphill.


def needs_sites(problem: Problem) -> bool:
    is_stratified = problem.privacy is not None and problem.privacy.rule == "strata"
    return is_stratified or bool(problem.quotas) or problem.candidates is not None


def fits_sites(problem: Problem) -> bool:
    """A sample of a region has too few combinations of levels for a gap on each factor."""
    rule = problem.privacy and problem.privacy.rule
    is_listed = problem.candidates is not None and rule != "latin-hypercube"
    return problem.objective is None and rule != "custom" and (is_listed or rule not in GAP_RULES)


class SiteSearch:
    longest = 1.0

    def __init__(self, problem: Problem) -> None:
        self.problem, self.criterion, self.known = (
            problem,
            numerics(problem).criterion,
            numerics(problem),
        )
        region, self.earlier = self.known.region, self.known.earlier.scaled
        count, spacing = max(_SITES, 12 * problem.runs), self.known.spacing
        self.limits = [(quota.labels, quota.at_most) for quota in self.known.quotas]
        if spacing is not None and spacing.by is not None:
            self.limits.append((spacing.by.labels, 1))
        is_capped = problem.max_per_point or (spacing and spacing.rule == "replication-free")
        self.can_slide = (
            len(region.free_directions) > 0 and problem.candidates is None and not is_capped
        )
        self.cap = runs_per_point(problem) if is_capped else math.inf
        points = region.probes
        self.is_whole = region.grid_size <= _SITES
        if not self.is_whole:
            # A small stratum could miss the sample.
            firsts = [points[np.unique(x(points), return_index=True)[1]] for x, _ in self.limits]
            sample = witnesses(region, count, np.random.default_rng(0))
            points = distinct(np.vstack([sample, *(x[:count] for x in firsts)]))
        self.sites = self._sites(points)

    def attempt(self, effort: Effort, runs: int) -> Work:
        sites, state, fixed = self.sites, self.criterion.state(runs), len(self.earlier)
        order = np.append(np.arange(fixed), fixed + effort.rng.permutation(len(sites.near) - fixed))
        order = order[: max(2000, 12 * runs)]
        slots = order[farthest_first(np.ascontiguousarray(sites.points[order].T), runs, fixed)]
        slots[fixed:][slots[fixed:] < fixed] = fixed
        share, hot = 1 if self.is_whole else 0.6, _HOT * between(0.25, 1, effort.rng.random())
        points = yield from self._anneal(effort, state, sites, slots, share, hot)
        for _ in range(0 if self.is_whole else 2):
            if points is None or (effort.timed and effort.used > 0.95):
                break
            centres = np.repeat(points[fixed:], max(_CLOSE_SITES // runs, 4), axis=0)
            close = nearby(self.known.region, centres, len(centres), effort.rng)
            sites = self._sites(distinct(np.vstack([points[fixed:], close])))
            slots = fixed + KDTree(sites.points[fixed:]).query(points)[1]
            slots[:fixed] = np.arange(fixed)
            points = yield from self._anneal(effort, state, sites, slots, 0.15, _WARM)
        if points is not None and self.can_slide:
            yield from self._slide(effort, state, points)

    def _sites(self, new: Floats) -> Sites:
        points, fixed = np.vstack([self.earlier, new]), len(self.earlier)
        spacing, budgets = self.known.spacing, self.known.budgets
        kind, stretched, deltas = FREE, np.empty((len(points), 0)), np.zeros(len(points))
        if spacing is not None and spacing.delta is not None:
            kind = DISTANCE if spacing.rule == "min-distance" else EACH_AXIS
            stretched = np.ascontiguousarray((points * spacing.stretch)[:, spacing.stretch > 0])
            deltas[:] = spacing.delta(points)
        costs = np.empty((len(points), len(budgets)))
        for column, budget in zip(costs.T, budgets, strict=True):
            column[:] = budget.per_run(points) / budget.total
        ranks = [*range(2, min(_NEAR, len(new)) + 1)] or [1]
        near = fixed + KDTree(new).query(points, ranks, eps=0.5)[1].astype(np.int64)
        return Sites(points, fixed, kind, stretched, deltas, costs, *self._strata(points), near)

    def _strata(self, points: Floats) -> tuple[Ints, Ints]:
        """`strata` and `room` of `Sites`. Under a cap, each point is a stratum too."""
        limits = [(labels(points), most) for labels, most in self.limits]
        if self.cap < math.inf:
            same = np.unique(points.round(9), axis=0, return_inverse=True)[1]
            limits.append((same.ravel().astype(float), self.cap))
        strata, room = np.empty((len(points), len(limits)), np.int64), np.empty(0, np.int64)
        for column, (labels, most) in zip(strata.T, limits, strict=True):
            numbers = np.unique(labels, return_inverse=True)[1]
            column[:] = np.where(np.isnan(labels), -1, len(room) + numbers)
            taken = np.bincount(numbers[: len(self.earlier)], minlength=numbers.max() + 1)
            room = np.append(room, np.maximum(math.floor(most + 1e-9) - taken, 0))
        return strata, room

    def _anneal(
        self, effort: Effort, state: State, sites: Sites, slots: Ints, share: float, hot: float
    ) -> Generator[None, None, Floats | None]:
        """The best permissible design, if one was met."""
        n, dice, best = len(slots), kernel_rng(effort.rng), slots.copy()
        seating = new_seating(sites, slots, new_purse(len(self.known.budgets), n))
        faults, best_loss, fewest = count_faults(sites, seating), math.inf, math.inf
        temperature, fine = 0.1 * hot / n, 1 / n
        lenience = hot * between(0.4, 4, effort.rng.random())
        cost = 1e-7 + 4e-10 * n * (len(seating.columns) + 3) + 1.5 * self.criterion.move_cost(n)
        for steps, progress in effort.slices(share, cost, 200 * n, 100.0 * n * len(sites.points)):
            reprice(seating.purse, progress, is_final=progress > 0.95)
            loss = reset(state, seating.points)
            faults, mean, uphill, best_loss = reseat(
                state, sites, seating, dice, steps, temperature, fine, loss, faults, best_loss, best
            )
            wanted = between(hot, _COLD, progress) * steps
            temperature = tempered(temperature, wanted, uphill) * (progress < 0.96)
            # The fine follows the number of faults, which must dwindle.
            allowed = between(lenience * n, 0.2, min(progress / 0.8, 1))
            fine *= np.clip((mean + 0.1) / (allowed + 0.1), 0.5, 3) ** 0.25
            fine = max(min(fine * (2 if progress > 0.9 and faults else 1), 1e3), 1e-9)
            fewest = min(fewest, faults)
            if best_loss < math.inf:
                effort.offer(sites.points[best], best_loss)
            yield
        if best_loss < math.inf:
            return sites.points[best]
        what = f"had {fewest} clashes or runs too many" if fewest else "broke a budget"
        effort.record.miss(-fewest, f"The closest attempt {what}.")
        return None

    def _slide(self, effort: Effort, state: State, points: Floats) -> Work:
        rules, bounds = rules_of(self.problem), self._bounds(points)
        step = JointStep(self.criterion, state, rules, points, effort, 4 * FIRMNESS, bounds=bounds)
        if (yield from step.harden()) and self._labels_match(step.points, points).all():
            reset(state, step.points)
            effort.offer(step.points, true_loss(state))

    def _labels_match(self, points: Floats, others: Floats) -> Bools:
        pairs = [(labels(points), labels(others)) for labels, _ in self.limits]
        same = [(a == b) | (np.isnan(a) & np.isnan(b)) for a, b in pairs]
        return np.asarray(np.all(same, axis=0))

    def _bounds(self, points: Floats) -> Floats:
        """How far down and up (2, n, d) each setting can go alone with its run in its strata."""
        n, bounds = len(points), np.array([points, points])
        homes = np.vstack([points, points])
        for k in np.flatnonzero(~self.known.axes.is_discrete):
            inside, outside, trial = homes[:, k], np.repeat([0.0, 1.0], n), homes.copy()
            for step in range(24):
                trial[:, k] = (inside + outside) / 2 if step else outside
                stays = self._labels_match(trial, homes)
                inside = np.where(stays, trial[:, k], inside)
                outside = np.where(stays, outside, trial[:, k])
                if (inside == outside).all():
                    break
            bounds[:, :, k] = inside.reshape(2, n)
        return bounds

"""The method `auto` for approximate designs: D, A and I under any number of linear limits.

Solve on a small working set, price all candidates with the duals, and add those whose sensitivity
exceeds their charge. Continuous factors also climb to the peaks of that surplus.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from elbowroom.approximate.bounds import best_vertex, priced_bound, singular_when_met
from elbowroom.approximate.candidates import Candidates, bound_basis, build_candidates, distinct
from elbowroom.approximate.incumbent import Incumbent
from elbowroom.approximate.interior_point import Solution, optimise
from elbowroom.approximate.limits import MAX_CAPPED_SUPPORT
from elbowroom.approximate.support import fewest_points, merged, rounded
from elbowroom.arrays import Floats, Ints
from elbowroom.errors import ProblemError, refusal
from elbowroom.geometry.ascent import climb
from elbowroom.job import Job, Search, Steps
from elbowroom.problem.problem import Problem, numerics
from elbowroom.problem.region import Region

DEFAULT_EFFICIENCY = 1 - 1e-8
_MAX_ROUNDS = 300
_CROWDED = 300


@dataclass(frozen=True)
class Optimum:
    """The solved problem. `root` gives the sensitivity, and `prices` the charge, at the optimum."""

    candidates: Candidates
    support: Candidates
    best: Incumbent
    prices: Floats
    root: Floats

    def surplus(self, points: Candidates) -> Floats:
        """Sensitivity minus charge: 0 on the support, and negative where runs are wasted."""
        return self.best.sensitivities(points, self.root) - points.charge(self.prices)


def solve(problem: Problem, job: Job) -> Search:
    optimum = yield from find_optimum(problem, job)
    return "converged" if optimum.best.is_done else "finished"


def find_optimum(
    problem: Problem,
    job: Job,
    target: float = DEFAULT_EFFICIENCY,
    most_points: int = 4000,
    seconds: float = math.inf,
) -> Steps[Optimum]:
    """The optimal approximate design, also for an exact problem, whose value it bounds.

    It gives up, with a true bound, once the working set needs more than `most_points`, or
    the job has run for `seconds`.
    """
    candidates = yield from build_candidates(problem, job)
    region, m = numerics(problem).region, len(candidates.regressors)
    is_continuous = not region.axes.is_discrete.all()
    best = Incumbent(problem, job, bound_basis(candidates, climbed=True), target)
    if min(1 / candidates.limits.cap, len(candidates)) > MAX_CAPPED_SUPPORT:
        message = f"it spreads the design over more than {MAX_CAPPED_SUPPORT:,} points"
        raise refusal("design.max_per_point", message, "Raise it.")

    working = candidates.take(first_working_set(candidates))
    finest, idle = m * (1 - best.target) / 20, 0
    while True:
        before = 1 - best.efficiency
        gap = max(m * before / 300, finest)
        solution = yield from optimise(working, best.criterion, gap)
        value, root = best.linearise(working.regressors, solution.weights)
        support, weights = working.take(solution.supported), solution.weights[solution.supported]
        if not best.offer(support, weights) or best.value < value * (1 - gap / m):
            best.offer(working, solution.weights)
        optimum = Optimum(candidates, support, best, solution.prices, root)
        if best.iterations == 0:
            yield best.snapshot("pricing")
        newcomers = yield from _price(optimum, region, value, gap)
        best.iterations += 1
        idle = idle + 1 if 1 - best.efficiency > 0.99 * before else 0
        yield best.snapshot("pricing")
        if best.is_done or best.iterations == _MAX_ROUNDS or idle == 12:
            break
        if job.elapsed > seconds or (best.iterations > 1 and len(working) > most_points):
            break
        kept = _worth_keeping(optimum, working, solution)
        centres = [merged(region, support.points, weights, 0.02)] if is_continuous else []
        if is_continuous and len(kept) > _CROWDED and not candidates.limits.equal:
            # Each round adds a near twin of every point. Centres and peaks stand for them all.
            kept = merged(region, support.points, weights, 2e-3)
        working = working.moved_to(distinct(np.vstack([*centres, kept, newcomers])))

    if best.support is None or (candidates.limits.equal and _leans_on_rounding(best)):
        raise singular_when_met()
    if best.is_done:
        yield from _simplify(best, region, finest / 100)
    yield best.snapshot("done")
    return Optimum(candidates, best.support, best, solution.prices, root)


def _leans_on_rounding(best: Incumbent) -> bool:
    """Whether the design is regular only through weights that the equations' tolerance let in."""
    assert best.support is not None
    f = best.support.regressors[:, best.weights > 1e-9]
    return not best.is_done and np.linalg.matrix_rank(f) < len(f)


def first_working_set(candidates: Candidates) -> Ints:
    """Points that estimate the model and can meet the limits, the spanning ones first."""
    f, limits, rng = candidates.regressors, candidates.limits, np.random.default_rng(0)
    m, n = f.shape
    leverage = np.einsum("ij,ij->j", f, f) / candidates.usage.max(axis=0)
    spread = candidates.best_by_place(leverage, 8191)
    pool = np.concatenate([spread, rng.choice(n, min(n, 4 * m), replace=False)])
    triangle, order = qr(f[:, pool], mode="r", pivoting=True)
    if len(pool) < m or abs(triangle[m - 1, m - 1]) < 1e-6 * abs(triangle[0, 0]):
        pool, order = np.arange(n), qr(f, mode="r", pivoting=True)[1]
    count = min(n, 2 * m + math.ceil(1.5 / limits.cap))
    parts = [pool[order[:m]], spread[: 3 * m], rng.choice(n, count, replace=False)]
    parts += [candidates.usage.argmin(axis=1), candidates.usage.argmax(axis=1)]
    parts += [np.unique(strata, return_index=True)[1] for strata in candidates.strata]
    if limits.equal:
        parts += _able_to_meet(candidates, rng)
    index = np.concatenate(parts)
    return index[np.sort(np.unique(index, return_index=True)[1])]


def _able_to_meet(candidates: Candidates, rng: np.random.Generator) -> list[Ints]:
    """The supports of some designs that meet equations. Raises ProblemError if there is none."""
    usage = candidates.usage
    extremes = [int((heading @ usage).argmax()) for heading in rng.normal(size=(30, len(usage)))]
    index = np.union1d(extremes, rng.integers(len(candidates), size=5000))
    try:
        best_vertex(candidates.take(index), np.ones(len(index)))
    except ProblemError:
        index = np.arange(len(candidates))
    pool = candidates.take(index)
    headings = rng.normal(size=(min(len(pool.regressors), 8), len(pool.regressors)))
    return [index[best_vertex(pool, (h @ pool.regressors) ** 2).support] for h in headings]


def _price(optimum: Optimum, region: Region, value: float, gap: float) -> Steps[Floats]:
    """Lower the ceiling, and return the points that the working set most needs."""
    candidates, best, prices = optimum.candidates, optimum.best, optimum.prices
    limits, m = candidates.limits, len(candidates.regressors)
    sensitivity, charge = best.sensitivities(candidates, optimum.root), candidates.charge(prices)
    surplus = sensitivity - charge
    yield None
    chosen = candidates.best_by_place(surplus, 4 * m + 20 + len(limits.stratum_shares))
    points = candidates.points[chosen[surplus[chosen] > 0]]
    if math.isfinite(limits.cap):
        count = min(math.ceil(1.5 / limits.cap), len(candidates))
        points = np.vstack(
            [points, candidates.points[np.argpartition(-surplus, count - 1)[:count]]]
        )
    if not region.axes.is_discrete.all():
        starts = distinct(np.vstack([optimum.support.points, candidates.points[chosen]]))
        found = yield from climb(
            region, lambda x: optimum.surplus(candidates.moved_to(x)), starts, 1e-7
        )
        peaks = candidates.moved_to(found)
        sensitivity = np.append(sensitivity, best.sensitivities(peaks, optimum.root))
        charge = np.append(charge, peaks.charge(prices))
        heights = (sensitivity - charge)[-len(peaks) :]
        order = np.argsort(-heights)
        order = order[heights[order] > gap / 100]
        points = found[
            order[np.sort(np.unique(found[order].round(4), axis=0, return_index=True)[1])]
        ]
    best.bound(value, priced_bound(limits, sensitivity, charge, prices))
    return points


def _worth_keeping(optimum: Optimum, working: Candidates, solution: Solution) -> Floats:
    """The support, and the next best points, which would otherwise keep coming back."""
    if working.limits.equal and len(working) < 1000:
        return working.points  # Dropping one could make the equations infeasible.
    scores = np.where(solution.supported, np.inf, optimum.surplus(working))
    count = int(1.25 * solution.supported.sum()) + len(working.regressors)
    return working.points[np.argsort(-scores, kind="stable")[:count]]


def _simplify(best: Incumbent, region: Region, gap: float) -> Steps[None]:
    """Thin, merge and round the support, each only while the bound still meets its target."""

    def attempt(points: Floats) -> Steps[bool]:
        assert best.support is not None
        trial = best.support.moved_to(distinct(points))
        if best.linearise(trial.regressors, np.ones(len(trial)))[0] == 0:
            return False
        solution = yield from optimise(trial, best.criterion, gap)
        kept = solution.supported
        return best.offer(trial.take(kept), solution.weights[kept], simpler=True)

    assert best.support is not None
    if not region.axes.is_discrete.all():
        best.thin()
        for radius in (3e-2, 3e-3, 3e-4, 3e-5):
            if (yield from attempt(merged(region, best.support.points, best.weights, radius))):
                break
        for tolerance in (3e-5, 3e-6):
            if (yield from attempt(rounded(region, best.support.points, tolerance))):
                break
    elif not (yield from attempt(best.support.points)):
        best.thin()
    weights = yield from fewest_points(best.support, best.weights)
    best.offer(best.support.take(weights > 0), weights[weights > 0], simpler=True)

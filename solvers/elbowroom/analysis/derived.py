"""Designs made from an approximate one: whole runs, and the same information for less."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from elbowroom.analysis.evaluation import new_rows, require_permissible
from elbowroom.approximate.bounds import permissible
from elbowroom.approximate.interior.column_generation import find_optimum
from elbowroom.approximate.support import cheapest_weights
from elbowroom.bounds.alongside import with_bound
from elbowroom.bounds.relaxation import ceiling_of, promising
from elbowroom.design import Design
from elbowroom.errors import refusal
from elbowroom.exact import auto
from elbowroom.exact.thesis import rounding
from elbowroom.job import Job, Search, Snapshot, quietly
from elbowroom.problem.faults import Faults
from elbowroom.results import Progress, Result
from elbowroom.solving.driver import follow, settings, working
from elbowroom.solving.methods import find_method
from elbowroom.validated.problem import Problem, numerics

ROUNDINGS = {
    "auto": auto.solve,
    "floor": rounding.floor,
    "efficient-rounding": rounding.efficient,
}
_MOST_ENTRIES = 2_000_000


def whole_runs(
    problem: Problem,
    design: Design,
    *,
    method: str = "auto",
    seed: int | None = None,
    time_limit: float | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Turn an approximate `design` for `problem` into whole runs that keep its limits.

    `method` is "floor", "efficient-rounding", or "auto", which searches on from the rounded design.
    The result's problem is the exact form of `problem`. The other arguments are those of `solve`.

    >>> x, model = [er.Factor("x", -1, 1, levels=3)], er.Model("linear")
    >>> ideal = er.Problem(x, runs=4, model=model, kind="approximate")
    >>> er.whole_runs(ideal, er.solve(ideal).design).design
    <Design of 4 runs in x>
    """
    faults = Faults()
    faults.choice("method", method, ROUNDINGS)
    faults.raise_if_any()
    start = _weighted(problem, design, "rounding")
    solver = settings(problem, method, seed, time_limit)
    cap = whole_cap(problem)
    exact = replace(problem, kind="exact", limits="at-most", max_per_point=cap, solver=solver)
    if method != "auto":
        find_method(exact, method)  # It refuses limits that plain rounding cannot keep.
    with working(solver.seed, solver.time_limit) as job:
        search = ROUNDINGS[method](numerics(exact), job, start)
        search = with_bound(numerics(exact), job, search, is_auto=method == "auto")
        return follow(exact, job, search, method, on_progress, stop)


def whole_cap(problem: Problem) -> int | str | None:
    """The cap on each point, in whole runs."""
    cap = problem.max_per_point
    return cap if cap is None or isinstance(cap, str) else math.floor(cap)


def cheapest_equivalent(problem: Problem, design: Design, *, cost: str | None = None) -> Result:
    """The approximate design with the same information matrix that spends least (thesis II.6.2).

    `cost` names the budget to save on; the default is the first. Every limit still holds.

    >>> x, model = [er.Factor("x", -1, 1, levels=3)], er.Model("linear")
    >>> costs = [er.Cost("money", "2 + x", budget=10)]
    >>> ideal = er.Problem(x, runs=4, model=model, kind="approximate", costs=costs)
    >>> round(er.cheapest_equivalent(ideal, er.solve(ideal).design).spent["money"], 2)
    8.0
    """
    row, m = 1 + cost_number(problem, cost), len(problem.terms)
    if numerics(problem).criterion.scope.prior is not None:
        message = "under a prior, a design has another information matrix for each guess"
        raise refusal("model.parameters", message, "Use the trade-off curve to save on a budget.")
    points, weights = _weighted(problem, design, "the cheapest equivalent")

    def search(job: Job) -> Search:
        optimum = yield from quietly(find_optimum(numerics(problem), job))
        pool = promising(optimum, 2 * _MOST_ENTRIES // len(problem.terms) ** 2, points)
        own = pool.regressors[:, : len(points)]
        matrix = optimum.best.information(own, weights)
        found = cheapest_weights(
            pool, matrix.reshape(m, m), optimum.best.earlier.reshape(m, m), row
        )
        best = points, weights
        if found is not None:
            support = pool.take(found > 1e-12)
            mended = permissible(support, found[found > 1e-12], grow=False)
            before = pool.usage[row, : len(points)] @ weights
            if mended is not None and support.usage[row] @ mended < before * (1 - 1e-7):
                best = support.points, mended
        if best[0] is points:
            job.note("No cheaper design has the same information.")
        rows = optimum.best.with_earlier(*best)
        yield Snapshot("done", *rows, ceiling=ceiling_of(optimum), iterations=1)
        return "finished"

    with working() as job:
        return follow(problem, job, search(job), "cheapest-equivalent")


def cost_number(problem: Problem, cost: str | None) -> int:
    """The position of the named cost, or of the first."""
    names, faults = [known.name for known in problem.costs], Faults()
    if not names:
        raise refusal("costs", "the problem has no budget", "Add a cost.")
    if cost is not None:
        faults.choice("cost", cost, names)
    faults.raise_if_any()
    return names.index(cost or names[0])


def _weighted(problem: Problem, design: Design, purpose: str) -> rounding.Weighted:
    """The distinct scaled points of the design's new runs, and their weights."""
    if design.weights is None or problem.kind != "approximate":
        raise refusal("design.kind", f"{purpose} needs an approximate problem and design")
    require_permissible(problem, design, purpose)
    points, weights = new_rows(problem, design)
    points, weights = points[weights > 0], weights[weights > 0]
    _, first, same = np.unique(points.round(10), axis=0, return_index=True, return_inverse=True)
    return np.clip(points[first], 0, 1), np.bincount(same.ravel(), weights).astype(float)

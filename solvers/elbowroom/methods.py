"""The table of methods: which problems each takes. Every front end reads it."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import NamedTuple

from elbowroom.approximate import column_generation, sc, sdp, stratified, vertex_direction
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.errors import refusal
from elbowroom.exact import auto, baselines, pool_search, resource_heuristic, rounding
from elbowroom.exact.board import fixed_gaps
from elbowroom.exact.psa import method as psa
from elbowroom.job import Job, Search
from elbowroom.problem.faults import listing, nearest
from elbowroom.problem.problem import Problem, numerics

Run = Callable[[Problem, Job], Search]


class Route(NamedTuple):
    """`method` solves the problems that it `takes` by calling `run`. The first match counts."""

    method: str
    takes: Callable[[Problem], bool]
    run: Run


def _approximate(problem: Problem) -> bool:
    return problem.kind == "approximate"


def _is_left_out(method: str) -> bool:
    """cvxpy and its solvers would swell the standalone program, for a method that is a baseline."""
    return method == "sdp" and getattr(sys, "frozen", False)


def _multiplicative(problem: Problem) -> bool:
    return _approximate(problem) and problem.criterion == "D" and problem.max_per_point is None


def _exact(problem: Problem) -> bool:
    return problem.kind == "exact"


def _rule(problem: Problem) -> str | None:
    return None if problem.privacy is None else problem.privacy.rule


def _from_weights(problem: Problem) -> bool:
    """An exact design that the approximate optimum can guide."""
    is_modelled = problem.criterion in MODEL_CRITERIA
    return _exact(problem) and is_modelled and _rule(problem) in (None, "replication-free")


def _roundable(problem: Problem) -> bool:
    return _from_weights(problem) and problem.existing is None


def _needs_pool(problem: Problem) -> bool:
    """Moves of one coordinate do better on a plain box with many factors, and only there."""
    region = numerics(problem).region
    is_limited = bool(problem.costs or problem.quotas or problem.existing) or not region.is_box
    is_stratified = _rule(problem) == "strata" and problem.criterion in MODEL_CRITERIA
    return is_stratified or (_from_weights(problem) and (is_limited or region.grid_size <= 1000))


def _compiled(problem: Problem) -> bool:
    """An exact design whose criterion, rule and limits all exist as kernels."""
    is_known = problem.objective is None and _rule(problem) not in ("custom", "strata")
    has_tables = problem.candidates is not None or problem.existing is not None
    return _exact(problem) and is_known and not problem.quotas and not has_tables


def _unbudgeted(problem: Problem) -> bool:
    return _compiled(problem) and not problem.costs


def _resources(problem: Problem) -> bool:
    is_spaced = _rule(problem) == "min-distance" and problem.criterion in MODEL_CRITERIA
    return _roundable(problem) or (is_spaced and problem.existing is None)


SUMMARIES = {
    "auto": "the fastest search for the problem",
    "sc": "the S&C algorithm, for approximate D designs with at most two limits",
    "barycentric": "the barycentric algorithm, for approximate D designs with quotas only",
    "vertex-direction": "the vertex-direction algorithm, for approximate designs",
    "sdp": "a conic solver, for approximate designs",
    "psa": "the Privacy Sets Algorithm, for exact designs",
    "coordinate-exchange": "coordinate exchange, for fixed gaps or no rule, without budgets",
    "grid": "exchange on a square grid, for a minimum distance without budgets",
    "rc": "the resource heuristic, for exact D, A and I designs with limits or a minimum distance",
    "floor": "weights rounded down, for exact D, A and I designs with no spacing rule",
    "efficient-rounding": "weights apportioned, for exact D, A and I designs with no spacing rule",
}

ROUTES = (
    Route("auto", _approximate, column_generation.solve),
    Route("auto", _needs_pool, pool_search.solve),
    Route("auto", lambda p: _exact(p) and auto.takes(p), auto.solve),
    Route("auto", _exact, psa.solve),
    Route("sc", lambda p: _multiplicative(p) and len(p.costs) <= 2 and not p.quotas, sc.solve),
    Route(
        "barycentric",
        lambda p: _multiplicative(p) and bool(p.quotas) and not p.costs,
        stratified.solve,
    ),
    Route("vertex-direction", _approximate, vertex_direction.solve),
    Route("sdp", _approximate, sdp.solve),
    Route("psa", _exact, psa.solve),
    Route(
        "coordinate-exchange",
        lambda p: _unbudgeted(p) and fixed_gaps(p) is not None,
        baselines.coordinate_exchange,
    ),
    Route("grid", lambda p: _unbudgeted(p) and _rule(p) == "min-distance", baselines.grid),
    Route("rc", _resources, resource_heuristic.solve),
    Route("floor", _roundable, rounding.floor),
    Route("efficient-rounding", _roundable, rounding.efficient),
)


def _obstacle(problem: Problem, method: str) -> str | None:
    """The part of a problem that one of the thesis's methods has no place for."""
    if method not in ("sc", "barycentric", "rc", "floor", "efficient-rounding"):
        return None
    if problem.existing is not None:
        return "earlier runs"
    if any(quota.at_least for quota in problem.quotas):
        return "a quota with at_least"
    return "a cap for each candidate" if isinstance(problem.max_per_point, str) else None


def available_methods(problem: Problem | None = None) -> dict[str, str]:
    """The name and summary of each method, or of each that takes `problem`."""
    names = {
        route.method
        for route in ROUTES
        if problem is None or (route.takes(problem) and not _obstacle(problem, route.method))
    }
    return {
        name: summary
        for name, summary in SUMMARIES.items()
        if name in names and not _is_left_out(name)
    }


def find_method(problem: Problem, method: str) -> Run:
    if method not in SUMMARIES:
        raise refusal("solver.method", f'"{method}" is unknown', nearest(method, SUMMARIES))
    if _is_left_out(method):
        cure = "Use auto, which finds the same optimum sooner."
        raise refusal("solver.method", f"{method} is not in the standalone program", cure)
    obstacle = _obstacle(problem, method)
    for route in ROUTES:
        if route.method == method and route.takes(problem) and not obstacle:
            return route.run
    why = f"it has no place for {obstacle}" if obstacle else f"it is {SUMMARIES[method]}"
    cure = f"Use {listing(list(available_methods(problem)), 'or')}."
    raise refusal("solver.method", f"{method} does not take this problem: {why}", cure)

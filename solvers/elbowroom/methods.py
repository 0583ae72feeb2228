"""The table of methods: which problems each takes. Every front end reads it."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import NamedTuple

from elbowroom.approximate import column_generation, sc, sdp, stratified, vertex_direction
from elbowroom.constraints.strata import Strata
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.errors import refusal
from elbowroom.exact import auto, plan
from elbowroom.exact.replication import with_replication
from elbowroom.exact.starts.levels import fixed_gaps
from elbowroom.exact.thesis import baselines, resource_heuristic, rounding
from elbowroom.exact.thesis.psa import method as psa
from elbowroom.job import Job, Search, Snapshot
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


def _compiled(problem: Problem) -> bool:
    """An exact design whose criterion, rule and limits all exist as kernels."""
    is_known = problem.objective is None and _rule(problem) not in ("custom", "strata")
    has_tables = problem.candidates is not None or problem.existing is not None
    is_balanced = len(Strata(numerics(problem)).balanced) > 0
    return _exact(problem) and is_known and not (problem.quotas or has_tables or is_balanced)


def _unbudgeted(problem: Problem) -> bool:
    return _compiled(problem) and not problem.costs


def _resources(problem: Problem) -> bool:
    is_spaced = _rule(problem) == "min-distance" and problem.criterion in MODEL_CRITERIA
    return _roundable(problem) or (is_spaced and problem.existing is None)


def _by_privacy_sets(problem: Problem, job: Job) -> Search:
    yield Snapshot(plan="run the Privacy Sets Algorithm, which can call a function in Python")
    return (yield from with_replication(psa.solve)(problem, job))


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
    Route(
        "auto", lambda p: _exact(p) and plan.is_compiled(numerics(p)), with_replication(auto.solve)
    ),
    Route("auto", _exact, _by_privacy_sets),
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
        lambda p: _unbudgeted(p) and fixed_gaps(numerics(p)) is not None,
        baselines.coordinate_exchange,
    ),
    Route("grid", lambda p: _unbudgeted(p) and _rule(p) == "min-distance", baselines.grid),
    Route("rc", _resources, resource_heuristic.solve),
    Route("floor", _roundable, rounding.floor),
    Route("efficient-rounding", _roundable, rounding.efficient),
)


def _obstacle(problem: Problem, method: str) -> str | None:
    """The part of a problem that one of the thesis's methods has no place for."""
    if method != "auto" and (problem.centre_runs or problem.min_repeats):
        return "centre runs or a least number of repeats"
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

"""The table of methods: which problems each takes. Every front end reads it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from elbowroom.approximate import column_generation, sc, sdp, stratified, vertex_direction
from elbowroom.errors import refusal
from elbowroom.exact import auto, pool_search
from elbowroom.job import Job, Search
from elbowroom.problem.faults import listing, nearest
from elbowroom.problem.problem import Problem

Run = Callable[[Problem, Job], Search]


class Route(NamedTuple):
    """`method` solves the problems that it `takes` by calling `run`. The first match counts."""

    method: str
    takes: Callable[[Problem], bool]
    run: Run


def _approximate(problem: Problem) -> bool:
    return problem.kind == "approximate"


def _multiplicative(problem: Problem) -> bool:
    return _approximate(problem) and problem.criterion == "D" and problem.max_per_point is None


SUMMARIES = {
    "auto": "the fastest search for the problem",
    "sc": "the S&C algorithm, for approximate D designs with at most two limits",
    "barycentric": "the barycentric algorithm, for approximate D designs with quotas only",
    "vertex-direction": "the vertex-direction algorithm, for approximate designs",
    "sdp": "a conic solver, for approximate designs",
}

ROUTES = (
    Route("auto", _approximate, column_generation.solve),
    Route("auto", lambda p: p.privacy is None and p.criterion in "DAI", pool_search.solve),
    Route("auto", lambda p: True, auto.solve),
    Route("sc", lambda p: _multiplicative(p) and len(p.costs) <= 2 and not p.quotas, sc.solve),
    Route(
        "barycentric",
        lambda p: _multiplicative(p) and bool(p.quotas) and not p.costs,
        stratified.solve,
    ),
    Route("vertex-direction", _approximate, vertex_direction.solve),
    Route("sdp", _approximate, sdp.solve),
)


def available_methods(problem: Problem | None = None) -> dict[str, str]:
    """The name and summary of each method, or of each that takes `problem`."""
    names = {route.method for route in ROUTES if problem is None or route.takes(problem)}
    return {name: summary for name, summary in SUMMARIES.items() if name in names}


def find_method(problem: Problem, method: str) -> Run:
    if method not in SUMMARIES:
        raise refusal("solver.method", f'"{method}" is unknown', nearest(method, SUMMARIES))
    for route in ROUTES:
        if route.method == method and route.takes(problem):
            return route.run
    message = f"{method} does not take this problem: it is {SUMMARIES[method]}"
    raise refusal("solver.method", message, f"Use {listing(list(available_methods(problem)), 'or')}.")

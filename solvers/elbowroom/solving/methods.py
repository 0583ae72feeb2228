"""The table of methods: which problems each takes. Every front end reads it."""

from __future__ import annotations

from collections.abc import Sequence

from elbowroom.constraints.strata import Strata
from elbowroom.errors import refusal
from elbowroom.names import FOR_WEIGHTS, SUMMARIES, offered_methods
from elbowroom.problem.faults import listing, nearest
from elbowroom.route import Route, Run
from elbowroom.validated.problem import Problem, numerics

# Neither family has a place for earlier runs.
_EXCHANGES = ("coordinate-exchange", "grid")
_FROM_SCRATCH = ("sc", "barycentric", "rc", "floor", "efficient-rounding")


def routes_for(problem: Problem) -> Sequence[Route]:
    """Each kind of design has its own, and waits for no import of the other's."""
    if problem.kind == "approximate":
        from elbowroom.approximate import routes as for_weights
        from elbowroom.bounds import weights

        return (Route("auto", lambda _: True, weights.solve), *for_weights.ROUTES)
    from elbowroom.bounds.alongside import bounded
    from elbowroom.exact import routes as for_runs

    return [bounded(route) for route in for_runs.ROUTES]


def _obstacle(problem: Problem, method: str) -> str | None:
    """The part of a problem that one of the thesis's methods has no place for."""
    if method != "auto" and (problem.centre_runs or problem.min_repeats):
        return "centre runs or a least number of repeats"
    if method != "auto" and problem.blocks is not None:
        return "blocks, in which the information of a run depends on the others"
    if method in _EXCHANGES:
        return _obstacle_to_exchange(problem, method)
    if method not in ("sdp", *_FROM_SCRATCH):
        return None
    if (criterion := numerics(problem).compound) is not None:
        return "design.focus" if criterion.prior is None else "a prior"
    if method == "sdp":
        return None
    if problem.existing is not None:
        return "earlier runs"
    if any(quota.at_least for quota in problem.quotas):
        return "a quota with at_least"
    return "a cap for each candidate" if isinstance(problem.max_per_point, str) else None


def _obstacle_to_exchange(problem: Problem, method: str) -> str | None:
    numeric = numerics(problem)
    is_unused = numeric.spacing is not None and not numeric.spacing.stretch.all()
    is_custom = problem.objective is not None or not numeric.rule.has_kernel
    obstacles = {
        "a region that is not a polytope": numeric.region.shape is not None,
        "an equation, which no move of one factor keeps": len(numeric.region.equations) > 0,
        "a table of candidates": problem.candidates is not None,
        "earlier runs": problem.existing is not None,
        "costs": bool(problem.costs),
        "quotas": bool(problem.quotas) or numeric.rule.has_strata,
        "a function in Python": is_custom,
        "factors to be balanced": len(Strata(numeric).balanced) > 0,
        "a distance that leaves out a factor": is_unused and method == "grid",
    }
    return next((words for words, is_there in obstacles.items() if is_there), None)


def takes_earlier_runs(method: str) -> bool:
    """Whether it can search around runs that are done, or pinned."""
    return method not in (*_EXCHANGES, *_FROM_SCRATCH)


def kind_needed(problem: Problem, method: str) -> str | None:
    """The kind of design that `method` finds, if the problem asks for the other."""
    kind = "approximate" if method in FOR_WEIGHTS else "exact"
    return None if method == "auto" or kind == problem.kind else kind


def objection(problem: Problem, method: str) -> str | None:
    """Why `method` does not take `problem`, as a clause that names the setting, if it does not."""
    if (kind := kind_needed(problem, method)) is not None:
        result = "whole runs" if kind == "exact" else "ideal shares"
        return f"it needs the result to be {result} (an {kind} design)"
    if obstacle := _obstacle(problem, method):
        return f"it has no place for {obstacle}"
    routes = [route for route in routes_for(problem) if route.method == method]
    if any(route.takes(numerics(problem)) for route in routes):
        return None
    return f"it needs {routes[0].needs}"


def available_methods(problem: Problem | None = None) -> dict[str, str]:
    """The name and summary of each method, or of each that takes `problem`.

    >>> line = er.Problem([er.Factor("x", -1, 1)], runs=4, model=er.Model("linear"))
    >>> "psa" in er.available_methods(line), "sc" in er.available_methods(line)
    (True, False)
    """
    if problem is None:
        return offered_methods()
    return {x: summary for x, summary in offered_methods().items() if not objection(problem, x)}


def find_method(problem: Problem, method: str) -> Run:
    if method not in SUMMARIES:
        raise refusal("solver.method", f'"{method}" is unknown', nearest(method, SUMMARIES))
    if method not in offered_methods():
        cure = "Use auto, which finds the same optimum sooner."
        raise refusal("solver.method", f"{method} is not in the standalone program", cure)
    if why := objection(problem, method):
        others = list(available_methods(problem))
        message = f"{method} does not take this problem: {why}"
        raise refusal("solver.method", message, f"Use {listing(others, 'or')}.")
    routes = (route for route in routes_for(problem) if route.method == method)
    return next(route.run for route in routes if route.takes(numerics(problem)))

"""The methods for whole runs, and the problems that each takes."""

from __future__ import annotations

from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.exact import auto, plan
from elbowroom.exact.replication import with_replication
from elbowroom.exact.starts.levels import fixed_gaps
from elbowroom.exact.thesis import baselines, resource_heuristic, rounding
from elbowroom.exact.thesis.psa import method as psa
from elbowroom.job import Job, Search, Snapshot
from elbowroom.route import Route
from elbowroom.validated.problem import Problem, numerics


def _from_weights(problem: Problem) -> bool:
    """An exact design that the approximate optimum can guide."""
    is_modelled = problem.criterion in MODEL_CRITERIA
    return is_modelled and numerics(problem).rule.allows_neighbours


def _resources(problem: Problem) -> bool:
    is_spaced = numerics(problem).rule.is_distance and problem.criterion in MODEL_CRITERIA
    return _from_weights(problem) or is_spaced


def _by_privacy_sets(problem: Problem, job: Job) -> Search:
    yield Snapshot(plan="run the Privacy Sets Algorithm, which can call a function in Python")
    return (yield from with_replication(psa.solve)(problem, job))


ROUTES = (
    Route("auto", lambda p: plan.is_compiled(numerics(p)), with_replication(auto.solve)),
    Route("auto", lambda _: True, _by_privacy_sets),
    Route("psa", lambda _: True, psa.solve),
    Route(
        "coordinate-exchange",
        lambda p: fixed_gaps(numerics(p)) is not None,
        baselines.coordinate_exchange,
    ),
    Route("grid", lambda p: numerics(p).rule.is_distance, baselines.grid),
    Route("rc", _resources, resource_heuristic.solve),
    Route("floor", _from_weights, rounding.floor),
    Route("efficient-rounding", _from_weights, rounding.efficient),
)

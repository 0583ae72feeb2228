"""The methods for whole runs, and the problems that each takes."""

from __future__ import annotations

from elbowroom.constraints.strata import Strata
from elbowroom.criteria.registry import MODEL_CRITERIA
from elbowroom.exact import auto, plan
from elbowroom.exact.replication import with_replication
from elbowroom.exact.starts.levels import fixed_gaps
from elbowroom.exact.thesis import baselines, resource_heuristic, rounding
from elbowroom.exact.thesis.psa import method as psa
from elbowroom.job import Job, Search, Snapshot
from elbowroom.problem.problem import Problem, numerics
from elbowroom.route import Route


def _rule(problem: Problem) -> str | None:
    return None if problem.privacy is None else problem.privacy.rule


def _from_weights(problem: Problem) -> bool:
    """An exact design that the approximate optimum can guide."""
    is_modelled = problem.criterion in MODEL_CRITERIA
    return is_modelled and _rule(problem) in (None, "replication-free")


def _roundable(problem: Problem) -> bool:
    return _from_weights(problem) and problem.existing is None


def _compiled(problem: Problem) -> bool:
    """An exact design whose criterion, rule and limits all exist as kernels."""
    is_known = problem.objective is None and _rule(problem) not in ("custom", "strata")
    has_tables = problem.candidates is not None or problem.existing is not None
    is_balanced = len(Strata(numerics(problem)).balanced) > 0
    return is_known and not (problem.quotas or has_tables or is_balanced)


def _unbudgeted(problem: Problem) -> bool:
    return _compiled(problem) and not problem.costs


def _resources(problem: Problem) -> bool:
    is_spaced = _rule(problem) == "min-distance" and problem.criterion in MODEL_CRITERIA
    return _roundable(problem) or (is_spaced and problem.existing is None)


def _by_privacy_sets(problem: Problem, job: Job) -> Search:
    yield Snapshot(plan="run the Privacy Sets Algorithm, which can call a function in Python")
    return (yield from with_replication(psa.solve)(problem, job))


ROUTES = (
    Route("auto", lambda p: plan.is_compiled(numerics(p)), with_replication(auto.solve)),
    Route("auto", lambda _: True, _by_privacy_sets),
    Route("psa", lambda _: True, psa.solve),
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

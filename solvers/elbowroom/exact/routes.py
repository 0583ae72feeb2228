"""The methods for whole runs, and the problems that each takes."""

from __future__ import annotations

from elbowroom.exact import auto
from elbowroom.exact.blocks import in_python
from elbowroom.exact.replication import with_replication
from elbowroom.exact.starts.levels import fixed_gaps
from elbowroom.exact.thesis import baselines, resource_heuristic, rounding
from elbowroom.exact.thesis.psa import method as psa
from elbowroom.job import Job, Search, Snapshot
from elbowroom.route import Route
from elbowroom.validated.numerics import NumericProblem

_FOR_ROUNDING = "the aim D, A or I, and no rule that keeps runs apart"


def _from_weights(numeric: NumericProblem) -> bool:
    """An exact design that the approximate optimum can guide."""
    is_modelled = numeric.criterion.needs_model
    return is_modelled and numeric.rule.allows_neighbours


def _resources(numeric: NumericProblem) -> bool:
    is_spaced = numeric.rule.is_distance and numeric.criterion.needs_model
    return _from_weights(numeric) or is_spaced


def _by_privacy_sets(numeric: NumericProblem, job: Job) -> Search:
    yield Snapshot(plan="run the Privacy Sets Algorithm, which can call a function in Python")
    return (yield from with_replication(psa.solve)(numeric, job))


ROUTES = (
    Route("auto", lambda x: x.is_compiled, with_replication(auto.solve)),
    Route("auto", lambda x: x.blocks_steer_search, with_replication(in_python.solve)),
    Route("auto", lambda _: True, _by_privacy_sets),
    Route("psa", lambda _: True, psa.solve),
    Route(
        "coordinate-exchange",
        lambda x: fixed_gaps(x) is not None,
        baselines.coordinate_exchange,
        "fixed gaps on the factors, or no rule that keeps runs apart",
    ),
    Route(
        "grid", lambda x: x.rule.is_distance, baselines.grid, "a minimum distance between the runs"
    ),
    Route(
        "rc",
        _resources,
        resource_heuristic.solve,
        "the aim D, A or I, and no rule that keeps runs apart but a minimum distance",
    ),
    Route("floor", _from_weights, rounding.floor, _FOR_ROUNDING),
    Route("efficient-rounding", _from_weights, rounding.efficient, _FOR_ROUNDING),
)

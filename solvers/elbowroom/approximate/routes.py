"""The methods for weights, and the problems that each takes. `auto` is in `bounds.weights`."""

from __future__ import annotations

from elbowroom.approximate.thesis import sc, sdp, stratified, vertex_direction
from elbowroom.criteria.information.information import D
from elbowroom.route import Route
from elbowroom.validated.numerics import NumericProblem


def _multiplicative(numeric: NumericProblem) -> bool:
    return isinstance(numeric.criterion, D) and numeric.cap is None


ROUTES = (
    Route(
        "sc",
        lambda x: _multiplicative(x) and len(x.budgets) <= 2 and not x.quotas,
        sc.solve,
        "the aim D, at most two budgets, no quota and no limit on repeats",
    ),
    Route(
        "barycentric",
        lambda x: _multiplicative(x) and bool(x.quotas) and not x.budgets,
        stratified.solve,
        "the aim D, a quota, no budget and no limit on repeats",
    ),
    Route("vertex-direction", lambda _: True, vertex_direction.solve),
    Route("sdp", lambda _: True, sdp.solve),
)

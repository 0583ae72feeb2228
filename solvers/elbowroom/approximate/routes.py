"""The methods for weights, and the problems that each takes. `auto` is in `bounds.weights`."""

from __future__ import annotations

from elbowroom.approximate.thesis import sc, sdp, stratified, vertex_direction
from elbowroom.route import Route
from elbowroom.validated.problem import Problem


def _multiplicative(problem: Problem) -> bool:
    return problem.criterion == "D" and problem.max_per_point is None


ROUTES = (
    Route("sc", lambda p: _multiplicative(p) and len(p.costs) <= 2 and not p.quotas, sc.solve),
    Route(
        "barycentric",
        lambda p: _multiplicative(p) and bool(p.quotas) and not p.costs,
        stratified.solve,
    ),
    Route("vertex-direction", lambda _: True, vertex_direction.solve),
    Route("sdp", lambda _: True, sdp.solve),
)

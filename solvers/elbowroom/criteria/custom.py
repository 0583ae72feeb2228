"""A criterion that the user wrote in Python. No kernel can run it."""

from __future__ import annotations

from elbowroom.arrays import Floats
from elbowroom.criteria.base import Criterion, Scope
from elbowroom.criteria.incremental import State


class Custom(Criterion):
    name, aim = "custom", "A function of your own"
    has_kernel = is_smooth = False

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        assert scope.objective is not None
        self._function, self.maximise = scope.objective.value, scope.objective.maximise

    def value(self, points: Floats, weights: Floats | None = None) -> float:
        return float(self._function(self.region.axes.tidy(points)))

    def state(self, runs: int, *, seldom_accepts: bool = False) -> State:
        raise TypeError("a criterion written in Python has no compiled form")

    def move_cost(self, runs: int) -> float:
        return 0.0

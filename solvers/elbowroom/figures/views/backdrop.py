"""What a problem's pictures share from frame to frame, worked out once."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import shapely

from elbowroom.arrays import Floats
from elbowroom.criteria.registry import GEOMETRIC_CRITERIA
from elbowroom.figures.views.lens import Lens
from elbowroom.geometry.plane import faces_over, outline
from elbowroom.geometry.polytope import Flat, corners
from elbowroom.validated.problem import Problem, numerics

Found = TypeVar("Found")

_GROUND_UNITS = ("m", "km", "ft", "yd", "mi")


class Backdrop:
    """For one thread at a time."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.numeric = problem, numerics(problem)
        self.region = self.numeric.region
        self.axes = self.numeric.axes
        self.spacing = self.numeric.any_spacing
        self._kept: dict[object, Any] = {}

    def once(self, key: object, work: Callable[[], Found]) -> Found:
        if key not in self._kept:
            self._kept[key] = work()
        found: Found = self._kept[key]
        return found

    @property
    def has_balls(self) -> bool:
        return self.spacing is not None and self.spacing.is_distance

    @property
    def lengths(self) -> Floats | None:
        """The length of each factor's range, where distances matter."""
        if self.spacing is not None and self.has_balls:
            return self.spacing.stretch
        is_geometric = self.problem.criterion in GEOMETRIC_CRITERIA
        return self.numeric.criterion.scope.metric.stretch if is_geometric else None

    def is_map(self, across: int, up: int) -> bool:
        """Whether the two factors are those of an outline, or are in one unit of land."""
        first, second, ground = (
            self.axes.factors[across],
            self.axes.factors[up],
            self.numeric.ground,
        )
        if ground:
            return {first.name, second.name} == set(ground.factors)
        return first.unit == second.unit and first.unit in _GROUND_UNITS

    def aspect(self, across: int, up: int) -> float | None:
        """The length of one range over the other's, where distances matter or on a map."""
        lengths, ground, factors = self.lengths, self.numeric.ground, self.axes.factors
        if ground and {factors[across].name, factors[up].name} == set(ground.factors):
            is_map = factors[across].unit == factors[up].unit and lengths is None
            lengths = self.axes.span if is_map else lengths
        if lengths is None or not lengths[[across, up]].all():
            return None
        return float(lengths[up] / lengths[across])

    @property
    def corners(self) -> Floats:
        return self.once("corners", lambda: corners(self.region, np.random.default_rng(0), 5000))

    def outline(self, lens: Lens) -> Floats:
        """The closed outline of the polytope's shadow, for a lens that does not turn."""

        def traced() -> Floats:
            if self.region.is_box and len(lens.factors) == 2:
                return outline(self.region, list(lens.factors))
            hull = shapely.MultiPoint(lens(self.corners)).convex_hull
            return np.asarray(shapely.get_coordinates(hull))

        return self.once(("outline", lens.factors), traced)

    def faces(self, pair: tuple[int, ...]) -> dict[str, Flat]:
        """In the units of `lengths`, if there are any."""
        stretch = np.ones(len(self.axes)) if self.lengths is None else self.lengths
        return self.once(("faces", pair), lambda: faces_over(self.region, stretch, list(pair)))

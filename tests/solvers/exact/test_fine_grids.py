"""Finely stepped factors are searched as if they were continuous, and end on their steps."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import elbowroom as er
from elbowroom.editing.by_hand import dragged
from elbowroom.exact import plan
from elbowroom.exact.general.fine_grids import OnFineGrid
from elbowroom.figures.views.lens import Lens
from elbowroom.validated.problem import numerics


def test_five_runs_in_a_finely_stepped_square_are_its_corners_and_its_centre():
    square = [er.Factor(name, 0, 10, step=0.01) for name in "xy"]
    problem = er.Problem(square, runs=5, criterion="maximin")
    assert isinstance(plan.strategies_for(numerics(problem))[0], OnFineGrid)
    points = er.solve(problem).design.points
    assert 100 * points == pytest.approx(np.round(100 * points))
    assert pdist(points).min() > 0.97 * np.sqrt(50)


def test_a_run_on_a_slanted_edge_is_rounded_into_the_field():
    corners = [[0, 0], [420, 30], [380, 310], [200, 180], [20, 290]]
    sides = [er.Factor(name, step=1) for name in "xy"]
    problem = er.Problem(
        sides, runs=8, criterion="maximin", outline=er.Outline(["x", "y"], corners)
    )
    numeric, rng = numerics(problem), np.random.default_rng(0)
    strategy = plan.strategies_for(numeric)[0]
    for point in np.linspace(corners[0], corners[1], 12)[1:-1]:
        rounded = strategy._rounded(numeric.axes.scaled(point), rng)
        ((x, y),) = numeric.axes.tidy(rounded)
        assert y >= x * 30 / 420 and np.hypot(*(point - (x, y))) < 3


def test_a_run_that_is_dragged_out_of_a_stepped_field_stops_at_the_nearest_edge():
    corners = [[0, 0], [10, 0], [10, 4], [5, 5], [4, 10], [0, 10]]
    sides = [er.Factor(name, 0, 10, step=0.01) for name in "xy"]
    problem = er.Problem(
        sides, runs=8, criterion="maximin", outline=er.Outline(["x", "y"], corners)
    )
    landed = dragged(problem, np.array([10.0, 4]), Lens.on(2, 0, 1), np.array([0.8, 0.9]))
    assert landed == pytest.approx([8 - 95 / 26, 9 - 19 / 26], abs=0.2)  # On 5x + y = 30.

import numpy as np
import pytest

from elbowroom import Factor, Problem
from elbowroom.geometry.uniform import uniform_sample
from elbowroom.validated.problem import numerics
from reference import cube, grid


def sample_of(factors, *constraints):
    problem = Problem(factors, runs=5, criterion="maximin", constraints=constraints)
    region = numerics(problem).region
    points = uniform_sample(region, 100_000, np.random.default_rng(0))
    assert region.contains(points).all()
    return points


def test_a_simplex_has_the_moments_of_dirichlet_and_even_categories():
    factors = [*cube(9), Factor("oven", categories=["a", "b", "c"])]
    points = sample_of(factors, " + ".join(f"x{k}" for k in range(1, 10)) + " = 1")
    shares = points[:, :9]
    moments = shares.T @ shares / len(points)
    # The standard error is 1.5% for one component's mean square, and 0.2% for the mean of all nine.
    assert moments == pytest.approx((1 + np.eye(9)) / 90, rel=0.09)
    assert np.diag(moments).mean() == pytest.approx(2 / 90, rel=0.01)
    assert np.unique(points[:, 9], return_counts=True)[1] / len(points) == pytest.approx(
        [1 / 3] * 3, abs=0.01
    )


def test_the_faces_of_a_grid_get_their_full_share():
    x = grid(4, 6)
    x = x[np.isclose(x.sum(axis=1), 1)]
    points = sample_of(cube(4, levels=6), "x1 + x2 + x3 + x4 = 1")
    assert (points == 0).mean() == pytest.approx((x == 0).mean(), abs=0.005)


def test_a_level_has_the_share_of_the_room_that_it_leaves():
    points = sample_of([Factor("x1", 0, 1, levels=3), Factor("x2", 0, 1)], "x1 + x2 <= 1.25")
    shares = np.unique(points[:, 0], return_counts=True)[1] / len(points)
    assert shares == pytest.approx([0.5, 0.375, 0.125], abs=0.01)

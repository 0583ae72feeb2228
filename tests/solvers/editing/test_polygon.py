from dataclasses import replace

import numpy as np
import pytest
import shapely

from elbowroom import Factor, Problem
from elbowroom.editing.polygon import constraints_for, corners_of

FIELD = Problem(
    [Factor("east", 0, 300), Factor("depth (m)", -0.02, 0.05), Factor("day", 0, 9)],
    runs=5,
    criterion="maximin",
)


@pytest.mark.parametrize("seed", range(25))
def test_corners_come_back_from_their_inequalities(seed):
    rng = np.random.default_rng(seed)
    scaled = np.clip(rng.uniform(-0.1, 1.1, (rng.integers(4, 12), 2)), 0, 1)
    scaled = scaled.round(2) if seed % 2 else scaled
    texts = constraints_for(FIELD, (0, 1), [0, -0.02] + scaled * [300, 0.07])
    found = (corners_of(replace(FIELD, constraints=texts), (0, 1)) - [0, -0.02]) / [300, 0.07]
    wanted = shapely.MultiPoint(scaled).convex_hull
    assert shapely.hausdorff_distance(shapely.Polygon(found), wanted) < 1e-6


def test_edges_that_stay_and_other_factors_keep_their_words():
    stated = ["east/30 + day <= 17", "day <= 8 - 0*east", "east + 100*`depth (m)` <= 299"]
    problem = replace(FIELD, constraints=stated)
    corners = corners_of(problem, (0, 2))
    corners[(corners == 0).all(axis=1)] = 0, 2
    assert constraints_for(problem, (0, 2), corners) == [*stated, "east + 150*day >= 300"]


def test_corners_in_a_line_enclose_nothing():
    assert constraints_for(FIELD, (0, 2), np.array([[0, 0], [100, 3], [200, 6]])) is None

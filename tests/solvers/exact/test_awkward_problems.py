"""Feasible problems at the edges of what the searches expect, and refusals that name the cause."""

import numpy as np
import pytest

from elbowroom import (
    Blocks,
    Cost,
    Design,
    Factor,
    Model,
    Privacy,
    Problem,
    ProblemError,
    Quota,
    Solver,
    solve,
)
from reference import cube

LINEAR = Model("linear")
X = Factor("x", -1, 1)


def test_more_repeats_than_the_replicated_optimum_has():
    points = solve(Problem(cube(2, -1, 1), runs=8, model=LINEAR, min_repeats=5)).design.points
    corners, counts = np.unique(points, axis=0, return_counts=True)
    assert sorted(counts) == [2, 3, 3] and (np.abs(corners) == 1).all()


@pytest.mark.parametrize("criterion", ["D", "maximin"])
def test_an_earlier_run_in_a_stratum_outside_the_region_is_owed_no_others(criterion):
    problem = Problem(
        [Factor("day", values=[1, 2, 3]), X],
        runs=7,
        model=LINEAR,
        criterion=criterion,
        existing={"day": [0], "x": [0]},
        quotas=[Quota(at_least=2, by="day")],
    )
    new = solve(problem).design.points[1:]
    assert sorted(new[:, 0]) == [1, 1, 2, 2, 3, 3]
    if criterion == "D":
        assert sorted(map(tuple, new)) == [(day, x) for day in (1, 2, 3) for x in (-1, 1)]
    else:
        assert min(np.ptp(new[new[:, 0] == day, 1]) for day in (1, 2, 3)) > 1


def test_a_start_may_hold_only_the_earlier_runs():
    done = np.array([[-1, -1], [1, 0], [0, 1]])
    problem = Problem(
        cube(2, -1, 1),
        runs=8,
        model=LINEAR,
        costs=[Cost("c", 1, 6)],
        existing={"x1": done[:, 0].tolist(), "x2": done[:, 1].tolist()},
        privacy=Privacy("bridge", 0.1),
    )
    assert len(solve(problem, start=Design(["x1", "x2"], done)).design) == 6


def test_a_hard_category_in_a_latin_hypercube_is_as_even_as_its_blocks_allow():
    problem = Problem(
        [X, Factor("c", categories=["a", "b"])],
        runs=12,
        model=LINEAR,
        privacy=Privacy("latin-hypercube"),
        blocks=Blocks([4, 4, 4], hard=["c"]),
    )
    assert sorted(np.bincount(solve(problem).design.points[:, 1].astype(int))) == [4, 8]


def test_a_quota_may_force_repeats_in_a_space_filling_design():
    problem = Problem(
        [Factor("c", categories=["a", "b"]), Factor("x", values=[0, 1, 2])],
        runs=5,
        criterion="coverage",
        quotas=[Quota(at_least=4, where="c = a")],
    )
    assert (solve(problem).design.points[:, 0] == 0).sum() >= 4


def test_rc_keeps_every_category():
    factors = [*cube(2), Factor("c", categories=list("abcdefgh"))]
    problem = Problem(factors, runs=16, model=LINEAR, privacy=Privacy("min-distance", 0.1))
    assert len(set(solve(problem, method="rc").design.points[:, 2])) == 8


def test_a_method_that_fails_beside_a_start_says_why():
    parts = {"runs": 5, "model": LINEAR, "privacy": Privacy("min-distance", 0.2)}
    start = solve(Problem(cube(2), **parts)).design
    result = solve(Problem(cube(2), **parts, solver=Solver(method="rc", grid=100)), start=start)
    assert any("the grid of rc has more than" in notice for notice in result.notices)


@pytest.mark.parametrize(
    ("method", "parts", "cause"),
    [
        ("coordinate-exchange", {"constraints": ["x1 + x2 + x3 = 1"]}, "an equation"),
        ("coordinate-exchange", {"existing": {"x1": [0], "x2": [0], "x3": [0]}}, "earlier runs"),
        ("coordinate-exchange", {"quotas": [Quota(3, where="x1 <= 0.5")]}, "quotas"),
        ("grid", {"privacy": Privacy("min-distance", 0.1, factors=["x1", "x2"])}, "leaves out"),
    ],
)
def test_a_baseline_names_what_it_cannot_take(method, parts, cause):
    with pytest.raises(ProblemError, match=cause):
        solve(Problem(cube(3), runs=10, model=LINEAR, **parts), method=method)

"""The best settings against brute force, and sliders that keep to the region."""

import itertools

import numpy as np
import pytest

import elbowroom as er
from elbowroom.checker import violations
from elbowroom.fitting import profiler

A, B = np.array(list(itertools.product(np.linspace(0, 1, 4), repeat=2))).T
NOISE = np.random.default_rng(0).normal(0, 1e-4, 16)
SQUARE = [er.Factor("a", 0, 1), er.Factor("b", 0, 1)]
MOST = er.Response("y", goal="maximise")
HOLE = [[0.5, 0.5], [0.9, 0.5], [0.9, 0.9], [0.5, 0.9]]


def hill(a, b):
    return 10 - (a - 0.72) ** 2 - 2 * (b - 0.64) ** 2


def analysed(factors=SQUARE, responses=(MOST,), **region):
    problem = er.Problem(
        factors, runs=16, model=er.Model("quadratic"), responses=responses, **region
    )
    return er.fit(problem, {"a": A, "b": B, "y": hill(A, B) + NOISE, "z": 3 * A + B + NOISE})


def is_permitted(analysis, point):
    run = er.Design([factor.name for factor in analysis.problem.factors], [point])
    return not violations(analysis.problem, run, any_size=True)


REGIONS = {
    "box": ({}, (0.72, 0.64), False),
    "cut": ({"constraints": ["a + b <= 1"]}, (0.48, 0.52), True),
    "curved": ({"constraints": ["(a - 0.72)^2 + (b - 0.14)^2 <= 0.04"]}, (0.72, 0.34), True),
    "steps": ({"factors": [er.Factor("a", 0, 1, step=0.25), SQUARE[1]]}, (0.75, 0.64), False),
    "held": ({"factors": [er.Factor("a", 0, 1, hold=0.1), SQUARE[1]]}, (0.1, 0.64), False),
    "table": ({"candidates": {"a": list(A), "b": list(B)}}, (2 / 3, 2 / 3), False),
    "outline": (
        {"outline": er.Outline(["a", "b"], [[0, 0], [1, 0], [1, 1], [0, 1]], holes=[HOLE])},
        (0.9, 0.64),
        True,
    ),
}


@pytest.mark.parametrize("name", REGIONS)
def test_the_best_and_the_sliders_keep_to_the_region(name):
    region, wanted, is_on_edge = REGIONS[name]
    analysis, rng = analysed(**region), np.random.default_rng(1)
    point = analysis.best.point
    assert point == pytest.approx(wanted, abs=2e-3) and bool(analysis.best.edges) == is_on_edge
    for _ in range(12):
        assert is_permitted(analysis, point)
        point = profiler.slid(analysis, point, rng.integers(2), rng.uniform(-0.2, 1.2))


def test_a_slider_stops_at_a_limit():
    analysis = analysed(constraints=["a + b <= 1"])
    assert profiler.slid(analysis, np.array([0.1, 0.3]), 0, 0.9) == pytest.approx([0.7, 0.3], 1e-4)
    assert profiler.slid(analysis, np.array([0.1, 0.3]), 0, 0.4).tolist() == [0.4, 0.3]


def test_several_goals_meet_as_brute_force_has_them():
    responses = [
        er.Response("y", goal="maximise", low=9.7, high=10, importance=2),
        er.Response("z", goal="target", low=1.5, target=1.8, high=2),
    ]
    a, b = np.meshgrid(*[np.linspace(0, 1, 801)] * 2)
    each = np.interp(hill(a, b), [9.7, 10], [0, 1]), np.interp(3 * a + b, [1.5, 1.8, 2], [0, 1, 0])
    wanted = ((each[0] ** 2 * each[1]) ** (1 / 3)).max()
    assert analysed(responses=responses).best.desirability == pytest.approx(wanted, abs=2e-3)


def test_a_goal_out_of_reach_gives_the_nearest_settings():
    best = analysed(responses=[er.Response("y", goal="maximise", low=11, high=12)]).best
    assert best.desirability == 0 and best.point == pytest.approx([0.72, 0.64], abs=2e-3)
    assert analysed(responses=[er.Response("y")]).best is None


def test_a_blend_with_a_banned_category():
    rng = np.random.default_rng(2)
    x, oven = rng.dirichlet([1, 1, 1], 30), np.arange(30) % 2
    y = x @ [1, 2, 0] + 4 * x[:, 0] * x[:, 1] + oven + rng.normal(0, 1e-4, 30)
    problem = er.Problem(
        [*(er.Factor(name, 0, 1) for name in "abc"), er.Factor("oven", categories=["old", "new"])],
        runs=30,
        model=er.Model("quadratic"),
        constraints=["a + b + c = 1"],
        forbid=["oven = new and b > 0.5"],
        responses=[MOST],
    )
    columns = dict(zip("abc", x.T, strict=True), oven=np.array(["old", "new"])[oven], y=y)
    analysis = er.fit(problem, columns)
    assert analysis.best.point == pytest.approx([0.5, 0.5, 0, 1], abs=2e-3)
    assert is_permitted(analysis, analysis.best.point)
    moved = profiler.slid(analysis, np.array([0.2, 0.2, 0.6, 0]), 0, 0.6)
    assert moved == pytest.approx([0.6, 0.1, 0.3, 0])
    assert is_permitted(analysis, profiler.slid(analysis, np.array([0.1, 0.8, 0.1, 0]), 3, 1))

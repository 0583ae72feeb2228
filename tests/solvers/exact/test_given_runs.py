"""Earlier runs, centre runs and repeats in awkward regions, and equal use of categories."""

import itertools

import numpy as np
import pytest

from elbowroom import (
    AtMost,
    Cost,
    Factor,
    Model,
    Outline,
    Privacy,
    Problem,
    ProblemError,
    solve,
)
from elbowroom.exact.replication import _with_repeats
from elbowroom.job import complete
from elbowroom.validated.problem import numerics

LINE = Model("linear")
METAL = Factor("metal", categories=["iron", "tin"])


def centres(factors, count=1, **parts):
    numeric = numerics(Problem(factors, runs=9, criterion="minimax", centre_runs=count, **parts))
    return numeric.axes.tidy(numeric.centre).tolist()


@pytest.mark.parametrize("kind", ["exact", "approximate"])
def test_an_earlier_run_supplies_what_the_region_cannot_estimate(kind):
    """Two runs at each end beside one in the middle give det M = 16/125."""
    parts = {"runs": 5, "model": Model(terms=["1", "x", "x^2"]), "kind": kind}
    result = solve(Problem([Factor("x", -1, 1, levels=2)], existing={"x": [0]}, **parts))
    assert result.value == pytest.approx((16 / 125) ** (1 / 3))
    assert "rests on the earlier runs" in result.notices[0]
    with pytest.raises(ProblemError, match="cannot be told apart"):
        Problem([Factor("x", -1, 1, levels=2)], existing={"x": [1]}, **parts)


@pytest.mark.parametrize("criterion", ["D", "I"])
def test_a_category_is_retired_by_a_ban(criterion):
    done = {"x": [0, 1, 0.5], "metal": ["tin", "tin", "iron"]}
    parts = {"model": Model("interactions"), "existing": done, "forbid": ["metal = tin"]}
    result = solve(Problem([Factor("x", 0, 1), METAL], runs=5, criterion=criterion, **parts))
    assert result.design.points[3:] == pytest.approx(np.array([[0, 0], [1, 0]]))


@pytest.mark.parametrize("criterion", ["maximin", "maxpro"])
def test_the_categories_that_remain_are_used_equally_often(criterion):
    """Category b has little room, so the criterion alone would give it fewer runs."""
    problem = Problem(
        [Factor("x", 0, 1), Factor("kind", categories=["a", "b", "c"])],
        runs=14,
        criterion=criterion,
        forbid=['kind == "c"', 'kind == "b" and x > 0.2'],
        existing={"x": np.linspace(0, 0.5, 6), "kind": ["c"] * 6},
    )
    assert np.bincount(solve(problem).design.points[:, 1].astype(int)).tolist() == [4, 4, 6]


def test_a_repeat_never_copies_an_earlier_run_that_is_off_the_levels():
    """Both new runs would do best beside the earlier one, since only it lies between the ends."""
    model = Model(terms=["1", "x", "x^2"])
    problem = Problem(
        [Factor("x", values=[0, 0.01, 1])],
        runs=4,
        model=model,
        min_repeats=1,
        existing={"x": [0.5]},
    )
    design = complete(_with_repeats(numerics(problem), np.array([[0.5], [0], [0.01], [1]]), 1))
    assert set(design[1:, 0]) <= {0, 0.01, 1} and len(set(design[:, 0])) == 3


@pytest.mark.parametrize("step", [5, 0.1, None])
def test_a_centre_in_a_hole_goes_to_the_nearest_point(step):
    square, hole = (
        [(0, 0), (100, 0), (100, 100), (0, 100)],
        [(30, 40), (80, 40), (80, 75), (30, 75)],
    )
    outline = Outline(["x", "y"], corners=square, holes=[hole])
    assert centres([Factor(x, 0, 100, step=step) for x in "xy"], outline=outline) == [[50, 40]]


def test_a_centre_where_a_limit_has_no_slope_goes_to_its_edge():
    factors = [Factor(x, -1, 1) for x in "xy"]
    (found,) = centres(factors, constraints=["x^2 + 4*y^2 >= 0.5"])
    assert np.hypot(*found) == pytest.approx(np.sqrt(0.5 / 4), rel=1e-3)


def test_centre_runs_keep_their_categories_and_pass_over_a_banned_one():
    factors = [Factor("x", 0, 10, step=1), Factor("c", categories=["a", "b", "c"])]
    assert centres(factors, 3, forbid=["c = a", "c = b and x > 3"]) == [[3, 1], [5, 2], [3, 1]]


@pytest.mark.parametrize(
    "parts", [{"model": LINE, "privacy": Privacy("replication-free")}, {"criterion": "maximin"}]
)
def test_centre_runs_that_differ_are_no_repeats(parts):
    factors = [Factor("x", -1, 1), METAL]
    runs = solve(Problem(factors, runs=6, centre_runs=2, **parts)).design.points.tolist()
    assert [0, 0] in runs and [0, 1] in runs
    with pytest.raises(ProblemError, match="centre_runs"):
        Problem(factors, runs=6, centre_runs=3, **parts)


def with_dear_tin(budget):
    money = Cost("money", "2 + 3*x + 12*`metal=tin`", budget)
    factors = [Factor("x", 0, 1), Factor("y", 0, 1), METAL]
    return solve(Problem(factors, runs=19, criterion="maximin", costs=[money]))


def test_equal_use_gives_way_to_a_budget_that_it_would_eat():
    """Nine runs of tin leave 4 to spend, which crowds the runs on the edge x = 0.

    With three runs of tin, a grid of 4 by 4 runs of iron has room, and is 1/3 apart.
    """
    result = with_dear_tin(150)
    assert len(result.design) == 19 and result.value > 0.3
    assert "not used equally often" in " ".join(result.notices)


def test_equal_use_stays_where_it_costs_little():
    result = with_dear_tin(190)
    assert result.design.points[:, 2].sum() in (9, 10) and not result.notices


def test_an_ingredient_with_no_room_is_pointed_out():
    factors = [Factor("salt", 0, 2), Factor("acid", 1, 4), Factor("binder", values=[-1, 5])]
    names = [factor.name for factor in factors]
    parts = {"runs": 4, "criterion": "maximin"}
    (notice,) = numerics(Problem(factors, at_most=[AtMost(2, names)], **parts)).notices
    assert notice.startswith("Every run has salt at 0, because acid and binder cannot be 0")
    with pytest.raises(ProblemError, match="acid and binder cannot be 0"):
        Problem(factors, at_most=[AtMost(1, names)], **parts)


def test_a_singular_design_never_passes_for_a_good_one_under_a_focus():
    """Only the one run with a = 0 can vary b, so most designs cannot estimate the model."""
    model = Model(
        mean="exp(-k*t) + p*a + q*b", parameters={"k": {"uniform": [1, 2]}, "p": 1, "q": 1}
    )
    factors = [Factor("a", 0, 1), Factor("t", 0, 1), Factor("b", values=[0, 1, 2])]
    rules = {"at_most": [AtMost(1, ["a", "b"])], "privacy": Privacy("bridge", {"a": 0.02})}
    result = solve(Problem(factors, runs=8, model=model, focus=["k"], **rules))
    assert np.count_nonzero(result.design.points[:, 2]) == 1


def test_brute_force_agrees_on_a_grid_with_a_retired_level():
    done, levels = [(0, -1), (0, 1)], list(itertools.product((-1, 1), (-1, 0, 1)))

    def value(runs):
        f = np.array([[1, x, y, x * x, x * y] for x, y in [*done, *runs]])
        return max(np.linalg.det(f.T @ f / 6), 0) ** 0.2

    best = max(map(value, itertools.combinations_with_replacement(levels, 4)))
    problem = Problem(
        [Factor(x, -1, 1, levels=3) for x in "xy"],
        runs=6,
        model=Model(terms=["1", "x", "y", "x^2", "x*y"]),
        forbid=["x = 0"],
        existing={"x": [0, 0], "y": [-1, 1]},
    )
    result = solve(problem)
    assert result.value == pytest.approx(best) and result.bound_is_proved

from decimal import Decimal

import numpy as np
import pytest

from elbowroom import Cost, Factor, Model, Privacy, Problem, Quota, Solver
from elbowroom.checker import violations
from elbowroom.job import Ceiling, Job, Snapshot
from elbowroom.solving.finishing import checked_result
from elbowroom.validated.problem import numerics
from reference import cube, d_value, least_distance, quadratic

LINEAR = Model("linear")


def finished(problem, natural, weights=None, ceiling=None, method="auto"):
    points = numerics(problem).axes.scaled(np.array(natural, float))
    with Job() as job:
        last = Snapshot(points=points, weights=weights, ceiling=ceiling)
        result = checked_result(problem, job, last, method, "finished")
    assert violations(problem, result.design) == []
    return result


def decimals(points):
    return max(-Decimal(repr(x)).normalize().as_tuple().exponent for x in points.ravel().tolist())


CUBIC = Problem([Factor("pH", 5, 9)], runs=4, model=Model("cubic"))
BEST = 7 + 2 * np.array([[-1], [-(5**-0.5)], [5**-0.5], [1]])


def test_an_irrational_optimum_gets_the_fewest_digits_that_lose_under_a_millionth():
    def value(ph):
        return d_value(np.vander((np.ravel(ph) - 7) / 2))

    assert value(BEST.round(2)) < value(BEST) * (1 - 1e-6) < value(BEST.round(3))
    result = finished(CUBIC, BEST)
    assert result.design.points.ravel().tolist() == [5, 6.106, 7.894, 9]
    assert result.value == pytest.approx(value(BEST.round(3)), rel=1e-12)


def test_rounding_leaves_a_bound_at_its_target():
    problem = Problem(CUBIC.factors, runs=4, model=CUBIC.model, kind="approximate")
    ceiling = Ceiling(d_value(np.vander((BEST.ravel() - 7) / 2)), "", True)
    result = finished(problem, BEST, np.full(4, 0.25), ceiling)
    assert result.efficiency_bound > 1 - 1e-8 and decimals(result.design.points) <= 4


def test_noise_goes_and_repeats_become_exact():
    problem = Problem([Factor("x", 0, 1 / 3)], runs=4, model=Model("quadratic"))
    points = finished(problem, [[0], [1 / 6 - 2e-6], [1 / 6 + 2e-6], [1 / 3]]).design.points.ravel()
    assert points[1] == points[2] and decimals(points[1:3]) <= 4
    assert points[3] == pytest.approx(1 / 3, abs=1e-13)


def test_a_log_factor_keeps_significant_digits():
    problem = Problem([Factor("dose", 1e-6, 1e6, scale="log")], runs=4, model=Model("cubic"))
    points = finished(problem, 1e6 ** ((BEST - 7) / 2)).design.points.ravel()
    assert [float(f"{x:.3g}") for x in points] == points.tolist()
    assert points == pytest.approx(1e6 ** ((BEST.ravel() - 7) / 2), rel=0.03)


def test_a_mixture_still_adds_up():
    shares = np.random.default_rng(0).dirichlet(np.ones(8), 200)
    text = " + ".join(f"x{k + 1}" for k in range(8)) + " = 1"
    result = finished(Problem(cube(8), runs=200, model=LINEAR, constraints=[text]), shares)
    assert decimals(result.design.points) <= 7
    assert result.value >= d_value(shares) * (1 - 1e-6)


def test_blends_that_nearly_share_one_component_are_rounded_too():
    """With that component made the same in both, neither would add up."""
    first, second = np.array([0.8123440789, 0.8123720789]), np.array([0.0234567891, 0.0678912345])
    blends = np.vstack([np.eye(3)[1:], np.column_stack([first, second, 1 - first - second])])
    problem = Problem(cube(3), runs=4, model=LINEAR, constraints=["x1 + x2 + x3 = 1"])
    assert decimals(finished(problem, blends).design.points) <= 7


def test_a_budget_and_a_quota_that_are_just_met_still_are():
    points = np.random.default_rng(1).random((12, 2))
    points[0, 0] = 0.5 - 1e-7
    problem = Problem(
        cube(2, low=-1),
        runs=12,
        model=Model("quadratic"),
        costs=[Cost("money", "2 + x1 + x2^2", (2 + points[:, 0] + points[:, 1] ** 2).sum())],
        quotas=[Quota(int((points[:, 0] >= 0.5).sum()), where="x1 >= 0.5")],
    )
    result = finished(problem, points)
    assert decimals(result.design.points) <= 8
    assert result.value >= d_value(quadratic(points)) * (1 - 1e-6)


def test_runs_that_touch_stay_apart():
    points = np.random.default_rng(2).random((15, 2))
    rule = Privacy("min-distance", least_distance(points))
    result = finished(Problem(cube(2), runs=15, model=LINEAR, privacy=rule), points)
    assert decimals(result.design.points) <= 8


def test_a_full_factor_keeps_its_digits_and_the_others_lose_theirs():
    points = np.c_[np.arange(7) / 6, np.random.default_rng(3).random(7)]
    rule = Privacy("bridge", {"x1": 1 / 6, "x2": 1e-3})
    found = finished(Problem(cube(2), runs=7, model=LINEAR, privacy=rule), points).design.points
    assert found[:, 0] == pytest.approx(points[:, 0], abs=1e-12) and decimals(found[:, 1]) <= 8


def test_the_levels_of_a_latin_hypercube_are_left_alone():
    levels = np.arange(7) / 6
    problem = Problem(cube(2), runs=7, criterion="maximin", privacy=Privacy("latin-hypercube"))
    points = finished(problem, np.c_[levels, levels[[2, 5, 0, 3, 6, 1, 4]]]).design.points
    assert points[:, 0] == pytest.approx(levels, abs=1e-12)


@pytest.mark.parametrize(
    ("stated", "points", "words"),
    [
        ({"criterion": "maximin"}, [[0], [0], [1]], "maximin is 0, because two runs are the same"),
        ({"criterion": "phi-p"}, [[0], [0], [1]], "is infinite, because two runs"),
        ({"criterion": "coverage"}, [[0], [0], [1]], "every point of the region has a run"),
        (
            {"criterion": "maximin", "existing": {"x1": [0, 0]}},
            [[0], [0], [1]],
            "two of the earlier runs",
        ),
    ],
)
def test_a_value_of_zero_or_infinity_comes_with_its_cause(stated, points, words):
    (notice,) = finished(Problem(cube(1, levels=2), runs=3, **stated), points).notices
    assert words in notice


def test_a_grid_that_the_method_does_not_use_is_pointed_out():
    problem = Problem(cube(1), runs=2, model=LINEAR, solver=Solver(grid=5))
    assert "solver.grid" in finished(problem, [[0], [1]]).notices[0]
    assert finished(problem, [[0], [1]], method="rc").notices == ()

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest

from elbowroom import Cost, Model, Privacy, Problem, ProblemError, Quota, solve
from elbowroom.exact.thesis.rounding import apportion, round_down
from reference import QUADRATIC, a_value, cube, d_value, grid, quadratic, size_and_cost

METHODS = ["auto", "rc", "floor", "efficient-rounding", "psa"]


@pytest.mark.parametrize(
    ("runs", "determinant"), [(6, 267.7372), (7, 980.7702), (8, 2361.7294), (9, 5184)]
)
def test_box_and_draper(runs, determinant, work):
    work(0.2)
    result = solve(Problem(cube(2, -1), runs=runs, model=QUADRATIC))
    f = quadratic(result.design.points)
    assert np.linalg.det(f.T @ f) == pytest.approx(determinant, abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "runs", "expected"), [("linear", 10, [-1, 1]), ("quadratic", 9, [-1, 0, 1])]
)
def test_an_optimum_in_whole_runs_ends_the_search(kind, runs, expected):
    result = solve(Problem(cube(1, -1, levels=21), runs=runs, model=Model(kind)), time_limit=60)
    assert result.design.points.ravel().tolist() == list(np.repeat(expected, runs // len(expected)))
    assert result.stop_reason == "converged"


@pytest.mark.parametrize(("criterion", "formula"), [("D", d_value), ("A", a_value)])
@pytest.mark.parametrize("repeats", [True, False])
def test_against_every_design_there_is(criterion, formula, repeats):
    x, runs = grid(2, 3), 8
    f, costs = np.column_stack([np.ones(9), 2 * x - 1, (2 * x - 1).prod(axis=1)]), 1 + x @ [3, 1.7]
    choose = itertools.combinations_with_replacement if repeats else itertools.combinations
    designs = [np.bincount(c, minlength=9) for n in range(4, runs + 1) for c in choose(range(9), n)]
    allowed = [w for w in designs if w @ costs <= 19 and w[x[:, 1] == 0].sum() <= 3]
    best = max(formula(f, w / runs) for w in allowed if d_value(f, w / runs) > 1e-3)
    problem = Problem(
        cube(2, levels=3),
        runs=runs,
        criterion=criterion,
        model=Model("interactions"),
        costs=[Cost("money", "1 + 3*x1 + 1.7*x2", 19)],
        quotas=[Quota(3, where="x2 = 0")],
        privacy=None if repeats else Privacy("replication-free"),
    )
    for method in METHODS:
        result = solve(problem, method=method)
        counts = (result.design.points[:, None] == x).all(axis=2).sum(axis=0)
        assert any((counts == w).all() for w in allowed)
        assert result.value == pytest.approx(formula(f, counts / runs))
        assert method == "psa" or result.efficiency_bound <= result.value / best
        assert method not in ("auto", "rc") or result.value == pytest.approx(best)


@pytest.mark.parametrize("method", METHODS)
def test_without_costs_there_are_exactly_as_many_runs_as_asked(method):
    problem = Problem(
        cube(2, levels=5), runs=17, model=QUADRATIC, max_per_point=2, quotas=[Quota(4, by="x1")]
    )
    points = solve(problem, method=method).design.points
    assert len(points) == 17 and np.unique(points, axis=0, return_counts=True)[1].max() <= 2
    assert np.unique(points[:, 0], return_counts=True)[1].max() <= 4


def test_continuous_factors_do_at_least_as_well_as_a_grid():
    on_grid = size_and_cost(21, kind="exact", runs=30, costs=[Cost("cost", "0.1 + 6*x1 + x2", 30)])
    free = solve(replace(on_grid, factors=cube(2)))
    assert free.value >= solve(on_grid).value
    assert (0.1 + free.design.points @ [6, 1]).sum() <= 30 * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_efficient_rounding_has_the_best_efficiency_guarantee(seed):
    weights = np.random.default_rng(seed).dirichlet(np.ones(4))
    every = [
        np.bincount(c, minlength=4) for c in itertools.combinations_with_replacement(range(4), 9)
    ]
    counts = apportion(weights, 9)
    assert counts.sum() == 9 and (counts / weights).min() == max((c / weights).min() for c in every)


def test_rounding_down_forgives_rounding_errors():
    assert round_down(np.array([0.29, 0.57, 0.139]), 100).tolist() == [29, 57, 13]


@pytest.mark.parametrize("levels", [5, None])
def test_a_budget_too_small_is_refused_with_one_that_is_enough(levels):
    def problem(budget):
        return Problem(
            cube(2, levels=levels),
            runs=12,
            model=QUADRATIC,
            costs=[Cost("money", "2 + 4*x1 + x2", budget)],
        )

    with pytest.raises(ProblemError, match="cannot pay for the 6 runs") as caught:
        solve(problem(10))
    enough = float(re.search(r"money = ([\d.]+) is enough", str(caught.value))[1])
    assert solve(problem(enough)).value > 0
    # Three levels of x2 at x1 = 0, two at the next level of x1, and one at the third.
    assert enough == 17 if levels else 12 < enough < 17


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"privacy": Privacy("replication-free")}, "9 points hold at most 9 runs"),
        ({"quotas": [Quota(3, by="x1")]}, "room for at most 9 runs"),
    ],
)
def test_too_few_places_are_refused(limits, words):
    with pytest.raises(ProblemError, match=words):
        solve(Problem(cube(2, levels=3), runs=10, model=QUADRATIC, **limits))


def test_repeats_on_a_continuous_factor_are_exact_and_round():
    points = solve(Problem(cube(1, 10, 20), runs=7, model=QUADRATIC)).design.points
    assert set(points.ravel()) == {10, 15, 20}

"""Settings of the problem file that have a small control of their own."""

from collections import Counter

import numpy as np
import pytest

from elbowroom import Factor, Model, Problem, Solver
from elbowroom.criteria.registry import CRITERIA
from reference import apart, cube, least_distance

LINE = Problem([Factor("x", 0.2, 9.9)], runs=6, model=Model("linear"))


def test_a_step(user):
    user.open(LINE)
    user.click("factors.more")
    user.fill({"factors[1].step": "0.5"})
    user.click("run")
    assert set(user.export("x").ravel()) == {0.5, 9.5}


def test_the_least_runs_of_a_quota(user):
    user.open(LINE)
    user.click("quotas.add")
    user.fill({"quotas[1].at_most": "", "quotas[1].at_least": "5", "quotas[1].where": "x <= 2"})
    user.click("run")
    assert (user.export("x") <= 2 + 1e-9).sum() == 5


def test_a_column_of_the_candidates_caps_each(user):
    table = {"x": [1, 2, 9], "stock": [1, 4, 2]}
    user.open(Problem([Factor("x")], runs=6, model=Model("linear"), candidates=table))
    user.click("design.more")
    user.fill({"design.max_per_point": "stock"})
    user.click("run")
    assert Counter(user.export("x").ravel()) == {1: 1, 2: 3, 9: 2}


def test_a_distance_on_chosen_factors(user):
    user.open(apart(0.15, runs=6, model=Model("linear")))
    user.fill({"privacy.factors": "x1"})
    user.click("run")
    assert least_distance(user.export("x1")) >= 0.15 * (1 - 1e-9)


def test_every_criterion_is_offered_and_coverage_runs(user):
    user.open(Problem(cube(1), runs=2, criterion="maximin"))
    aims = user.widget("design.criterion")
    assert [aims.itemData(k) for k in range(aims.count())] == list(CRITERIA)
    user.choose("design.criterion", "coverage")
    user.click("run")
    assert np.sort(user.export("x1").ravel()) == pytest.approx([0.25, 0.75], abs=0.02)


def test_centre_runs(user):
    user.open(Problem(cube(2), runs=7, model=Model("linear")))
    user.fill({"design.centre_runs": "3"})
    assert user.widget("design.least").text() == "Least: 5"
    user.click("run")
    assert user.export("x1", "x2").tolist().count([0.5, 0.5]) == 3


def test_the_least_repeats(user):
    user.open(Problem(cube(2, levels=3), runs=9, model=Model("quadratic")))
    user.fill({"design.min_repeats": "2"})
    user.click("run")
    assert len(np.unique(user.export("x1", "x2"), axis=0)) == 7
    user.tab("Diagnostics")
    assert "1 for lack of fit and 2 for pure error" in user.bench.diagnostics.freedom.text()


def test_the_grid_of_rc(user):
    user.open(apart(0.2, runs=9, solver=Solver(method="rc")))
    user.click("solver.more")
    user.fill({"solver.grid": "4"})
    user.click("run")
    assert set(np.unique((3 * user.export("x1", "x2")).round(4))) == {0, 1, 2, 3}

"""Settings of the problem file that have a small control of their own."""

import numpy as np
import pytest

from elbowroom import Factor, Model, Problem, Solver
from elbowroom.criteria.registry import CRITERIA
from reference import apart, cube

LINE = Problem([Factor("x", 0.2, 9.9)], runs=6, model=Model("linear"))


def test_a_step(user):
    user.open(LINE)
    user.click("factors.more")
    user.fill({"factors[1].step": "0.5"})
    user.click("run")
    assert set(user.export("x").ravel()) == {0.5, 9.5}


def test_every_criterion_is_offered_and_coverage_runs(user):
    user.open(Problem(cube(1), runs=2, criterion="maximin"))
    aims = user.widget("design.criterion")
    assert [aims.itemData(k) for k in range(aims.count())] == list(CRITERIA)
    user.choose("design.criterion", "coverage")
    user.click("run")
    assert np.sort(user.export("x1").ravel()) == pytest.approx([0.25, 0.75], abs=0.02)


def test_the_grid_of_rc(user):
    user.open(apart(0.2, runs=9, solver=Solver(method="rc")))
    user.click("solver.more")
    user.fill({"solver.grid": "4"})
    user.click("run")
    assert set(np.unique((3 * user.export("x1", "x2")).round(4))) == {0, 1, 2, 3}

"""A done run with no result counts among the runs and in the budgets, and gives no information."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import elbowroom as er
from elbowroom.editing.pins import around_pins

LEVELS = np.linspace(-1, 1, 5)
DONE = {"x": [-1, 1, -1, 0, 1, 1], "block": [1, 1, 1, 2, 2, 2], "y": [3, "", 4, 5, "spilt", ""]}
WORKED = [0, 2, 3, 6, 7, 8]
PROBLEM = er.Problem(
    [er.Factor("x", -1, 1, levels=5)],
    runs=9,
    model=er.Model("quadratic"),
    existing=DONE,
    responses=[er.Response("y")],
)


def information(problem, new):
    """Of the runs that worked and the new ones, for each of the 9 runs."""
    x, block = np.array([*DONE["x"], *new])[WORKED], np.array([*DONE["block"], 3, 3, 3])[WORKED]
    f, z, weights = np.column_stack([x**0, x, x * x]), np.eye(4)[block], np.ones(6)
    if problem.model.response == "poisson":
        weights = np.exp(x)
    ratio = 0 if problem.blocks is None else 1 if problem.blocks.effects == "random" else 1e9
    matrix = f.T @ np.linalg.solve(np.diag(1 / weights) + ratio * z @ z.T, f) / 9
    return matrix[1:, 1:] if ratio > 1 else matrix


def value(problem, new):
    matrix = information(problem, new)
    if np.linalg.eigvalsh(matrix)[0] < 1e-6:
        return 0
    if problem.focus:
        return 1 / np.linalg.inv(matrix)[-1, -1]
    if problem.criterion == "A":
        return 1 / np.trace(np.linalg.inv(matrix))
    return np.linalg.det(matrix) ** (1 / len(matrix))


COUNTS = er.Model(predictor="a + b*x + c*x^2", response="poisson", parameters=dict(a=0, b=1, c=0))
CHANGES = {
    "plain": {},
    "A": {"criterion": "A"},
    "focus": {"focus": ["x^2"]},
    "continuous": {"factors": [er.Factor("x", -1, 1)]},
    "budget": {"costs": [er.Cost("money", "2 + x", 22)]},
    "random blocks": {"blocks": er.Blocks(count=1)},
    "fixed blocks": {"blocks": er.Blocks(count=1, effects="fixed")},
    "counts in blocks": {"blocks": er.Blocks(count=1), "model": COUNTS},
}


@pytest.mark.parametrize("name", CHANGES)
def test_the_search_the_value_and_the_bound(name):
    problem = replace(PROBLEM, **CHANGES[name])
    result = er.solve(problem)
    best = max(value(problem, new) for new in itertools.combinations_with_replacement(LEVELS, 3))
    assert result.value == pytest.approx(value(problem, result.design.points[6:, 0]), 1e-5)
    assert result.value > 0.99 * best and result.value / result.efficiency_bound > best * (1 - 1e-5)
    assert "3 of the earlier runs gave no result" in " ".join(result.notices)


@pytest.mark.parametrize("blocks", [None, er.Blocks(count=1)])
def test_diagnostics_in_any_order(blocks):
    problem, order = replace(PROBLEM, blocks=blocks), [8, 4, 7, 3, 2, 6, 1, 0, 5]
    x, labels = np.array([*DONE["x"], 1, 1, 0]), np.array([*DONE["block"], 3, 3, 3])
    design = er.Design(["x"], x[order, None], blocks=blocks and labels[order])
    found = er.diagnose(problem, design).estimates
    variances = np.linalg.inv(9 * information(problem, [1, 1, 0])).diagonal()
    assert found.standard_errors == pytest.approx(np.sqrt(variances))
    assert blocks or found.freedom.error == 3


def test_weights_make_up_for_them():
    result = er.solve(replace(PROBLEM, kind="approximate"))
    assert result.value == pytest.approx(value(PROBLEM, [0, 1, 1]), 1e-5)


def test_with_no_result_at_all_every_run_counts():
    waiting, unnamed = (
        replace(PROBLEM, existing=DONE | {"y": [""] * 6}),
        replace(PROBLEM, responses=[]),
    )
    design = er.Design(["x"], [[x] for x in [*DONE["x"], 0, 0, -1]])
    assert er.evaluate(waiting, design).value == er.evaluate(unnamed, design).value
    assert er.evaluate(PROBLEM, design).value == 0


def test_a_failed_run_is_made_up_for_around_pins():
    done = {"x": [-1, -1, 1], "y": [3, 4, "failed"]}
    line = {
        "factors": [er.Factor("x", -1, 1)],
        "model": er.Model("linear"),
        "responses": [er.Response("y")],
    }
    problem = er.Problem(**line, runs=5, existing=done)
    pinning = around_pins(problem, er.Design(["x"], [[-1], [-1], [1], [1], [0]]), [3])
    result = pinning.unpinned(er.solve(pinning.rest))
    assert result.design.points[3:, 0].tolist() == [1, 1]
    assert result.value == pytest.approx(4 / 5)

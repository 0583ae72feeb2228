"""Spacing and space filling beside budgets, earlier runs, tables and quotas, by brute force."""

import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from elbowroom import Cost, Model, NoDesignError, Privacy, Problem, Quota, solve
from reference import QUADRATIC, cube, d_value, least_distance, least_gap

LINEAR = Model("linear", coding="natural")
# The first three rows make a permissible design, whatever the others are.
ROWS = np.vstack([[0.2, 0.2], [0.4, 0.85], [0.65, 0.4], np.random.default_rng(5).random((11, 2))])
RULES = {
    "min-distance": (0.3, least_distance),
    "bridge": (0.07, lambda points: least_gap(points).min()),
}


def columns(points):
    return {f"x{k + 1}": column.tolist() for k, column in enumerate(np.transpose(points))}


def linear_d(points, runs):
    f = np.column_stack([np.ones(len(points)), points])
    return d_value(f, np.full(len(points), 1 / runs))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("criterion", ["D", "maximin"])
def test_a_table_with_a_rule_a_quota_and_an_earlier_run(rule, criterion):
    (delta, apart), done = RULES[rule], np.array([[0.31, 0.52]])
    problem = Problem(
        cube(2),
        runs=4,
        model=LINEAR,
        criterion=criterion,
        candidates=columns(ROWS),
        existing=columns(done),
        quotas=[Quota(1, where="x1 >= 0.6")],
        privacy=Privacy(rule, delta),
    )
    designs = [np.vstack([done, *rows]) for rows in itertools.combinations(ROWS, 3)]
    values = [
        linear_d(x, 4) if criterion == "D" else least_distance(x)
        for x in designs
        if apart(x) >= delta and (x[:, 0] >= 0.6).sum() <= 1
    ]
    assert solve(problem).value == pytest.approx(max(values))


def test_a_table_whose_prices_limit_the_runs():
    prices = 1 + 3 * ROWS[:, 0]
    problem = Problem(
        cube(2),
        runs=7,
        model=LINEAR,
        candidates=columns(ROWS) | {"price": prices.tolist()},
        costs=[Cost("money", "price", 10)],
        privacy=Privacy("min-distance", 0.15),
    )
    choices = [list(x) for n in range(3, 8) for x in itertools.combinations(range(14), n)]
    allowed = [x for x in choices if prices[x].sum() <= 10 and least_distance(ROWS[x]) >= 0.15]
    assert solve(problem).value == pytest.approx(max(linear_d(ROWS[x], 7) for x in allowed))


def test_a_table_that_cannot_hold_the_runs_gives_no_design():
    rows = columns([[0, 0], [0.01, 0], [1, 1], [1, 0.99]])
    privacy = Privacy("min-distance", 0.1)
    with pytest.raises(NoDesignError, match="closest attempt"):
        solve(Problem(cube(2), runs=3, criterion="maximin", candidates=rows, privacy=privacy))


def test_runs_slide_to_the_edge_of_their_quota():
    """Two runs may stand above 0.4, so the other three share [0, 0.4]."""
    problem = Problem(cube(1), runs=5, criterion="maximin", quotas=[Quota(2, where="x1 >= 0.4")])
    result = solve(problem)
    assert (result.design.points >= 0.4).sum() == 2
    assert result.value == pytest.approx(0.2, rel=1e-3)


@pytest.mark.parametrize("rule", RULES)
def test_a_budget_and_a_rule_on_a_line(rule):
    """The best of all sets of levels, whatever their number."""
    levels = np.linspace(0, 1, 13)
    problem = Problem(
        cube(1, levels=13),
        runs=9,
        model=LINEAR,
        costs=[Cost("money", "0.2 + 4*x1", 6.5)],
        privacy=Privacy(rule, 1 / 12),
    )
    designs = [np.array(x) for n in range(2, 10) for x in itertools.combinations(levels, n)]
    best = max(linear_d(x, 9) for x in designs if (0.2 + 4 * x).sum() <= 6.5 + 1e-9)
    assert solve(problem).value == pytest.approx(best)


@pytest.mark.parametrize("rule", RULES)
def test_new_runs_fill_the_only_places_that_earlier_ones_leave(rule):
    """No one grid holds these places."""
    done = [[0.2], [0.55], [0.9]]
    problem = Problem(
        cube(1), runs=10, model=LINEAR, existing=columns(done), privacy=Privacy(rule, 0.1)
    )
    new = np.sort(solve(problem).design.points[3:, 0])
    assert new[[0, 1, 6]] == pytest.approx([0, 0.1, 1], abs=1e-8)
    assert new[2:6] == pytest.approx([0.3, 0.4, 0.7, 0.8], abs=1e-6)


@pytest.mark.parametrize("privacy", [Privacy("bridge", 0.07), Privacy("min-distance", 0.3)])
def test_pinning_half_of_a_design_loses_nothing(privacy):
    free = solve(Problem(cube(2), runs=14, model=QUADRATIC, privacy=privacy))
    pinned = columns(free.design.points[::2])
    again = solve(Problem(cube(2), runs=14, model=QUADRATIC, privacy=privacy, existing=pinned))
    assert again.value >= free.value * 0.99  # Each search may end in another local optimum.
    assert solve(again.problem, start=free.design).value >= free.value * (1 - 1e-12)


def test_earlier_runs_bind_the_new_under_a_gap_that_varies():
    done = np.array([[0.5, 0.1], [0.51, 0.12], [0.9, 0.11]])
    privacy = Privacy("bridge", "0.02 + 0.08*x1")
    problem = Problem(cube(2), runs=8, model=QUADRATIC, existing=columns(done), privacy=privacy)
    points = solve(problem).design.points
    deltas = 0.02 + 0.08 * points[:, 0]
    for i in range(3, 8):
        needed = np.maximum(deltas[:i], deltas[i]) * (1 - 1e-9)
        assert (np.abs(points[:i] - points[i]).min(axis=1) >= needed).all()


def test_minimax_around_an_earlier_run():
    """The run at 0.1 covers up to 0.1 + r, and two more cover 4r."""
    result = solve(Problem(cube(1), runs=3, criterion="minimax", existing=columns([[0.1]])))
    assert result.value == pytest.approx(0.18, rel=1e-3)
    assert cdist(result.design.points, [[0.1]]).min() == 0
